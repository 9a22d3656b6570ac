package exchange

import (
	"encoding/binary"
	"math/big"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
)

// The search for a fault stops at so many situations, or so many slots and steps visited.
const (
	maxSituations = 200_000
	maxSearchWork = 40_000_000
)

// clockCheck makes sure that GreatSPN's general transitions can stand for ours. Such a transition
// has one clock, forgets it when interrupted, and fires alone and in no given order when it ties.
//
// What the structure does not prove is searched for among the reachable situations. A tie needs
// clocks with constant delays that go back to one instant through constant delays alone. So a
// situation is a marking with those clocks in groups: within a group the times left are exact, and
// between groups, as for any other clock, anything may end next.
type clockCheck struct {
	*export
	arcs    *structure.Arcs
	steps   []int32 // all of them
	choice  firing.Choice
	general []*firing.Step // the timed steps that are not exponential
	ticks   [][]int64      // for each of them, its constant delays in a common unit; nil if it has none
	seen    map[string]bool
	queue   []situation
	work    int
	found   bool
	scratch []firing.Change
}

type situation struct {
	marking []int32
	clocks  []clock // for each general step
}

// clock is a running constant delay. Group 0 means none, and the present instant is time 0 of group 1.
type clock struct {
	group int
	left  int64
}

const present = 1

func checkClocks(l *lowering) {
	c := &clockCheck{export: l.export, arcs: l.proof.Arcs, general: generalSteps(l.code), seen: map[string]bool{}}
	for i := range c.code.Steps {
		c.steps = append(c.steps, int32(i))
	}
	doubtful, doubt := c.unproved(l.proof)
	if doubtful == nil {
		return
	}
	if !c.findTicks() || !c.search() && !c.found {
		c.refuseStep(doubtful, "%s, and the net has too many states to rule that out; bound its places, or use exponential timing", doubt)
	}
}

// generalSteps are the timed steps that are not exponential.
func generalSteps(code *firing.Program) (general []*firing.Step) {
	for i := range code.Steps {
		if s := &code.Steps[i]; s.Timed() && !s.Memoryless {
			general = append(general, s)
		}
	}
	return general
}

func (c *clockCheck) refuseStep(s *firing.Step, format string, args ...any) {
	if !c.found {
		c.found = true
		c.refuse(&c.net.Transitions[s.Transition], format, args...)
	}
}

// orderMatters reports whether two clocks that end together may, in some marking, be anything
// but an even choice.
func orderMatters(a, b *firing.Step) bool {
	return a.Kind == firing.End || b.Kind == firing.End || a.Outranks(b) || b.Outranks(a) ||
		a.Weight.Func != nil || b.Weight.Func != nil || a.Weight.Const != b.Weight.Const
}

// unproved gives a step of which the structure of the net leaves some doubt, if there is one.
func (c *clockCheck) unproved(tokens *tokenProof) (*firing.Step, string) {
	var tying []*firing.Step
	ordered := false
	for _, s := range c.general {
		if s.Resume && c.mayBeInterrupted(s) {
			return s, "GreatSPN would not resume its clock if it were interrupted"
		}
		if s.Servers > 1 && !tokens.oneAtATime(s) {
			return s, "it may have several clocks at once, where GreatSPN has one"
		}
		if s.Delay.Law.Atomic() {
			ordered = ordered || tying != nil && orderMatters(tying[0], s)
			tying = append(tying, s)
		}
	}
	if ordered && !tokens.oneAtATime(tying...) {
		return tying[0], "it may end together with another constant delay, which GreatSPN would fire apart"
	}
	return nil, ""
}

// mayBeInterrupted reports whether another step moves a slot towards disabling this one.
func (c *clockCheck) mayBeInterrupted(s *firing.Step) bool {
	byOther := func(steps []int32) bool {
		return slices.ContainsFunc(steps, func(i int32) bool { return c.code.Steps[i].Transition != s.Transition })
	}
	return !s.Simple || slices.ContainsFunc(s.Bounds, func(b firing.Bound) bool {
		return b.Min > 0 && byOther(c.arcs.Takers[b.Slot]) || b.Max != firing.Unlimited && byOther(c.arcs.Givers[b.Slot])
	})
}

// findTicks puts all constant delays over one denominator, and reports whether they fit.
func (c *clockCheck) findTicks() bool {
	fractions := make([][]*big.Rat, len(c.general))
	unit := big.NewRat(1, 1)
	for i, s := range c.general {
		if !s.Delay.Law.Atomic() {
			continue
		}
		for _, delay := range atoms(&s.Delay.Law) {
			f := dist.Fraction(delay)
			fractions[i] = append(fractions[i], f)
			if unit.Mul(unit, new(big.Rat).SetInt(new(big.Rat).Mul(f, unit).Denom())); unit.Num().BitLen() > 2000 {
				return false
			}
		}
	}
	c.ticks = make([][]int64, len(c.general))
	for i := range fractions {
		for _, f := range fractions[i] {
			if !f.Mul(f, unit).Num().IsInt64() {
				return false
			}
			c.ticks[i] = append(c.ticks[i], f.Num().Int64())
		}
	}
	return true
}

