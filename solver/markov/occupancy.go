package markov

import (
	"errors"
	"math"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
)

// roundoff is the relative error of one operation.
const roundoff = 0x1p-53

// occupancy is how much of some span of time the net spends in each state.
type occupancy struct {
	time []float64
	// expiries is how often a period ends in each state, where that does not follow from time.
	expiries []float64
	// The error of time[i] is about err·time[i] + floor, or 0 if the state is not possible.
	err, floor float64
	possible   func(state int) bool
	method     string
	guess      []float64 // from which to solve again; nil if that would not help
}

func occupancyOf(s *chain.Solution) *occupancy {
	o := &occupancy{time: s.P, err: s.Error, floor: s.Floor, method: s.Method}
	o.possible = func(i int) bool { return s.P[i] > 0 || s.Bound(i) > 0 }
	if s.Iterations > 0 {
		o.guess = s.P
	}
	return o
}

func (j *job) chainOptions(tolerance float64, guess []float64) chain.Options {
	const steps = 1000
	return chain.Options{Tolerance: tolerance, Threads: j.Threads, Guess: guess, Progress: func(p chain.Progress) {
		j.Progress(p.Method, int64(steps*p.Done), steps)
	}}
}

// longRun gives the long-run share of time in each state.
func (j *job) longRun(g *statespace.Graph, tolerance float64, guess []float64) (*occupancy, error) {
	if g.Regenerative {
		p, err := j.newProcess(g, nil)
		if err != nil {
			return nil, err
		}
		return p.longRun(j.chainOptions(tolerance/2, guess))
	}
	s, err := chain.LongRun(j.ctx, g.Rates, g.Initial, j.chainOptions(tolerance, guess))
	if err != nil {
		return nil, err
	}
	return occupancyOf(s), nil
}

// until gives the expected time in each state before the net first enters one that is marked in
// stop. The error is chain.ErrNotCertain if it may never do so.
func (j *job) until(g *statespace.Graph, stop []bool, tolerance float64) (*occupancy, error) {
	if g.Regenerative {
		p, err := j.newProcess(g, stop)
		if err != nil {
			return nil, err
		}
		return p.until(j.chainOptions(tolerance/4, nil))
	}
	s, err := chain.Sojourn(j.ctx, g.Rates, g.Initial, func(i int) bool { return stop[i] }, j.chainOptions(tolerance, nil))
	if err != nil {
		return nil, err
	}
	return occupancyOf(s), nil
}

var errGeneralClocks = errors.New("it is exact only where the delays are all exponential, erlang or hyperexp, or all constant or discrete")

// at gives the probability of each state at a time, after the steps of that instant.
func (j *job) at(g *statespace.Graph, time, tolerance float64) (*occupancy, error) {
	switch {
	case time > 0 && !g.Periods:
		s, err := chain.At(j.ctx, g.Rates, g.Initial, time, j.chainOptions(tolerance, nil))
		if err != nil {
			return nil, err
		}
		return occupancyOf(s), nil
	case time > 0 && g.Exponential:
		return nil, errGeneralClocks
	}
	return followTimeline(j.ctx, g, time)
}

// expectation gives the sum of x over the states, weighted by o, and its absolute error.
func (j *job) expectation(g *statespace.Graph, o *occupancy, x *firing.Value) (value, bound float64, err error) {
	relative := o.err + roundoff*math.Sqrt(float64(g.Len()))
	err = g.Each(j.ctx, func(i int, m []int32) {
		if !o.possible(i) {
			return
		}
		if x := x.At(m); x != 0 {
			value, bound = value+x*o.time[i], bound+math.Abs(x)*(relative*o.time[i]+o.floor)
		}
	})
	return value, bound, err
}
