package plot

import (
	"bytes"
	"image"
	"image/color"
	"io"
	"math"
	"strings"
	"time"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

const printDPI = 300

func newCanvas(format Format, width, height vg.Length) vg.CanvasWriterTo {
	switch format {
	case PNG:
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(printDPI))}
	case PDF:
		return newPDF(width, height)
	}
	return svgCanvas{vgsvg.New(width, height)}
}

// svgCanvas adds fonts of the same widths to fall back on, since few machines have Liberation Sans.
type svgCanvas struct{ *vgsvg.Canvas }

func (c svgCanvas) WriteTo(w io.Writer) (int64, error) {
	var svg bytes.Buffer
	if _, err := c.Canvas.WriteTo(&svg); err != nil {
		return 0, err
	}
	// A user's text cannot match, as its quotes are escaped.
	n, err := strings.NewReplacer(
		`style="font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal;`,
		`style="font-family:Liberation Sans,Arial,Helvetica,sans-serif;`,
	).WriteString(w, svg.String())
	return int64(n), err
}

// pdfCanvas stands in for gonum's, which garbles text outside ASCII, embeds whole fonts and dates
// its output. It draws what this package needs: lines, polygons, whole circles and text.
type pdfCanvas struct {
	doc           *fpdf.Fpdf
	width, height vg.Length
}

func newPDF(width, height vg.Length) *pdfCanvas {
	doc := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: width.Points(), Ht: height.Points()}})
	epoch := time.Unix(0, 0).UTC()
	doc.SetCreationDate(epoch)
	doc.SetModificationDate(epoch)
	doc.SetCatalogSort(true)
	doc.AddUTF8FontFromBytes("sans", "", bytes.Clone(liberationsansregular.TTF)) // fpdf writes to it
	doc.AddPage()
	doc.SetLineCapStyle("butt")
	doc.SetLineJoinStyle("round")
	return &pdfCanvas{doc, width, height}
}

// xy turns gonum's point, with y upward, into fpdf's. The page's own axes are gonum's, so the
// transformations below need no such care.
func (c *pdfCanvas) xy(p vg.Point) (x, y float64) { return p.X.Points(), (c.height - p.Y).Points() }

func (c *pdfCanvas) Size() (w, h vg.Length)   { return c.width, c.height }
func (c *pdfCanvas) SetLineWidth(w vg.Length) { c.doc.SetLineWidth(w.Points()) }
func (c *pdfCanvas) Push()                    { c.doc.TransformBegin() }
func (c *pdfCanvas) Pop()                     { c.doc.TransformEnd() }
func (c *pdfCanvas) Scale(x, y float64)       { c.doc.Transform(fpdf.TransformMatrix{A: x, D: y}) }
func (c *pdfCanvas) Stroke(path vg.Path)      { c.trace(path, "D") }
func (c *pdfCanvas) Fill(path vg.Path)        { c.trace(path, "F") }

func (c *pdfCanvas) DrawImage(vg.Rectangle, image.Image) { c.doc.SetErrorf("a plot has no images") }

func (c *pdfCanvas) Translate(p vg.Point) {
	c.doc.Transform(fpdf.TransformMatrix{A: 1, D: 1, E: p.X.Points(), F: p.Y.Points()})
}

func (c *pdfCanvas) Rotate(angle float64) {
	sin, cos := math.Sincos(angle)
	c.doc.Transform(fpdf.TransformMatrix{A: cos, B: sin, C: -sin, D: cos})
}

func (c *pdfCanvas) SetLineDash(dashes []vg.Length, offset vg.Length) {
	var pattern []float64
	for _, dash := range dashes {
		pattern = append(pattern, dash.Points())
	}
	c.doc.SetDashPattern(pattern, offset.Points())
}

func (c *pdfCanvas) SetColor(clr color.Color) {
	n, _ := color.NRGBAModel.Convert(clr).(color.NRGBA)
	r, g, b := int(n.R), int(n.G), int(n.B)
	c.doc.SetFillColor(r, g, b)
	c.doc.SetDrawColor(r, g, b)
	c.doc.SetTextColor(r, g, b)
	c.doc.SetAlpha(float64(n.A)/0xff, "Normal")
}

func (c *pdfCanvas) FillString(face font.Face, at vg.Point, s string) {
	c.doc.SetFont("sans", "", face.Font.Size.Points())
	x, y := c.xy(at)
	c.doc.Text(x, y, s)
}

func (c *pdfCanvas) trace(path vg.Path, style string) {
	for _, part := range path {
		switch x, y := c.xy(part.Pos); part.Type {
		case vg.MoveComp:
			c.doc.MoveTo(x, y)
		case vg.LineComp:
			c.doc.LineTo(x, y)
		case vg.ArcComp:
			c.doc.ArcTo(x, y, part.Radius.Points(), part.Radius.Points(), 0, 0, 360)
		case vg.CloseComp:
			c.doc.ClosePath()
		}
	}
	c.doc.DrawPath(style)
}

func (c *pdfCanvas) WriteTo(w io.Writer) (int64, error) {
	var pdf bytes.Buffer
	if err := c.doc.Output(&pdf); err != nil {
		return 0, err
	}
	return pdf.WriteTo(w)
}
