package formula

import (
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/solver/internal/fluid"
)

// level is a class of a priority queue, with what the classes above it leave.
type level struct {
	nets.Flow
	above, through float64 // the loads σ(k-1) and σ(k), as parts of all servers
	carried        float64 // packets per unit of time
	saturated      bool
}

// levels fills the servers from the highest class down. The class at which the load reaches 1 gets
// what is left, and those below it nothing.
func (p *problem) levels() []level {
	var levels []level
	load, lost := 0.0, 0.0 // a compensated sum, so that many classes still add up to 1
	servers := float64(p.System.Servers)
	for _, f := range p.Flows {
		l := level{Flow: f, above: load, carried: f.Rate}
		term := f.Load()/servers - lost
		l.through = load + term
		if load, lost = l.through, l.through-load-term; math.IsInf(load, 1) {
			lost = 0
		}
		l.saturated = load >= 1-fluid.Rounding
		switch {
		case load <= 1+fluid.Rounding:
		case l.above >= 1-fluid.Rounding:
			l.carried = 0
		default:
			l.carried = (1 - l.above) * servers / f.Mean
		}
		levels = append(levels, l)
	}
	return levels
}

// residual is the class's part of R, the mean service left that an arrival finds.
func residual(rate float64, f nets.Flow) float64 {
	if rate == 0 { // even if the second moment is infinite
		return 0
	}
	return rate * f.SecondMoment / 2
}

func totalResidual(levels []level) float64 {
	r := 0.0
	for _, l := range levels {
		r += residual(l.carried, l.Flow)
	}
	return r
}

// bunching is what bursts add to the class's part of R, when a batch counts as one customer.
func (l level) bunching() float64 { return l.Load() * l.Mean * (l.Peakedness - 1) / 2 }

// inBatch is the mean work of the packets ahead of one in its own batch.
func (l level) inBatch() float64 { return (l.Peakedness - 1) * l.Mean / 2 }

// byLevel applies a formula for the mean wait to each class, from the top.
func byLevel(levels []level, wait func(level) float64) []outcome {
	var outcomes []outcome
	for _, l := range levels {
		if w := wait(l); l.saturated {
			outcomes = append(outcomes, saturated(l.Flow, l.carried))
		} else {
			outcomes = append(outcomes, stable(l.Flow, w, 1-l.through))
		}
	}
	return outcomes
}

// batch is Cobham's formula with each batch as one customer, and so Cobham's own for Poisson arrivals.
func batch(_ context.Context, p *problem) ([]outcome, error) {
	levels := p.levels()
	work := totalResidual(levels)
	return byLevel(levels, func(l level) float64 {
		work += l.bunching()
		return (work/(1-l.through) + l.inBatch()) / (1 - l.above)
	}), nil
}

// preemptive is the sojourn under preemptive resume, less the service. A packet meets the work of
// its own class and those above, and all of it is stretched by later arrivals from above.
func preemptive(_ context.Context, p *problem) ([]outcome, error) {
	work := 0.0
	return byLevel(p.levels(), func(l level) float64 {
		work += residual(l.Rate, l.Flow) + l.bunching()
		return (work/(1-l.through) + l.inBatch() + l.above*l.Mean) / (1 - l.above)
	}), nil
}

// polya is equations 13 and 14 of Mirtchev et al., which for one class are their equation 3.
func polya(_ context.Context, p *problem) ([]outcome, error) {
	levels := p.levels()
	r, rate, excess := totalResidual(levels), 0.0, 0.0
	return byLevel(levels, func(l level) float64 {
		rate, excess = rate+l.Rate, excess+l.Rate*(l.Peakedness-1)
		wait := r / ((1 - l.through) * (1 - l.above))
		if excess == 0 || r == 0 {
			return wait
		}
		if l.through == 0 { // the equation divides by the load
			return math.NaN()
		}
		// 1 - k' is σ(1 - σ) / (σ + z - 1), which does not cancel as the difference would.
		return wait * (1 + excess/rate/l.through)
	}), nil
}

// multiServer is equation 24 of Mustafa et al. Without priority, every class waits as in M/M/m.
func multiServer(_ context.Context, p *problem) ([]outcome, error) {
	levels, servers := p.levels(), float64(p.System.Servers)
	last := levels[len(levels)-1]
	r := p.commonMean() / servers
	if !last.saturated {
		r *= erlangC(p.System.Servers, last.through)
	}
	if p.Discipline == nets.FIFO {
		return inOrder(levels, r), nil
	}
	return byLevel(levels, func(l level) float64 { return r / ((1 - l.above) * (1 - l.through)) }), nil
}

// erlangC is the probability that all of m servers are busy, each at a load below 1.
//
// It sums 1/B = Σj m! / ((m-j)! a^j) for Erlang's loss probability B. The terms are positive, so
// the relative error is a few roundings for each, and O(√m) of them count before the sum settles
// or overflows, which means that B is 0 to within the range of a float.
func erlangC(m int, load float64) float64 {
	a := load * float64(m)
	inverse, term := 1.0, 1.0
	for left := m; left > 0 && term > 1e-22*inverse; left-- {
		term *= float64(left) / a
		inverse += term
	}
	return 1 / ((1-load)*inverse + load)
}

func pollaczekKhinchine(_ context.Context, p *problem) ([]outcome, error) {
	levels := p.levels()
	return inOrder(levels, totalResidual(levels)), nil
}

// inOrder serves all classes in the order of arrival, so that overload slows each alike.
func inOrder(levels []level, residual float64) []outcome {
	last := levels[len(levels)-1]
	var outcomes []outcome
	for _, l := range levels {
		switch {
		case last.through > 1+fluid.Rounding:
			outcomes = append(outcomes, saturated(l.Flow, l.Rate/last.through))
		case last.saturated:
			outcomes = append(outcomes, saturated(l.Flow, l.Rate))
		default:
			outcomes = append(outcomes, stable(l.Flow, residual/(1-last.through), 1-last.through))
		}
	}
	return outcomes
}

// shares gives what each class carries. Of its wait it gives only whether that has a bound, but for
// Poisson express classes, which wait by Cobham's formula whatever the order of the rest.
func shares(_ context.Context, p *problem) ([]outcome, error) {
	split, r := fluid.Divide(p.Discipline, p.Flows), 0.0
	for i, f := range p.Flows {
		r += residual(split.Carried[i], f)
	}
	var outcomes []outcome
	cobham := true
	regular := slices.ContainsFunc(p.Flows, func(f nets.Flow) bool { return f.Spaced }) // then a load that just fits may have a bounded queue
	for i, l := range p.levels() {
		cobham = cobham && l.Express && l.Textbook()
		switch f := l.Flow; {
		case f.Rate == 0, split.Saturated[i] && !(regular && split.Carried[i] == f.Rate):
			outcomes = append(outcomes, saturated(f, split.Carried[i]))
		case cobham && !split.Saturated[i]:
			outcomes = append(outcomes, stable(f, r/((1-l.above)*(1-l.through)), 1-l.through))
		default:
			outcomes = append(outcomes, outcome{throughput: f.Rate, busy: f.Load(), waitUnknown: true})
		}
	}
	return outcomes, nil
}
