package render

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/tpn/tpn/internal/text/document"
	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/solver"
)

func solutionNotes(run solver.Solution) string {
	var b strings.Builder
	for _, t := range run.Truncated {
		fmt.Fprintf(&b, "%s has no bound and was cut off at %s, which it reaches with probability %.1e.\n",
			plain.Text(t.Place), grouped(int64(t.Bound)), t.Edge)
	}
	fmt.Fprintf(&b, "%s and %s: %s", counted(run.States, "state"), counted(run.Edges, "edge"), run.Method)
	if run.Error > 0 && run.Error < 1 {
		fmt.Fprintf(&b, "; relative error about %.0e", run.Error)
	}
	return b.String() + ".\n"
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return grouped(int64(n)) + " " + noun
}

func distributionTables(r solver.Result) (tables document.Document) {
	for _, d := range r.Distributions {
		table := document.Section{Header: []string{"tokens in " + d.Place, "probability"}}
		for tokens := range d.Probabilities {
			table.Rows = append(table.Rows, []string{strconv.Itoa(tokens), Estimate(d.Of(tokens))})
		}
		tables = append(tables, table)
	}
	return tables
}
