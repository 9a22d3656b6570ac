package simulate

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// Log writes one run as CSV while it goes, up to and including the steps of the given time. It is
// the run that a [Game] of the same seed plays when every move is left to chance.
//
// The columns are time, transition, kind, and the tokens in each place after the step. The first row
// has the initial marking and the kind "initial"; the other kinds are those of a [Move]. Holds that
// end together have a row each. After a fault in the model, or an interrupt, the rows so far have
// been written.
func Log(ctx context.Context, w io.Writer, program *petri.Program, seed uint64, time float64) error {
	if !(time >= 0) || math.IsInf(time, 1) {
		return fmt.Errorf("the time of a log is %v; it must be finite and not negative", time)
	}
	code := firing.Of(program).Bare()
	places, _ := code.Shown()
	out, x, end := bufio.NewWriterSize(w, 1<<16), machine.NewPlayer(machine.NewLayout(code.WithMeasures(nil)), seed), machine.Exactly(time)
	labels := make([]string, len(code.Steps))
	for i := range code.Steps {
		labels[i] = csvFields("", code.Steps[i].Name(), string(moveKind(&code.Steps[i])))
	}
	var row []byte
	write := func(label string, marking []int32) error {
		row = append(strconv.AppendFloat(row[:0], x.Now(), 'g', -1, 64), label...)
		for _, count := range marking[:places] {
			row = strconv.AppendInt(append(row, ','), int64(count), 10)
		}
		row = append(row, '\n')
		_, err := out.Write(row)
		return err
	}
	marking := slices.Clone(code.Initial)
	fmt.Fprintln(out, csvFields(logHeader(code.Places[:places])...))
	err := write(",,initial", marking)
	for err == nil {
		var options []machine.Option
		if options, err = x.Options(); err != nil || len(options) == 0 {
			break
		}
		steps, fault := x.Play(options[x.Draw(options)].Step)
		if x.Past(end) {
			break
		} else if err = cmp.Or(fault, ctx.Err()); err != nil {
			break
		}
		for _, step := range steps[:len(steps)-1] { // these are Ends, whose effect is constant
			for _, c := range code.Steps[step].Delta {
				marking[c.Slot] += c.By
			}
			_ = write(labels[step], marking) // the writer keeps its error for the next row
		}
		copy(marking, x.Marking())
		err = write(labels[steps[len(steps)-1]], marking)
	}
	return cmp.Or(err, out.Flush())
}

// logHeader keeps the columns distinct where a place is named like one of the first three.
func logHeader(places []firing.Place) []string {
	header, taken := []string{"time", "transition", "kind"}, map[string]bool{}
	for _, p := range places {
		taken[p.Name] = true
	}
	for _, p := range places {
		name := p.Name
		for slices.Contains(header[:3], name) || name != p.Name && taken[name] {
			name += " (place)"
		}
		header = append(header, name)
	}
	return header
}

// csvFields gives text as fields of one row, with no line end.
func csvFields(texts ...string) string {
	var b strings.Builder
	for i, text := range texts {
		texts[i] = plain.Cell(text)
	}
	_ = plain.CSV(&b, [][]string{texts}) // a Builder cannot fail
	return strings.TrimSuffix(b.String(), "\n")
}
