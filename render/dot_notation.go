package render

import (
	"slices"
	"strconv"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// notation words the expressions of a compiled net, with the values of its parameters.
type notation struct {
	net    *petri.Net
	code   *firing.Program
	params map[string]float64
}

func newNotation(net *petri.Net, code *firing.Program) notation {
	n := notation{net: net, code: code, params: map[string]float64{}}
	for _, p := range code.Params {
		n.params[norm.NFC.String(p.Name)] = p.Value
	}
	for _, p := range net.Params {
		if p.Data != nil { // its value among those is only its length
			delete(n.params, norm.NFC.String(p.Name))
		}
	}
	return n
}

// timing is that of the transitions whose notes name none.
func (n notation) timing() string {
	switch n.code.Timing {
	case "":
		return ""
	case string(petri.Hold), string(petri.Race):
		return n.code.Timing + " timing"
	}
	return "hold timing unless noted"
}

// notes are the timing of a transition, and whatever else differs from the default.
func (n notation) notes(t *petri.Transition, step *firing.Step) []string {
	var notes []string
	note := func(key string, source petri.Expr) { notes = n.note(notes, key, source) }
	if step.Kind != firing.Immediate {
		note("rate", t.Rate)
		note("delay", t.Delay)
		note("servers", t.Servers)
		// Hold is the default, so race is what a reader must be told.
		if step.Resume {
			notes = append(notes, "race, resume")
		} else if step.Kind == firing.Race && n.code.Timing != string(petri.Race) {
			notes = append(notes, "race")
		}
		if t.Interrupt != "" {
			notes = append(notes, "interrupt "+string(t.Interrupt))
		}
	}
	if t.Weight != "1" {
		note("weight", t.Weight)
	}
	if t.Priority != "0" {
		note("priority", t.Priority)
	}
	note("if", t.Guard)
	return notes
}

// note adds a key with its expression, if it has one.
func (n notation) note(notes []string, key string, source petri.Expr) []string {
	if source == "" {
		return notes
	}
	return append(notes, key+" "+n.source(source))
}

// source shows an expression of the file: "rho = 0.9" for a parameter, as written if it has no
// parameter and that is shorter, and otherwise with its constants worked out.
func (n notation) source(source petri.Expr) string {
	written, err := expr.Parse(string(source))
	if err != nil {
		return string(source)
	}
	substituted := false
	var substitute func(*expr.Node) *expr.Node
	substitute = func(node *expr.Node) *expr.Node {
		if value, ok := n.params[norm.NFC.String(node.Text)]; ok && node.Kind == expr.Name {
			substituted = true
			return &expr.Node{Kind: expr.Number, Value: value}
		}
		return mapArgs(node, substitute)
	}
	folded := foldConstants(substitute(written))
	switch {
	case !substituted && len(asTyped(written)) <= len(asTyped(n.tidy(folded))):
		return asTyped(n.tidy(written))
	case written.Kind == expr.Name:
		return written.Text + " = " + asTyped(n.tidy(folded))
	}
	return asTyped(n.tidy(folded))
}

// foldConstants works out the parts of a tree that are all numbers.
func foldConstants(node *expr.Node) *expr.Node {
	node = mapArgs(node, foldConstants)
	if node.Kind == expr.Call && node.Text == "if" && len(node.Args) == 3 && node.Args[0].Kind == expr.Number {
		if node.Args[0].Value != 0 {
			return node.Args[1]
		}
		return node.Args[2]
	}
	if node.Args == nil || slices.ContainsFunc(node.Args, func(arg *expr.Node) bool { return arg.Kind != expr.Number }) {
		return node
	}
	if number, err := expr.Bind(node, func(*expr.Node) *expr.Node { return nil }); err == nil {
		return number
	}
	return node
}

// value shows a compiled expression.
func (n notation) value(v firing.Value) string {
	if v.Func == nil {
		return expr.Format(v.Const)
	}
	return asTyped(n.tidy(v.Node))
}

// asTyped writes a tree as a modeller would, with no backticks round the members of families.
func asTyped(node *expr.Node) string { return expr.UnquoteMembers(node.String()) }

// tidy names the slots of a tree and shortens its numbers.
func (n notation) tidy(node *expr.Node) *expr.Node {
	switch node.Kind {
	case expr.Slot:
		return &expr.Node{Kind: expr.Name, Text: n.code.Places[node.Index].Name}
	case expr.Number:
		return &expr.Node{Kind: expr.Number, Value: shortened(node.Value)}
	}
	return mapArgs(node, n.tidy)
}

// shortened rounds to six digits, but leaves a whole number whole.
func shortened(x float64) float64 {
	if x == float64(int64(x)) {
		return x
	}
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 6, 64), 64)
	return short
}

func mapArgs(node *expr.Node, f func(*expr.Node) *expr.Node) *expr.Node {
	mapped := *node
	mapped.Args = nil
	for _, arg := range node.Args {
		mapped.Args = append(mapped.Args, f(arg))
	}
	return &mapped
}
