package sweep

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver/internal/naming"
)

// Goal is what a search looks for, in expressions over measures and parameters. Any part may be
// empty, and at most one of Minimize and Maximize is given.
type Goal struct {
	Where              string
	Minimize, Maximize string
}

// Verdict says whether a point meets the condition of a goal.
type Verdict string

const (
	// Meets means that the condition holds for all values within the point's intervals.
	Meets Verdict = "meets"
	// Undecided means that an interval straddles the target, or that a measure was unseen,
	// unavailable or in doubt.
	Undecided Verdict = "undecided"
	// Misses means that the condition holds nowhere within the intervals, or needs an undefined value.
	Misses Verdict = "misses"
)

// Search is a goal that has been checked against a sweep. It is safe to share.
type Search struct {
	sweep *Sweep
	goal  Goal
	// first is the goal as bound for some point. That serves for all, unless it has subscripts or sums.
	first   *boundGoal
	unfolds bool
	byText  sync.Map // of *boundGoal, by the unfolded Goal
}

// boundGoal is a goal over the names that some points have.
type boundGoal struct {
	where, objective *expr.Node
	given            *expr.Node // the clauses of where that read only parameters
	names            []string   // of the slots
	measures         []string   // the names that are measures
}

// Search checks a goal, so that it can be refused before the work. The error is a [PlanError].
func (s *Sweep) Search(goal Goal) (*Search, error) {
	if goal.Minimize != "" && goal.Maximize != "" {
		return nil, refuse("give --minimize or --maximize, not both; one expression can weigh two aims")
	}
	q := &Search{sweep: s, goal: Goal{norm.NFC.String(goal.Where), norm.NFC.String(goal.Minimize), norm.NFC.String(goal.Maximize)}}
	for _, text := range []string{q.goal.Where, q.goal.Minimize + q.goal.Maximize} {
		if n, err := expr.Parse(text); err == nil {
			q.unfolds = q.unfolds || slices.ContainsFunc(s.series, func(series Series) bool { return series.model.needsUnfolding(n) })
		}
	}
	var err error
	for _, index := range slices.Concat(s.sizes(s.series[0].model), s.probes()) { // some point must have the members that it reads
		flat, lacking := q.unfold(index)
		if q.first, err = s.bind(flat); lacking == nil && err == nil {
			return q, nil
		}
		err = cmp.Or(lacking, err)
	}
	return nil, err
}

// unfold gives the goal as it stands at a point. A part that reads a member which the point lacks
// has no value there.
func (q *Search) unfold(index int) (flat Goal, lacking error) {
	flat = q.goal
	if !q.unfolds {
		return flat, nil
	}
	m := q.sweep.seriesOf(index).model
	for _, text := range []*string{&flat.Where, &flat.Minimize, &flat.Maximize} {
		if *text == "" {
			continue
		}
		unfolded, err := m.unfold(*text, m.overrides(q.sweep.plan.Axes, index))
		if err != nil {
			unfolded, lacking = "0 / 0", refuse("in %q, %s", *text, strings.ReplaceAll(err.Error(), fmt.Sprintf("measure %q: ", goalName), ""))
		}
		*text = unfolded
	}
	return flat, lacking
}

// at gives the goal for a point. A nil Search has an empty one.
func (q *Search) at(index int) *boundGoal {
	if q == nil {
		return &boundGoal{}
	} else if !q.unfolds {
		return q.first
	}
	flat, _ := q.unfold(index)
	known, ok := q.byText.Load(flat)
	if !ok {
		g, _ := q.sweep.bind(flat)
		known, _ = q.byText.LoadOrStore(flat, g)
	}
	return known.(*boundGoal)
}

// bind takes an unfolded goal. Beside an error it gives one whose faulty parts have no value.
func (s *Sweep) bind(goal Goal) (*boundGoal, error) {
	g := &boundGoal{}
	var fault error
	part := func(flag, text string) *expr.Node {
		n, err := g.bind(s, flag, text)
		if fault = cmp.Or(fault, err); err != nil {
			return &expr.Node{Kind: expr.Number, Value: math.NaN()}
		}
		return n
	}
	g.where = part("--where", goal.Where)
	if w := g.where; w != nil && (w.Kind == expr.Slot || w.Kind == expr.Chain && !isComparison(w) && !isLogic(w)) {
		fault = refuse("--where %q is not a condition; compare it with a target, as in '%[1]s < 0.5'", goal.Where)
	}
	g.given, g.objective = g.onParameters(g.where), cmp.Or(part("--minimize", goal.Minimize), part("--maximize", goal.Maximize))
	return g, fault
}

func (g *boundGoal) bind(s *Sweep, flag, text string) (*expr.Node, error) {
	if text == "" {
		return nil, nil
	}
	n, err := expr.Parse(text)
	if err != nil {
		return nil, refuse("%s %q: %v", flag, text, err)
	}
	var fault error
	n, err = expr.Bind(n, func(n *expr.Node) *expr.Node {
		name := n.Text
		if n.Kind == expr.Call && len(n.Args) == 1 && n.Args[0].Kind == expr.Name { // of a net that has no measures
			name = naming.Call(n.Text, n.Args[0].Text, s.series[0].model.outline)
		} else if n.Kind == expr.Call {
			name = n.String()
		}
		if !slices.ContainsFunc(s.series, func(series Series) bool { return series.model.hasMeasure(name) || series.model.hasParameter(name) }) {
			return nil
		}
		for _, series := range s.series {
			switch m := series.model; {
			case m.hasMeasure(name) && m.omitted[familyOf(name)] && !m.selects(name):
				fault = refuse("%s reads %q, which takes work of its own; add it to --measure", flag, name)
			case m.hasMeasure(name):
				g.measures = union(g.measures, []string{name})
			case !m.hasParameter(name):
				fault = refuse("%s reads %q, which %s does not have", flag, name, m.File)
			case familyOf(name) == name && !slices.ContainsFunc(m.program.Params(), func(p petri.Param) bool { return p.Name == name }):
				fault = refuse("%s reads %q, which has members; name one, as in %[2]s[1], or all, as in sum(%[2]s[i] for i)", flag, name)
			}
		}
		g.names = union(g.names, []string{name})
		return &expr.Node{Kind: expr.Slot, Index: slices.Index(g.names, name)}
	})
	if unknown, ok := errors.AsType[*expr.UnknownError](err); ok && unknown.Function {
		return nil, refuse("%s %q: %s(...) cannot stand here; give it a name under [measures], and use the name", flag, text, unknown.Name)
	} else if m := s.series[0].model; ok {
		return nil, refuse("%s %q: no measure or parameter named %q%s", flag, text, unknown.Name, suggest.Hint(unknown.Name, slices.Concat(m.measures, m.params)))
	} else if err != nil {
		return nil, refuse("%s %q: %v", flag, text, err)
	}
	return n, fault
}

func (m *model) hasMeasure(name string) bool { return slices.Contains(m.measures, name) }
