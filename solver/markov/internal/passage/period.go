package passage

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/regenerative"
)

// mostJumps is the most terms in the series of one period.
const mostJumps = 1e6

// period is the states that share a period, or that have none, seen at the ticks of a Poisson clock.
//
// A vector over all states has those of each period side by side, and then one entry for having left
// by a wanted exit. A local vector has only those of one period.
type period struct {
	timer  *statespace.Timer // nil for the states in which only exponential clocks run
	states []int32           // as the tagged graph numbers them
	first  int               // where they begin in a vector over all states

	// The probabilities of what happens at a tick: jump is local, and has the ticks that change
	// nothing too; restart ends the period, or the token's stay. Those of expire are for the end.
	jump, restart, expire sparse
	// exactly and beyond are the probabilities of k ticks within the period, and of more than k.
	exactly, beyond []float64
	// leaving is the probability that a tick leaves each state, if there is no timer.
	leaving []float64

	// entering[k] is the share of the tokens that arrive in each state at tick k+1 of a period.
	entering [][]float64

	scratch []float64
}

func (p *period) of(all []float64) []float64 { return all[p.first:][:len(p.states)] }

func (p *period) local() []float64 { return make([]float64, len(p.states)) }

// sparse is a matrix by rows.
type sparse struct {
	ends    []int
	columns []int32
	values  []float64
}

func (s *sparse) add(column int32, value float64) {
	s.columns, s.values = append(s.columns, column), append(s.values, value)
}

func (s *sparse) endRow() { s.ends = append(s.ends, len(s.columns)) }

// times sets dst to s·x.
func (s *sparse) times(dst, x []float64) {
	columns, values, e := s.columns, s.values[:len(s.columns)], 0
	for i, end := range s.ends {
		sum := 0.0
		for ; e < end; e++ {
			sum += values[e] * x[columns[e]]
		}
		if sum < occupancy.Tiniest && sum > -occupancy.Tiniest { // arithmetic on less is very slow
			sum = 0
		}
		dst[i] = sum
	}
}

// spread sets dst to x·s.
func (s *sparse) spread(dst, x []float64) {
	clear(dst)
	e := 0
	for i, end := range s.ends {
		for weight := x[i]; e < end && weight >= occupancy.Tiniest; e++ {
			dst[s.columns[e]] += weight * s.values[e]
		}
		e = end
	}
}

// tick sets y to jump·y.
func (p *period) tick(y []float64) {
	p.jump.times(p.scratch, y)
	copy(y, p.scratch)
}

// tickCost is the multiply-adds of a tick and a sum.
func (p *period) tickCost() int { return len(p.jump.values) + 2*len(p.states) }

// through sets y to the mean of a local vector x over where a period ends, by Horner's rule.
func (p *period) through(y, x []float64) {
	here, there := y, p.scratch
	if len(p.exactly)%2 == 0 {
		here, there = there, here
	}
	floats.ScaleTo(here, p.exactly[len(p.exactly)-1], x)
	for k := len(p.exactly) - 2; k >= 0; k-- {
		p.jump.times(there, here)
		floats.AddScaled(there, p.exactly[k], x)
		here, there = there, here
	}
}

