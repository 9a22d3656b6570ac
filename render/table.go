package render

import (
	"fmt"
	"strings"

	"github.com/tpn/tpn/internal/text/document"
	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/solver"
)

// resultTables lead with the measures, and end with what the run could not give.
func resultTables(r solver.Result, all bool) document.Document {
	tables := document.Document{heading(r), measureTable(r.Measures), sensitivityTable(r), shareTable(r)}
	if all {
		tables = append(tables, placeTable(r.Places), transitionTable(r.Transitions))
	}
	tables = append(tables, distributionTables(r)...)
	return append(tables, document.Section{Notes: growthNotes(r.Places)}, document.Section{Notes: runNotes(r)})
}

func heading(r solver.Result) document.Section {
	parts := []string{r.Model}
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
	return document.Heading(parts...)
}

func measureTable(measures []solver.Measure) document.Section {
	table := document.Section{Header: []string{"measure", "value"}}
	for _, m := range measures {
		row := []string{m.Name, Estimate(m.Estimate)}
		if m.Reference != nil {
			table.Header, row = append(table.Header[:2], "reference"), append(row, reference(*m.Reference, m.Estimate))
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

func placeTable(places []solver.Place) document.Section {
	table := document.Section{Header: []string{"place", "mean tokens", "wait"}}
	for _, p := range places {
		table.Rows = append(table.Rows, []string{p.Name, Estimate(p.Mean), Estimate(p.Wait)})
	}
	return table
}

func transitionTable(transitions []solver.Transition) document.Section {
	table := document.Section{Header: []string{"transition", "throughput", "busy"}}
	for _, t := range transitions {
		table.Rows = append(table.Rows, []string{t.Name, Estimate(t.Throughput), Estimate(t.Busy)})
	}
	return table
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
