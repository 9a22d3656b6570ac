package machine

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// Option is something that can happen next, for a player who takes one step at a time.
type Option struct {
	Step        int32
	Probability float64
}

// Options lists what can happen next, in the order of the steps. Of holds that end together it
// lists the first.
func (x *Machine) Options() ([]Option, error) {
	if x.open && x.err == nil && len(x.ending) == 0 && x.ready.size == 0 {
		x.settle()
	}
	var options []Option
	switch {
	case x.err != nil:
	case len(x.ending) > 0:
		options = []Option{{slices.Min(x.ending), 1}}
	case x.open:
		members := x.ready.members[x.ready.best()]
		options = shares(members, x.weigh(members), 1)
	default:
		options = x.timedOptions()
	}
	slices.SortFunc(options, func(a, b Option) int { return cmp.Compare(a.Step, b.Step) })
	return options, x.err
}

// shares splits a probability by weight, as pick does.
func shares(steps []int32, weights []float64, probability float64) []Option {
	total := 0.0
	for _, w := range weights {
		total += w
	}
	var options []Option
	for i, step := range steps {
		if total == 0 {
			options = append(options, Option{step, probability / float64(len(steps))})
		} else if weights[i] > 0 {
			options = append(options, Option{step, probability * weights[i] / total})
		}
	}
	return options
}

// racing gives the memoryless steps that have a rate, and the chance that one of them expires
// before the first deadline.
func (x *Machine) racing() (steps []int32, rates []float64, total, chance float64) {
	for i, source := range x.memoryless {
		if rate := x.rates.rate(int32(i)); rate > 0 {
			steps, rates, total = append(steps, source.step), append(rates, rate), total+rate
		}
	}
	if len(x.agenda.heap) == 0 {
		return steps, rates, total, 1
	}
	return steps, rates, total, -math.Expm1(-total * x.agenda.heap[0].at.minus(x.now).hi)
}

func (x *Machine) timedOptions() []Option {
	steps, rates, _, chance := x.racing()
	options := shares(steps, rates, chance)
	var first []int32
	for _, d := range x.agenda.heap {
		if !d.at.after(x.agenda.heap[0].at) {
			first = append(first, d.step)
		}
	}
	if first == nil {
		return options
	}
	slices.Sort(first)
	best := &x.code.Steps[first[0]]
	for _, i := range first {
		if s := &x.code.Steps[i]; s.Kind == firing.End {
			return append(options, Option{i, 1 - chance})
		} else if s.Outranks(best) {
			best = s
		}
	}
	first = slices.DeleteFunc(first, func(i int32) bool { return best.Outranks(&x.code.Steps[i]) })
	for _, o := range shares(first, x.weigh(first), 1-chance) {
		if last := len(options) - 1; last >= 0 && options[last].Step == o.Step {
			options[last].Probability += o.Probability
		} else {
			options = append(options, o)
		}
	}
	return options
}

// Draw picks one of the Options by its probability.
func (x *Machine) Draw(options []Option) int {
	weights := make([]float64, len(options))
	for i, o := range options {
		weights[i] = o.Probability
	}
	return x.pick(weights)
}

// Play makes one of the Options happen, and gives the steps taken: several where holds end together.
func (x *Machine) Play(step int32) ([]int32, error) {
	if !x.open && x.steps[step].source == none {
		x.now = x.agenda.heap[0].at
		x.beginInstant(step, true)
	} else if !x.open {
		// Given that it comes before the first deadline, the wait is a truncated exponential.
		_, _, total, chance := x.racing()
		x.now = moment{hi: x.now.hi - math.Log1p(-chance*uniform(x.rateSource.Uint64()))/total}
		if x.beginInstant(step, false); len(x.ending) == 0 {
			return []int32{step}, x.err
		}
	}
	if len(x.ending) == 0 {
		x.take(step)
		return []int32{step}, x.err
	}
	ended := slices.Sorted(slices.Values(x.ending))
	x.endHolds()
	return ended, x.err
}

// Remaining gives, by timed step, the time until its first clock expires: NaN for a memoryless
// step, and infinity for one with no clock.
func (x *Machine) Remaining() []float64 {
	left := slices.Repeat([]float64{math.Inf(1)}, len(x.steps))
	for _, d := range x.agenda.all() {
		left[d.step] = min(left[d.step], d.at.minus(x.now).hi)
	}
	for _, step := range x.ending {
		left[step] = 0
	}
	for i := range left {
		if len(x.races[i].due) > 0 {
			left[i] = 0
		} else if x.steps[i].source != none {
			left[i] = math.NaN()
		}
	}
	return left
}
