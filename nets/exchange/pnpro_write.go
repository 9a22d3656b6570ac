package exchange

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// Distances in GreatSPN's editor, where a place is 2 wide.
const (
	pnproColumn = 7
	pnproRow    = 6
	pnproMargin = 3
	pnproLegend = 14 // the width of the list of parameters
)

type pnproWriter struct {
	pnproPrinter
	*lowering
	*export
	placeCells, transitionCells []cell
	needsDSPN                   bool // as the only solver of GreatSPN that takes the net as it is meant
}

func writePNPRO(x *export) {
	l := lower(x)
	if x.faults != nil {
		return
	}
	checkClocks(l)
	w := &pnproWriter{pnproPrinter: pnproPrinter{export: x, integers: map[string]bool{}, frozen: map[string]bool{}}, lowering: l, export: x}
	w.placeCells, w.transitionCells = layOut(l.lowered)
	w.chooseIDs()
	w.concurrentDelays()
	w.freezeDerived()
	// A parameter's type, and whether it is frozen, show only as the net is printed.
	faults := x.faults
	for decided := -1; decided != w.decisions(); {
		decided, x.faults = w.decisions(), faults
		x.text.Reset()
		x.document("project", w.project, "name", w.title(), "version", "121")
	}
	for _, param := range x.net.Params {
		if w.frozen[nfc(param.Name)] {
			x.remark("GreatSPN's solvers take numbers where tpn takes expressions, so these parameters were worked in; convert again with --set to change", param.Name)
		}
	}
}

func (w *pnproWriter) decisions() int {
	count := len(w.frozen)
	for _, isInteger := range w.integers {
		if isInteger {
			count++
		}
	}
	return count
}

// freezeDerived freezes the parameters that GreatSPN cannot hold, since a constant is one number
// there, and those behind priorities, which have become ranks.
func (w *pnproWriter) freezeDerived() {
	for _, t := range w.net.Transitions {
		w.freeze(tree(t.Priority, 0))
	}
	for _, param := range w.net.Params {
		if value := tree(param.Value, 0); param.Data != nil || anyNode(value, func(n *expr.Node) bool { return n.Kind == expr.Name }) ||
			math.IsInf(w.values[nfc(param.Name)], 0) || w.values[nfc(param.Name)] < 0 {
			w.freeze(join("+", named(param.Name), value))
		}
	}
}

func (w *pnproWriter) title() string { return pnproName(cmp.Or(w.net.Name, "net")) }

// pnproKeywords cannot be names in GreatSPN, or mean something else in a density or a formula.
var pnproKeywords = strings.Fields(`True False Infinite clock Act PROB_TA in CN Card Subclass All when ever
	Min Max Mod Pow Fract Factorial Abs Sin Cos Tan Asin Acos Atan Exp Log Sqrt Ceil Floor Round Binomial If
	FromList FromTable FromTimeTable Call FBA ordered unordered circular enum agent is and or not
	E A X G F U EX EF EG AX AF AG S I R x Uniform Triangular Erlang TruncatedExp Pareto cap
	en bounds deadlock ndeadlock initial possibly impossibly invariantly
	has_deadlock quasi_liveness stable_marking liveness onesafe`)

var greekLetters = strings.Fields("alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau upsilon phi chi psi omega")

// pnproName makes an ASCII identifier of a name.
func pnproName(name string) string {
	var b strings.Builder
	for _, r := range norm.NFKD.String(name) {
		switch lower := unicode.ToLower(r); {
		case r <= unicode.MaxASCII && unicode.In(r, unicode.Letter, unicode.Digit):
			b.WriteRune(r)
		case 'α' <= lower && lower <= 'ω':
			b.WriteString(greekLetters[lower-'α'])
		case !unicode.IsMark(r):
			b.WriteByte('_')
		}
	}
	id := b.String()
	switch {
	case id == "" || !unicode.IsLetter(rune(id[0])):
		return "n" + id
	case slices.Contains(pnproKeywords, id):
		return id + "_"
	}
	return id
}

func (w *pnproWriter) chooseIDs() {
	w.ids = map[string]string{}
	for _, name := range allNames(w.lowered) {
		if w.ids[name] = name; pnproName(name) != name {
			w.ids[name] = w.names.fresh(pnproName(name))
			w.remark("names that GreatSPN does not allow were changed", name+" → "+w.ids[name])
		}
	}
}

func (w *pnproWriter) id(name string) string { return w.ids[nfc(name)] }

func (w *pnproWriter) project() {
	w.element("gspn", func() {
		w.element("nodes", w.nodes)
		w.element("edges", func() {
			for i := range w.lowered.Transitions {
				w.edges(&w.lowered.Transitions[i], w.transitionCells[i])
			}
		})
		w.ownNet(w.ownPart())
	}, "name", w.title())
	w.element("measures", w.measuresPage, "gspn-name", w.title(), "name", w.title()+"_measures")
}

func (w *pnproWriter) nodes() {
	row := 0
	for _, param := range w.net.Params {
		name := nfc(param.Name)
		if w.frozen[name] {
			continue
		}
		kind, value := "REAL", w.realNumber(w.values[name])
		if w.integers[name] {
			kind, value = "INTEGER", expressCount(math.Abs(w.values[name]))
		}
		row++
		w.element("constant", nil, "name", w.ids[name], "consttype", kind, "value", value, "x", fmt.Sprint(pnproMargin), "y", fmt.Sprint(2*row))
	}
	for i, p := range w.lowered.Places {
		attrs := []string{"name", w.id(p.Name), "marking", but("0", w.count(tree(p.Tokens, 0)))}
		w.element("place", nil, append(attrs, w.position(w.placeCells[i], 0, 0)...)...)
		if w.err != nil {
			w.faultAt(p.Line, "place %q cannot be written for GreatSPN: %v", p.Name, w.err)
		}
		w.err = nil
	}
	for i := range w.lowered.Transitions {
		t := &w.lowered.Transitions[i]
		timing, guard := w.timing(t), w.condition(tree(t.Guard, 1))
		w.solverGaps(t, timing[3], guard)
		w.element("transition", nil, slices.Concat([]string{"name", w.id(t.Name)}, timing, []string{"guard", but("True", guard)}, w.position(w.transitionCells[i], 0.5, 0))...)
		w.check(t)
	}
}

