package compare

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver/internal/fluid"
)

// Conservation is Kleinrock's law, Σ ρk Wk = ρR / (1 − ρ): no order of service without
// interruption changes the mean work that waits.
type Conservation struct {
	Row           // the left side, by each engine
	Right float64 // from the traffic alone
}

// withConservation gives a model whose last measure is the left side of the law, so that it gets an
// interval of its own. Where the law does not apply, it gives the model as it is, and nil.
func withConservation(model *nets.Model, overrides petri.Overrides) (*nets.Model, *Conservation) {
	if model.Queue == nil || model.Queue.Discipline.Interrupts() {
		return model, nil
	}
	q := *model.Queue
	system, err := q.Evaluate(overrides)
	if err != nil || system.Servers > 1 {
		return model, nil
	}
	flat, _ := q.Unfold(overrides) // as Evaluate has
	var load, residual float64
	var terms []string
	for class, f := range system.Flows {
		// Where its size decides when a packet goes, the mean wait of a class does not give its work.
		if !f.Textbook() || q.Discipline.ReadsSizes() && !f.Express && f.SecondMoment > f.Mean*f.Mean*(1+fluid.Rounding) {
			return model, nil
		}
		if f.Rate != 0 {
			load, residual = load+f.Load(), residual+f.Rate*f.SecondMoment/2
			// By Little's law, ρk Wk is the mean service times the mean queue.
			terms = append(terms, fmt.Sprintf("%s * %s", expr.Format(f.Mean), expr.Quote(flat.NameOf("queue", class))))
		}
	}
	if !(load > 0 && load < 1-fluid.Rounding) || math.IsInf(residual, 1) {
		return model, nil
	}
	name := "conservation"
	for slices.ContainsFunc(slices.Concat(q.Params, q.Measures), func(d petri.Definition) bool { return d.Name == name }) {
		name += "_"
	}
	q.Measures = append(slices.Clone(q.Measures), petri.Definition{Name: name, Value: petri.Expr(strings.Join(terms, " + "))})
	return &nets.Model{Queue: &q}, &Conservation{Right: load * residual / (1 - load)}
}
