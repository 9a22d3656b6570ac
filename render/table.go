package render

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/solver"
)

// resultTable leads with the measures, and ends with what the run could not give.
func resultTable(r solver.Result, all bool) string {
	blocks := []string{heading(r), measureTable(r.Measures), shareTable(r)}
	if all {
		blocks = append(blocks, placeTable(r.Places), transitionTable(r.Transitions))
	}
	blocks = append(blocks, distributionTables(r), growthNotes(r.Places), runNotes(r))
	return strings.Join(slices.DeleteFunc(blocks, func(b string) bool { return b == "" }), "\n")
}

func heading(r solver.Result) string {
	parts := []string{plain.Text(r.Model)}
	if r.Timing != "" {
		parts = append(parts, r.Timing+" timing")
	}
	switch r.Method {
	case solver.Simulate:
		parts = append(parts, "simulated", fmt.Sprintf("%.10g%% intervals", 100*r.Run.Confidence))
	case solver.Solve:
		parts = append(parts, "solved")
	case solver.Formula:
		parts = append(parts, derivationHeading(r.Run.Derivation))
	}
	return strings.TrimPrefix(strings.Join(parts, " · "), " · ") + "\n"
}

func measureTable(measures []solver.Measure) string {
	rows := [][]string{{"measure", "value", ""}}
	for _, m := range measures {
		row := []string{m.Name, Estimate(m.Estimate)}
		if m.Reference != nil {
			rows[0][2], row = "reference", append(row, reference(*m.Reference, m.Estimate))
		}
		rows = append(rows, row)
	}
	return tableUnlessEmpty(rows)
}

func placeTable(places []solver.Place) string {
	rows := [][]string{{"place", "mean tokens", "wait"}}
	for _, p := range places {
		rows = append(rows, []string{p.Name, Estimate(p.Mean), Estimate(p.Wait)})
	}
	return tableUnlessEmpty(rows)
}

func transitionTable(transitions []solver.Transition) string {
	rows := [][]string{{"transition", "throughput", "busy"}}
	for _, t := range transitions {
		rows = append(rows, []string{t.Name, Estimate(t.Throughput), Estimate(t.Busy)})
	}
	return tableUnlessEmpty(rows)
}

func tableUnlessEmpty(rows [][]string) string {
	if len(rows) == 1 {
		return ""
	}
	return plain.Table(rows)
}

func growthNotes(places []solver.Place) string {
	var b strings.Builder
	for _, p := range places {
		if p.Growth != nil {
			fmt.Fprintf(&b, "%s gains %s tokens per unit of time: more arrives than leaves.\n", plain.Text(p.Name), Estimate(*p.Growth))
		}
	}
	return b.String()
}

func runNotes(r solver.Result) string {
	switch r.Method {
	case solver.Simulate:
		return simulationNotes(r.Run.Simulation)
	case solver.Solve:
		return solutionNotes(r.Run.Solution)
	}
	return ""
}

func simulationNotes(run solver.Simulation) string {
	return fmt.Sprintf("%s in %s, seed %d.\n", counted(int(run.Firings), "firing"), counted(run.Replications, "replication"), run.Seed)
}
