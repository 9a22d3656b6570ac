// Package engines says which of the engines can answer a model, and why.
package engines

import (
	"errors"
	"strings"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability/check"
	"github.com/tpn/tpn/solver/formula"
)

// Engine is the verdict on one engine.
type Engine struct {
	Name    string `json:"name"` // its command
	Applies bool   `json:"applies"`
	Reason  string `json:"reason"` // the method that it would use, or what stands in its way
}

// For judges simulate, solve and formula, given a model and what [check.Run] found in it.
func For(model *nets.Model, overrides petri.Overrides, report check.Report) ([]Engine, error) {
	list := []Engine{{"simulate", true, "it takes any timing"}, closedForm(model, overrides)}
	if report.TimelessTrap == check.Yes {
		for i := range list[:1] {
			list[i].Applies, list[i].Reason = false, "time stops in a timeless trap"
		}
	}
	return list, nil
}

func closedForm(model *nets.Model, overrides petri.Overrides) Engine {
	if model.Queue == nil {
		return Engine{"formula", false, "it needs a [queue], and this model is a net"}
	}
	names, err := formula.Applicable(model.Queue, overrides)
	if refusal, ok := errors.AsType[*formula.Refusal](err); ok {
		return Engine{"formula", false, refusal.Reason}
	} else if err != nil {
		return Engine{"formula", false, err.Error()}
	}
	return Engine{"formula", true, strings.Join(names, ", ")}
}
