// Package sweep runs an engine over a grid of parameters, here or on a Slurm cluster, and searches
// the results for the settings that meet a target.
//
// [New] checks a [Plan], [Sweep.Run] works out its points, and [Sweep.Report] makes them ready to
// print or plot. [Sweep.LocalSearch] finds the best point without running them all.
//
// A point's result depends on the plan alone: never on the number of threads, on
// how the work was split, or on which points came before it.
package sweep

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/engines"
	"github.com/tpn/tpn/solver/formula"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

// Auto is the method that solves a point whose graph is finite and small, and simulates any other.
const Auto solver.Method = engines.Auto

// Model is a model to sweep, given as Text, as Parsed, or as both. A folder needs the text.
type Model struct {
	File   string // its name in messages and legends
	Text   []byte
	Net    string // which net, where the text has several
	Parsed *nets.Model
}

// Plan is everything that decides the results of a sweep. There is a point for each model, method
// and combination of the axes' values, in that order and with the last axis changing fastest.
type Plan struct {
	Models []Model
	Set    petri.Overrides
	Axes   []Axis
	// Methods are the engines; by default, Auto.
	Methods []solver.Method
	// Formulas name the formulas that the method solver.Formula stands for; by default, the exact
	// one that applies.
	Formulas []string
	// Measures select those that are shown and count toward precision; by default, all. In a
	// pattern, * stands for any text and ? for one character.
	Measures []string
	// The engines' options, but for threads and callbacks. Every simulated point has the same seed.
	// Under Auto, Solve.MaxStates says which graphs are small.
	Simulate simulate.Options
	Solve    markov.Options
	// Sparse lets the grid pass MaxPoints. Such a sweep serves only [Sweep.LocalSearch].
	Sparse bool
}

// Series is one model under one method: a run of points that covers the grid once.
type Series struct {
	Model    string // the model's name, or its file where names are alike
	Method   solver.Method
	Formula  string   // the formula's name, if the plan gave one
	Measures []string // the selected ones that any of its points has
	// Referenced are the measures to which the model gives a reference.
	Referenced []string

	model     *model
	along     []bool // for each axis, whether it runs along a curve
	firstUnit int
}

// Sweep is a checked plan. It is immutable and safe to share.
type Sweep struct {
	plan     Plan
	series   []Series
	cells    int // points in each series
	warnings []string
}

// PlanError is a fault in what was asked, as opposed to one in a model or an analysis.
type PlanError struct{ Message string }

func (e *PlanError) Error() string { return e.Message }

func refuse(format string, args ...any) error { return &PlanError{fmt.Sprintf(format, args...)} }

// New checks a plan, and does none of its work. The error is a [PlanError], or a model's faults.
func New(plan Plan) (*Sweep, error) {
	if err := plan.Simulate.Check(); err != nil {
		return nil, refuse("%v", err)
	}
	optionsOf(&plan).apply(&plan)
	s := &Sweep{plan: plan, cells: 1}
	methods, err := plan.methods()
	if err != nil {
		return nil, err
	}
	if err := s.checkAxes(len(methods)); err != nil {
		return nil, err
	}
	var models []*model
	for _, source := range plan.Models {
		m, err := s.load(source)
		if err != nil {
			return nil, err
		}
		models = append(models, m)
	}
	if err := errors.Join(s.checkSet(models), selectMeasures(models, plan.Measures), label(models)); err != nil {
		return nil, err
	}
	for _, m := range models {
		for _, series := range methods {
			if series.Method == solver.Formula && m.Parsed.Queue == nil {
				return nil, refuse("%s is a net, and formulas need a model with a [queue]; choose another method", m.File)
			}
			series.Model, series.Measures, series.Referenced, series.model = m.label, m.selected, m.referenced, m
			s.series = append(s.series, series)
		}
	}
	s.layOut()
	return s, nil
}

// Len is the number of points.
func (s *Sweep) Len() int { return len(s.series) * s.cells }

func (s *Sweep) seriesOf(index int) *Series { return &s.series[index/s.cells] }

// Warnings describe what is legal in the plan but probably not meant.
func (s *Sweep) Warnings() []string { return slices.Clone(s.warnings) }

