package plot

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// palette starts with Paul Tol's high-contrast scheme, whose colours differ in lightness and so
// stay apart in grey and to colour-blind eyes. Each colour also has a marker of its own.
var palette = []color.NRGBA{
	{0x00, 0x44, 0x88, 0xff}, {0xbb, 0x55, 0x66, 0xff}, {0xdd, 0xaa, 0x33, 0xff}, {0x00, 0x00, 0x00, 0xff},
	{0x33, 0xa0, 0xd8, 0xff}, {0x11, 0x77, 0x33, 0xff}, {0x99, 0x99, 0x99, 0xff},
}

var (
	ink   = color.NRGBA{0x22, 0x22, 0x22, 0xff}
	faint = color.NRGBA{0x55, 0x55, 0x55, 0xff}
	rule  = color.NRGBA{0xe4, 0xe4, 0xe4, 0xff}
)

// marker is a regular polygon, or a circle if it has no corners.
type marker struct {
	corners int
	turn    float64 // of the first corner from the top, in whole turns
	radius  vg.Length
}

var markers = []marker{{0, 0, 2.1}, {4, 0.125, 2.7}, {3, 0, 3}, {4, 0, 2.8}, {3, 0.5, 3}, {3, 0.25, 3}, {3, 0.75, 3}}

type line int

const (
	noLine line = iota
	solid
	dotted
	dashed // kept for references
)

type style struct {
	color  color.NRGBA
	line   line
	marker marker
	open   bool // the marker is hollow
	clear  bool // and what lies under it shows through
}

// entry is an item of a legend.
type entry struct {
	label string
	style style
}

var (
	neutral   = style{color: faint, line: solid, marker: markers[0]}
	cloud     = style{color: palette[6], marker: marker{radius: 1.5}}
	meets     = style{color: palette[0], marker: marker{radius: 4.2}, open: true, clear: true}
	inDoubt   = style{color: palette[6], marker: marker{4, 0.125, 5.4}, open: true, clear: true}
	undecided = style{color: palette[1], marker: marker{4, 0, 5.4}, open: true, clear: true}
)

func nthStyle(n int) style {
	i := n % len(palette)
	return style{color: palette[i], line: solid, marker: markers[i], open: n/len(palette)%2 == 1}
}

// second is the style for a second variant of the same measure.
func (s style) second() style {
	s.line, s.open = dotted, true
	return s
}

func (s style) reference() style { return style{color: s.color, line: dashed} }

func (s style) stroke() draw.LineStyle {
	switch s.line {
	case dotted:
		return draw.LineStyle{Color: s.color, Width: 1.2, Dashes: []vg.Length{1.2, 1.6}}
	case dashed:
		return draw.LineStyle{Color: s.color, Width: 0.8, Dashes: []vg.Length{5, 3}}
	}
	return draw.LineStyle{Color: s.color, Width: 1.2}
}

// mark draws the marker at each point, all as one path so that the file stays small.
func (s style) mark(c draw.Canvas, points ...vg.Point) {
	m := s.marker
	if m.radius == 0 || len(points) == 0 {
		return
	}
	var path vg.Path
	for _, at := range points {
		if m.corners == 0 {
			path.Move(at.Add(vg.Point{X: m.radius}))
			path.Arc(at, m.radius, 0, 2*math.Pi)
		}
		for i := range m.corners {
			sin, cos := math.Sincos(2 * math.Pi * (m.turn + float64(i)/float64(m.corners)))
			if corner := at.Add(vg.Point{X: vg.Length(sin), Y: vg.Length(cos)}.Scale(m.radius)); i == 0 {
				path.Move(corner)
			} else {
				path.Line(corner)
			}
		}
		path.Close()
	}
	if c.SetColor(s.color); s.open {
		c.SetColor(color.White)
	}
	if !s.clear {
		c.Fill(path)
	}
	if s.open {
		c.SetLineStyle(draw.LineStyle{Color: s.color, Width: 0.8})
		c.Stroke(path)
	}
}
