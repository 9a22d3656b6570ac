package render

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/tpn/tpn/internal/plain"
	"github.com/tpn/tpn/solver"
)

func solutionNotes(run solver.Solution) string {
	return fmt.Sprintf("%s states and %s edges, by %s; relative error about %.0e.\n",
		grouped(int64(run.States)), grouped(int64(run.Edges)), run.Method, run.Error)
}

func distributionTables(r solver.Result) string {
	var tables []string
	for _, d := range r.Distributions {
		rows := [][]string{{"tokens in " + d.Place, "probability"}}
		for tokens, p := range d.Probabilities {
			rows = append(rows, []string{strconv.Itoa(tokens), Estimate(solver.Estimate{Value: p, Error: p * r.Run.Error, Status: solver.OK})})
		}
		tables = append(tables, plain.Table(rows))
	}
	return strings.Join(tables, "\n")
}
