// Package suggest finds the name that a person probably meant.
package suggest

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// longest bounds the names compared, since the distance costs the product of their lengths.
const longest = 64

// Closest gives the candidate nearest to name, or "" if none is near. Case costs nothing.
func Closest(name string, candidates []string) string {
	want := []rune(strings.ToLower(name))
	if len(want) > longest {
		return ""
	}
	best, limit := "", min(1+len(want)/4, 3, max(len(want)-1, 0))
	for _, candidate := range candidates {
		gap := utf8.RuneCountInString(candidate) - len(want)
		if candidate == name || max(gap, -gap) > limit {
			continue
		}
		if d := distance(want, []rune(strings.ToLower(candidate))); d <= limit {
			best, limit = candidate, d-1
		}
	}
	return best
}

// Hint is the end of a message about an unknown name: a likely fix, or else what there is to
// choose from if that is short, or else nothing. It starts with "; ".
func Hint(name string, candidates []string) string {
	if best := Closest(name, candidates); best != "" {
		return fmt.Sprintf("; did you mean %q?", best)
	}
	if len(candidates) == 0 || len(candidates) > 16 {
		return ""
	}
	return "; choose from " + List(candidates)
}

// List quotes names and joins them with commas, and counts those past the first sixteen.
func List(names []string) string {
	var parts []string
	for _, name := range names[:min(len(names), 16)] {
		parts = append(parts, fmt.Sprintf("%q", name))
	}
	text := strings.Join(parts, ", ")
	if more := len(names) - len(parts); more > 0 {
		text += fmt.Sprintf(" and %d more", more)
	}
	return text
}

// distance counts insertions, deletions, changes and swaps of neighbours.
func distance(a, b []rune) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