// findPeriods splits the states by their periods, and uniformizes them all at one rate.
func (r *renewal) findPeriods() error {
	byTimer := map[*statespace.Timer]*period{}
	for i := range r.Len() {
		p := byTimer[r.Period(i)]
		if p == nil {
			p = &period{timer: r.Period(i)}
			byTimer[p.timer], r.periods = p, append(r.periods, p)
		}
		p.states, r.rate = append(p.states, int32(i)), max(r.rate, exitRate(r.Moves(i)))
	}
	arriving := make([]float64, r.Graph.Len())
	for _, a := range r.Arrivals {
		if midPeriod(a) {
			arriving[a.From] += a.Rate
		}
	}
	for i, rate := range arriving {
		if r.Graph.Period(i) != nil && byTimer[r.Graph.Period(i)] != nil {
			r.rate = max(r.rate, rate, exitRate(r.Graph.Moves(i)))
		}
	}
	r.position = make([]int32, r.Len()+1)
	first := 0
	for _, p := range r.periods {
		for k, i := range p.states {
			r.position[i] = int32(first + k)
		}
		p.first, first = first, first+len(p.states)
	}
	r.position[first] = int32(first)
	for _, p := range r.periods {
		if r.fill(p); p.timer == nil {
			continue
		}
		if !regenerative.HasJumps(p.timer) {
			return unknownLaw(p.timer)
		}
		if p.exactly, p.beyond = regenerative.Jumps(p.timer, r.rate, r.cut, mostJumps); p.exactly == nil {
			return r.tooStiff(p)
		}
		if err := r.spend(len(p.exactly) * (p.tickCost() + r.Graph.Len())); err != nil || len(p.exactly)*len(p.states) > mostStored {
			return r.tooStiff(p)
		}
		r.findEntering(p)
	}
	return nil
}

func (r *renewal) tooStiff(p *period) error {
	return refusal(fmt.Sprintf("some %.0e exponential events can happen within a delay of %v, which is too many to follow a token through",
		r.rate*p.timer.Law.Mean, p.timer))
}

// exitRate is the total rate of the exponential events among some moves.
func exitRate(moves []statespace.Move) (total float64) {
	for _, m := range moves {
		if m.Kind != statespace.Expire {
			total += m.Rate
		}
	}
	return total
}

func (r *renewal) fill(p *period) {
	p.scratch = p.local()
	for k, i := range p.states {
		exit := exitRate(r.Moves(int(i)))
		if p.leaving = append(p.leaving, exit/r.rate); exit < r.rate {
			p.jump.add(int32(k), (r.rate-exit)/r.rate)
		}
		for _, m := range r.Moves(int(i)) {
			switch to := r.target(m); {
			case to > r.Len():
			case m.Kind == statespace.Expire:
				p.expire.add(r.position[to], m.Rate)
			case m.Kind == statespace.Continue && to < r.Len() && p.timer != nil:
				p.jump.add(r.position[to]-int32(p.first), m.Rate/r.rate)
			default:
				p.restart.add(r.position[to], m.Rate/r.rate)
			}
		}
		p.jump.endRow()
		p.restart.endRow()
		p.expire.endRow()
	}
}

// findEntering follows the periods of the net's own graph from where they begin in the long run, and
// notes the tokens that arrive at each tick.
func (r *renewal) findEntering(p *period) {
	var arrivals []statespace.Arrival
	for _, a := range r.Arrivals {
		if midPeriod(a) && r.Period(int(a.To)) == p.timer {
			arrivals = append(arrivals, a)
		}
	}
	if arrivals == nil {
		return
	}
	g := r.Graph
	x, next := make([]float64, g.Len()), make([]float64, g.Len())
	var jump sparse
	for i := range g.Len() {
		within := g.Period(i) == p.timer
		for _, m := range g.Moves(i) {
			if m.Kind == statespace.Continue && g.Period(i) != nil {
				if within {
					jump.add(m.To, m.Rate/r.rate)
				}
			} else if g.Period(int(m.To)) == p.timer {
				x[m.To] += r.flow(i, m) / r.arriving
			}
		}
		if within {
			jump.add(int32(i), (r.rate-exitRate(g.Moves(i)))/r.rate)
		}
		jump.endRow()
	}
	r.exposure += 2 * floats.Sum(x)
	for range len(p.exactly) - 1 {
		entering := p.local()
		for _, a := range arrivals {
			entering[int(r.position[a.To])-p.first] += x[a.From] * a.Rate / r.rate
		}
		p.entering = append(p.entering, entering)
		jump.spread(next, x)
		x, next = next, x
	}
}
