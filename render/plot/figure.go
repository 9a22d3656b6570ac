package plot

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

const (
	mostPanels = 12
	// mostVariants is how many curves of one measure a legend can tell apart. More become a cloud of dots.
	mostVariants = 14
	// mostOverlaid is how many variants may share a panel with several measures.
	mostOverlaid = 2
	// flattened is how many times a shared scale may exceed the range of a panel's own curves.
	flattened = 5
)

// figure is what to draw, with no geometry yet.
type figure struct {
	title, xLabel string
	x             scale
	panels        []*panel
	notes         []string
}

type panel struct {
	title, yLabel string
	y             scale
	curves        []*curve
	legend        []entry
}

// curve is one measure of one variant: a model, a method and a value of each other parameter.
type curve struct {
	measure string
	variant int
	samples []sample // in rising order of x
	style   style
}

type sample struct {
	x, y, low, high, reference float64 // NaN where there is nothing to draw
	status                     solver.Status
	verdict                    sweep.Verdict
}

// inDoubt reports whether a point is drawn although its value may be off by more than its band.
func (s sample) inDoubt() bool { return s.status == solver.Imprecise }

// failed stands for the status of a point that has no result.
const failed solver.Status = "failed"

// composer turns a report into a figure.
type composer struct {
	*sweep.Report
	opts     Options
	xAxis    int
	variants []string            // their labels
	curves   map[string][]*curve // by measure
	owner    map[string]string   // the model of each measure, where no two models share one
	offAxis  int                 // points whose x is not finite
}

func compose(r *sweep.Report, opts Options) *figure {
	c := &composer{Report: r, opts: opts, curves: map[string][]*curve{}, owner: owners(r)}
	isList := func(value petri.Expr) bool { return strings.HasPrefix(string(value), "[") }
	c.xAxis = max(slices.IndexFunc(r.Axes, func(a sweep.Axis) bool { return len(a.Values) > 1 && !isList(a.Values[0]) }), 0)
	c.collect()
	f := &figure{title: cmp.Or(opts.Title, c.title()), xLabel: cmp.Or(opts.XLabel, r.Axes[c.xAxis].Name)}
	kinds, byKind := groupByKind(r.Measures)
	for _, kind := range kinds {
		f.panels = append(f.panels, c.panels(kind, byKind[kind])...)
	}
	if len(f.panels) > mostPanels {
		f.notes = append(f.notes, fmt.Sprintf("These are the first %d of %d panels; --measure selects others.", mostPanels, len(f.panels)))
		f.panels = f.panels[:mostPanels]
	}
	var xs []float64
	for i := range r.Rows {
		xs = append(xs, r.Value(&r.Rows[i], c.xAxis))
	}
	f.x = xScale(xs)
	f.notes = append(f.notes, c.notes(f)...)
	return f
}

// owners lets models with no measure in common, such as a queue with classes and its baseline
// without, be told apart by their measures alone.
func owners(r *sweep.Report) map[string]string {
	owner := map[string]string{}
	for _, s := range r.Series {
		for _, name := range s.Measures {
			if other, taken := owner[name]; taken && other != s.Model {
				return nil
			}
			owner[name] = s.Model
		}
	}
	return owner
}

func (c *composer) collect() {
	variants, curves := map[string]int{}, map[[2]int]*curve{}
	for i := range c.Rows {
		row := &c.Rows[i]
		x := c.Value(row, c.xAxis)
		if !isFinite(x) {
			c.offAxis++
			continue
		}
		label := c.variant(row)
		variant, known := variants[label]
		if !known {
			variant, variants[label], c.variants = len(c.variants), len(c.variants), append(c.variants, label)
		}
		for at, name := range c.Measures {
			m, has := row.Result.Measure(name)
			if !has && (row.Error == "" || !slices.Contains(c.Series[row.Series].Measures, name)) {
				continue
			}
			key := [2]int{at, variant}
			if curves[key] == nil {
				curves[key] = &curve{measure: name, variant: variant}
				c.curves[name] = append(c.curves[name], curves[key])
			}
			curves[key].samples = append(curves[key].samples, sampleOf(x, m, row))
		}
	}
	for _, curve := range curves {
		slices.SortStableFunc(curve.samples, func(a, b sample) int { return cmp.Compare(a.x, b.x) })
	}
}

