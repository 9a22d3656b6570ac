package netfile

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tpn/tpn/nets/internal/arcs"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// comfortableWidth is the longest line that is still pleasant to read and edit.
const comfortableWidth = 120

// Write writes a net as a model file that reads back with the same meaning and in the same order.
func Write(w io.Writer, net *petri.Net) error {
	out := tomlWriter{Writer: bufio.NewWriter(w)}
	var head assignments
	head.text("name", net.Name)
	head.text("description", net.Description)
	head.text("semantics", string(net.Semantics))
	out.block("", head)
	out.definitions("[params]", net.Params)
	out.indices(net.Indices)
	out.places(net.Places)
	out.transitions(net.Transitions)
	out.definitions("[measures]", net.Measures)
	out.definitions("[reference]", net.References)
	return out.Flush()
}

type tomlWriter struct {
	*bufio.Writer
	started bool
}

// block writes lines under a header, set off from what came before.
func (w *tomlWriter) block(header string, lines []string) {
	if header != "" {
		lines = slices.Concat([]string{header}, lines)
	}
	if len(lines) == 0 {
		return
	}
	if w.started {
		w.WriteByte('\n')
	}
	w.started = true
	for _, line := range lines {
		w.WriteString(line + "\n")
	}
}

func (w *tomlWriter) definitions(header string, definitions []petri.Definition) {
	var lines assignments
	for _, d := range definitions {
		if d.Data != nil {
			lines.set(d.Name, dataValue(d.Data))
		} else {
			lines.set(d.Name, tomlValue(d.Value))
		}
	}
	if lines != nil {
		w.block(header, lines)
	}
}

// dataValue names the file of some data, or lists them if they have none.
func dataValue(data *petri.Data) string {
	if data.File == "" {
		return (&expr.Node{Kind: expr.List, Items: data.Values}).String()
	}
	var keys assignments
	keys.text("file", data.File)
	keys.text("column", data.Column)
	if data.Difference {
		keys.set("difference", "true")
	}
	return keys.inline()
}

func (w *tomlWriter) indices(indices []petri.Index) {
	var lines assignments
	for _, index := range indices {
		var names []string
		for _, name := range index.Names {
			names = append(names, tomlString(name))
		}
		if lines.text(index.Name, string(index.Range)); index.Range == "" {
			lines.set(index.Name, "["+strings.Join(names, ", ")+"]")
		}
	}
	if lines != nil {
		w.block("[index]", lines)
	}
}

func (w *tomlWriter) places(places []petri.Place) {
	var lines assignments
	for _, p := range places {
		var keys assignments
		keys.number("tokens", cmp.Or(p.Tokens, "0"))
		keys.text("when", string(p.When))
		if p.Ordered {
			keys.set("ordered", "true")
		}
		keys.text("label", p.Label)
		keys.text("group", p.Group)
		if len(keys) > 1 {
			lines.set(p.Name, keys.inline())
		} else {
			lines.number(p.Name, cmp.Or(p.Tokens, "0"))
		}
	}
	w.block("[places]", lines)
}

// transitions gives each transition a line or, where many lines would be long, each a table.
// The two forms are not mixed, since TOML would then put the lines first and lose the order.
func (w *tomlWriter) transitions(transitions []petri.Transition) {
	var lines assignments
	long := 0
	for i := range transitions {
		t := &transitions[i]
		if i > 0 && t.Group != transitions[i-1].Group {
			lines = append(lines, "")
		}
		lines.set(t.Name, transitionAssignments(t).inline())
		if utf8.RuneCountInString(lines[len(lines)-1]) > comfortableWidth {
			long++
		}
	}
	if 4*long <= len(transitions) {
		w.block("[transitions]", lines)
		return
	}
	for i := range transitions {
		w.block("[transitions."+tomlKey(transitions[i].Name)+"]", transitionAssignments(&transitions[i]))
	}
}

func transitionAssignments(t *petri.Transition) assignments {
	var keys assignments
	keys.text("when", string(t.When))
	keys.arcs("in", t.In)
	keys.arcs("out", t.Out)
	keys.arcs("inhibit", t.Inhibit)
	keys.text("guard", string(t.Guard))
	keys.number("rate", t.Rate)
	keys.number("delay", t.Delay)
	keys.number("weight", t.Weight)
	keys.number("priority", t.Priority)
	keys.number("servers", t.Servers)
	keys.text("semantics", string(t.Semantics))
	keys.text("memory", string(t.Memory))
	keys.text("interrupt", string(t.Interrupt))
	keys.text("label", t.Label)
	keys.text("group", t.Group)
	return keys
}

// assignments are `key = value` pairs. Its methods, but for set, leave out a key that has its default.
type assignments []string

func (a *assignments) set(key, value string) { *a = append(*a, tomlKey(key)+" = "+value) }

func (a *assignments) text(key, value string) {
	if value != "" {
		a.set(key, tomlString(value))
	}
}

func (a *assignments) number(key string, value petri.Expr) {
	if value != "" {
		a.set(key, tomlValue(value))
	}
}

func (a assignments) inline() string {
	if len(a) == 0 {
		return "{}"
	}
	return "{ " + strings.Join(a, ", ") + " }"
}

// arcs writes a list where every count is 1, and otherwise a table.
func (a *assignments) arcs(key string, list []petri.Arc) {
	var names []string
	var counts assignments
	ones := true
	for _, arc := range arcs.Merge(list) {
		count := cmp.Or(arc.Count, "1")
		ones = ones && count == "1"
		names = append(names, tomlString(arc.Place))
		counts.number(arc.Place, count)
	}
	if !ones {
		a.set(key, counts.inline())
	} else if names != nil {
		a.set(key, "["+strings.Join(names, ", ")+"]")
	}
}

// isPlainNumber matches what TOML and expressions both read, as the same number.
var isPlainNumber = pattern(`-?(0|[1-9]\d{0,14})(\.\d+)?([eE][+-]?\d\d?)?`)

func tomlKey(name string) string {
	if bareKeyProblem(name) == "" {
		return name
	}
	return tomlString(name)
}

func tomlValue(value petri.Expr) string {
	if isPlainNumber(string(value)) {
		return string(value)
	}
	if strings.HasPrefix(string(value), "[") {
		if n, err := expr.Parse(string(value)); err == nil && n.Kind == expr.List && (len(n.Args) == 0 || n.Args[0].Kind != expr.Each) {
			var items []string
			for _, item := range n.Args {
				items = append(items, tomlValue(petri.Expr(item.String())))
			}
			return "[" + strings.Join(items, ", ") + "]"
		}
	}
	return tomlString(string(value))
}

var shortEscapes = map[rune]string{'"': `\"`, '\\': `\\`, '\n': `\n`, '\t': `\t`, '\r': `\r`}

// tomlString escapes all that does not show, so that the file is safe to print on a terminal.
func tomlString(s string) string {
	var b strings.Builder
	b.WriteByte('"')
	escaped := false
	for _, r := range s {
		// An accent would join the letter that ends an escape.
		escaped = shortEscapes[r] != "" || !unicode.IsPrint(r) || escaped && unicode.IsMark(r)
		switch {
		case !escaped:
			b.WriteRune(r)
		case shortEscapes[r] != "":
			b.WriteString(shortEscapes[r])
		case r <= 0xFFFF:
			fmt.Fprintf(&b, `\u%04X`, r)
		default:
			fmt.Fprintf(&b, `\U%08X`, r)
		}
	}
	return b.String() + `"`
}
