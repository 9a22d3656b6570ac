package main

import (
	"cmp"
	"fmt"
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
var heading = fmt.Sprintf("%-16s %7s %7s %8s %8s %-20s %s", "row", "CPU s", "wall s", "peak MiB", "figure", "", "target")

func (r row) line(f figure) string {
	line := fmt.Sprintf("%-16s %7.3f %7.3f %8.0f %8.2f %-20s %-17s %s",
		r.name, f.cpu, f.wall, f.peak, f.value, r.target.unit, r.target, r.target.verdict(f))
	if f.note != "" {
		line += " (" + f.note + ")"
	}
	return line
}

func describeYardsticks(seconds []float64) string {
	slices.Sort(seconds)
	return fmt.Sprintf("A yardstick was %.2f s of CPU time (%.2f to %.2f).", seconds[len(seconds)/2], seconds[0], seconds[len(seconds)-1])
}