func sampleOf(x float64, m solver.Measure, row *sweep.Row) sample {
	nan := math.NaN()
	s := sample{x: x, y: nan, low: nan, high: nan, reference: nan, status: m.Status, verdict: row.Verdict}
	if row.Error != "" {
		s.status = failed
	}
	if s.status.HasValue() {
		s.y = m.Value
	}
	if m.Interval != nil {
		s.low, s.high = m.Interval.Low, m.Interval.High
	}
	if m.Reference != nil {
		s.reference = *m.Reference
	}
	return s
}

func isFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func (c *composer) severalModels() bool { return c.Series[0].Model != c.Series[len(c.Series)-1].Model }
func (c *composer) severalMethods() bool {
	return len(c.Series) > 1 && c.Series[0].Model == c.Series[1].Model
}

// variant labels a row by whatever sets it apart, other than x.
func (c *composer) variant(row *sweep.Row) string {
	var parts []string
	series := c.Series[row.Series]
	if c.owner == nil {
		parts = append(parts, series.Model)
	}
	if c.severalMethods() {
		parts = append(parts, methodLabel(series.Method, series.Formula))
	}
	for i, value := range c.Settings(row) {
		if i != c.xAxis && len(c.Axes[i].Values) > 1 {
			parts = append(parts, c.Axes[i].Name+" = "+string(value))
		}
	}
	return strings.Join(parts, ", ")
}

func methodLabel(method solver.Method, formula string) string {
	switch method {
	case solver.Solve:
		return "solved"
	case solver.Simulate:
		return "simulated"
	}
	return strings.TrimSpace(formula + " " + string(method))
}

// title has what all the curves share.
func (c *composer) title() string {
	var parts, fixed []string
	if !c.severalModels() {
		parts = append(parts, c.Series[0].Model)
	}
	for _, name := range slices.Sorted(maps.Keys(c.Set)) {
		fixed = append(fixed, name+" = "+strings.TrimSpace(string(c.Set[name])))
	}
	for i, axis := range c.Axes {
		if i != c.xAxis && len(axis.Values) == 1 {
			fixed = append(fixed, axis.Name+" = "+string(axis.Values[0]))
		}
	}
	parts = append(parts, strings.Join(fixed, ", "))
	return strings.Join(slices.DeleteFunc(parts, func(p string) bool { return p == "" }), " · ")
}

// groupByKind puts wait1, wait2 and wait_voice under wait, mean(a) and mean(b) under mean, and the
// members of a family under its name.
func groupByKind(measures []string) (kinds []string, byKind map[string][]string) {
	byKind = map[string][]string{}
	for _, name := range measures {
		kind := strings.TrimRightFunc(name, unicode.IsDigit)
		if cut := strings.IndexAny(name, "(["); cut > 0 {
			kind = name[:cut]
		} else if cut := strings.Index(name, "_"); cut > 0 {
			kind = name[:cut]
		}
		if byKind[kind] == nil {
			kinds = append(kinds, kind)
		}
		byKind[kind] = append(byKind[kind], name)
	}
	return kinds, byKind
}

