package chain

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/sys/huge"
)

const (
	// mostPoweredStates and mostPowers keep the powers of a chain to about 1 GiB.
	mostPoweredStates = 1400
	mostPowers        = 1 << 27 // entries in all
)

// powers are the transition matrices of an absorbing chain for the mean time of 1, 2, 4, ... ticks,
// up to one after which nothing is left.
type powers struct {
	u      *uniformized
	levels []view
	// chance is the probability of entering the target from each state that is not absorbing.
	chance []float64
	floor  float64
}

func (h *Hitting) newPowers(ctx context.Context) (*powers, error) {
	n := h.m.Len()
	p := &powers{u: h.u, chance: filled(n, 1.0)}
	for _, i := range h.ends {
		p.chance[i] = 0
	}
	power, floor, err := h.u.transitions(ctx, 1)
	if err != nil {
		return nil, err
	}
	left := func() (most float64) {
		for i := range n {
			most = max(most, floats.Dot(p.chance, power.a[i*power.stride:][:n]))
		}
		return most
	}
	var factor packed
	for p.floor = floor; left() >= poissonCut; p.floor = 2 * (p.floor + float64(n)*underflow) {
		if p.levels = append(p.levels, power); len(p.levels)*len(power.a) > mostPowers || len(p.levels) > 1000 {
			return nil, ErrTooStiff
		}
		h.opt.report(methodSquaring, 1-left())
		h.opt.spend(perDenseMultiplier * float64(n*n*n))
		next := view{huge.Make[float64](len(power.a)), power.stride}
		if err := squareInto(ctx, next, power, n, &factor, h.opt.threads()); err != nil {
			return nil, err
		}
		power = next
	}
	for i := range n {
		p.chance[i] *= power.a[i*power.stride+h.target]
	}
	return p, nil
}

// after gives the probability of entering the target after the mean time of so many ticks.
func (p *powers) after(ctx context.Context, start []float64, steps float64) (Bounded, error) {
	n := len(start)
	b := Bounded{Error: p.floor + 2*poissonCut}
	if steps >= math.Ldexp(1, len(p.levels)) {
		return b, nil
	}
	whole, fraction := math.Modf(steps)
	s, err := p.u.sum(ctx, huge.Clone(start), fraction)
	if err != nil {
		return b, err
	}
	x, next := s.P, make([]float64, n)
	for _, power := range p.levels {
		if math.Mod(whole, 2) == 1 {
			clear(next)
			for i, weight := range x {
				floats.AddScaled(next, weight, power.a[i*power.stride:][:n])
			}
			x, next = next, x
		}
		whole = math.Floor(whole / 2)
	}
	b.Value = floats.Dot(x, p.chance)
	b.Error += 2 * squaringError(len(p.levels)+1, n) * b.Value
	return b, nil
}
