package diagram

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// timedRank is the rank of every timed step. The steps that take no time rank above it.
const timedRank = 1

// event is a step, laid out on the levels of the diagram.
type event struct {
	*firing.Step
	index int32
	rank  int32   // it cannot happen while a step of a higher rank is enabled
	tests []test  // from the highest level
	start *prefix // before any level is read
	fixed *effect // nil if its arcs read the marking
}

// test is a level that an event reads.
type test struct {
	level, least, most int32
	inExpression       bool
}

// effect is the change that a firing makes.
type effect struct {
	id     int32
	shifts []shift   // from the highest level
	alone  []*effect // the list of just this one
}

type shift struct{ level, by int32 }

// prefix is what an event knows of a marking, having read it down to some level. The prefixes of
// an event are the states of an automaton, which is built only as far as markings lead into it.
// A nil prefix means that the event cannot happen.
//
// Two prefixes are one if they leave the same residuals of the step's expressions. The verdict
// comes from the firing rule itself, which is given the counts that first led there.
type prefix struct {
	test  // the next one; its level is 0 once there is a verdict
	id    int32
	event *event
	done  int // tests

	residuals []*expr.Node
	counts    []int32           // one for each test done
	next      map[int32]*prefix // by count, or by 0 if no expression reads it
	only      *prefix           // next[0], if no expression reads the count

	// The verdict is one of these.
	effect *effect
	faulty bool
}

// expressions lists what decides, beside its bounds, whether a step happens and what it does. The
// guard comes first.
func expressions(s *firing.Step) []*expr.Node {
	list := []*expr.Node{cmp.Or(s.Guard.Node, number(s.Guard.Const))}
	for _, arc := range slices.Concat(s.In, s.Inhibit) {
		if arc.Count.Func != nil {
			list = append(list, arc.Count.Node, &expr.Node{Kind: expr.Slot, Index: int(arc.Slot)})
		}
	}
	for _, arc := range s.Out {
		if arc.Count.Func != nil {
			list = append(list, arc.Count.Node)
		}
	}
	amount := &s.Weight
	if s.Timed() {
		amount = &s.Rate
	}
	if amount.Func != nil && (!s.Timed() || s.Memoryless) {
		// Only whether it is 0 matters, or a fault.
		if x := expr.Bound(amount.Node, withinBounds(s)); !(x.Low > 0 && x.High <= math.MaxFloat64) {
			list = append(list, amount.Node)
		}
	}
	return list
}

// withinBounds gives the range of each slot where a step is enabled.
func withinBounds(s *firing.Step) func(slot int) expr.Interval {
	return func(slot int) expr.Interval {
		if i := slices.IndexFunc(s.Bounds, func(b firing.Bound) bool { return int(b.Slot) == slot }); i >= 0 {
			return expr.Interval{Low: float64(s.Bounds[i].Min), High: float64(s.Bounds[i].Max)}
		}
		return expr.Interval{High: firing.Unlimited}
	}
}

// Support lists the slots that decide whether a step happens, or that it changes, in rising order.
func Support(s *firing.Step) []int32 {
	slots := firing.SlotsOf(&expr.Node{Kind: expr.List, Args: expressions(s)})
	for _, b := range s.Bounds {
		slots = append(slots, b.Slot)
	}
	for _, arc := range slices.Concat(s.In, s.Out) {
		slots = append(slots, arc.Slot)
	}
	slices.Sort(slots)
	return slices.Compact(slots)
}

// addEvents lays out every step, and files it under the highest level that it touches.
func (s *Space) addEvents() {
	var instant []*event
	for i := range s.code.Steps {
		e := s.newEvent(int32(i))
		top := e.tests[0].level
		if s.events[top] = append(s.events[top], e); !e.Timed() {
			instant = append(instant, e)
		}
	}
	slices.SortStableFunc(instant, func(a, b *event) int {
		if a.Outranks(b.Step) {
			return 1
		} else if b.Outranks(a.Step) {
			return -1
		}
		return 0
	})
	s.topRank = timedRank
	for i, e := range instant {
		if i == 0 || e.Outranks(instant[i-1].Step) {
			s.topRank++
		}
		e.rank = s.topRank
		for _, t := range e.tests {
			s.instantReads[t.level] = true
		}
	}
}

