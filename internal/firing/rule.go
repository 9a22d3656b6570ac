package firing

import (
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/text/suggest"
)

// Enabled reports whether the step's inputs hold enough tokens, no inhibitor blocks it and its
// guard is true. An Immediate or a Start must also have a weight above 0.
func (s *Step) Enabled(m []int32) (bool, error) {
	for _, b := range s.Bounds {
		if n := m[b.Slot]; n < b.Min || n > b.Max {
			return false, nil
		}
	}
	if s.Simple {
		return true, nil
	}
	return s.enabledBeyondBounds(m)
}

func (s *Step) enabledBeyondBounds(m []int32) (bool, error) {
	// The guard goes first, so that it can shield a count from a marking where that is invalid.
	if guard := s.Guard.At(m); math.IsNaN(guard) {
		return false, s.Fault(m, "guard is not a number; avoid 0/0 and the like")
	} else if guard == 0 {
		return false, nil
	}
	for i := range s.Inhibit {
		arc := &s.Inhibit[i]
		if arc.Count.Func == nil || math.IsInf(arc.Count.At(m), 1) {
			continue
		}
		if count, err := s.count(arc, m); err != nil || m[arc.Slot] >= count {
			return false, err
		}
	}
	for i := range s.In {
		if count, err := s.count(&s.In[i], m); err != nil || m[s.In[i].Seen()] < count {
			return false, err
		}
	}
	if s.Timed() {
		return true, nil
	}
	weight, err := s.WeightAt(m)
	return weight > 0, err
}

func (s *Step) count(arc *Arc, m []int32) (int32, error) {
	if arc.Count.Func == nil {
		return int32(arc.Count.Const), nil
	}
	x := arc.Count.Func(m)
	count, ok := Whole(x)
	if !ok {
		return 0, s.Fault(m, "the arc count for %q is %v; it must be whole, not negative and within the limit of %d",
			s.Program.SlotName(arc.Slot), x, math.MaxInt32)
	}
	return count, nil
}

// Clocks is the number of clocks that a timed step has in a marking: for an End the occurrences
// in progress, and for a Race the enabling degree capped by its servers.
func (s *Step) Clocks(m []int32) (int32, error) {
	if s.Kind == End {
		return m[s.Busy], nil
	}
	if enabled, err := s.Enabled(m); !enabled {
		return 0, err
	}
	if s.Servers == 1 {
		return 1, nil
	}
	clocks, bounded := s.Servers, s.Servers != Unlimited
	for i := range s.In {
		// Enabled has checked the counts.
		if count, _ := s.count(&s.In[i], m); count > 0 {
			clocks, bounded = min(clocks, m[s.In[i].Seen()]/count), true
		}
	}
	if !bounded {
		return 0, s.Fault(m, "no input bounds its clocks and servers is \"inf\"; give servers a number, or add a guard")
	}
	return clocks, nil
}

// CountClocks fills the slots past Width, which a measure may read.
func (p *Program) CountClocks(m []int32) (err error) {
	for i := range p.Steps {
		if s := &p.Steps[i]; s.Kind == Race {
			if m[s.Busy], err = s.Clocks(m); err != nil {
				return err
			}
		}
	}
	return nil
}

// WeightAt is the step's weight in a choice.
func (s *Step) WeightAt(m []int32) (float64, error) { return s.amount("weight", &s.Weight, m) }

// RateAt is the rate of each clock of a Memoryless step. It is asked only in a tangible marking
// where the step has a clock.
func (s *Step) RateAt(m []int32) (float64, error) { return s.amount("rate", &s.Rate, m) }

func (s *Step) amount(key string, v *Value, m []int32) (float64, error) {
	x := v.At(m)
	if !(x >= 0) || math.IsInf(x, 1) {
		return 0, s.Fault(m, "%s is %v; it must be finite and not negative, so bound it with max or if, or add a guard", key, x)
	}
	return x, nil
}

// Changes gives the net effect of an enabled step, with no zero in it. The result is read-only
// and may point into scratch.
func (s *Step) Changes(m []int32, scratch *[]Change) ([]Change, error) {
	if !s.VariableArcs {
		return s.Delta, nil
	}
	changes := (*scratch)[:0]
	for i := range s.In {
		count, err := s.count(&s.In[i], m)
		if err != nil {
			return nil, err
		}
		changes = append(changes, Change{s.In[i].Slot, -count})
	}
	for i := range s.Out {
		arc := &s.Out[i]
		count, err := s.count(arc, m)
		if err != nil {
			return nil, err
		}
		if j := slices.IndexFunc(changes[:len(s.In)], func(c Change) bool { return c.Slot == arc.Slot }); j >= 0 {
			changes[j].By += count
		} else {
			changes = append(changes, Change{arc.Slot, count})
		}
	}
	*scratch = slices.DeleteFunc(changes, func(c Change) bool { return c.By == 0 })
	return *scratch, nil
}

// Fire applies an enabled step to m, and returns its [Step.Changes]. On an error m is unchanged.
func (s *Step) Fire(m []int32, scratch *[]Change) ([]Change, error) {
	changes, err := s.Changes(m, scratch)
	for _, c := range changes {
		if m[c.Slot]+c.By < 0 { // the step is enabled, so only wrapping round makes a count negative
			return nil, s.Overflow(m, c.Slot)
		}
	}
	for _, c := range changes {
		m[c.Slot] += c.By
	}
	return changes, err
}

// Fault is an error in a step that shows only in some marking.
func (s *Step) Fault(m []int32, format string, args ...any) error {
	t := s.Program.Transitions[s.Transition]
	if t.Explain != nil {
		if err := t.Explain(m); err != nil {
			return err
		}
	}
	return fmt.Errorf("%stransition %q: in the marking %s, %s",
		Where(s.Program.File, t.Line), t.Name, s.Program.Describe(m), fmt.Sprintf(format, args...))
}

// Overflow is the error of a step that would put too many tokens in a slot.
func (s *Step) Overflow(m []int32, slot int32) error {
	return s.Fault(m, "firing would overflow %q past the limit of %d tokens; bound it with an inhibitor arc",
		s.Program.SlotName(slot), math.MaxInt32)
}

// Timeless is the error of an instant that does not end, with the steps that keep firing.
func (p *Program) Timeless(m []int32, steps []int32) error {
	var names []string
	line, last := 0, int32(-1)
	for _, i := range slices.Sorted(slices.Values(steps)) {
		if t := p.Steps[i].Transition; t != last {
			if names, last = append(names, p.Transitions[t].Name), t; len(names) == 1 {
				line = p.Transitions[t].Line
			}
		}
	}
	return fmt.Errorf("%stimeless loop: %s can fire without end at the marking %s, so time never advances (the limit is %d steps in one instant); give one of them a delay or a rate, or a way out",
		Where(p.File, line), suggest.List(names), p.Describe(m), MaxSteps)
}
