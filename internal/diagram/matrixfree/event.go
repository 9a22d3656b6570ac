package matrixfree

import (
	"cmp"
	"slices"

	"github.com/tpn/tpn/internal/diagram"
	"github.com/tpn/tpn/internal/diagram/internal/mdd"
	"github.com/tpn/tpn/internal/firing"
)

// event is a timed step together with the instant that it begins.
type event struct {
	step *firing.Step
	// instant has the steps that take no time and that the timed one can set off. No other is
	// enabled in the instant, since none was before it.
	instant []int32
	support []int32 // the slots that all of them read or change
}

func newEvents(code *firing.Program) (events []event) {
	for i := range code.Steps {
		if !code.Steps[i].Timed() {
			continue
		}
		e := event{step: &code.Steps[i], support: code.Steps[i].Rate.Reads}
		steps := []int32{int32(i)}
		for k := 0; k < len(steps); k++ {
			s := &code.Steps[steps[k]]
			e.support = slices.Concat(e.support, diagram.Support(s), s.Weight.Reads)
			for _, arc := range slices.Concat(s.In, s.Out) {
				for _, j := range code.Readers[arc.Slot] {
					if other := &code.Steps[j]; !other.Timed() && mayEnable(s, arc.Slot, other) && !slices.Contains(steps, j) {
						steps = append(steps, j)
					}
				}
			}
		}
		e.instant = slices.Sorted(slices.Values(steps[1:]))
		events = append(events, e)
	}
	return events
}

// mayEnable reports whether what a step does to a slot can enable another that reads it.
func mayEnable(s *firing.Step, slot int32, other *firing.Step) bool {
	if s.VariableArcs {
		return true
	}
	k := slices.IndexFunc(s.Delta, func(c firing.Change) bool { return c.Slot == slot })
	return k >= 0 && (!other.Simple || slices.ContainsFunc(other.Bounds, func(b firing.Bound) bool {
		return b.Slot == slot && (s.Delta[k].By > 0 && b.Min > 0 || s.Delta[k].By < 0 && b.Max != firing.Unlimited)
	}))
}

// player follows an event along every way through its instant. The diagram has met these markings
// and found no fault in them.
type player struct {
	*event
	space *diagram.Space
	m     []int32
	fired func(step int32, changes []firing.Change, rate float64) // may be nil
	ended func(rate float64)                                      // may be nil; m is then tangible
}

const (
	// longestInstant is the most steps on one way through an instant. A loop passes it.
	longestInstant = 1000
	// playWork is the work of one step, in the units of a diagram.
	playWork = 4
)

// play starts from the tangible marking m, whose time has a weight, and leaves m as it was.
func (p *player) play(weight float64) {
	if clocks, _ := p.step.Clocks(p.m); clocks > 0 {
		if rate, _ := p.step.RateAt(p.m); rate > 0 {
			p.fire(p.step, weight*rate*float64(clocks), 0)
		}
	}
}

func (p *player) fire(s *firing.Step, rate float64, depth int) {
	if p.space.Spend(playWork + len(p.instant)/4); depth > longestInstant {
		p.space.Stop(errInstant)
	}
	var scratch []firing.Change
	changes, _ := s.Fire(p.m, &scratch)
	if p.fired != nil {
		p.fired(s.Index, changes, rate)
	}
	if len(changes) > 0 || depth == 0 {
		p.choose(rate, depth+1)
	}
	for _, c := range changes {
		p.m[c.Slot] -= c.By
	}
}

// choose shares a rate among the next steps. One that changes nothing only puts off the choice
// among the others, and fires as often as its weight is to theirs.
func (p *player) choose(rate float64, depth int) {
	var choice firing.Choice
	code := p.step.Program
	if _ = code.Next(&choice, p.m, p.instant, nil); len(choice.Options) == 0 && p.ended != nil {
		p.ended(rate)
	}
	onward := 0.0
	for _, o := range choice.Options {
		if changes, _ := code.Steps[o.Step].Changes(p.m, new([]firing.Change)); len(changes) > 0 {
			onward += o.P
		}
	}
	for _, o := range choice.Options {
		p.fire(&code.Steps[o.Step], rate*(o.P/onward), depth)
	}
}

// projection is the markings of a chain, as far as some slots tell them apart.
type projection struct {
	root   mdd.Node
	slots  []int32 // from the highest level
	levels []int32 // of those slots
}

func (c *Chain) project(slots []int32) projection {
	levelOf := c.space.LevelOf()
	p := projection{slots: slices.Compact(slices.SortedFunc(slices.Values(slots), func(a, b int32) int { return cmp.Compare(levelOf[b], levelOf[a]) }))}
	for _, slot := range p.slots {
		p.levels = append(p.levels, levelOf[slot])
	}
	p.root = c.space.Project(c.root, p.levels)
	return p
}

// each sets the slots of m to each marking of a projection, in lexical order.
func (c *Chain) each(p projection, m []int32, visit func(row int)) {
	row := 0
	for vector := range c.space.All(p.root, make([]int32, len(p.slots)+1)) {
		for k, slot := range p.slots {
			m[slot] = vector[len(p.slots)-k]
		}
		visit(row)
		row++
	}
}
