package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// target is what a row should reach. A bound of 0 is no bound.
type target struct {
	unit        string
	least, most float64
	mib         float64 // the most memory
}

func (t target) String() string {
	var parts []string
	if t.least > 0 {
		parts = append(parts, fmt.Sprintf("≥ %g", t.least))
	}
	if t.most > 0 {
		parts = append(parts, fmt.Sprintf("≤ %g", t.most))
	}
	if t.mib > 0 {
		parts = append(parts, fmt.Sprintf("≤ %g MiB", t.mib))
	}
	return strings.Join(parts, ", ")
}

func (t target) verdict(f figure) string {
	var missed []string
	if !(f.value > 0 && f.value >= t.least && (t.most == 0 || f.value <= t.most)) {
		missed = append(missed, "speed")
	}
	if t.mib > 0 && f.peak > t.mib {
		missed = append(missed, "memory")
	}
	switch {
	case missed != nil:
		return "MISSED: " + strings.Join(missed, " and ")
	case t.mib > 0 && f.peak == 0:
		return "memory not measured"
	}
	return "met"
}

// median returns the figure with the middle value, and the highest peak of them all.
func median(figures []figure) figure {
	slices.SortFunc(figures, func(a, b figure) int { return cmp.Compare(a.value, b.value) })
	middle := figures[len(figures)/2]
	for _, f := range figures {
		middle.peak = max(middle.peak, f.peak)
	}
	return middle
}

// Rows are printed as they finish, so the columns have fixed widths.
var heading = fmt.Sprintf("%-18s %7s %7s %8s %8s %-20s %s", "row", "CPU s", "wall s", "peak MiB", "figure", "", "target")

func (r row) line(f figure) string {
	line := fmt.Sprintf("%-18s %7.3f %7.3f %8.0f %8.2f %-20s %-17s %s",
		r.name, f.cpu, f.wall, f.peak, f.value, r.target.unit, r.target, r.target.verdict(f))
	if f.note != "" {
		line += " (" + f.note + ")"
	}
	return line
}

const markdownHeading = "| Row | Work | Figure | Peak MiB | Target |\n|---|---|---|---|---|"

func (r row) markdownLine(f figure) string {
	digits := 2 - min(2, max(0, int(math.Log10(f.value))))
	figure, goal := fmt.Sprintf("%.*f %s", digits, f.value, r.target.unit), r.target.String()
	if f.note != "" {
		figure += " (" + f.note + ")"
	}
	if strings.HasPrefix(r.target.verdict(f), "MISSED") {
		goal += ": missed"
	}
	return fmt.Sprintf("| `%s` | %s | %s | %.0f | %s |", r.name, r.about, figure, f.peak, goal)
}

// prism is what PRISM takes for the models of some rows, in yardsticks; see docs/performance.md.
var prism = map[string]float64{
	"solve-kanban-5": 18.9, "solve-tandem": 17.6, "solve-fms": 18, "solve-polling": 2.1, "solve-cluster": 4.1, "solve-cluster-at": 7.9,
}

// describeLead sets the figures of rows against PRISM's. It is empty unless all of those were run.
func describeLead(values map[string]float64) string {
	product, worst := 1.0, math.Inf(1)
	for name, theirs := range prism {
		if values[name] == 0 {
			return ""
		}
		product, worst = product*theirs/values[name], min(worst, theirs/values[name])
	}
	return fmt.Sprintf("On PRISM's %d models, tpn is %.1f times as fast in the geometric mean, and %.1f times at worst.\n",
		len(prism), math.Pow(product, 1/float64(len(prism))), worst)
}

func describeYardsticks(seconds []float64) string {
	slices.Sort(seconds)
	return fmt.Sprintf("A yardstick was %.2f s of CPU time (%.2f to %.2f).", seconds[len(seconds)/2], seconds[0], seconds[len(seconds)-1])
}