// position gives the coordinates of a point near a cell, to the right of the list of parameters.
func (w *pnproWriter) position(at cell, dx, dy float64) []string {
	return []string{"x", expr.Format(float64(pnproLegend+at.column*pnproColumn) + dx), "y", expr.Format(float64(pnproMargin+at.row*pnproRow) + dy)}
}

// but gives text, or nothing if it is the default.
func but(byDefault, text string) string {
	if text == byDefault {
		return ""
	}
	return text
}

// check reports what could not be printed of a transition.
func (w *pnproWriter) check(t *petri.Transition) {
	if w.err != nil {
		w.refuse(t, "%v", w.err)
	}
	w.err = nil
}

func (w *pnproWriter) timing(t *petri.Transition) []string {
	switch {
	case t.Delay != "":
		return []string{"type", "GEN", "delay", w.density(tree(t.Delay, 0))}
	case t.Rate == "":
		return []string{"type", "IMM", "weight", but("1.0", w.coefficient(tree(t.Weight, 1))), "priority", but("1", string(t.Priority))}
	}
	servers := "Infinite"
	if t.Servers != "inf" {
		servers = expressCount(w.literal(tree(t.Servers, 1)))
	}
	rate := tree(t.Rate, 1)
	if servers == "1" { // then any expression will do
		if text := w.real(rate); w.err == nil {
			return []string{"type", "EXP", "delay", text, "nservers", servers}
		}
		w.err = nil
	}
	return []string{"type", "EXP", "delay", w.coefficient(rate), "nservers", servers}
}

// density prints a delay as GreatSPN's density of it.
func (w *pnproWriter) density(delay *expr.Node) string {
	kind, isLaw := dist.Named(delay.Text)
	if delay.Kind != expr.Call || !isLaw {
		return "I[" + w.coefficient(delay) + "]"
	}
	first, second := delay.Args[0], delay.Args[len(delay.Args)-1]
	if kind == dist.Discrete {
		if len(delay.Args) != 2 || first.Kind != expr.List || second.Kind != expr.List {
			return w.fail("its delay draws from a list of data; write discrete([values], [weights]) in full")
		}
		return w.impulses(first.Args, second.Args)
	}
	mean, _ := w.constant(first)
	shape, _ := w.constant(second)
	phases := 1 / (shape * shape)
	switch law, _ := dist.New(kind, []float64{mean, shape}); {
	case law.Kind == dist.Constant:
		w.freeze(delay)
		return "I[" + w.realNumber(law.Mean) + "]"
	case kind == dist.Uniform:
		return "Uniform[" + w.coefficient(first) + ", " + w.coefficient(second) + "]"
	case kind == dist.Erlang:
		phases = shape
		fallthrough
	case kind == dist.Gamma && phases > 0.5 && math.Abs(phases-math.Round(phases)) < 1e-9:
		w.freeze(delay)
		return "Erlang[" + w.realNumber(math.Round(phases)/mean) + ", " + expressCount(phases) + "]"
	case kind == dist.Pareto:
		w.freeze(delay)
		return "Pareto[" + w.realNumber(mean*(shape-1)/shape) + ", " + w.realNumber(shape) + "]"
	}
	return w.fail("there is no %s distribution there; it has constant, exponential, uniform, erlang, pareto and discrete delays", kind)
}

func (w *pnproWriter) impulses(times, weights []*expr.Node) string {
	total, _ := w.constant(join("+", weights...))
	var terms []string
	for i, time := range times {
		if weight := w.literal(weights[i]); weight > 0 {
			terms = append(terms, w.realNumber(weight/total)+" * I["+w.coefficient(time)+"]")
		}
	}
	return strings.Join(terms, " + ")
}

func (w *pnproWriter) edges(t *petri.Transition, at cell) {
	for sort, kind := range pnproSorts {
		for _, arc := range *arcSort(sort).of(t) {
			count := tree(arc.Count, 1)
			value, constant := w.constant(count)
			if constant && (math.IsInf(value, 1) || value < 0.5 && arcSort(sort) != inhibitor) {
				w.freeze(count) // the arc has no effect
				continue
			}
			if !constant {
				w.needsDSPN = true
				w.remark("GreatSPN solves counts that read the marking only with its DSPN tool, and only once its preferences export them; there are some in", t.Name)
			}
			tail, head := w.id(arc.Place), w.id(t.Name)
			from, to := w.placeCells[w.places[nfc(arc.Place)]], at
			if arcSort(sort) == output {
				tail, head, from, to = head, tail, to, from
			}
			w.element("arc", w.detour(from, to), "kind", kind, "tail", tail, "head", head, "mult", but("1", w.count(count)))
		}
	}
	w.check(t)
}

// detour bends an arc that would run back along a row, over the nodes and arcs in it.
func (w *pnproWriter) detour(from, to cell) func() {
	if from.row != to.row || to.column == from.column+1 {
		return nil
	}
	return func() {
		w.element("point", nil, w.position(from, 1, -2)...)
		w.element("point", nil, w.position(to, 1, -2)...)
	}
}
