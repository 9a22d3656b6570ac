package passage

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// mostStored is the most numbers that a law may keep in any one table: 1 GiB of them.
const mostStored = 1 << 27

// renewal is the law of a Markov regenerative process. This file finds its total and its mean, for
// periods of any law. For constant periods, pieces.go and residual.go find its tail.
type renewal struct {
	*journey
	cut  float64 // the probability that the series of a period leaves out
	rate float64 // of the ticks
	// exposure bounds how many tokens could arrive at one tick of every period, for each that does arrive.
	exposure float64
	periods  []*period
	position []int32 // of each state in a vector over all of them

	// initial has the tokens that do not come mid-period, and chance the probability of leaving by
	// a wanted exit, from the start of a period in each state.
	initial, chance []float64
	all, times      *share

	pieces *pieces
}

func (j *journey) newRenewal(cut float64) (*renewal, error) {
	r := &renewal{journey: j, cut: cut}
	if err := r.findPeriods(); err != nil {
		return nil, err
	}
	r.initial = make([]float64, j.Len()+1)
	for i, p := range j.start()[:j.Len()+1] {
		r.initial[r.position[i]] = p
	}
	return r, nil
}

// spend counts multiply-adds against the budget.
func (r *renewal) spend(work int) error {
	r.Spend(float64(work))
	return r.Ctx.Err()
}

func (r *renewal) total() (share, error) {
	if r.term.Exit == nil {
		if r.chance == nil {
			r.chance = slices.Repeat([]float64{1}, r.Len()+1)
		}
		return share{Bounded: chain.Bounded{Value: 1}}, nil
	}
	if err := r.absorb(); err != nil {
		return share{}, err
	}
	return *r.all, nil
}

func (r *renewal) mean() (share, error) {
	if err := r.absorb(); err != nil {
		return share{}, err
	}
	return *r.times, nil
}

// outlook is what lies ahead of a token at the start of a period in each state, over the paths with
// no more than some number of periods.
type outlook struct {
	chance []float64 // of leaving by a wanted exit
	time   []float64 // the mean time until then, where other paths count as 0
	open   []float64 // the probability of a longer path
}

// absorb finds the total and the mean, by lengthening the paths until none is left.
func (r *renewal) absorb() error {
	if r.all != nil {
		return nil
	}
	n := r.Len()
	o := outlook{make([]float64, n+1), make([]float64, n+1), slices.Repeat([]float64{1}, n+1)}
	o.chance[n], o.open[n] = 1, 0
	periods, longest, ticks := 0, 0.0, 0
	for ; slices.Max(o.open) > r.cut; periods += len(r.periods) {
		for _, p := range slices.Backward(r.periods) {
			r.lengthen(p, &o)
			if err := r.spend(3 * (len(p.exactly) + 2) * p.tickCost()); err != nil {
				return err
			}
		}
		r.Progress("following a token", int64(-math.Log(slices.Max(o.open)+r.cut)), int64(-math.Log(r.cut)))
	}
	chance, time := floats.Dot(r.initial, o.chance), floats.Dot(r.initial, o.time)
	for _, p := range r.periods {
		c, t := r.lengthen(p, &o)
		if chance, time, ticks = chance+c, time+t, max(ticks, len(p.exactly)); p.timer != nil {
			longest = max(longest, p.timer.Law.Mean)
		}
	}
	// Each period may lose the cut of its series, and such a path lasts no longer than the others.
	lost := r.cut * (float64(periods+2) + r.exposure)
	longest = float64(periods+1)*longest + slices.Max(o.time)
	rounding := 4 * occupancy.Roundoff * math.Sqrt(float64((periods+1)*(ticks+4))+float64(n))
	r.all = &share{chain.Bounded{Value: chance, Error: rounding*chance + lost}, lost}
	r.times = &share{chain.Bounded{Value: time, Error: 2*rounding*time + lost*longest}, lost * longest}
	if r.term.Exit != nil {
		r.chance = o.chance
	}
	return nil
}

// lengthen puts one more period before the paths from the states of p. It gives the chance and the
// time of the tokens that arrive during such a period.
//
// Given the ticks in a period, the mean time between two is that of one more tick which changes
// nothing. So the time is the chance of the paths with one such tick anywhere, over the rate.
func (r *renewal) lengthen(p *period, o *outlook) (arrivingChance, arrivingTime float64) {
	chance, time, open := p.of(o.chance), p.of(o.time), p.of(o.open)
	var atRestart, atExpiry [3][]float64
	for v, all := range [3][]float64{o.chance, o.time, o.open} {
		atRestart[v], atExpiry[v] = p.local(), p.local()
		p.restart.times(atRestart[v], all)
		p.expire.times(atExpiry[v], all)
	}
	if p.timer == nil {
		for i, leaving := range p.leaving {
			leaving = max(leaving, occupancy.Tiniest)
			chance[i], open[i] = atRestart[0][i]/leaving, atRestart[2][i]/leaving
			time[i] = (atRestart[1][i] + chance[i]/r.rate) / leaving
		}
		return 0, 0
	}
	clear(chance)
	clear(time)
	clear(open)
	for k := len(p.exactly) - 1; k >= 0; k-- {
		if k < len(p.entering) {
			arrivingChance, arrivingTime = arrivingChance+floats.Dot(p.entering[k], chance), arrivingTime+floats.Dot(p.entering[k], time)
		}
		p.tick(time)
		floats.AddScaled(time, 1/r.rate, chance)
		p.tick(chance)
		p.tick(open)
		for v, y := range [3][]float64{chance, time, open} {
			floats.AddScaled(y, p.exactly[k], atExpiry[v])
			floats.AddScaled(y, p.beyond[k], atRestart[v])
		}
	}
	return arrivingChance, arrivingTime
}

func (r *renewal) after(t float64) (share, error) {
	if r.pieces == nil {
		pieces, err := r.newPieces()
		if err != nil {
			return share{}, err
		}
		r.pieces = pieces
	}
	return r.pieces.after(t)
}
