package render

import (
	"bufio"
	"fmt"
	"io"
	"strings"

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
	dotInk    = `"#1f2328"`
	dotFaint  = `"#57606a"`
	dotShade  = `"#aab2bb"`
	dotAccent = `"#2f6fb7"`
	dotFont   = `"Arial,Helvetica,sans-serif"`

	arrowSize  = 0.7
	circleSize = 0.9
)

// newDotWriter opens a graph.
func newDotWriter(w io.Writer, name string, graph dotAttrs) *dotWriter {
	d := &dotWriter{out: bufio.NewWriter(w)}
	d.open("digraph " + name)
	d.statement(ast.GraphAttrs(append(dotAttrs{"bgcolor", "white", "pad", "0.15", "fontname", dotFont}, graph...).list()))
	d.statement(ast.NodeAttrs(dotAttrs{"fontname", dotFont, "fontsize", "12", "color", dotInk, "fontcolor", dotInk,
		"style", "filled", "fillcolor", "white"}.list()))
	d.statement(ast.EdgeAttrs(dotAttrs{"fontname", dotFont, "fontsize", "10", "color", dotInk, "fontcolor", dotInk,
		"arrowsize", fmt.Sprint(arrowSize), "penwidth", "0.9"}.list()))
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

// effortFor keeps Graphviz from polishing the layout of a large graph for minutes.
func effortFor(edges int) dotAttrs {
	if edges > 500 {
		return dotAttrs{"nslimit", "1", "nslimit1", "1", "mclimit", "0.2", "splines", "line"}
	}
	return nil
}
