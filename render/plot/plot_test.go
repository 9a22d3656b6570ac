package plot

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"io"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/testkit/testenv"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

func exact(y float64) solver.Estimate { return solver.Estimate{Value: y, Status: solver.OK} }

// curveOf is a report of one measure at x = 0, 1, ….
func curveOf(model, name string, estimates ...solver.Estimate) *sweep.Report {
	r := &sweep.Report{
		Series:   []sweep.Series{{Model: model, Method: solver.Solve, Measures: []string{name}}},
		Axes:     []sweep.Axis{{Name: "ρ"}},
		Measures: []string{name},
	}
	for i, e := range estimates {
		r.Axes[0].Values = append(r.Axes[0].Values, petri.Num(float64(i)))
		r.Rows = append(r.Rows, sweep.Row{Point: sweep.Point{Index: i, Result: solver.Result{
			Method: solver.Solve, Params: []petri.Param{{Name: "ρ", Value: float64(i)}}, Measures: []solver.Measure{{Name: name, Estimate: e}},
		}}})
	}
	return r
}

func drawn(t *testing.T, r *sweep.Report, opts Options) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := Write(&out, r, opts); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// words gives the text of an SVG, which must be well formed and have only shapes and text.
func words(t *testing.T, svg []byte) string {
	t.Helper()
	var text []string
	for dec := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := dec.Token()
		if err == io.EOF {
			return strings.Join(text, " ")
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.CharData:
			text = append(text, strings.Fields(string(token))...)
		case xml.StartElement:
			if !slices.Contains([]string{"svg", "g", "path", "text"}, token.Name.Local) {
				t.Fatalf("the picture has a <%s>", token.Name.Local)
			}
		}
	}
}

func TestAwkwardCurves(t *testing.T) {
	growing := solver.None(solver.Growing)
	wide := solver.Estimate{Value: 1, Interval: &solver.Interval{Low: math.Inf(-1), High: math.Inf(1)}, Status: solver.Imprecise}
	for note, estimates := range map[string][]solver.Estimate{
		"grows without bound, so the curve stops: y at ρ ≥ 2": {exact(1), exact(2), growing, growing},
		"stops: y at every point":                             {growing, growing},
		"Undefined, and left out: y at ρ = 1":                 {exact(1), solver.None(solver.Undefined), exact(1)},
		"off the log axis: y at ρ ≤ 1":                        {exact(-1), exact(0), exact(1e-9)},
		"off the log axis: y at every point":                  {exact(0), exact(0)},
		"Never seen above 0":                                  {{Status: solver.Unseen}, exact(1)},
		"Short of the precision":                              {wide, wide},
		"Solved exactly":                                      {exact(3)},
		"1e":                                                  {exact(1e-320), exact(1e-250), exact(1e250), exact(1e308)},
		"0.5":                                                 {exact(0.5), exact(0.5 + 1e-16)},
		"ρ":                                                   {},
	} {
		r := curveOf("m", "y", estimates...)
		for _, logY := range []bool{false, true} {
			svg := drawn(t, r, Options{LogY: logY})
			if bytes.Contains(svg, []byte("NaN")) || bytes.Contains(svg, []byte("Inf")) {
				t.Errorf("%s: a coordinate is not finite", note)
			}
			if text := words(t, svg); logY && !strings.Contains(text, note) {
				t.Errorf("no %q in %s", note, text)
			}
		}
	}
}

func TestACurveBreaksWhereItHasNoValue(t *testing.T) {
	f := compose(curveOf("m", "y", exact(1), exact(2), solver.None(solver.Growing), exact(4)), Options{})
	p := f.panels[0]
	if got := runs(p.curves[0].samples, func(s sample) bool { return p.y.shows(s.y) }); len(got) != 2 || len(got[0]) != 2 || got[1][0].x != 3 {
		t.Errorf("the runs are %v", got)
	}
}

func TestNamesStayText(t *testing.T) {
	const model, name = `<script>alert("Żółć")</script> & \) 队列`, "ожидание$%"
	r := curveOf(model+"\x1b", name, exact(1), exact(2))
	for _, format := range []Format{SVG, PNG, PDF} {
		if !bytes.Equal(drawn(t, r, Options{Format: format}), drawn(t, r, Options{Format: format})) {
			t.Errorf("two %s files of one report differ", format)
		}
	}
	if text := words(t, drawn(t, r, Options{})); !strings.Contains(text, model) || !strings.Contains(text, name) {
		t.Errorf("the SVG reads %s", text)
	}
	if picture, err := png.Decode(bytes.NewReader(drawn(t, r, Options{Format: PNG}))); err != nil || picture.Bounds().Dx() < 1000 {
		t.Errorf("the PNG is unfit for print: %v", err)
	}
	reader := exec.Command(testenv.Need(t, "pdftotext"), "-", "-")
	reader.Stdin = bytes.NewReader(drawn(t, r, Options{Format: PDF}))
	text, err := reader.Output()
	for _, want := range []string{`<script>alert("Żółć")</script> & \) <U+961F><U+5217>`, name, "ρ"} {
		if !bytes.Contains(text, []byte(want)) {
			t.Errorf("no %s in the PDF, which reads %s (%v)", want, text, err)
		}
	}
}

func TestFirstColoursDifferInGrey(t *testing.T) {
	var greys []float64
	for _, c := range palette[:4] {
		greys = append(greys, 0.299*float64(c.R)+0.587*float64(c.G)+0.114*float64(c.B))
	}
	slices.Sort(greys)
	for i := range greys[1:] {
		if greys[i+1]-greys[i] < 40 {
			t.Errorf("the greys are %v", greys)
		}
	}
}
