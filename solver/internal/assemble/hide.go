package assemble

import (
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver"
)

// Hide drops the hidden places and transitions from a finished result.
func Hide(r *solver.Result, code *firing.Program) {
	places, transitions := code.Shown()
	r.Places, r.Transitions = r.Places[:min(places, len(r.Places))], r.Transitions[:min(transitions, len(r.Transitions))]
}