// methods gives a series, with no model yet, for each method and formula.
func (p *Plan) methods() ([]Series, error) {
	methods, formulas := p.Methods, p.Formulas
	if len(methods) == 0 {
		methods = []solver.Method{Auto}
	}
	if len(formulas) == 0 {
		formulas = []string{""}
	} else if !slices.Contains(methods, solver.Formula) {
		return nil, refuse("a formula is named, but no method is %q; add --method formula", solver.Formula)
	}
	known := []string{string(Auto), string(solver.Solve), string(solver.Simulate), string(solver.Formula)}
	var all []Series
	for i, method := range methods {
		switch {
		case !slices.Contains(known, string(method)):
			return nil, refuse("no method named %q%s", method, suggest.Hint(string(method), known))
		case slices.Contains(methods[:i], method):
			return nil, refuse("the method %q is given twice", method)
		case method != solver.Formula:
			all = append(all, Series{Method: method})
			continue
		}
		for i, name := range formulas {
			if name != "" && !slices.Contains(formula.Names(), name) {
				return nil, refuse("no formula named %q%s", name, suggest.Hint(name, formula.Names()))
			}
			if slices.Contains(formulas[:i], name) {
				return nil, refuse("the formula %q is given twice", name)
			}
			all = append(all, Series{Method: method, Formula: name})
		}
	}
	return all, nil
}

func (s *Sweep) checkAxes(methods int) error {
	axes := s.plan.Axes
	if len(s.plan.Models) == 0 || len(axes) == 0 {
		return refuse("a sweep needs a model and a parameter to vary, as in: tpn sweep mm1k --vary rho=0.1:0.9:0.1")
	}
	points := float64(len(s.plan.Models) * methods)
	for i, axis := range axes {
		_, isSet := s.plan.Set[axis.Name]
		switch {
		case len(axis.Values) == 0:
			return refuse("the list of values for %q is empty", axis.Name)
		case isSet:
			return refuse("%q is both set and varied; drop the --set or the --vary", axis.Name)
		case slices.ContainsFunc(axes[:i], func(a Axis) bool { return a.Name == axis.Name }):
			return refuse("%q is varied twice; put all its values in one list", axis.Name)
		}
		points *= float64(len(axis.Values))
		s.cells *= len(axis.Values)
	}
	if s.plan.Sparse && points > maxSparsePoints {
		return refuse("that is %.15g points, past the limit of %g for a search; take larger steps", points, float64(maxSparsePoints))
	} else if !s.plan.Sparse && points > MaxPoints {
		return refuse("%v", tooMany(points))
	}
	return nil
}

// checkSet lets a setting apply to only some of the models, but not without a word.
func (s *Sweep) checkSet(models []*model) error {
	for _, name := range slices.Sorted(maps.Keys(s.plan.Set)) {
		var lacking []string
		for _, m := range models {
			if !m.hasParameter(name) {
				lacking = append(lacking, m.File)
			}
		}
		if len(lacking) == len(models) {
			return models[0].noParameter(name)
		}
		if len(lacking) > 0 {
			s.warnings = append(s.warnings, fmt.Sprintf("%q is not a parameter of %s, and is set only in the other models", name, suggest.List(lacking)))
		}
	}
	return nil
}

// label names each model by its name, or all of them by their files if two names are alike.
func label(models []*model) error {
	byFile := false
	for i, m := range models {
		for _, other := range models[:i] {
			if other.File == m.File && other.program.Name() == m.program.Name() {
				return refuse("the model %s is given twice", m.File)
			}
			byFile = byFile || other.program.Name() == m.program.Name()
		}
	}
	for _, m := range models {
		if m.label = m.program.Name(); byFile {
			m.label = cmp.Or(m.File, m.label)
		}
	}
	return nil
}

// settings gives the value of each axis at a point.
func settings(axes []Axis, index int) []petri.Expr {
	values := make([]petri.Expr, len(axes))
	for i, axis := range slices.Backward(axes) {
		values[i] = axis.Values[index%len(axis.Values)]
		index /= len(axis.Values)
	}
	return values
}
