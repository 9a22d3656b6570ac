package render

import (
	"bufio"
	"fmt"
	"html"
	"io"
	"strconv"
	"strings"
	"unicode"

	"github.com/awalterschulze/gographviz/ast"
)

// dotWriter prints a graph one statement at a time. That keeps the order of the model, on which
// the layout depends, and takes linear time, which printing a whole gographviz graph does not.
type dotWriter struct {
	out   *bufio.Writer
	depth int
}

// dotAttrs are names and values in turn. A value must already be valid DOT.
type dotAttrs []string

func (a dotAttrs) list() ast.AttrList {
	var list ast.AList
	for i := 0; i < len(a); i += 2 {
		list = append(list, &ast.Attr{Field: ast.ID(a[i]), Value: ast.ID(a[i+1])})
	}
	return ast.AttrList{list}
}

// Colours and type shared by all drawings. The background is opaque, for dark pages.
const (
	dotInk   = `"#1f2328"`
	dotFaint = `"#57606a"`
	dotShade = `"#aab2bb"`
	dotFont  = "Helvetica"
)

// newDotWriter opens a graph that reads from left to right.
func newDotWriter(w io.Writer, name string, graph dotAttrs) *dotWriter {
	d := &dotWriter{out: bufio.NewWriter(w)}
	d.open("digraph " + name)
	d.statement(ast.GraphAttrs(append(dotAttrs{"rankdir", "LR", "bgcolor", "white", "pad", "0.15", "fontname", dotFont}, graph...).list()))
	d.statement(ast.NodeAttrs(dotAttrs{"fontname", dotFont, "fontsize", "12", "color", dotInk, "fontcolor", dotInk,
		"style", "filled", "fillcolor", "white"}.list()))
	d.statement(ast.EdgeAttrs(dotAttrs{"fontname", dotFont, "fontsize", "10", "color", dotInk, "fontcolor", dotInk,
		"arrowsize", "0.65", "penwidth", "0.9"}.list()))
	return d
}

// line leaves errors to finish, since a bufio.Writer keeps its first.
func (d *dotWriter) line(text string) {
	fmt.Fprintf(d.out, "%s%s\n", strings.Repeat("\t", d.depth), text)
}

func (d *dotWriter) statement(s ast.Stmt) { d.line(strings.TrimSpace(s.String()) + ";") }

func (d *dotWriter) open(heading string) {
	d.line(heading + " {")
	d.depth++
}

func (d *dotWriter) close() {
	d.depth--
	d.line("}")
}

func (d *dotWriter) finish() error {
	d.close()
	return d.out.Flush()
}

func (d *dotWriter) graph(attrs dotAttrs) { d.statement(ast.GraphAttrs(attrs.list())) }

func (d *dotWriter) node(id string, attrs dotAttrs) {
	d.statement(&ast.NodeStmt{NodeID: ast.MakeNodeID(id, ""), Attrs: append(dotAttrs{"id", id}, attrs...).list()})
}

func (d *dotWriter) edge(from, to string, attrs dotAttrs) {
	d.statement(&ast.EdgeStmt{
		Source:  ast.MakeNodeID(from, ""),
		EdgeRHS: ast.EdgeRHS{{Op: ast.DIRECTED, Destination: ast.MakeNodeID(to, "")}},
		Attrs:   attrs.list(),
	})
}

// A label is broken at a space once a line has dotWrap characters, and cut at dotLongest, far
// below the length at which Graphviz gives up.
const (
	dotWrap    = 26
	dotLongest = 400
)

// dotLines splits a user's text into lines that are safe inside an HTML-like label. Characters
// that XML forbids, or that would not show, are spelled out as Go spells them.
func dotLines(text string) []string {
	var lines []string
	var line strings.Builder
	width, count := 0, 0
	for _, r := range strings.ReplaceAll(text, "\r\n", "\n") {
		if count++; count > dotLongest {
			line.WriteRune('…')
			break
		}
		switch width++; {
		case r == '\n', r == ' ' && width > dotWrap:
			lines, width = append(lines, line.String()), 0
			line.Reset()
		case unicode.IsGraphic(r), unicode.Is(unicode.Join_Control, r):
			line.WriteRune(r)
		default:
			line.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	lines = append(lines, line.String())
	for i, text := range lines {
		// Graphviz expands \N and the like even in HTML, and refuses an empty element.
		if lines[i] = html.EscapeString(strings.ReplaceAll(text, `\`, `\\`)); strings.TrimSpace(text) == "" {
			lines[i] = "&#160;"
		}
	}
	return lines
}

// dotLabel gives texts as the value of a label, each on its own line.
func dotLabel(texts ...string) string {
	var lines []string
	for _, text := range texts {
		lines = append(lines, dotLines(text)...)
	}
	return "<" + strings.Join(lines, "<br/>") + ">"
}
