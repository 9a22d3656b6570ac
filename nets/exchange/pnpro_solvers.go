package exchange

import (
	"slices"
	"strings"

	"github.com/tpn/tpn/petri"
)

// solverGaps picks the solver for a transition whose delay or weight is printed as timing, and
// warns of what GreatSPN's editor accepts and its solvers then fail on or misread.
//
// The default solver and the simulator take a rate that is more than a number or a parameter as 0.
// The DSPN tool evaluates it, but the editor hands it conditions and rounding in a spelling that it
// does not read. Stopping is better than a wrong number, so it is chosen then too.
func (w *pnproWriter) solverGaps(t *petri.Transition, timing, guard string) {
	const selected = "the page of measures selects GreatSPN's DSPN tool, since "
	switch plain := !strings.ContainsAny(timing, "#[( "); {
	case t.Delay != "" && strings.HasPrefix(timing, "I["):
		w.needsDSPN = true
		w.remark(selected+"its default solver would take a general transition as immediate; there are some in", t.Name)
	case t.Delay != "" || t.Rate != "" && !plain:
		w.needsDSPN = true
		w.remark(selected+"its default solver and its simulator would take the delay or the rate as 0 in", t.Name)
	case strings.Contains(timing, "#"):
		w.needsDSPN = true
		w.remark("GreatSPN's DSPN tool stops at a weight that reads the marking; there are some in", t.Name)
	}
	if strings.Contains(guard, "#") {
		w.remark("GreatSPN's simulator can miss a change in a guard that reads the marking, so use its DSPN tool; there are some in", t.Name)
	}
	if strings.ContainsAny(guard, "!&|") {
		w.remark("GreatSPN's DSPN tool stops at a guard with &&, ||, ! or !=; there are some in", t.Name)
	}
	if slices.ContainsFunc([]string{"Floor[", "Ceil[", "Round[", "If["}, func(call string) bool { return strings.Contains(timing+guard, call) }) {
		w.remark("GreatSPN's DSPN tool may stop at a rate or a guard with ceil, floor or if; there are some in", t.Name)
	}
}

// concurrentDelays warns unless the structure shows that one general transition runs at a time.
func (w *pnproWriter) concurrentDelays() {
	var names []string
	general := generalSteps(w.code)
	for _, s := range general {
		names = append(names, s.Name())
	}
	if len(general) > 1 && !w.proof.oneAtATime(general...) {
		w.remark("GreatSPN's DSPN tool solves only nets with one general transition enabled at a time, which these may not keep to", names...)
	}
}
