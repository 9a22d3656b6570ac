package statespace

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// surplus is a queue whose far end is left out while a token is followed, which takes a dimension
// off the tagged graph.
//
// Where steps only compare a place with constants, all counts from the largest of those on are alike.
// So a state may hold a lower count, and a bit that says so. That is exact for as long as the lower
// count stays past the constants and the tagged token does not join the queue. If either fails, the
// graph is built again without it.
type surplus struct {
	slot   int32
	alike  int32 // the least count that no step can tell from any higher
	holder int32 // as in atHolder, or 0 if the slot is not in the population
	// behindOnly leaves tokens out only once the tagged one is in the queue.
	behindOnly bool
}

// shortError says which surplus was needed after all.
type shortError int

func (shortError) Error() string { return "tokens that were left out of a queue are needed" }

// findSurpluses lists the truncated places that steps only compare with constants.
func (g *Graph) findSurpluses(pop *population) (all []surplus) {
	const mostSurpluses = 30 // bits of a count
	for slot := range int32(len(g.Code.Places)) {
		if pop.ages || len(all) == mostSurpluses || !slices.ContainsFunc(g.Overflows, func(o Overflow) bool { return o.Slot == slot }) {
			continue
		}
		if alike := alikeFrom(g.Code, slot); alike < int64(g.Bounds[slot])/4 {
			holder := slices.IndexFunc(pop.holders, func(h holder) bool { return h.slot == slot })
			all = append(all, surplus{slot: slot, alike: int32(alike), holder: int32(holder + 1)})
		}
	}
	return all
}

// alikeFrom gives the least count of a place that no step can tell from any higher, or firing.Unlimited.
func alikeFrom(code *firing.Program, slot int32) (alike int64) {
	if slices.ContainsFunc(code.Lines, func(l firing.Line) bool { return slices.Contains(l.Members, slot) }) {
		return firing.Unlimited
	}
	for i := range code.Steps {
		s := &code.Steps[i]
		values := []firing.Value{s.Guard, s.Weight, s.Rate}
		if s.Delay != nil {
			values = append(values, s.Delay.Args...)
		}
		for k, arc := range slices.Concat(s.In, s.Inhibit, s.Out) {
			if values = append(values, arc.Count); arc.Slot != slot || k >= len(s.In)+len(s.Inhibit) {
				continue
			} else if arc.Count.Func != nil {
				return firing.Unlimited
			} else if k < len(s.In) && s.Kind == firing.Race {
				alike = max(alike, int64(s.Servers)*int64(arc.Count.Const))
			}
		}
		if slices.ContainsFunc(values, func(v firing.Value) bool { return slices.Contains(v.Reads, slot) }) {
			return firing.Unlimited
		}
		for _, b := range s.Bounds {
			if b.Slot == slot && b.Max < firing.Unlimited {
				alike = max(alike, int64(b.Max)+1)
			}
			if b.Slot == slot {
				alike = max(alike, int64(b.Min))
			}
		}
	}
	return alike
}

// giveUp leaves out less of the surplus that an error names, or none of it.
func giveUp(all []surplus, k shortError) []surplus {
	if s := &all[k]; s.holder > 0 && !s.behindOnly {
		s.behindOnly = true
		return all
	}
	return slices.Delete(all, int(k), int(k)+1)
}

// leaveOut lowers the counts of the surpluses in a state.
func (t *tagger) leaveOut(state []int32) {
	tag := state[t.code.Width:]
	for k, s := range t.surpluses {
		// A scheduler may take a few tokens more before the tagged one has left.
		kept := 2*s.alike + 2
		if tag[atHolder] == s.holder {
			kept += tag[atPosition] + 1
		} else if s.behindOnly && tag[atSurplus]&(1<<k) == 0 {
			continue
		}
		if state[s.slot] > kept {
			state[s.slot], tag[atSurplus] = kept, tag[atSurplus]|1<<k
		}
	}
}

// checkSurpluses makes sure that a step, before which the token was in the given holder, has done what
// it would have done with nothing left out, and that the next will.
func (t *tagger) checkSurpluses(m []int32, was int32) error {
	tag := m[t.code.Width:]
	for k, s := range t.surpluses {
		if tag[atSurplus]&(1<<k) != 0 && tag[atHolder] > 0 && (m[s.slot] < s.alike || tag[atHolder] == s.holder && was != s.holder) {
			return shortError(k)
		}
	}
	return nil
}
