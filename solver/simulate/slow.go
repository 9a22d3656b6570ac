package simulate

import (
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// slowStep could have fired all through a round and hardly did, though it would leave the net
// changed for long: a switch of regime, or a failure with no repair. The replications then agree
// with each other, and are all wrong.
type slowStep struct {
	index     int32
	alters    []int32 // the slots that it would change for long
	reachable bool    // the budget may be enough to see it fire often
	tail      bool    // it fires often, but its rare long delays have yet to come
}

// affected is all that the step may yet change.
func (s *session) affected(step slowStep) region {
	r := s.downstream(step.alters)
	if step.tail {
		r.transitions[s.code.Steps[step.index].Transition] = true
	}
	return r
}

func (s *session) slowReason(step slowStep) string {
	name := s.code.Steps[step.index].Name()
	if step.tail {
		return fmt.Sprintf("the mean delay of transition %q rests on long delays that are too rare for a run of this length; raise the budget, or use tpn solve if it applies", name)
	}
	return fmt.Sprintf("transition %q is too slow to fire often in a run of this length, and may change the long run; use tpn solve, which does not mind slow transitions", name)
}

func (d *diagnosis) slowSteps() []slowStep {
	const often = 4 // firings in the kept part of a replication
	s, l := d.s, d.s.layout
	window := d.round.length * (partEnds[late] - partEnds[witness])
	longest := window * float64(s.Budget-s.spent) / float64(d.round.tally.work) * float64(d.round.replications) / float64(s.units)
	var slow []slowStep
	for i := range s.code.Steps {
		step := &s.code.Steps[i]
		firings := l.Firings + int(step.Transition)
		var lasts float64
		switch {
		case !step.Timed():
			if d.whole.sum(firings) > 0 || d.dead || !s.offered(i) {
				continue
			}
			lasts = d.round.tally.time
		case slices.ContainsFunc(d.round.endings, func(e ending) bool { return e.running[i] }):
			if step.Kind == firing.Race && !step.Memoryless && !step.Resume {
				firings = l.Starts + int(step.Transition) // a timeout that is often restarted is not slow
			}
			if lasts = d.kept(l.Area+int(step.Busy)) / max(d.kept(firings), 1); lasts < window/often {
				continue
			}
		default:
			continue
		}
		mean, known := meanTime(step)
		if known {
			lasts = max(lasts, mean)
		}
		if alters := d.lastingChanges(step, lasts); alters != nil {
			slow = append(slow, slowStep{index: int32(i), alters: alters, reachable: !known || mean < longest/often})
		}
	}
	return slow
}

func (d *diagnosis) kept(index int) float64 {
	return d.part[early].sum(index) + d.part[late].sum(index)
}

func (s *session) offered(step int) bool {
	for _, x := range s.workers {
		if x != nil && x.Offered[step] {
			return true
		}
	}
	return false
}

// meanTime is the mean delay of a step's transition, unless that depends on the marking.
func meanTime(step *firing.Step) (mean float64, known bool) {
	switch {
	case step.Kind == firing.Immediate:
		return 0, true
	case step.Memoryless:
		return 1 / step.Rate.Const, step.Rate.Func == nil
	}
	return step.Delay.Law.Mean, step.Delay.Args == nil
}

// lastingChanges gives the places that a step changes which are otherwise at rest, and which no
// quick transition changes back. In a net that makes no tokens, a lost one is lost for good.
func (d *diagnosis) lastingChanges(step *firing.Step, lasts float64) []int32 {
	s := d.s
	var lasting, all []int32
	kept := 0
	for _, c := range step.Delta {
		if int(c.Slot) >= len(s.code.Places) {
			kept++
			continue
		}
		all = append(all, c.Slot)
		if c.By > 0 && len(s.readers[c.Slot]) > 0 {
			kept++
		}
		atRest := d.kept(s.layout.Inflow+int(c.Slot)) < 8*float64(d.round.replications)
		if atRest && !s.isOwnLoop(step, c.Slot) && s.quickestUndo(c) > lasts*s.Precision/10 {
			lasting = append(lasting, c.Slot)
		}
	}
	if kept == 0 && s.isClosed() {
		return all
	}
	return lasting
}

// isOwnLoop reports whether a place only feeds the hold that refills it, as that of a source does.
func (s *session) isOwnLoop(step *firing.Step, slot int32) bool {
	readers := s.readers[slot]
	return step.Kind == firing.End && len(readers) == 1 && s.code.Steps[readers[0]].Transition == step.Transition
}

// quickestUndo is the least mean time of a step that changes a slot the other way.
func (s *session) quickestUndo(c firing.Change) float64 {
	if s.undo == nil {
		s.undo = map[firing.Change]float64{}
		for i := range s.code.Steps {
			mean, known := meanTime(&s.code.Steps[i])
			for _, c := range s.code.Steps[i].Delta {
				key := firing.Change{Slot: c.Slot, By: -max(min(c.By, 1), -1)}
				if old, ok := s.undo[key]; known && (!ok || mean < old) {
					s.undo[key] = mean
				}
			}
		}
	}
	if mean, ok := s.undo[firing.Change{Slot: c.Slot, By: max(min(c.By, 1), -1)}]; ok {
		return mean
	}
	return math.Inf(1)
}

// isClosed reports whether no transition gives more tokens than it takes.
func (s *session) isClosed() bool {
	return !slices.ContainsFunc(s.code.Transitions, func(t firing.Transition) bool {
		made := 0
		for _, step := range s.code.Steps[t.First : t.Last+1] {
			for _, c := range step.Delta {
				made += int(c.By)
			}
			if step.VariableArcs {
				return true
			}
		}
		return made > 0
	})
}
