package machine

import (
	"math"
	"math/rand/v2"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/machine/agenda"
)

// delayInfo is the delay of a step, ready to be drawn. Neighbours share an equal one.
type delayInfo struct {
	*firing.Delay
	// values are the items of a sequence or the values of a discrete law, as fractions.
	values []agenda.Moment
	// A discrete law is drawn in constant time by a guide table (Chen and Asau, 1974): guide[k] is
	// the first value whose share, summed with those before it, passes k/len(guide).
	shares []float64
	guide  []int32
	cost   int64 // of drawing from its law: see drawCost
	// ages means that its law is fixed and continuous, and longTail that it also lasts for many means
	// far more often than an exponential one.
	ages, longTail bool
}

func newDelayInfo(d *firing.Delay) *delayInfo {
	info, values := &delayInfo{Delay: d}, d.Items
	switch info.cost = drawCost; d.Kind {
	case dist.Gamma, dist.Erlang, dist.Lognormal, dist.Weibull, dist.Pareto: // they take logarithms or powers
		info.cost += 3 * drawCost / 2
	}
	if d.Args != nil {
		info.cost += 2 * drawCost
	}
	for i := range d.Args {
		info.cost += valueCost(&d.Args[i])
	}
	const manyMeans = 16
	info.ages = d.Args == nil && d.Items == nil && !d.Law.Atomic()
	info.longTail = info.ages && d.Law.Survival(manyMeans*d.Law.Mean) > math.Exp(1-manyMeans)
	if d.Args == nil && d.Kind == dist.Discrete {
		sum := 0.0
		for i, weight := range d.Law.Weights {
			if sum += weight; weight > 0 {
				values, info.shares = append(values, d.Law.Values[i]), append(info.shares, sum/d.Law.Total)
			}
		}
		info.shares[len(values)-1], info.guide = 1, make([]int32, 4*len(values))
		at := 0
		for k := range info.guide {
			for info.shares[at] <= float64(k)/float64(len(info.guide)) {
				at++
			}
			info.guide[k] = int32(at)
		}
	}
	exactly := agenda.Exactly
	if len(values) > 1<<fractionBits {
		exactly = new(fractions).of
	}
	info.values = make([]agenda.Moment, len(values))
	for i, x := range values {
		info.values[i] = exactly(x)
	}
	return info
}

// fractions remembers what [agenda.Exactly] gave for the last few values.
type fractions [1 << fractionBits]struct {
	value float64
	exact agenda.Moment
}

const fractionBits = 13

func (f *fractions) of(value float64) agenda.Moment {
	entry := &f[math.Float64bits(value)*0x9e3779b97f4a7c15>>(64-fractionBits)]
	if entry.value != value {
		entry.value, entry.exact = value, agenda.Exactly(value)
	}
	return entry.exact
}

// delayScratch is what drawing a delay needs besides the state.
type delayScratch struct {
	rand      *rand.Rand // over the delayStream
	law       dist.Law   // the last that read the marking
	arguments []float64
	fractions *fractions
}

// drawDeadline reports later = false for a delay of 0. For one that never ends, the time is not finite.
// Whole is for [agenda.Deadline.Delay].
func (x *Machine) drawDeadline(i int32, law *dist.Law) (at agenda.Moment, whole float64, later bool) {
	if exact := x.steps[i].exact; exact.Hi > 0 {
		return x.now.Plus(exact), 0, true
	}
	var delay agenda.Moment
	switch d := x.steps[i].delay; {
	case d.Items != nil:
		delay = d.values[x.marking[d.Position]]
		d.Advance(x.marking)
		x.replayBarred += d.zeroNext(x.marking) - oneIf(delay.Hi == 0)
	case d.guide != nil:
		u := x.delays.rand.Float64()
		k := d.guide[int(u*float64(len(d.guide)))]
		for d.shares[k] <= u {
			k++
		}
		delay = d.values[k]
		x.extraCost += drawCost / 4
	default:
		if d.Args == nil {
			law = &d.Law
		} else if law == nil {
			var err error
			if x.delays.law, err = x.Code.Steps[i].LawAt(x.marking, &x.delays.arguments); err != nil {
				x.fail(err)
			}
			law = &x.delays.law
		}
		x.extraCost += d.cost
		drawn := law.Draw(x.delays.rand)
		if !law.Atomic() {
			if d.Args == nil {
				whole = drawn
			}
			return x.after(drawn), whole, true
		}
		if x.delays.fractions == nil {
			x.delays.fractions = new(fractions)
		}
		delay = x.delays.fractions.of(drawn)
	}
	return x.now.Plus(delay), 0, delay.Hi > 0
}

// after is when a random delay ends. One too small to add must still not tie with this instant.
func (x *Machine) after(delay float64) agenda.Moment {
	return agenda.Moment{Hi: x.now.Hi + max(delay, x.now.Hi*0x1p-51, 0x1p-1000)}
}

// zeroNext is 1 if the next item of a sequence is 0. No recording allows for that.
func (d *delayInfo) zeroNext(marking []int32) int {
	return oneIf(d.Items != nil && d.Items[marking[d.Position]] == 0)
}
