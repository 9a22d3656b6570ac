package plot

import (
	"fmt"
	"image/color"
	"math"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/image/font/sfnt"
	gonum "gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tpn/tpn/internal/text/plain"
)

// Sizes in points. One panel fits a column of a paper when scaled a little, and several fit the page.
const (
	margin     vg.Length = 10
	gutter     vg.Length = 14
	lineHeight vg.Length = 13
	noteHeight vg.Length = 10.5
	swatch     vg.Length = 22 // the sample of a line in a legend
)

// panelSizes are the width and the height of a panel, by the number of columns.
var panelSizes = map[int]vg.Point{1: {X: 360, Y: 220}, 2: {X: 250, Y: 180}, 3: {X: 175, Y: 175}}

var sans = font.Font{Typeface: "Liberation", Variant: "Sans"}

func textStyle(size vg.Length, c color.Color) text.Style {
	return text.Style{Color: c, Font: font.From(sans, size), Handler: gonum.DefaultTextHandler, YAlign: draw.YTop}
}

// page is a figure with its geometry: a title, legends above the panels and so clear of the data,
// the panels, and the notes.
type page struct {
	*figure
	format        Format
	width, height vg.Length
	columns       int
	panel         vg.Point
	heading       []string
	shared        [][]entry // the rows of a legend that serves every panel
	legendRows    int       // the room above each panel for its own
	footer        []string
}

func layOut(f *figure, format Format) *page {
	p := &page{figure: f, format: format, columns: min(max(len(f.panels), 1), 3)}
	if len(f.panels) == 4 {
		p.columns = 2
	}
	p.panel = panelSizes[p.columns]
	inner := vg.Length(p.columns)*(p.panel.X+gutter) - gutter
	p.heading = p.wrap(f.title, textStyle(10, ink), inner)
	if !slices.ContainsFunc(f.panels, func(q *panel) bool { return !slices.Equal(q.legend, f.panels[0].legend) }) && len(f.panels) > 0 {
		p.shared = p.flow(f.panels[0].legend, inner)
	} else {
		for _, q := range f.panels {
			p.legendRows = max(p.legendRows, len(p.flow(q.legend, p.panel.X)))
		}
	}
	for _, note := range f.notes {
		p.footer = append(p.footer, p.wrap(note, textStyle(8, faint), inner)...)
	}
	rows := (len(f.panels) + p.columns - 1) / p.columns
	p.width = inner + 2*margin
	p.height = 2*margin + vg.Length(len(p.heading)+len(p.shared))*lineHeight + vg.Length(rows)*p.rowHeight() + vg.Length(len(p.footer))*noteHeight
	return p
}

func (p *page) rowHeight() vg.Length { return vg.Length(p.legendRows)*lineHeight + p.panel.Y + gutter }

