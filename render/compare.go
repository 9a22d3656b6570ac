package render

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/text/document"
	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/compare"
)

// Comparison writes the answers of several engines side by side. Only JSON carries the warnings,
// and CSV has neither those nor the skipped engines.
func Comparison(w io.Writer, c *compare.Comparison, format Format) error {
	switch format {
	case JSON:
		return plain.JSON(w, c)
	case CSV:
		return plain.CSV(w, comparisonRows(c))
	}
	return writeTables(w, comparisonTables(c), format)
}

var verdictMarks = map[compare.Verdict]string{compare.Outside: " *", compare.Disagrees: " !!"}

// conservationLeft names the left side of Kleinrock's law.
const conservationLeft = "sum of rho * wait"

func comparisonTables(c *compare.Comparison) document.Document {
	simulated, shares := c.Columns[0].Result, c.Columns[0].Result
	header := []string{"measure"}
	for _, column := range c.Columns {
		if header = append(header, column.Name); column.Approximate {
			header[len(header)-1] += " (approximate)"
		}
		if column.Result != nil && !column.Approximate {
			shares = column.Result
		}
	}
	table := document.Section{Header: header}
	for _, row := range c.Rows {
		table.Rows = append(table.Rows, comparisonRow(row.Measure, row.Cells))
	}
	if c.Conservation != nil {
		table.Rows = append(table.Rows, nil, comparisonRow(conservationLeft, c.Conservation.Cells))
		table.Notes = fmt.Sprintf("By Kleinrock's conservation law, that sum is rho * R / (1 - rho) = %s.\n", significant(c.Conservation.Right, exactDigits))
	}
	title := document.Heading(c.Model, "compared", fmt.Sprintf("%.10g%% intervals", 100*simulated.Run.Confidence))
	return document.Document{title, table, shareTable(*shares), {Notes: comparisonNotes(c)}}
}

func comparisonRow(name string, cells []compare.Cell) []string {
	row := []string{name}
	for _, cell := range cells {
		text := Estimate(cell.Estimate)
		if cell.Status == solver.Unavailable {
			text = "-"
		}
		if percent := 100 * cell.Deviation; math.Abs(percent) >= 10 && math.Abs(percent) < 1e5 {
			text += fmt.Sprintf(" (%+.0f%%)", percent)
		} else if math.Abs(percent) > 1e-5 {
			text += fmt.Sprintf(" (%+.2g%%)", percent)
		}
		row = append(row, text+verdictMarks[cell.Verdict])
	}
	return row
}

// comparisonNotes explain the marks that were used, and the engines that were not.
func comparisonNotes(c *compare.Comparison) string {
	rows := c.Rows
	if c.Conservation != nil {
		rows = append(slices.Clone(rows), c.Conservation.Row)
	}
	seen, deviates := map[compare.Verdict]bool{}, false
	for _, row := range rows {
		for _, cell := range row.Cells {
			seen[cell.Verdict], deviates = true, deviates || math.Abs(cell.Deviation) > 1e-7
		}
	}
	var b strings.Builder
	if seen[compare.Outside] {
		chance := 100 * (1 - c.Columns[0].Result.Run.Confidence)
		fmt.Fprintf(&b, "* differs by more than the interval, as %.3g%% of intervals do by chance.\n", chance)
	}
	if seen[compare.Disagrees] {
		b.WriteString("!! disagrees with the best answer in its row, by more than chance or rounding explains.\n")
	}
	if seen[compare.Agrees] && !seen[compare.Outside] && !seen[compare.Disagrees] {
		b.WriteString("All that can be checked agrees.\n")
	}
	if deviates {
		b.WriteString("A percentage is the error against the exact answer, or else the simulated one.\n")
	}
	for _, skipped := range c.Skipped {
		fmt.Fprintf(&b, "%s: %s\n", skipped.Engine, plain.Text(skipped.Reason))
	}
	return b.String()
}

// comparisonRows has, for each column, its value and status and whatever else it may have.
func comparisonRows(c *compare.Comparison) [][]string {
	line := func(name string, cells []compare.Cell) (header, values []string) {
		header, values = []string{"measure"}, []string{plain.Cell(name)}
		for i, column := range c.Columns {
			cell, interval := cells[i], solver.Interval{Low: math.NaN(), High: math.NaN()}
			add := func(ending, value string) { header, values = append(header, column.Name+ending), append(values, value) }
			add("", plain.Number(cell.Value))
			if cell.Interval != nil {
				interval = *cell.Interval
			}
			if column.Name == string(solver.Simulate) {
				add("_low", plain.Number(interval.Low))
				add("_high", plain.Number(interval.High))
			}
			if column.Result != nil {
				add("_status", string(cell.Status))
			}
			if column.Approximate || column.Result == nil {
				add("_deviation", plain.Number(cell.Deviation))
			}
			if !column.Approximate {
				add("_verdict", string(cell.Verdict))
			}
		}
		return header, values
	}
	header, _ := line("", make([]compare.Cell, len(c.Columns)))
	rows := [][]string{header}
	for _, row := range c.Rows {
		_, values := line(row.Measure, row.Cells)
		rows = append(rows, values)
	}
	if law := c.Conservation; law != nil {
		right := compare.Cell{Estimate: solver.Estimate{Value: law.Right, Status: solver.OK}, Deviation: math.NaN()}
		_, left := line(conservationLeft, law.Cells)
		_, values := line("rho * R / (1 - rho)", slices.Repeat([]compare.Cell{right}, len(c.Columns)))
		rows = append(rows, left, values)
	}
	return rows
}
