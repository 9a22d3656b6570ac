package plot

import (
	"image/color"

	"gonum.org/v1/plot/vg"
)

var lightInk = color.NRGBA{0xdf, 0xe5, 0xec, 0xff}

// darkColours replace those for paper. The curves keep their hues, and are all light enough to show.
var darkColours = map[color.NRGBA]color.NRGBA{
	{0xff, 0xff, 0xff, 0xff}: {0x12, 0x16, 0x1c, 0xff},

	rule:  {0x2d, 0x35, 0x42, 0xff},
	faint: {0x9a, 0xa6, 0xb5, 0xff},
	ink:   lightInk,

	palette[0]: {0x6c, 0xa8, 0xff, 0xff},
	palette[1]: {0xff, 0x8f, 0xa3, 0xff},
	palette[2]: {0xf2, 0xc9, 0x4c, 0xff},
	palette[3]: lightInk, // black, which is also that of the axes
	palette[4]: {0x5f, 0xe0, 0xe6, 0xff},
	palette[5]: {0x5f, 0xd0, 0x8a, 0xff},
}

// darkCanvas draws light on dark.
type darkCanvas struct{ vg.CanvasWriterTo }

func (c darkCanvas) SetColor(clr color.Color) {
	opaque, _ := color.NRGBAModel.Convert(clr).(color.NRGBA)
	alpha := opaque.A
	opaque.A = 0xff
	if dark, ok := darkColours[opaque]; ok {
		dark.A = alpha
		clr = dark
	}
	c.CanvasWriterTo.SetColor(clr)
}
