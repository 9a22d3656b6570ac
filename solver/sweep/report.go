package sweep

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
)

// Row is a point as it is shown.
type Row struct {
	Point
	Series    int              // its place in Report.Series
	Verdict   Verdict          // empty without a condition, and for a point that failed
	Objective *solver.Estimate // nil without one, and for a point that failed
}

// Report is a sweep's points, ready to print or plot.
type Report struct {
	Series   []Series
	Axes     []Axis
	Set      petri.Overrides
	Measures []string // the selected ones, and those that the goal reads
	Goal     Goal
	// Grid is the number of points in the plan, of which Rows may have only some. Narrowed means that
	// the goal rules out points by their parameters, and Local that a local search chose the rows.
	Grid            int
	Narrowed, Local bool
	// Rows has every point that was run, in the order of the plan.
	Rows []Row
	// Shown indexes the rows that answer the goal: those that do not miss it, best first, or else
	// the nearest miss; and then those that failed. With no goal it has every row, in order.
	Shown []int
}

// Report judges points by a search, which may be nil.
func (s *Sweep) Report(points []Point, search *Search) *Report {
	search = cmp.Or(search, &Search{first: &boundGoal{}})
	r := &Report{Series: slices.Clone(s.series), Axes: s.plan.Axes, Set: s.plan.Set, Goal: search.goal, Rows: make([]Row, len(points))}
	r.Grid, r.Narrowed = s.Len(), search.first.given != nil && len(points) < s.Len()
	read, last := search.first.measures, search.first
	var failed []int
	nearest, least := -1, math.Inf(1)
	for i, p := range points {
		row := &r.Rows[i]
		row.Point, row.Series = p, p.Index/s.cells
		distance := math.Inf(1)
		if p.Error == "" {
			g := search.at(p.Index)
			if distance = s.judge(g, row); g != last {
				read, last = merge(read, g.measures), g
			}
			r.Series[row.Series].include(&p.Result)
		}
		switch {
		case p.Error != "" && search.goal != Goal{}:
			failed = append(failed, i)
		case row.Verdict != Misses:
			r.Shown = append(r.Shown, i)
		case nearest < 0 || distance < least:
			nearest, least = i, distance
		}
	}
	if len(s.plan.Measures) == 0 {
		r.Measures = slices.Clone(read) // or they would be lost among all the others
	}
	for _, series := range r.Series {
		r.Measures = union(r.Measures, series.Measures)
	}
	r.Measures = union(r.Measures, read)
	if search.first.objective != nil {
		slices.SortStableFunc(r.Shown, func(a, b int) int { return r.compare(r.Rows[a].Objective, r.Rows[b].Objective) })
	}
	if len(r.Shown) == 0 && nearest >= 0 {
		r.Shown = []int{nearest}
	}
	r.Shown = append(r.Shown, failed...)
	return r
}

// include adds the selected members that a result has, and the plan did not foresee.
func (s *Series) include(r *solver.Result) {
	if len(s.model.outline.Indices) == 0 {
		return
	}
	var names []string
	for _, m := range r.Measures {
		if s.model.selects(m.Name) {
			names = append(names, m.Name)
		}
	}
	s.Measures = merge(s.Measures, names)
}

// compare puts the better objective first, and those with no number last whatever the direction.
func (r *Report) compare(a, b *solver.Estimate) int {
	cost := func(e *solver.Estimate) float64 {
		switch {
		case !e.Status.HasValue():
			return math.Inf(1)
		case r.Goal.Maximize != "":
			return -e.Value
		}
		return e.Value
	}
	return cmp.Compare(cost(a), cost(b))
}

// Settings gives the value of each axis at a row, as it was written.
func (r *Report) Settings(row *Row) []petri.Expr { return settings(r.Axes, row.Index) }

// Value gives the number that an axis takes at a row. It is NaN for a list, and if the point failed
// before the number was known.
func (r *Report) Value(row *Row, axis int) float64 {
	for _, p := range row.Result.Params {
		if p.Name == r.Axes[axis].Name {
			return p.Value
		}
	}
	value, _ := constant(r.Settings(row)[axis]) // as for a whole family, or a member by another spelling
	return value
}

// Describe names a row's point in a message: "rho = 0.5, K = 10".
func (r *Report) Describe(row *Row) string {
	var parts []string
	series := r.Series[row.Series]
	if r.Series[0].Model != r.Series[len(r.Series)-1].Model {
		parts = append(parts, series.Model)
	}
	if len(r.Series) > 1 && r.Series[0].Model == r.Series[1].Model {
		parts = append(parts, cmp.Or(series.Formula, string(series.Method)))
	}
	for i, value := range r.Settings(row) {
		parts = append(parts, fmt.Sprintf("%s = %s", r.Axes[i].Name, value))
	}
	return strings.Join(parts, ", ")
}

var numbers = regexp.MustCompile(`\b\d[\d.,]*(e[-+]?\d+)?`)

// Warnings gives each of the points' warnings once, with where it arose. Those that differ only in
// their numbers count as one.
func (r *Report) Warnings() []string {
	type group struct {
		text   string
		first  *Row
		count  int
		differ bool
	}
	var groups []*group
	byShape := map[string]*group{}
	for i := range r.Rows {
		for _, text := range r.Rows[i].Result.Warnings {
			shape := numbers.ReplaceAllString(text, "")
			if byShape[shape] == nil {
				byShape[shape] = &group{text: text, first: &r.Rows[i]}
				groups = append(groups, byShape[shape])
			}
			g := byShape[shape]
			g.count, g.differ = g.count+1, g.differ || g.text != text
		}
	}
	const most = 20
	var warnings []string
	for _, g := range groups[:min(len(groups), most)] {
		switch {
		case g.count == len(r.Rows) && !g.differ:
			warnings = append(warnings, g.text)
		case g.count == 1:
			warnings = append(warnings, fmt.Sprintf("at %s: %s", r.Describe(g.first), g.text))
		default:
			warnings = append(warnings, fmt.Sprintf("at %s, and %d more like it: %s", r.Describe(g.first), g.count-1, g.text))
		}
	}
	if len(groups) > most {
		warnings = append(warnings, fmt.Sprintf("%d more warnings are in the JSON", len(groups)-most))
	}
	return warnings
}

// Err is nil unless points failed. It counts them, and gives the first one's reason.
func (r *Report) Err() error {
	var first *Row
	failed := 0
	for i := range r.Rows {
		if row := &r.Rows[i]; row.Error != "" {
			first, failed = cmp.Or(first, row), failed+1
		}
	}
	if first == nil {
		return nil
	}
	return fmt.Errorf("%d of %d points failed; at %s: %s", failed, len(r.Rows), r.Describe(first), first.Error)
}
