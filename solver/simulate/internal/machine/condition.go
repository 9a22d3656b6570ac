package machine

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// What follows notes the ranges of the starting marking within which an instant goes the same way.

// atOrigin turns a range of a slot's present count into one of its count at the start.
func (r *recorder) atOrigin(slot int32, s countRange) countRange {
	by := int64(r.net[slot])
	shifted := countRange{int32(min(max(int64(s.low)-by, 0), math.MaxInt32)), int32(min(max(int64(s.high)-by, -1), math.MaxInt32))}
	if s.low == 0 { // a count cannot fall below 0, whatever it started at
		shifted.low = 0
	}
	if s.high == math.MaxInt32 {
		shifted.high = s.high
	}
	return shifted
}

// require notes that what follows depends on a slot's present count lying in a range.
func (r *recorder) require(slot int32, s countRange) {
	if !r.emptied.has[slot] {
		r.narrow(slot, r.atOrigin(slot, s))
	}
}

// narrow is require for the count at the start.
func (r *recorder) narrow(slot int32, s countRange) {
	if known := &r.known[slot]; !known.within(s) {
		*known = known.meet(s)
		r.narrowed.add(slot)
	}
}

// pin notes that what follows depends on the exact count of some slots.
func (r *recorder) pin(slots ...int32) {
	for _, slot := range slots {
		count := r.marking[slot]
		if count > maxPinned && !r.emptied.has[slot] {
			r.abandon()
			return
		}
		r.require(slot, countRange{count, count})
	}
}

// review notes why a step is enabled or not. For a disabled one a single reason is enough,
// and one that is already known costs nothing.
func (r *recorder) review(s *firing.Step) {
	if s.Kind == firing.Race {
		if r.keepsPace(s) {
			return
		}
		r.pin(s.Busy)
	}
	reason := condition{slot: none}
	for _, b := range s.Bounds {
		failed := condition{b.Slot, countRange{0, b.Min - 1}}
		if count := r.marking[b.Slot]; count > b.Max {
			failed.countRange = countRange{b.Max + 1, math.MaxInt32}
		} else if count >= b.Min {
			continue
		}
		if r.emptied.has[b.Slot] || r.known[b.Slot].within(r.atOrigin(b.Slot, failed.countRange)) {
			return
		}
		if reason.slot == none {
			reason = failed
		}
	}
	switch {
	case reason.slot != none:
		r.require(reason.slot, reason.countRange)
	case s.Kind == firing.Race && s.Servers > 1:
		r.pin(s.Reads...)
	case r.guard(&s.Guard):
		for _, b := range s.Bounds {
			r.require(b.Slot, countRange{b.Min, b.Max})
		}
		if !s.Simple {
			r.reviewCounts(s)
		}
	}
}

// reviewCounts notes what decides a step whose bounds and guard hold.
func (r *recorder) reviewCounts(s *firing.Step) {
	reaches := func(slot int32, count *firing.Value) bool {
		r.steady(count)
		n, whole := firing.Whole(count.At(r.marking))
		reached := whole && r.marking[slot] >= n
		if reached {
			r.require(slot, countRange{n, math.MaxInt32})
		} else if whole {
			r.require(slot, countRange{0, n - 1})
		}
		return reached
	}
	for i := range s.Inhibit {
		if arc := &s.Inhibit[i]; reaches(arc.Slot, &arc.Count) {
			return
		}
	}
	for i := range s.In {
		if arc := &s.In[i]; (arc.Front != 0 || !empties(arc)) && !reaches(arc.Seen(), &arc.Count) {
			return
		}
	}
	if !s.Timed() {
		r.steady(&s.Weight)
	}
}

// guard reports whether a guard is true, and notes that it stays so.
func (r *recorder) guard(guard *firing.Value) bool {
	holds := guard.At(r.marking) != 0
	r.box(guard, func(value expr.Interval) bool { return holds && value.IsTrue() || !holds && value.IsFalse() })
	return holds
}

// steady notes that what follows depends on the exact value of an expression.
func (r *recorder) steady(v *firing.Value) { r.box(v, expr.Interval.IsPoint) }

