package petri

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
)

// Fault is one thing wrong with a model.
type Fault struct {
	File     string
	Line     int    // 0 if unknown
	Message  string // the name at fault, what is wrong, and a likely fix
	Override bool   // the fault is in one of the Overrides, not in the net
}

func (f Fault) Error() string { return firing.Where(f.File, f.Line) + f.Message }

// Faults is everything wrong with a model. It is the error that [Compile] returns.
type Faults []Fault

// faultsShown keeps the report of a file that is wrong throughout readable, and quick to make.
const faultsShown = 100

// Error has a line for each fault, in the order of the file.
func (fs Faults) Error() string {
	sorted := slices.Clone(fs)
	slices.SortStableFunc(sorted, func(a, b Fault) int { return cmp.Compare(a.Line, b.Line) })
	var lines []string
	for _, f := range sorted[:min(len(fs), faultsShown)] {
		lines = append(lines, f.Error())
	}
	if len(fs) > faultsShown {
		lines = append(lines, fmt.Sprintf("and %d more faults", len(fs)-faultsShown))
	}
	return strings.Join(lines, "\n")
}
