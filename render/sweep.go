package render

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

// Sweep writes the rows that a report shows: a table, CSV with a row for each point, or a JSON
// array of results. A result there gains "error" if it failed, and "verdict" and "objective" in a search.
func Sweep(w io.Writer, r *sweep.Report, format Format) error {
	switch format {
	case JSON:
		return sweepJSON(w, r)
	case CSV:
		return sweepCSV(w, r)
	}
	return writeTables(w, sweepTables(r), format)
}

// sweepJSON writes one result at a time, since all of them as text would dwarf the report.
func sweepJSON(w io.Writer, r *sweep.Report) error {
	out := bufio.NewWriter(w)
	out.WriteString("[")
	var indented bytes.Buffer
	for n, i := range r.Shown {
		data, err := rowJSON(&r.Rows[i], r.Measures)
		if err != nil {
			return err
		}
		indented.Reset()
		if err := json.Indent(&indented, data, "  ", "  "); err != nil {
			return err
		}
		if n > 0 {
			out.WriteString(",")
		}
		out.WriteString("\n  ")
		out.Write(indented.Bytes())
	}
	out.WriteString("\n]\n")
	return out.Flush()
}

type objectiveJSON struct {
	Value  *float64      `json:"value"`
	Low    *float64      `json:"low,omitempty"`
	High   *float64      `json:"high,omitempty"`
	Status solver.Status `json:"status"`
}

func rowJSON(row *sweep.Row, measures []string) ([]byte, error) {
	result := row.Result
	result.Measures = slices.DeleteFunc(slices.Clone(result.Measures), func(m solver.Measure) bool { return !slices.Contains(measures, m.Name) })
	data, err := result.MarshalJSON()
	if err == nil && row.Error != "" {
		data, err = withoutRun(data)
	}
	if err != nil {
		return nil, err
	}
	extra := struct {
		Error     string         `json:"error,omitempty"`
		Verdict   sweep.Verdict  `json:"verdict,omitempty"`
		Objective *objectiveJSON `json:"objective,omitempty"`
	}{Error: row.Error, Verdict: row.Verdict}
	if e := row.Objective; e != nil {
		low, high := bounds(*e)
		extra.Objective = &objectiveJSON{finite(e.Value), finite(low), finite(high), e.Status}
	}
	fields, err := json.Marshal(extra)
	if err != nil || string(fields) == "{}" {
		return data, err
	}
	return slices.Concat(data[:len(data)-1], []byte(","), fields[1:]), nil
}

// withoutRun empties the run of a point that failed, where a seed or a count of 0 would be untrue.
func withoutRun(result []byte) ([]byte, error) {
	var r struct {
		Model       string          `json:"model"`
		Method      string          `json:"method"`
		Params      json.RawMessage `json:"params"`
		Measures    struct{}        `json:"measures"`
		Places      struct{}        `json:"places"`
		Transitions struct{}        `json:"transitions"`
		Run         struct{}        `json:"run"`
		Warnings    []string        `json:"warnings"`
	}
	if err := json.Unmarshal(result, &r); err != nil {
		return nil, err
	}
	return json.Marshal(r)
}

func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

// bounds are NaN for an estimate with no interval.
func bounds(e solver.Estimate) (low, high float64) {
	if e.Interval == nil {
		return math.NaN(), math.NaN()
	}
	return e.Interval.Low, e.Interval.High
}

// sweepCSV has the same columns whatever became of the points, so that shards can be joined: the
// axes, the method, each measure's value, and then the rest of what is known of each.
func sweepCSV(w io.Writer, r *sweep.Report) error {
	out := csv.NewWriter(w)
	var header []string
	sweepCells(r, &sweep.Row{}, func(name, _ string) { header = append(header, name) })
	if err := out.Write(distinct(header)); err != nil {
		return err
	}
	cells := make([]string, 0, len(header))
	for _, i := range r.Shown {
		cells = cells[:0]
		sweepCells(r, &r.Rows[i], func(_, cell string) { cells = append(cells, cell) })
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// distinct makes a header safe, and numbers a name that is taken, as by a measure called "method".
func distinct(names []string) []string {
	taken := map[string]bool{}
	for i, name := range names {
		for n := 2; taken[names[i]]; n++ {
			names[i] = fmt.Sprintf("%s_%d", name, n)
		}
		taken[names[i]] = true
		names[i] = plain.Cell(names[i])
	}
	return names
}

func sweepCells(r *sweep.Report, row *sweep.Row, cell func(name, value string)) {
	if severalModels(r) {
		cell("model", plain.Cell(r.Series[row.Series].Model))
	}
	for i, axis := range r.Axes {
		if setting := string(r.Settings(row)[i]); strings.HasPrefix(setting, "[") {
			cell(axis.Name, plain.Cell(setting))
		} else {
			cell(axis.Name, plain.Number(r.Value(row, i)))
		}
	}
	cell("method", string(row.Result.Method))
	if slices.ContainsFunc(r.Series, func(s sweep.Series) bool { return s.Method == solver.Formula }) {
		cell("formula", row.Result.Run.Formula)
	}
	measures := make([]solver.Measure, len(r.Measures))
	for i, name := range r.Measures {
		var ok bool
		if measures[i], ok = row.Result.Measure(name); !ok {
			measures[i] = solver.Measure{Name: name, Estimate: solver.None("")}
		}
	}
	if r.Goal.Minimize+r.Goal.Maximize != "" {
		measures = append(measures, solver.Measure{Name: "objective", Estimate: solver.None("")})
		if row.Objective != nil {
			measures[len(r.Measures)].Estimate = *row.Objective
		}
	}
	for _, m := range measures {
		cell(m.Name, plain.Number(m.Value))
	}
	if r.Goal.Where != "" {
		cell("verdict", string(row.Verdict))
	}
	for i, m := range measures {
		low, high := bounds(m.Estimate)
		cell(m.Name+"_low", plain.Number(low))
		cell(m.Name+"_high", plain.Number(high))
		cell(m.Name+"_status", string(m.Status))
		if i < len(r.Measures) && slices.ContainsFunc(r.Series, func(s sweep.Series) bool { return slices.Contains(s.Referenced, m.Name) }) {
			reference := math.NaN()
			if m.Reference != nil {
				reference = *m.Reference
			}
			cell(m.Name+"_reference", plain.Number(reference))
		}
	}
	cell("error", plain.Cell(row.Error))
}

func severalModels(r *sweep.Report) bool { return r.Series[0].Model != r.Series[len(r.Series)-1].Model }
