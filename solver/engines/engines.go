// Package engines takes a model to a whole result by any of the engines ([Run]), and says which of
// them can answer it, and why ([For]).
package engines

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability/check"
	"github.com/tpn/tpn/solver/formula"
	"github.com/tpn/tpn/solver/markov"
)

// Engine is the verdict on one engine.
type Engine struct {
	Name    string `json:"name"` // its command
	Applies bool   `json:"applies"`
	Reason  string `json:"reason"` // the method that it would use, or what stands in its way
}

// For judges simulate, solve and formula, given a model and what [check.Run] found in it.
func For(model *nets.Model, overrides petri.Overrides, report check.Report) ([]Engine, error) {
	program, err := model.Compile(overrides)
	if err != nil {
		return nil, err
	}
	if report.TimelessTrap == check.Yes {
		const stops = "time stops in a timeless trap"
		return []Engine{{"simulate", false, stops}, {"solve", false, stops}, closedForm(model, overrides)}, nil
	}
	return []Engine{{"simulate", true, "it takes any timing"}, exact(program, report), closedForm(model, overrides)}, nil
}

func exact(program *petri.Program, report check.Report) Engine {
	outlook, err := markov.Applies(program)
	if obstacle, ok := errors.AsType[*markov.NoMethodError](err); ok {
		return Engine{"solve", false, obstacle.Reason}
	} else if err != nil {
		return Engine{"solve", false, err.Error()}
	} else if outlook.Method == "" {
		return Engine{"solve", true, "unless non-exponential clocks overlap, which was not looked into"}
	}
	reason := "as a " + outlook.Method
	if !outlook.Certain {
		reason += fmt.Sprintf(", judging by its first %d states", outlook.States)
	}
	if report.Unbounded == check.Yes {
		reason += ", if the places without a bound settle"
	}
	return Engine{"solve", true, reason}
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