// search reports whether it saw every situation. A step that fails in some marking leads nowhere,
// since an engine would stop there too.
func (c *clockCheck) search() bool {
	c.arrive(nil, situation{slices.Clone(c.code.Initial), make([]clock, len(c.general))}, nil)
	for ; len(c.queue) > 0 && !c.found && !c.exhausted(); c.queue = c.queue[1:] {
		from := c.queue[0]
		if c.code.Next(&c.choice, from.marking, c.steps, nil) != nil {
			continue
		}
		for _, o := range c.choice.Options {
			c.fire(from, &c.code.Steps[o.Step])
		}
		if len(c.choice.Options) == 0 {
			c.advance(from)
		}
	}
	return len(c.queue) == 0 && !c.exhausted()
}

func (c *clockCheck) exhausted() bool { return len(c.seen) > maxSituations || c.work > maxSearchWork }

// advance lets each clock end that can be the next to.
func (c *clockCheck) advance(from situation) {
	atomic := map[*firing.Step]bool{}
	for i, a := range from.clocks {
		if a.group == 0 {
			continue
		}
		atomic[c.general[i]] = true
		c.work += len(from.clocks)
		if slices.ContainsFunc(from.clocks, func(b clock) bool { return b.group == a.group && b.left < a.left }) {
			continue
		}
		for j, b := range from.clocks[:i] {
			if b == a && !c.evenChoice(from.marking, c.general[j], c.general[i]) {
				c.refuseStep(c.general[j], "it can end together with %q, in the marking %s, and GreatSPN would fire the two apart and in any order, which can change what follows; make one of the delays random",
					c.general[i].Name(), c.code.Describe(from.marking))
			}
		}
		c.fire(from.at(a), c.general[i])
	}
	for i := range c.code.Steps {
		if s := &c.code.Steps[i]; s.Timed() && !atomic[s] && c.running(s, from.marking) > 0 {
			if rate, _ := s.RateAt(from.marking); rate > 0 || !s.Memoryless {
				c.fire(from.at(clock{}), s)
			}
		}
	}
}

// evenChoice reports whether two clocks that end together fire one at a time, either first as
// likely, which is all that GreatSPN can do with them.
func (c *clockCheck) evenChoice(marking []int32, a, b *firing.Step) bool {
	err := c.code.Next(&c.choice, marking, nil, []firing.Option{{Step: a.Index, Clocks: 1}, {Step: b.Index, Clocks: 1}})
	options := c.choice.Options
	return err == nil && !c.choice.Together() && len(options) == 2 && options[0].P == options[1].P
}

// at moves the present to where a clock ends, or with no clock to an instant that no group knows.
func (s situation) at(now clock) situation {
	s.clocks = slices.Clone(s.clocks)
	for i, k := range s.clocks {
		if k.group != 0 && k.group == now.group {
			s.clocks[i] = clock{present, k.left - now.left}
		} else if k.group != 0 {
			s.clocks[i].group++
		}
	}
	return s
}

func (c *clockCheck) running(s *firing.Step, marking []int32) int32 {
	n, _ := s.Clocks(marking)
	return n
}

func (c *clockCheck) fire(from situation, s *firing.Step) {
	if c.exhausted() {
		return
	}
	to := situation{slices.Clone(from.marking), slices.Clone(from.clocks)}
	if _, err := s.Fire(to.marking, &c.scratch); err == nil {
		c.arrive(from.marking, to, s)
	}
}

// arrive stops and starts the clocks after a step, and looks for those that GreatSPN cannot keep.
func (c *clockCheck) arrive(before []int32, to situation, fired *firing.Step) {
	var starting []int
	for i, s := range c.general {
		n := c.running(s, to.marking)
		switch {
		case n > 1:
			c.refuseStep(s, "it can have several clocks at once, as in the marking %s, and a general transition has one there; set servers = 1 if that is meant, or use exponential timing", c.code.Describe(to.marking))
		case n == 0 && s.Resume && s != fired && before != nil && c.running(s, before) > 0:
			c.refuseStep(s, "%q can interrupt it, and a general transition then starts afresh there; use memory = \"restart\" if that will do, or exponential timing", fired.Name())
		}
		if n == 0 || s == fired {
			to.clocks[i] = clock{}
		}
		if n > 0 && to.clocks[i].group == 0 && c.ticks[i] != nil {
			starting = append(starting, i)
		}
	}
	c.start(to, starting)
}

// start notes the situation for each way to draw the delays of these clocks.
func (c *clockCheck) start(s situation, starting []int) {
	if len(starting) == 0 {
		c.note(s)
		return
	}
	for _, ticks := range c.ticks[starting[0]] {
		if s.clocks[starting[0]] = (clock{present, ticks}); !c.exhausted() {
			c.start(s, starting[1:])
		}
	}
}

// note numbers the groups in order of appearance, and queues the situation if it is new.
func (c *clockCheck) note(s situation) {
	c.work += len(s.marking) + len(c.code.Steps)
	s.clocks = slices.Clone(s.clocks)
	var key []byte
	for _, tokens := range s.marking {
		key = binary.AppendUvarint(key, uint64(tokens))
	}
	numbers := map[int]int{0: 0, present: present}
	for i, k := range s.clocks {
		if _, ok := numbers[k.group]; !ok {
			numbers[k.group] = len(numbers)
		}
		s.clocks[i].group = numbers[k.group]
		key = binary.AppendVarint(binary.AppendUvarint(key, uint64(numbers[k.group])), k.left)
	}
	if !c.seen[string(key)] {
		c.seen[string(key)], c.queue = true, append(c.queue, s)
	}
}
