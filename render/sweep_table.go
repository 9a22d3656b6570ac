package render

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/text/document"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

func sweepTables(r *sweep.Report) document.Document {
	var header []string
	if severalModels(r) {
		header = append(header, "model")
	}
	for _, axis := range r.Axes {
		header = append(header, axis.Name)
	}
	header = append(header, "method")
	if r.Goal.Where != "" {
		header = append(header, "target")
	}
	objective := strings.TrimSpace(r.Goal.Minimize + r.Goal.Maximize)
	ownColumn := objective != "" && !slices.Contains(r.Measures, objective) && !slices.Contains(header, objective)
	if ownColumn {
		header = append(header, objective)
	}
	table := document.Section{Header: append(header, r.Measures...), Tails: map[int]string{}}
	for n, i := range r.Shown {
		table.Rows = append(table.Rows, sweepRow(r, &r.Rows[i], ownColumn))
		if reason := r.Rows[i].Error; reason != "" {
			table.Tails[n] = ": " + strings.ReplaceAll(reason, "\n", "; ")
		}
	}
	return document.Document{sweepHeading(r), table, {Notes: searchNotes(r)}}
}

func sweepHeading(r *sweep.Report) document.Section {
	parts := []string{r.Series[0].Model}
	if severalModels(r) {
		parts = nil
	}
	parts = append(parts, counted(len(r.Rows), "point"))
	if i := slices.IndexFunc(r.Rows, func(row sweep.Row) bool { return row.Result.Run.Confidence > 0 }); i >= 0 {
		run := r.Rows[i].Result.Run
		parts = append(parts, fmt.Sprintf("%.10g%% intervals", 100*run.Confidence), fmt.Sprintf("seed %d", run.Seed))
	}
	return document.Heading(parts...)
}

func sweepRow(r *sweep.Report, row *sweep.Row, withObjective bool) []string {
	var cells []string
	if severalModels(r) {
		cells = append(cells, r.Series[row.Series].Model)
	}
	for i, setting := range r.Settings(row) {
		// A fraction reads best as written, and an expression in other parameters as its value.
		if x := r.Value(row, i); !math.IsNaN(x) && strings.Trim(string(setting), "0123456789./+-e") != "" && !math.IsInf(x, 0) {
			cells = append(cells, significant(x, exactDigits))
		} else {
			cells = append(cells, string(setting))
		}
	}
	method := string(row.Result.Method)
	if name := cmp.Or(row.Result.Run.Formula, r.Series[row.Series].Formula); name != "" {
		method += " " + name
	}
	if row.Error != "" {
		return append(cells, method, "failed")
	}
	if row.Result.Method == solver.Formula && !row.Result.Run.Exact {
		method += " (approximate)"
	}
	cells = append(cells, method)
	if r.Goal.Where != "" {
		cells = append(cells, string(row.Verdict))
	}
	if withObjective {
		cells = append(cells, Estimate(*row.Objective))
	}
	for _, name := range r.Measures {
		if m, ok := row.Result.Measure(name); ok {
			cells = append(cells, Estimate(m.Estimate))
		} else {
			cells = append(cells, "")
		}
	}
	return cells
}

// searchNotes say what a search found.
func searchNotes(r *sweep.Report) string {
	count, imprecise := map[sweep.Verdict]int{}, 0
	isImprecise := func(m solver.Measure) bool {
		return m.Status == solver.Imprecise && slices.Contains(r.Measures, m.Name)
	}
	for i := range r.Rows {
		row := &r.Rows[i]
		count[row.Verdict]++
		if (row.Verdict == sweep.Meets || row.Verdict == sweep.Misses) && slices.ContainsFunc(row.Result.Measures, isImprecise) {
			imprecise++
		}
	}
	var b strings.Builder
	switch {
	case r.Goal.Where == "":
	case count[sweep.Meets]+count[sweep.Undecided] > 0:
		fmt.Fprintf(&b, "The target is met at %s of %s.\n", grouped(int64(count[sweep.Meets])), counted(len(r.Rows), "point"))
	case count[sweep.Misses] > 0:
		fmt.Fprintf(&b, "No point meets the target. The nearest is %s.\n", r.Describe(&r.Rows[r.Shown[0]]))
	}
	if n := count[sweep.Undecided]; n > 0 {
		fmt.Fprintf(&b, "It is undecided at %s, where an interval straddles it or a measure is in doubt, unseen or unavailable.\n", counted(n, "point"))
	}
	if imprecise > 0 {
		fmt.Fprintf(&b, "Imprecise values are among the figures of %s judged to meet or miss it.\n", counted(imprecise, "point"))
	}
	b.WriteString(bestNote(r))
	if scope := SweepScope(r); scope != "" {
		b.WriteString(scope + "\n")
	}
	return b.String()
}

// SweepScope says how much of its grid a search has run, and is empty if that is all. A table has
// it among its notes, and JSON and CSV have no place for it.
func SweepScope(r *sweep.Report) string {
	run, grid := grouped(int64(len(r.Rows))), counted(r.Grid, "point")
	switch {
	case r.Local:
		return fmt.Sprintf("The search tried %s of %s. Its best is a local one: a point that it did not try may be better.", run, grid)
	case r.Narrowed:
		return fmt.Sprintf("Only %s of %s had to be run, as the target rules out others by their parameters.", run, grid)
	}
	return ""
}

// bestNote names the best point that is sure to meet the target, and says if the next may be as good.
func bestNote(r *sweep.Report) string {
	var ranked []*sweep.Row
	for _, i := range r.Shown {
		if row := &r.Rows[i]; row.Objective != nil && row.Objective.Status.HasValue() && (row.Verdict == "" || row.Verdict == sweep.Meets) {
			ranked = append(ranked, row)
		}
	}
	if len(ranked) == 0 {
		return ""
	}
	note := "Best: " + r.Describe(ranked[0]) + "."
	if status := ranked[0].Objective.Status; status != solver.OK {
		note = fmt.Sprintf("Best: %s, where the objective is %s.", r.Describe(ranked[0]), status)
	}
	if len(ranked) > 1 {
		a, b := *ranked[0].Objective, *ranked[1].Objective
		if a.Status == solver.Unseen || math.Abs(a.Value-b.Value) <= margin(a)+margin(b) {
			note += " It cannot be told from the next, " + r.Describe(ranked[1]) + "."
		}
	}
	return note + "\n"
}

func margin(e solver.Estimate) float64 {
	if e.Interval == nil {
		return e.Error
	}
	return halfWidth(e)
}
