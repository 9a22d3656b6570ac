package render

import (
	"fmt"
	"html"
	"strconv"
	"strings"
	"unicode"

	"github.com/mattn/go-runewidth"

	"github.com/tpn/tpn/render/internal/layout"
)

// dotText is lines of a user's text, as they are to be seen.
type dotText []dotLine

type dotLine struct {
	text string
	textStyle
}

type textStyle struct {
	size   int
	colour string
}

var (
	titleStyle = textStyle{13, dotFaint}
	nameStyle  = textStyle{12, dotInk}
	countStyle = textStyle{10, dotInk}
	noteStyle  = textStyle{10, dotFaint}
)

// A text is broken at a space once a line has dotWrap characters, and cut at dotLongest, far
// below the length at which Graphviz gives up.
const dotWrap, dotLongest = 20, 400

// textOf splits a text into lines. Characters that XML forbids, or that would not show, are
// spelled out as Go spells them.
func textOf(text string, style textStyle) dotText {
	var lines dotText
	var line strings.Builder
	width, count := 0, 0
	for _, r := range strings.ReplaceAll(text, "\r\n", "\n") {
		if count++; count > dotLongest {
			line.WriteRune('…')
			break
		}
		switch width++; {
		case r == '\n', r == ' ' && width > dotWrap:
			lines, width = append(lines, dotLine{line.String(), style}), 0
			line.Reset()
		case unicode.IsGraphic(r), unicode.Is(unicode.Join_Control, r):
			line.WriteRune(r)
		default:
			line.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return append(lines, dotLine{line.String(), style})
}

// markup is the inside of an HTML-like label.
func (t dotText) markup() string {
	parts := make([]string, len(t))
	for i, line := range t {
		// Graphviz expands \N and the like even here, and refuses an empty element.
		text := html.EscapeString(strings.ReplaceAll(line.text, `\`, `\\`))
		if strings.TrimSpace(text) == "" {
			text = "&#160;"
		}
		if parts[i] = text; line.textStyle != nameStyle {
			parts[i] = fmt.Sprintf(`<font point-size="%d" color=%s>%s</font>`, line.size, line.colour, text)
		}
	}
	if len(parts) == 1 {
		return parts[0]
	}
	// Lines of different sizes would touch if they were joined by <br/>.
	return `<table border="0" cellspacing="0" cellpadding="0"><tr><td>` + strings.Join(parts, "</td></tr><tr><td>") + "</td></tr></table>"
}

// size estimates the room that the text takes in the font of the drawings.
func (t dotText) size() layout.Point {
	var size layout.Point
	var columns runewidth.Condition // ignores the locale
	for _, line := range t {
		ems := 0.0
		for _, r := range line.text {
			switch {
			case strings.ContainsRune(" .,:;!|()[]/fijlrtI", r):
				ems += 0.3
			case unicode.IsUpper(r) || r == 'm' || r == 'w':
				ems += 0.76
			default:
				ems += 0.56 * float64(columns.RuneWidth(r))
			}
		}
		size.X, size.Y = max(size.X, ems*float64(line.size)), size.Y+1.17*float64(line.size)
	}
	return size
}
