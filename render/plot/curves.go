package plot

import (
	"math"

	gonum "gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep"
)

// markerGap is the least distance along x between the markers of one line.
const markerGap vg.Length = 8

// painter draws the data of a panel.
type painter struct {
	draw.Canvas
	y  scale
	at func(x, y float64) vg.Point
}

// Plot implements gonum's Plotter. It goes layer by layer, so that no band covers a line.
func (p *panel) Plot(c draw.Canvas, plot *gonum.Plot) {
	toX, toY := plot.Transforms(&c)
	d := painter{c, p.y, func(x, y float64) vg.Point { return vg.Point{X: toX(x), Y: toY(p.y.clamp(y))} }}
	for _, tick := range p.y.Ticks(0, 0) {
		if !tick.IsMinor() {
			c.StrokeLine2(draw.LineStyle{Color: rule, Width: 0.5}, c.Min.X, toY(tick.Value), c.Max.X, toY(tick.Value))
		}
	}
	if len(p.curves) > 0 && p.curves[0].style == cloud {
		d.dots(p.curves, cloud, func(sample) bool { return true })
	} else {
		for _, layer := range []func(*curve){d.band, d.reference, d.line} {
			for _, curve := range p.curves {
				layer(curve)
			}
		}
		d.arrows(p.curves)
	}
	d.dots(p.curves, inDoubt, sample.inDoubt)
	d.dots(p.curves, meets, func(s sample) bool { return s.verdict == sweep.Meets })
	d.dots(p.curves, undecided, func(s sample) bool { return s.verdict == sweep.Undecided })
}

// runs cuts samples into the unbroken stretches for which a test holds.
func runs(samples []sample, test func(sample) bool) [][]sample {
	var all [][]sample
	start := 0
	for i := 0; i <= len(samples); i++ {
		if i == len(samples) || !test(samples[i]) {
			if i > start {
				all = append(all, samples[start:i])
			}
			start = i + 1
		}
	}
	return all
}

// trace gives the points of a run, but for those too near the last to be seen.
func (d painter) trace(run []sample, y func(sample) float64) []vg.Point {
	var points []vg.Point
	for i, s := range run {
		at := d.at(s.x, y(s))
		if i > 0 && i < len(run)-1 {
			if step := at.Sub(points[len(points)-1]); step.Dot(step) < 0.1 {
				continue
			}
		}
		points = append(points, at)
	}
	return points
}

func (d painter) band(c *curve) {
	tint := c.style.color
	tint.A = 0x48
	for _, run := range runs(c.samples, func(s sample) bool { return d.y.shows(s.y) && s.low < s.high }) {
		outline := d.trace(run, func(s sample) float64 { return s.low })
		top := d.trace(run, func(s sample) float64 { return s.high })
		if len(run) == 1 {
			d.StrokeLines(draw.LineStyle{Color: tint, Width: 5}, append(outline, top...))
			continue
		}
		for i := range top {
			outline = append(outline, top[len(top)-1-i])
		}
		d.FillPolygon(tint, outline)
	}
}

func (d painter) reference(c *curve) {
	for _, run := range runs(c.samples, func(s sample) bool { return d.y.shows(s.reference) }) {
		points := d.trace(run, func(s sample) float64 { return s.reference })
		if len(points) == 1 {
			points = []vg.Point{points[0].Sub(vg.Point{X: 6.5}), points[0].Add(vg.Point{X: 6.5})}
		}
		d.StrokeLines(c.style.reference().stroke(), points)
	}
}

func (d painter) line(c *curve) {
	var marked []vg.Point
	for _, run := range runs(c.samples, func(s sample) bool { return d.y.shows(s.y) }) {
		points := d.trace(run, func(s sample) float64 { return s.y })
		if len(points) > 1 {
			d.StrokeLines(c.style.stroke(), points)
		}
		for i, at := range points {
			if i == 0 || i == len(points)-1 || at.X-marked[len(marked)-1].X >= markerGap {
				marked = append(marked, at)
			}
		}
	}
	c.style.mark(d.Canvas, marked...)
}

// dots marks the samples that pass a test, once for each spot of the page.
func (d painter) dots(curves []*curve, look style, test func(sample) bool) {
	var points []vg.Point
	taken := map[[2]float64]bool{}
	for _, c := range curves {
		for _, s := range c.samples {
			if !test(s) || !d.y.shows(s.y) {
				continue
			}
			at := d.at(s.x, s.y)
			if spot := [2]float64{math.Round(at.X.Points()), math.Round(at.Y.Points())}; !taken[spot] {
				taken[spot], points = true, append(points, at)
			}
		}
	}
	look.mark(d.Canvas, points...)
}

// arrows point off the top of the panel where a curve stops because its queue grows. Those at one
// x stand side by side.
func (d painter) arrows(curves []*curve) {
	var xs []float64
	styles := map[float64][]style{}
	for _, c := range curves {
		for _, run := range runs(c.samples, hasStatus(solver.Growing)) {
			x := run[0].x
			if last := run[len(run)-1].x; x == c.samples[0].x && last != c.samples[len(c.samples)-1].x {
				x = last // the curve lies to the right
			}
			if styles[x] == nil {
				xs = append(xs, x)
			}
			styles[x] = append(styles[x], c.style)
		}
	}
	for _, x := range xs {
		for i, s := range styles[x] {
			tip := d.at(x, d.y.max).Add(vg.Point{X: 5 * (vg.Length(i) - vg.Length(len(styles[x])-1)/2)})
			d.StrokeLines(s.stroke(), []vg.Point{tip.Sub(vg.Point{Y: 16}), tip.Sub(vg.Point{Y: 4})})
			d.FillPolygon(s.color, []vg.Point{tip, tip.Sub(vg.Point{X: 2.3, Y: 6}), tip.Sub(vg.Point{X: -2.3, Y: 6})})
		}
	}
}
