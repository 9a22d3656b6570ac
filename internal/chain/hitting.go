package chain

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/sys/huge"
)

// Bounded is a number with an estimate of its absolute error.
type Bounded struct{ Value, Error float64 }

// Hitting is the distribution of the time at which a chain enters an absorbing state, the target.
// The chain may end in other absorbing states instead. What is found for one time is kept, so that
// any earlier time costs next to nothing. No method subtracts, so a far tail keeps its digits.
type Hitting struct {
	m      *Matrix
	start  []float64
	target int
	ends   []int // the absorbing states
	opt    Options

	u *uniformized
	x []float64 // the distribution after the ticks so far, less what has been absorbed
	// entered has the probability of entering the target at each tick from 0. later has that of
	// entering it after each, which includes rest, that of entering it from x.
	entered, later []float64
	rest           Bounded

	powers *powers // serve every time once they exist
}

// NewHitting takes a distribution, or a part of one, as a vector, which it leaves alone.
func NewHitting(m *Matrix, start []float64, target int, opt Options) *Hitting {
	h := &Hitting{m: m, start: start, target: target, opt: opt}
	for i := range m.Len() {
		if len(m.targets(i)) == 0 {
			h.ends = append(h.ends, i)
		}
	}
	return h
}

// From gives the probability of entering the target from x, at time 0 or later. The error is
// [ErrNotCertain] if the chain may never be absorbed.
func (h *Hitting) From(ctx context.Context, x []float64) (Bounded, error) {
	if len(h.ends) == 1 {
		total := sum(x)
		return Bounded{total, 16 * roundoff * total}, nil
	}
	times, err := h.sojourn(ctx, x)
	if err != nil {
		return Bounded{}, err
	}
	value, bound := times.Mean(h.rateIn)
	return Bounded{value + x[h.target], bound}, nil
}

// Mean gives the mean of the time, in which a path that ends elsewhere counts as 0. It holds for a
// semi-Markov process too, given as the chain with the same jumps and mean stays, if the length of
// a stay says nothing of the jump that ends it.
func (h *Hitting) Mean(ctx context.Context) (Bounded, error) {
	// Each moment spent in a state counts if the path goes on from there to the target.
	times, err := h.sojourn(ctx, h.start)
	if err != nil {
		return Bounded{}, err
	}
	mean, err := h.From(ctx, times.P)
	if mean.Error > 0 {
		mean.Error += times.Error*mean.Value + times.Floor*float64(len(times.P))
	}
	return mean, err
}

// sojourn is [Sojourn] from a vector of any sum, until the chain is absorbed.
func (h *Hitting) sojourn(ctx context.Context, x []float64) (*Solution, error) {
	absorbing := func(i int) bool { return len(h.m.targets(i)) == 0 }
	var start []Mass
	total := 0.0
	for i, p := range x {
		if p > 0 && !absorbing(i) {
			start, total = append(start, Mass{i, p}), total+p
		}
	}
	if start == nil {
		return blank(len(x)), nil
	}
	for k := range start {
		start[k].P /= total
	}
	s, err := Sojourn(ctx, h.m, start, absorbing, h.opt)
	if err != nil {
		return nil, err
	}
	scale(s.P, total)
	s.Floor = s.Floor*total + underflow
	return s, nil
}

func (h *Hitting) rateIn(i int) (total float64) {
	for j, rate := range h.m.Row(i) {
		if j == h.target {
			total += rate
		}
	}
	return total
}

// After gives the probability of entering the target later than time t ≥ 0. It uses uniformization,
// or for a small chain and a long time, repeated squaring. The error is [ErrTooStiff] if neither
// gets there.
func (h *Hitting) After(ctx context.Context, t float64) (Bounded, error) {
	// Later ticks have less left to enter the target, so a short right tail has a small relative error.
	const rightTail = 1e-18
	if h.u == nil {
		h.u, h.x = uniformize(h.m, h.opt.threads()), huge.Clone(h.start)
		h.absorb()
	}
	steps := min(h.u.rate*t, math.MaxFloat64)
	if math.IsNaN(steps) || math.IsInf(h.u.rate, 1) {
		return Bounded{}, ErrTooStiff
	}
	if err := h.reach(ctx, steps+10*math.Sqrt(steps)+30*min(steps*1e18, 1)); err != nil {
		return Bounded{}, err
	}
	if h.powers != nil {
		return h.powers.after(ctx, h.start, steps)
	}
	ticks, value := len(h.later), 0.0
	if steps-40*math.Sqrt(steps) < float64(ticks) { // or else the chain was absorbed long before
		first, weights := Poisson(steps, poissonCut)
		weights = weights[:min(max(ticks-first, 0), len(weights))]
		value = floats.Dot(weights, h.later[min(first, ticks):][:len(weights)])
	}
	if h.later[0] == 0 && h.rest.Error == 0 {
		return Bounded{}, nil
	}
	rounding := h.u.after(ticks, nil)
	return Bounded{value, (rounding.Error+rightTail)*value + rounding.Floor + h.restError(value)}, nil
}

// restError is how much of the error of rest is in a value.
func (h *Hitting) restError(value float64) float64 {
	if value < h.rest.Value {
		return h.rest.Error * value / h.rest.Value
	}
	return h.rest.Error
}

// absorb takes the absorbed probability out of x.
func (h *Hitting) absorb() {
	h.entered = append(h.entered, h.x[h.target])
	for _, i := range h.ends {
		h.x[i] = 0
	}
}

// reach makes later hold so many ticks, unless nothing is left before then; or it finds the powers.
func (h *Hitting) reach(ctx context.Context, ticks float64) error {
	const (
		// mostTicks keeps the two lists to 1 GiB, and the rounding under 1e-7.
		mostTicks = 1 << 26
		// A time out of reach is given this share of the limit, in case the chain is absorbed early.
		trial = 1e-3
	)
	gone := func() bool { return sum(h.x) < poissonCut }
	if h.powers != nil || h.later != nil && (float64(len(h.later)) > ticks || gone()) {
		return nil
	}
	if len(h.ends) > 1 { // each extension then costs a linear system
		ticks = max(ticks, 2*float64(len(h.later)), 256)
	}
	most := min(min(mostVisits, h.opt.left()/perTickedVisit)/h.u.visits(), mostTicks)
	squaring := math.Inf(1)
	if h.m.Len() <= mostPoweredStates {
		squaring = h.u.squaringCost(ticks) / h.u.visits()
	}
	wanted := ticks
	if ticks > min(most, squaring) {
		ticks = min(most, squaring) * trial
	}
	for k := len(h.entered); float64(k) <= ticks && (k%64 != 1 || !gone()); k++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		h.opt.report(methodUniformization, float64(k)/ticks)
		h.opt.spend(perTickedVisit * h.u.visits())
		h.x = h.u.tick(h.x)
		h.absorb()
	}
	var err error
	switch {
	case ticks == wanted || gone():
	case math.IsInf(squaring, 1):
		return ErrTooStiff
	default:
		h.powers, err = h.newPowers(ctx)
		return err
	}
	if h.rest, err = h.From(ctx, h.x); err != nil {
		return err
	}
	h.later = slices.Grow(h.later[:0], len(h.entered))[:len(h.entered)]
	for k, total := len(h.later)-1, h.rest.Value; k >= 0; k-- {
		h.later[k], total = total, total+h.entered[k]
	}
	return nil
}
