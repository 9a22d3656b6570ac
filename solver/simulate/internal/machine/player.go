package machine

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/solver/simulate/internal/machine/agenda"
	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
)

// Player takes a machine through the plain path one step at a time. Any machine will do, and Run may
// take turns with it.
type Player struct{ *Machine }

// NewPlayer starts at the initial marking, before the steps of time 0.
func NewPlayer(l *Layout, seed uint64) Player {
	x := New(l, false)
	x.Reset(seed, 0)
	return Player{x}
}

// Option is something that can happen next, for a player who takes one step at a time.
type Option struct {
	Step        int32
	Probability float64
}

// Options lists what can happen next, in the order of the steps. Of holds that end together it
// lists the first.
func (x Player) Options() ([]Option, error) {
	if x.open && x.err == nil && len(x.ending) == 0 && x.ready.size == 0 {
		x.settle()
	}
	if !x.open {
		x.takeOver()
	}
	var options []Option
	switch {
	case x.err != nil:
	case len(x.ending) > 0:
		options = []Option{{slices.Min(x.endingSteps()), 1}}
	case x.open:
		x.offer(x.ready.members[x.ready.best()])
		options = x.chosen(nil, 1)
	default:
		options = x.timedOptions()
	}
	slices.SortFunc(options, func(a, b Option) int { return cmp.Compare(a.Step, b.Step) })
	return options, x.err
}

func (x Player) endingSteps() (steps []int32) {
	for _, e := range x.ending {
		steps = append(steps, e.step)
	}
	return steps
}

// chosen appends the options of the present choice, which comes about with a probability.
func (x Player) chosen(options []Option, probability float64) []Option {
	x.weigh()
	for _, o := range x.choice.Options {
		if options = append(options, Option{o.Step, probability * o.P}); x.choice.Together() {
			break
		}
	}
	return options
}

// racing gives the memoryless steps that may expire before some end, their total rate, and the chance
// that one does.
func (x Player) racing(end agenda.Moment) (options []Option, total, chance float64) {
	for i := range x.memoryless {
		if rate := x.rates.rate(int32(i)); rate > 0 {
			options, total = append(options, Option{x.memoryless[i].step, rate}), total+rate
		}
	}
	if chance = -math.Expm1(-total * end.Since(x.now)); end == Forever.at {
		chance = 1
	}
	for i := range options {
		options[i].Probability = chance * options[i].Probability / total
	}
	return options, total, chance
}

// firstDeadline is Forever if there is none.
func (x Player) firstDeadline() agenda.Moment {
	if len(x.agenda.Soon()) == 0 {
		return Forever.at
	}
	return x.agenda.Soon()[0].At
}

func (x Player) uniform() float64 { return random.Uniform(x.rateStream.Uint64()) }

func (x Player) timedOptions() []Option {
	options, _, chance := x.racing(x.firstDeadline())
	var first []int32
	for _, d := range x.agenda.Soon() {
		if !d.At.After(x.agenda.Soon()[0].At) {
			first = append(first, d.Step)
		}
	}
	slices.Sort(first)
	x.choice.Reset()
	for _, i := range first {
		x.choice.Offer(&x.Code.Steps[i], 1)
	}
	return x.chosen(options, 1-chance)
}

// Draw picks one of the Options by its probability.
func (x Player) Draw(options []Option) int {
	weights := make([]float64, len(options))
	for i, o := range options {
		weights[i] = o.Probability
	}
	return pick(&x.choiceStream, weights)
}

// Play makes one of the Options happen, and gives the steps taken: several where holds end together.
func (x Player) Play(step int32) ([]int32, error) {
	if !x.open && x.steps[step].source == none {
		x.advance(x.agenda.Soon()[0].At)
		x.beginInstant(step, true)
	} else if !x.open {
		_, total, chance := x.racing(x.firstDeadline())
		x.advance(x.firstExpiry(total, chance))
		if x.beginInstant(step, false); len(x.ending) == 0 {
			return []int32{step}, x.err
		}
	}
	if len(x.ending) == 0 {
		x.take(step)
		return []int32{step}, x.err
	}
	ended := slices.Sorted(slices.Values(x.endingSteps()))
	x.endHolds()
	return ended, x.err
}

// Past reports whether the last step came after a point.
func (x Player) Past(t Time) bool { return x.now.After(t.at) }

// Remaining gives, by timed step, the time until its first clock expires: NaN for a memoryless
// step, and infinity for one with no clock.
func (x Player) Remaining() []float64 {
	left := slices.Repeat([]float64{math.Inf(1)}, len(x.steps))
	for _, d := range x.agenda.All() {
		left[d.Step] = min(left[d.Step], d.At.Minus(x.now).Hi)
	}
	for _, step := range x.endingSteps() {
		left[step] = 0
	}
	for i := range left {
		if x.expired(int32(i)) > 0 {
			left[i] = 0
		} else if x.steps[i].source != none {
			left[i] = math.NaN()
		}
	}
	return left
}
