package check

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
	"github.com/tpn/tpn/petri/expr"
)

// cone is the markings that equal m, but for having any number of tokens more in the open slots.
type cone struct {
	m    []int32
	open []bool
}

func (c cone) slot(slot int) expr.Interval {
	if c.open[slot] {
		return expr.Interval{Low: float64(c.m[slot]), High: firing.Unlimited}
	}
	return expr.Point(float64(c.m[slot]))
}

func (c cone) value(v *firing.Value) expr.Interval {
	if slices.ContainsFunc(v.Reads, func(slot int32) bool { return c.open[slot] }) {
		return structure.Range(v, c.slot)
	}
	return expr.Point(v.At(c.m))
}

func (c cone) enabled(s *firing.Step) expr.Interval { return structure.Enabled(s, c.slot) }

// steady reports whether a step is alike throughout the cone: disabled, or else enabled with the
// same effect, the same delay, and a rate and a weight that are either 0 or above 0.
func (c cone) steady(s *firing.Step) bool {
	enabled := c.enabled(s)
	if !enabled.IsTrue() {
		return enabled.IsPoint()
	}
	for _, arcs := range [][]firing.Arc{s.In, s.Out} {
		for i := range arcs {
			if !c.value(&arcs[i].Count).IsPoint() {
				return false
			}
		}
	}
	if s.Kind != firing.End && s.Delay != nil {
		for i := range s.Delay.Args {
			if !c.value(&s.Delay.Args[i]).IsPoint() {
				return false
			}
		}
	}
	amount := &s.Weight
	if s.Timed() && s.Memoryless {
		amount = &s.Rate
	}
	x := c.value(amount)
	return x.Low > 0 || x.IsFalse()
}

// steadyClocks reports whether a steady timed step has as many clocks throughout the cone.
func (c cone) steadyClocks(s *firing.Step) bool {
	clocks, err := s.Clocks(c.m)
	if err != nil || clocks == 0 || clocks == s.Servers {
		return err == nil
	}
	for i := range s.In {
		count, _ := firing.Whole(s.In[i].Count.At(c.m))
		if slot := s.In[i].Seen(); count > 0 && !c.open[slot] && c.m[slot]/count == clocks {
			return true
		}
	}
	return false
}
