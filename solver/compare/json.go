package compare

import (
	"encoding/json"
	"math"

	"github.com/tpn/tpn/solver"
)

type cellJSON struct {
	Value     *float64      `json:"value"`
	Low       *float64      `json:"low,omitempty"`
	High      *float64      `json:"high,omitempty"`
	Status    solver.Status `json:"status"`
	Verdict   Verdict       `json:"verdict,omitempty"`
	Deviation *float64      `json:"deviation,omitempty"`
}

type rowJSON struct {
	Measure string              `json:"measure"`
	Answers map[string]cellJSON `json:"answers"`
}

type conservationJSON struct {
	Left  map[string]cellJSON `json:"left"`
	Right float64             `json:"right"`
}

type comparisonJSON struct {
	Model        string            `json:"model"`
	Method       string            `json:"method"`
	Columns      []string          `json:"columns"`
	Rows         []rowJSON         `json:"rows"`
	Conservation *conservationJSON `json:"conservation,omitempty"`
	Skipped      []Skipped         `json:"skipped"`
	Results      []*solver.Result  `json:"results"`
	Warnings     []string          `json:"warnings"`
}

// MarshalJSON writes what `tpn compare` prints: the rows with their answers by column, and under
// "results" the ordinary result of each engine.
func (c *Comparison) MarshalJSON() ([]byte, error) {
	out := comparisonJSON{Model: c.Model, Method: "compare", Rows: []rowJSON{}, Skipped: append([]Skipped{}, c.Skipped...), Warnings: append([]string{}, c.Warnings...)}
	for _, column := range c.Columns {
		if out.Columns = append(out.Columns, column.Name); column.Result != nil {
			out.Results = append(out.Results, column.Result)
		}
	}
	for _, row := range c.Rows {
		out.Rows = append(out.Rows, rowJSON{row.Measure, c.answers(row)})
	}
	if law := c.Conservation; law != nil {
		out.Conservation = &conservationJSON{c.answers(law.Row), law.Right}
	}
	return json.Marshal(out)
}

func (c *Comparison) answers(row Row) map[string]cellJSON {
	finite := func(x float64) *float64 {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return nil
		}
		return &x
	}
	answers := map[string]cellJSON{}
	for i, cell := range row.Cells {
		answer := cellJSON{Value: finite(cell.Value), Status: cell.Status, Verdict: cell.Verdict, Deviation: finite(cell.Deviation)}
		if cell.Interval != nil {
			answer.Low, answer.High = finite(cell.Interval.Low), finite(cell.Interval.High)
		}
		answers[c.Columns[i].Name] = answer
	}
	return answers
}
