package exchange

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
)

// maxProofWork bounds the backtracking of all proofs about one net.
const maxProofWork = 5_000_000

// tokenProof shows that steps never have two clocks among them, even in a net with no bound on its
// states. It looks for a set of slots that starts with one token at most, to which no step adds,
// and of which each clock needs a token of its own: a channel and all that may hold it, typically.
type tokenProof struct {
	*structure.Arcs
	inSet   []bool
	members []int32
	work    int
}

func newTokenProof(code *firing.Program) *tokenProof {
	return &tokenProof{Arcs: structure.NewArcs(code), inSet: make([]bool, code.Width)}
}

func (p *tokenProof) oneAtATime(steps ...*firing.Step) bool { return p.extend(steps, 0, 0) }

// extend gives each of the steps an input in the set, and then balances the steps that add to the
// members from the checked one on. Adding a member unbalances only the steps that add to it.
func (p *tokenProof) extend(steps []*firing.Step, checked int, tokens int32) bool {
	if len(steps) > 0 {
		return p.tryInputs(steps[0], steps[1:], checked, tokens)
	}
	for ; checked < len(p.members); checked++ {
		for _, i := range p.Givers[p.members[checked]] {
			s := &p.Steps[i]
			if p.work += len(s.In) + len(s.Out); p.work > maxProofWork {
				return false
			}
			if p.adds(s) {
				return p.tryInputs(s, nil, checked, tokens)
			}
		}
	}
	return true
}

func (p *tokenProof) tryInputs(s *firing.Step, rest []*firing.Step, checked int, tokens int32) bool {
	return slices.ContainsFunc(s.In, func(arc firing.Arc) bool {
		initial := p.Initial[arc.Slot]
		if p.work++; p.inSet[arc.Slot] || arc.Count.Func != nil || initial > 1-tokens || p.work > maxProofWork {
			return false
		}
		p.inSet[arc.Slot], p.members = true, append(p.members, arc.Slot)
		proved := p.extend(rest, checked, tokens+initial)
		p.inSet[arc.Slot], p.members = false, p.members[:len(p.members)-1]
		return proved
	})
}

// adds reports whether a step may raise the tokens in the set.
func (p *tokenProof) adds(s *firing.Step) bool {
	gain := 0.0
	for _, arc := range s.Out {
		if p.inSet[arc.Slot] && arc.Count.Func != nil {
			return true
		} else if p.inSet[arc.Slot] {
			gain += arc.Count.Const
		}
	}
	for _, arc := range s.In {
		if p.inSet[arc.Slot] && arc.Count.Func == nil {
			gain -= arc.Count.Const
		}
	}
	return gain > 0
}