func (s *Space) newEvent(index int32) *event {
	e := &event{Step: &s.code.Steps[index], index: index, rank: timedRank}
	list := expressions(e.Step)
	read, slots := firing.SlotsOf(&expr.Node{Kind: expr.List, Args: list}), Support(e.Step)
	if len(slots) == 0 {
		slots = s.slots[1][:1] // it must be filed somewhere
	}
	for _, slot := range slots {
		_, inExpression := slices.BinarySearch(read, slot)
		e.tests = append(e.tests, test{s.levels[slot], 0, firing.Unlimited, inExpression})
	}
	slices.SortFunc(e.tests, func(a, b test) int { return cmp.Compare(b.level, a.level) })
	e.tests = slices.Compact(e.tests)
	for _, b := range e.Bounds {
		if value := s.standsAs[b.Slot]; value > 0 {
			b.Min, b.Max = value, value
		}
		i, _ := slices.BinarySearchFunc(e.tests, s.levels[b.Slot], func(t test, level int32) int { return cmp.Compare(level, t.level) })
		e.tests[i].least, e.tests[i].most = max(e.tests[i].least, b.Min), min(e.tests[i].most, b.Max)
	}
	if !e.VariableArcs {
		e.fixed = s.effectOf(e.Delta)
	}
	e.start = s.newPrefix(prefix{event: e, residuals: list})
	return e
}

func (s *Space) effectOf(changes []firing.Change) *effect {
	byLevel := map[int32]int32{}
	for _, c := range changes {
		byLevel[s.levels[c.Slot]] += c.By * max(s.standsAs[c.Slot], 1)
	}
	var shifts []shift
	for _, level := range slices.Backward(slices.Sorted(maps.Keys(byLevel))) {
		shifts = append(shifts, shift{level, byLevel[level]})
	}
	key := fmt.Sprint(shifts)
	if s.effects[key] == nil {
		s.Reserve(prefixBytes)
		e := &effect{id: int32(len(s.effects) + 1), shifts: shifts}
		s.effects[key], e.alone = e, []*effect{e}
	}
	return s.effects[key]
}

// after gives the prefix that follows from a count on a level.
func (s *Space) after(p *prefix, level, count int32) *prefix {
	switch {
	case p.level != level:
		return p
	case count < p.least || count > p.most:
		return nil
	case p.only != nil:
		return p.only
	}
	return s.follow(p, count)
}

// A new prefix costs about this much work and memory, and as much again for each 64 bytes of the
// text of its residuals.
const prefixWork, prefixBytes = 100, 400

func (s *Space) follow(p *prefix, count int32) *prefix {
	key := count
	if !p.inExpression {
		key = 0
	}
	next, known := p.next[key]
	if known {
		return next
	}
	s.Spend(prefixWork)
	q := prefix{event: p.event, done: p.done + 1, residuals: p.residuals, counts: append(slices.Clip(p.counts), count)}
	if p.inExpression {
		q.residuals = make([]*expr.Node, len(p.residuals))
		for i, n := range p.residuals {
			q.residuals[i] = residual(n, s.slots[p.level][0], count)
		}
	}
	if guard := expr.Bound(q.residuals[0], withinBounds(p.event.Step)); !guard.IsFalse() {
		if guard.IsTrue() && p.inExpression {
			q.residuals[0] = number(1)
		}
		next = s.newPrefix(q)
	}
	if p.next == nil {
		p.next = map[int32]*prefix{}
	}
	if p.next[key] = next; !p.inExpression {
		p.only = next
	}
	return next
}

// prefixKey is what tells prefixes apart.
type prefixKey struct {
	event     *event
	done      int
	residuals string
	effect    *effect
	faulty    bool
}

// newPrefix completes p, and gives the one prefix that is like it.
func (s *Space) newPrefix(p prefix) *prefix {
	e, text := p.event, strings.Builder{}
	if p.done < len(e.tests) {
		p.test = e.tests[p.done]
		for _, n := range p.residuals {
			text.WriteString(n.String() + ";")
		}
	} else {
		for i, t := range e.tests {
			s.marking[s.slots[t.level][0]] = p.counts[i]
		}
		for _, b := range e.Bounds {
			if s.standsAs[b.Slot] > 0 {
				s.marking[b.Slot] = 1
			}
		}
		changes, happens, err := outcome(e.Step, s.marking)
		switch {
		case err != nil:
			p.faulty, s.mayFault = true, true
		case !happens:
			return nil
		default:
			if p.effect = e.fixed; p.effect == nil {
				p.effect = s.effectOf(changes)
			}
		}
	}
	key := prefixKey{e, p.done, text.String(), p.effect, p.faulty}
	size := 1 + (text.Len()+4*p.done)/64
	if s.Spend(prefixWork * size); s.prefixes[key] == nil {
		s.Reserve(prefixBytes * size)
		p.id, s.prefixes[key] = int32(len(s.prefixes)+1), &p
	}
	return s.prefixes[key]
}

// outcome says whether a step can happen in m if nothing outranks it, and what it then changes.
func outcome(s *firing.Step, m []int32) (changes []firing.Change, happens bool, err error) {
	if happens, err = s.Enabled(m); happens && s.Timed() {
		if _, err = s.Clocks(m); err == nil && s.Memoryless {
			var rate float64
			rate, err = s.RateAt(m)
			happens = rate > 0
		}
	}
	if !happens || err != nil {
		return nil, false, err
	}
	changes, err = s.Changes(m, new([]firing.Change))
	return changes, true, err
}