// panels gives the measures of one kind a panel together, or one each where the curves would be
// too many to follow. They have one scale, except where that would flatten a panel's curves.
func (c *composer) panels(kind string, measures []string) []*panel {
	var all []*curve
	for _, name := range measures {
		all = append(all, c.curves[name]...)
	}
	y := yScale(all, c.opts.LogY)
	if len(measures) > 1 && len(c.variants) <= mostOverlaid {
		p := &panel{yLabel: cmp.Or(c.opts.YLabel, kind, "value"), y: y, curves: all}
		c.styleByMeasure(p, measures)
		return []*panel{p}
	}
	if _, indices := petri.SplitMember(measures[0]); indices != nil && len(measures) > 1 && len(c.variants) <= mostPanels {
		return c.familyPanels(kind, measures, y)
	}
	var panels []*panel
	for _, name := range measures {
		p := &panel{yLabel: cmp.Or(c.opts.YLabel, name), y: y, curves: c.curves[name]}
		if own := yScale(p.curves, y.log); !y.log && (own.max-own.min)*flattened < y.max-y.min && p.has(func(s sample) bool { return y.shows(s.y) }) {
			p.y = own
		}
		if c.opts.YLabel != "" && len(c.Measures) > 1 {
			p.title = name
		}
		c.styleByVariant(p)
		panels = append(panels, p)
	}
	return panels
}

// familyPanels keep a family together, in a panel for each variant.
func (c *composer) familyPanels(family string, members []string, y scale) (panels []*panel) {
	for variant, title := range c.variants {
		p := &panel{title: title, yLabel: cmp.Or(c.opts.YLabel, family), y: y}
		alone := *c
		alone.variants, alone.curves = c.variants[variant:variant+1], map[string][]*curve{}
		for _, name := range members {
			if i := slices.IndexFunc(c.curves[name], func(curve *curve) bool { return curve.variant == variant }); i >= 0 {
				p.curves, alone.curves[name] = append(p.curves, c.curves[name][i]), c.curves[name][i:i+1]
			}
		}
		alone.styleByMeasure(p, members)
		panels = append(panels, p)
	}
	return panels
}

func (c *composer) styleByMeasure(p *panel, measures []string) {
	for i, name := range measures {
		look := nthStyle(i)
		if len(c.variants) > 1 {
			look.open = false
		}
		for _, curve := range c.curves[name] {
			if curve.style = look; curve.variant > 0 && len(c.variants) > 1 {
				curve.style = look.second()
			}
		}
		if c.severalModels() && c.owner[name] != "" && c.owner[name] != c.Series[0].Model {
			name += " (" + c.owner[name] + ")"
		}
		if i < mostVariants {
			p.legend = append(p.legend, entry{name, look})
		}
	}
	if more := len(measures) - mostVariants; more > 0 {
		p.legend = append(p.legend, entry{label: fmt.Sprintf("and %d more", more)})
	}
	if len(c.variants) > 1 {
		p.legend = append(p.legend, entry{c.variants[0], neutral}, entry{c.variants[1], neutral.second()})
	}
	p.addKeys()
}

func (c *composer) styleByVariant(p *panel) {
	for _, curve := range p.curves {
		if len(c.variants) > mostVariants {
			curve.style = cloud
			continue
		}
		curve.style = nthStyle(curve.variant)
		if len(c.variants) > 1 {
			p.legend = append(p.legend, entry{c.variants[curve.variant], curve.style})
		}
	}
	p.addKeys()
}

// addKeys explains the marks that are not curves.
func (p *panel) addKeys() {
	if p.has(func(s sample) bool { return p.y.shows(s.reference) }) && p.curves[0].style != cloud {
		p.legend = append(p.legend, entry{"reference", neutral.reference()})
	}
	if p.has(func(s sample) bool { return s.inDoubt() && p.y.shows(s.y) }) {
		p.legend = append(p.legend, entry{"imprecise", inDoubt})
	}
	if p.has(func(s sample) bool { return s.verdict == sweep.Meets }) {
		p.legend = append(p.legend, entry{"meets the target", meets})
	}
	if p.has(func(s sample) bool { return s.verdict == sweep.Undecided }) {
		p.legend = append(p.legend, entry{"undecided", undecided})
	}
}

func (p *panel) has(test func(sample) bool) bool {
	return slices.ContainsFunc(p.curves, func(c *curve) bool { return slices.ContainsFunc(c.samples, test) })
}