// legible keeps a user's text to one line. A viewer of SVG finds a font for any script; in the
// other formats, a character that our font lacks is spelled as its code, and not as an empty box.
func (p *page) legible(s string) string {
	face := font.DefaultCache.Lookup(sans, 10).Face
	var b strings.Builder
	var scratch sfnt.Buffer
	for _, r := range plain.Text(strings.ToValidUTF8(s, "?")) {
		if glyph, _ := face.GlyphIndex(&scratch, r); glyph == 0 && (p.format != SVG || r == 0xfffe || r == 0xffff) {
			fmt.Fprintf(&b, "<U+%04X>", r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// measure allows for the fonts of an SVG's viewer: DejaVu Sans, where there is nothing like Arial,
// is a sixth wider than ours, and a wide character takes a full em.
func (p *page) measure(s string, style text.Style) vg.Length {
	width := style.Width(s)
	if p.format != SVG {
		return width
	}
	width *= 7.0 / 6
	for _, r := range s {
		if r >= 0x2e80 {
			width += style.Font.Size / 3
		}
	}
	return width
}

// fit makes text legible, and cuts it short at a width.
func (p *page) fit(s string, style text.Style, width vg.Length) string {
	if s = p.legible(s); p.measure(s, style) <= width {
		return s
	}
	runes := []rune(s)
	runes = runes[:min(len(runes), 300)]
	for len(runes) > 0 && p.measure(string(runes)+"…", style) > width {
		runes = runes[:len(runes)-1]
	}
	return string(runes) + "…"
}

// unbroken matches a word, or a relation such as "rho ≥ 0.3", which stays on one line.
var unbroken = regexp.MustCompile(`[^ ]+( [=≤≥<>] [^ ]+)?`)

func (p *page) wrap(s string, style text.Style, width vg.Length) []string {
	const mostLines = 6
	var lines []string
	for _, word := range unbroken.FindAllString(strings.Join(strings.Fields(s), " "), -1) {
		word = p.fit(word, style, width)
		if last := len(lines) - 1; last >= 0 && p.measure(lines[last]+" "+word, style) <= width {
			lines[last] += " " + word
		} else if len(lines) == mostLines {
			return append(lines, "…")
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

func (p *page) entryWidth(e entry) vg.Length {
	return swatch + 4 + p.measure(e.label, textStyle(9, ink)) + 10
}

// flow breaks a legend into rows.
func (p *page) flow(entries []entry, width vg.Length) [][]entry {
	var rows [][]entry
	used := width
	for _, e := range entries {
		e.label = p.fit(e.label, textStyle(9, ink), width-swatch-4)
		if used += p.entryWidth(e); used-10 > width {
			rows, used = append(rows, nil), p.entryWidth(e)
		}
		rows[len(rows)-1] = append(rows[len(rows)-1], e)
	}
	return rows
}

func (p *page) draw(canvas vg.CanvasSizer) {
	c := draw.New(canvas)
	c.SetColor(color.White)
	c.Fill(c.Path())
	at := vg.Point{X: margin, Y: p.height - margin}
	for _, line := range p.heading {
		c.FillText(textStyle(10, ink), at, line)
		at.Y -= lineHeight
	}
	at.Y -= 2
	p.drawLegend(c, p.shared, at)
	at.Y -= vg.Length(len(p.shared)) * lineHeight
	for row := range slices.Chunk(p.panels, p.columns) {
		for i, q := range row {
			corner := at.Add(vg.Point{X: vg.Length(i) * (p.panel.X + gutter)})
			if p.legendRows > 0 {
				p.drawLegend(c, p.flow(q.legend, p.panel.X), corner)
			}
			corner.Y -= vg.Length(p.legendRows)*lineHeight + 4
			area := vg.Rectangle{Min: corner.Sub(vg.Point{Y: p.panel.Y}), Max: corner.Add(vg.Point{X: p.panel.X})}
			drawAxes(p.axes(q), draw.Canvas{Canvas: canvas, Rectangle: area}, q.y.log)
		}
		at.Y -= p.rowHeight()
	}
	for _, line := range p.footer {
		c.FillText(textStyle(8, faint), at, line)
		at.Y -= noteHeight
	}
}

// drawAxes sets the label of a log axis itself. Gonum takes that to stand at the mean of the axis's
// ends, which is near the top, and so would leave a blank band above the plot for it.
func drawAxes(plot *gonum.Plot, c draw.Canvas, logY bool) {
	label, style := plot.Y.Label.Text, plot.Y.Label.TextStyle
	if logY {
		plot.Y.Label.Text = " "
		style.Rotation, style.XAlign, style.YAlign = math.Pi/2, draw.XCenter, draw.YTop
		data := plot.DataCanvas(c)
		c.FillText(style, vg.Point{X: c.Min.X, Y: data.Center().Y}, label)
	}
	plot.Draw(c)
}

func (p *page) drawLegend(c draw.Canvas, rows [][]entry, corner vg.Point) {
	for i, row := range rows {
		at := corner.Sub(vg.Point{Y: vg.Length(i) * lineHeight})
		for _, e := range row {
			middle := at.Y - 5.5
			if e.style.line != noLine {
				c.StrokeLine2(e.style.stroke(), at.X, middle, at.X+swatch, middle)
			}
			e.style.mark(c, vg.Point{X: at.X + swatch/2, Y: middle})
			c.FillText(textStyle(9, ink), at.Add(vg.Point{X: swatch + 4}), e.label)
			at.X += p.entryWidth(e)
		}
	}
}

func (p *page) axes(q *panel) *gonum.Plot {
	plot := gonum.New()
	plot.BackgroundColor = nil
	plot.Title.Text, plot.Title.Padding = p.fit(q.title, textStyle(10, ink), p.panel.X), 3
	plot.Title.TextStyle.Font = font.From(sans, 10)
	set := func(axis *gonum.Axis, s scale, label string, room vg.Length) {
		axis.Min, axis.Max, axis.Tick.Marker = s.min, s.max, s
		if s.log {
			axis.Scale = gonum.LogScale{}
		}
		axis.Label.Text, axis.Label.Padding = p.fit(label, textStyle(10, ink), room), 4
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = font.From(sans, 10), font.From(sans, 9)
		axis.Tick.Length, axis.Padding = 4, 5
	}
	x := p.x
	const digitWidth = 5.8 // in the widest font that may stand in for ours
	x.sparse, x.characters = p.columns == 3, int((p.panel.X-50)/digitWidth)
	set(&plot.X, x, p.xLabel, p.panel.X-40)
	y := q.y
	y.padded = p.format == SVG
	set(&plot.Y, y, q.yLabel, p.panel.Y-30)
	plot.Add(q)
	return plot
}