// box requires ranges of counts around the present ones, over which the values of an expression are
// all alike. The box grows by turns on every side, until each has met the edge.
func (r *recorder) box(v *firing.Value, alike func(expr.Interval) bool) {
	if v.Func == nil || !r.on {
		return
	}
	const mostSlots, mostNodes = 12, 200 // beyond them, finding a box takes longer than it saves
	size := 0
	if v.Node.Walk(func(n *expr.Node) { size += 1 + len(n.Items) }); size == 1 || size > mostNodes || len(v.Reads) > mostSlots {
		r.pin(v.Reads...)
		return
	}
	box := make([]countRange, len(v.Reads))
	for k, slot := range v.Reads {
		box[k] = countRange{r.marking[slot], r.marking[slot]}
	}
	widen := func(end *int32, to int64) (widened bool) {
		was := *end
		if *end = int32(min(max(to, 0), math.MaxInt32)); *end == was {
			return false
		}
		value := expr.Bound(v.Node, func(slot int) expr.Interval {
			k, _ := slices.BinarySearch(v.Reads, int32(slot))
			return expr.Interval{Low: float64(box[k].low), High: float64(box[k].high)}
		})
		if widened = alike(value); !widened {
			*end = was
		}
		return widened
	}
	for k := range box {
		widen(&box[k].low, 0)
		widen(&box[k].high, math.MaxInt32)
	}
	for stride := int64(1); stride > 0; {
		widened := false
		for k := range box {
			lower, higher := widen(&box[k].low, int64(box[k].low)-stride), widen(&box[k].high, int64(box[k].high)+stride)
			widened = widened || lower || higher
		}
		if stride /= 2; widened {
			stride = max(4*stride, 2)
		}
	}
	for k, slot := range v.Reads {
		if box[k].low == box[k].high {
			r.pin(slot)
		} else {
			r.require(slot, box[k])
		}
	}
}

// keepsPace handles a race that has a clock for each token of its one input, up to its servers. While
// the count stays on one side of that number, the change in its clocks does not depend on the count.
func (r *recorder) keepsPace(s *firing.Step) bool {
	if !s.Simple || s.Servers == 1 || len(s.In) != 1 || s.In[0].Count.Const != 1 ||
		!slices.Equal(s.Bounds, []firing.Bound{{Slot: s.In[0].Slot, Min: 1, Max: firing.Unlimited}}) {
		return false
	}
	slot := s.In[0].Slot
	count, by, side := r.marking[slot], r.net[slot], countRange{0, s.Servers}
	switch {
	case r.slots[slot].emptiable:
		return false
	case s.Servers == firing.Unlimited:
		return true
	case min(count, count-by) >= s.Servers:
		side = countRange{s.Servers, math.MaxInt32}
	case max(count, count-by) > s.Servers:
		r.require(slot, countRange{count, count})
		return true
	}
	r.require(slot, side)
	r.narrow(slot, side)
	return true
}

// firing comes before a step changes the marking.
func (r *recorder) firing(s *firing.Step, taken int) {
	r.firings += int32(oneIf(s.Kind != firing.Start))
	r.on = taken <= maxRecordedSteps
	var emptied []int32
	for k, arcs := range [][]firing.Arc{s.In, s.Out} {
		for i := range arcs {
			if arc := &arcs[i]; k == 0 && r.forgets(s, arc) {
				emptied = append(emptied, arc.Slot)
			} else {
				r.steady(&arc.Count)
				r.on = r.on && arc.Count.At(r.marking) <= maxRecordedChange
			}
		}
	}
	for _, slot := range emptied {
		r.require(slot, countRange{1, math.MaxInt32})
		r.emptied.add(slot)
	}
}

// forgets reports whether an input empties a place whose count nothing else needs. From then on the
// count is known whatever it was, and a replay assigns it.
func (r *recorder) forgets(s *firing.Step, arc *firing.Arc) bool {
	info := &r.slots[arc.Slot]
	return empties(arc) && r.marking[arc.Slot] > 0 && !slices.ContainsFunc(s.Out, func(out firing.Arc) bool { return out.Slot == arc.Slot }) &&
		info.member == nil && len(info.counted)+len(info.varied)+len(info.cofactors)+len(info.rewards)+len(info.flows)+len(info.populations) == 0
}

func (r *recorder) choice(members []int32, weights []float64, picked int) {
	for _, i := range members {
		r.steady(&r.code.Steps[i].Weight)
	}
	if r.on {
		r.weights = append(r.weights, weights...)
		r.branch(op{a: opChoice}, len(weights), picked)
	}
}

// law ends a stage with a look at a delay that reads the marking, as it is after the changes so far.
// A replay goes on only if that can be neither 0 nor invalid. It gives the index of the look.
func (r *recorder) law(s *firing.Step, scratch *[]float64) int32 {
	var offsets []firing.Change
	for _, arg := range s.Delay.Args {
		for _, slot := range arg.Reads {
			if change := (firing.Change{Slot: slot, By: r.net[slot]}); r.emptied.has[slot] {
				r.abandon()
				return 0
			} else if change.By != 0 && !slices.Contains(offsets, change) {
				offsets = append(offsets, change)
			}
		}
	}
	law, err := s.LawAt(r.marking, scratch)
	takesTime := err == nil && !law.MayBeZero()
	r.branch(op{opLaw, s.Index, int32(len(r.offsets)), 0}, 2, oneIf(takesTime))
	r.on, r.offsets = takesTime, append(r.offsets, offsets)
	return int32(len(r.offsets) - 1)
}
