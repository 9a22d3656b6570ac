package exchange_test

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/reachability"
)

// op writes a term of PNML with its subterms.
func op(tag string, terms ...string) string {
	name, _, _ := strings.Cut(tag, " ")
	return "<" + tag + "><subterm>" + strings.Join(terms, "</subterm><subterm>") + "</subterm></" + name + ">"
}

func labelled(tag, term string) string {
	if term == "" {
		return ""
	}
	return fmt.Sprintf("<%s><text>for the eye</text><structure>%s</structure></%[1]s>", tag, term)
}

func sortOf(id string) string   { return `<usersort declaration="` + id + `"/>` }
func constant(id string) string { return `<useroperator declaration="` + id + `"/>` }
func variable(id string) string { return `<variable refvariable="` + id + `"/>` }
func allOf(id string) string    { return "<all>" + sortOf(id) + "</all>" }

func times(n int, term string) string {
	return op("numberof", fmt.Sprintf(`<numberconstant value="%d"><positive/></numberconstant>`, n), term)
}

func sortedPlace(id, sort, marking string) string {
	return `<place id="` + id + `">` + labelled("type", sortOf(sort)) + labelled("hlinitialMarking", marking) + "</place>"
}

func hlArc(source, target, term string) string {
	return fmt.Sprintf("<arc source=%q target=%q>%s</arc>", source, target, labelled("hlinscription", term))
}

var vx, vy = variable("x"), variable("y")

// symmetric has the cyclic colours r, g and b as C, pairs of them as CC, the numbers 2 to 4 as I,
// the dot as D, and the transition t.
func symmetric(guard string, nodes ...string) string {
	return iso(labelled("declaration", `<declarations>
		<namedsort id="C" name="C"><cyclicenumeration><feconstant id="r" name="r"/><feconstant id="g" name="g"/><feconstant id="b" name="b"/></cyclicenumeration></namedsort>
		<namedsort id="CC" name="CC"><productsort>`+sortOf("C")+sortOf("C")+`</productsort></namedsort>
		<namedsort id="I" name="I"><finiteintrange start="2" end="4"/></namedsort><namedsort id="D"><dot/></namedsort>
		<namedsort id="S"><string/></namedsort><namedsort id="loop">`+sortOf("loop")+`</namedsort>
		<partition id="heat">`+sortOf("C")+`<partitionelement id="warm">`+constant("r")+`</partitionelement>
			<partitionelement id="cold">`+constant("g")+constant("b")+`</partitionelement></partition>
		<namedoperator id="twice"><parameter/><def>`+times(2, constant("g"))+`</def></namedoperator>
		<variabledecl id="x" name="x">`+sortOf("C")+`</variabledecl><variabledecl id="y" name="y">`+sortOf("C")+`</variabledecl>
		<variabledecl id="i" name="i">`+sortOf("I")+`</variabledecl><variabledecl id="pair" name="pair">`+sortOf("CC")+`</variabledecl>
		</declarations>`) + `<transition id="t">` + labelled("condition", guard) + "</transition>" + strings.Join(nodes, ""))
}

// coloured has the parameter N = 3, the circular class C of N colours with x and y, its pairs CC,
// the class E with e, and the transition t. Arcs are triples of a kind, a place and a multiplicity.
func coloured(nodes, guard string, arcs ...string) string {
	escape := strings.NewReplacer("&", "&amp;", "<", "&lt;")
	edges := ""
	for arc := range slices.Chunk(arcs, 3) {
		tail, head := arc[1], "t"
		if arc[0] == "OUTPUT" {
			tail, head = head, tail
		}
		edges += fmt.Sprintf(`<arc kind=%q tail=%q head=%q mult="%s"/>`, arc[0], tail, head, escape.Replace(arc[2]))
	}
	return `<project><gspn name="g"><nodes><template name="N" type="INTEGER" last-binding="3"/>
		<color-class name="C" definition="circular c{1..N}"/><color-class name="CC" definition="C * C"/>
		<color-class name="E" definition="{lo} is Low + h{1..2} is High"/>
		<color-var name="x" domain="C"/><color-var name="y" domain="C"/><color-var name="e" domain="E"/>
		<transition name="t" type="EXP" guard="` + escape.Replace(guard) + `"/>` + strings.NewReplacer("‹", "&lt;", "›", ">").Replace(nodes) +
		"</nodes><edges>" + edges + "</edges></gspn></project>"
}

const (
	placeC  = `<place name="p" domain="C"/>`
	placeCC = `<place name="p" domain="CC"/>`
	placeE  = `<place name="p" domain="E"/>`
)

// shape gives the marked places, and then each transition with its arcs in that marking.
func shape(t *testing.T, model *nets.Model, overrides petri.Overrides) string {
	t.Helper()
	program, err := model.Compile(overrides)
	if err != nil {
		t.Fatal(err)
	}
	code := firing.Of(program)
	tokens := func(sign string, slot int32, count float64) string {
		switch count {
		case 0:
			return ""
		case 1:
			return " " + sign + code.Places[slot].Name
		}
		return fmt.Sprintf(" %s%v*%s", sign, count, code.Places[slot].Name)
	}
	var b strings.Builder
	for slot := range code.Places {
		b.WriteString(tokens("", int32(slot), float64(code.Initial[slot])))
	}
	for _, s := range code.Steps {
		b.WriteString("; " + s.Name())
		for i, arcs := range [][]firing.Arc{s.In, s.Out, s.Inhibit} {
			for _, arc := range slices.SortedFunc(slices.Values(arcs), func(a, b firing.Arc) int { return int(a.Slot - b.Slot) }) {
				b.WriteString(tokens("-+!"[i:i+1], arc.Slot, arc.Count.At(code.Initial)))
			}
		}
	}
	return strings.TrimLeft(b.String(), "; ")
}

var three = `<finiteintrangeconstant value="3"><finiteintrange start="2" end="4"/></finiteintrangeconstant>`

var unfoldings = []struct{ name, file, want string }{
	{"successor and predecessor", symmetric("", sortedPlace("p", "C", allOf("C")), hlArc("p", "t", op("successor", vx)), hlArc("t", "p", times(2, op("predecessor", vx)))),
		"p[r] p[g] p[b]; t[r] -p[g] +2*p[b]; t[g] -p[b] +2*p[r]; t[b] -p[r] +2*p[g]"},
	{"sums that meet", symmetric(op("equality", vx, constant("g")), sortedPlace("p", "C", op("add", constant("twice"), constant("cold"))), hlArc("p", "t", op("add", vx, vy))),
		"3*p[g] p[b]; t[r] -p[r] -p[g]; t[g] -2*p[g]; t[b] -p[g] -p[b]"},
	{"subtraction", symmetric("", sortedPlace("p", "C", ""), hlArc("t", "p", op("subtract", op("add", allOf("C"), constant("r")), vx))),
		"t[r] +p[r] +p[g] +p[b]; t[g] +2*p[r] +p[b]; t[b] +2*p[r] +p[g]"},
	{"a tuple of multisets", symmetric(op("lessthan", vx, constant("g")), sortedPlace("p", "CC", op("tuple", constant("cold"), constant("twice"))), hlArc("t", "p", op("tuple", vx, op("subtract", allOf("C"), vx)))),
		"2*p[g,g] 2*p[b,g]; t[r] +p[r,g] +p[r,b]"},
	{"a variable over tuples", symmetric(op("equality", variable("pair"), op("tuple", vx, op("successor", vx))), sortedPlace("p", "CC", ""), hlArc("t", "p", variable("pair"))),
		"t[r] +p[r,g]; t[g] +p[g,b]; t[b] +p[b,r]"},
	{"integers and the dot", symmetric(op("greaterthanorequal", variable("i"), three), sortedPlace("p", "I", three), sortedPlace("d", "D", times(2, "<dotconstant/>")),
		hlArc("d", "t", "<dotconstant/>"), hlArc("t", "p", variable("i"))),
		"p[3] 2*d; t[3] -d +p[3]; t[4] -d +p[4]"},
	{"Boolean operators", symmetric(op("and", op("not", op("equality", vx, vy)), op("imply", op("inequality", vx, constant("r")), op("or", op("equality", vy, constant("r")), `<booleanconstant value="false"/>`)))),
		"t[r,g]; t[r,b]; t[g,r]; t[b,r]"},
	{"a partition", symmetric(op("equality", op(`partitionelementof refpartition="heat"`, vx), constant("cold"))), "t[g]; t[b]"},
	{"a variable that cancels", symmetric(op("equality", vx, vx)), "t[r]; t[g]; t[b]"},

	{"a circular class", coloured(`<place name="p" domain="C" marking="N‹All› - ‹c2›"/>`, "", "INPUT", "p", "<x-->", "OUTPUT", "p", "<x++++>"),
		"3*p[1] 2*p[2] 3*p[3]; t[1] -p[3] +p[3]; t[2] -p[1] +p[1]; t[3] -p[2] +p[2]"},
	{"past the last colour", coloured(placeE, "", "OUTPUT", "p", "<e++>"), "t[lo] +p[h1]; t[h1] +p[h2]"},
	{"past the last colour, where it does not count", coloured(placeE, "!(e-- == lo)", "OUTPUT", "p", "[e != h2]<e++>"), "t[lo] +p[h1]; t[h2]"},
	{"subclasses", coloured(`<place name="p" domain="E" marking="‹High›"/>`, "e !in Low", "INPUT", "p", "<Subclass[e] - e + Low>"),
		"p[h1] p[h2]; t[h1] -p[lo] -p[h2]; t[h2] -p[lo] -p[h1]"},
	{"a filter", coloured(placeCC, "x == c3", "OUTPUT", "p", "2<All, All>[@[0] < @C[1] && @[1] == x]"), "t +2*p[1,3] +2*p[2,3]"},
	{"counts and conditions", coloured(placeC+`<place name="q"/>`, "", "OUTPUT", "p", "(N-1)[CN[x] > 2]<c1> + (CN[x]<x>)", "OUTPUT", "q", "Card[<C - x, High>]"),
		"t[1] +p[1] +4*q; t[2] +2*p[2] +4*q; t[3] +2*p[1] +3*p[3] +4*q"},
	{"below zero on the way", coloured(placeC, "x == y && x == c1", "OUTPUT", "p", "<x> - 2<y> + 3<x>"), "t +2*p[1]"},
	{"an equation", coloured(placeC, "CN[y] == 2*CN[x] - 1", "OUTPUT", "p", "<y>"), "t[1] +p[1]; t[2] +p[3]"},
	{"an inhibitor", coloured(placeC, "", "INHIBITOR", "p", "(CN[x]-1)<All-x>"), "t[1]; t[2] !p[1] !p[3]; t[3] !2*p[1] !2*p[2]"},
	{"a flush and a constant", coloured(`<constant name="m" domain="C" consttype="INTEGER" value="2‹c1›+‹c3›"/><place name="p" domain="C" marking="m"/><place name="q"/>`, "",
		"INPUT", "p", "#p", "OUTPUT", "q", "Card[#p]"), "2*p[1] p[3]; t -2*p[1] -p[3] +3*q"},
	{"an input for some bindings", coloured(placeC, "", "INPUT", "p", "[x != c2]<x>"), "t[1] -p[1]; t[2]; t[3] -p[3]"},

	{"PIPE 5's tokens", pipe5(pipePlace("my p", "initialMarking", "Default,1,Red,2"), pipePlace("q"), timed("t"),
		pipeArc("my p", "t", "Default,0,Red,#(my p@Default)"), pipeArc("t", "my p", "Default,#(my p)"), pipeInhibitor("q", "t", "")),
		"my_p[Default] 2*my_p[Red]; t -my_p[Red] +3*my_p[Default] !q[Default] !q[Red]"},
	{"PIPE 4's tokens", pipe4(pipePlace("p", "initialMarking", "Default,1,Red,2"), timed("t"), pipeArc("p", "t", "Default,#(p),Red,#(p)"), pipeInhibitor("p", "t", "Default,0,Red,3")),
		"p[Default] 2*p[Red]; t -p[Default] -2*p[Red] !3*p[Red]"},
}

func TestColouredNetsUnfold(t *testing.T) {
	for _, u := range unfoldings {
		t.Run(u.name, func(t *testing.T) {
			model := read(t, u.file)
			for _, format := range []exchange.Format{exchange.TOML, exchange.PNML} {
				if got := shape(t, read(t, write(t, model, format)), nil); got != u.want {
					t.Errorf("through %s: got  %s\nwant %s", format, got, u.want)
				}
			}
		})
	}
}

var colourReadings = []reading{
	refuses("strings", symmetric("", sortedPlace("p", "S", "")), "<string> as a sort"),
	refuses("a sort of itself", symmetric("", sortedPlace("p", "loop", "")), "in terms of itself"),
	refuses("no such sort", symmetric("", sortedPlace("p", "Z", "")), `"Z", which is not declared`),
	refuses("an unknown operator", symmetric(op("contains", allOf("C"), vx)), "<contains> as a condition"),
	refuses("the wrong sort", symmetric("", sortedPlace("p", "CC", constant("r"))), "sort C, where C × C is needed"),
	refuses("the successor of a number", symmetric("", sortedPlace("p", "I", op("successor", three))), "needs a cyclic enumeration"),
	refuses("a variable in a marking", symmetric("", sortedPlace("p", "C", vx)), `"x" is not a variable of a transition`),
	refuses("an arc with no colours", symmetric("", sortedPlace("p", "C", ""), hlArc("p", "t", "")), "no <hlinscription>"),
	refuses("a set in a comparison", symmetric(op("equality", vx, constant("cold"))), "where one colour is needed"),
	refuses("a short tuple", coloured(placeCC, "", "INPUT", "p", "<x>"), "a tuple has 1 colours, where C × C has 2"),
	refuses("the wrong class", coloured(placeC, "", "INPUT", "p", "<e>"), `a colour of "E" stands where one of "C"`),
	refuses("a number for a tuple", coloured(placeC, "", "INPUT", "p", "2"), "such as <x>"),
	refuses("a colour for a number", coloured("", "x + 1 > 2"), "CN["),
	refuses("a coloured place for a number", coloured(placeC, "#p > 2"), "Card[#p]"),
	refuses("a filter's colour outside it", coloured("", "@ == x"), "@ names no colour"),
	refuses("an inhibitor that reads the marking", coloured(placeC, "", "INHIBITOR", "p", "#p"), "write it as a guard"),
	refuses("a constant of itself", coloured(`<constant name="m" domain="C" value="m"/><place name="p" domain="C" marking="m"/>`, ""), "in terms of itself"),
	refuses("a bad class", coloured(`<color-class name="B" definition="b{1..}"/>`, ""), "neither a list of colours"),
	refuses("too many colours", coloured(`<color-class name="B" definition="b{1..2000000000}"/><place name="p" domain="B"/>`, ""), "limit of 200000"),
}

func TestColouredNetsThatAreRefused(t *testing.T) { checkReadings(t, colourReadings) }

func FuzzColours(f *testing.F) {
	for _, u := range unfoldings {
		f.Add(u.file)
	}
	fuzzFrom(f)
}

// ringOfTalkers lets each of N talk unless a neighbour does. Its markings are the independent sets
// of a cycle, which the Lucas numbers count.
var ringOfTalkers = strings.Replace(coloured(`<place name="link" domain="C" marking="‹All›"/><place name="talk" domain="C"/><transition name="stop" type="EXP" delay="CN[x]" nservers="1"/>`, "",
	"INPUT", "link", "<x> + <x++>", "OUTPUT", "talk", "<x>"),
	"</edges></gspn>", `<arc kind="INPUT" tail="talk" head="stop" mult="&lt;x>"/><arc kind="OUTPUT" tail="stop" head="link" mult="&lt;x + x++>"/></edges></gspn>
	<measures gspn-name="g"><formulas><formula language="PERFORMANCE_INDEX" expr="E{Card[#talk]}" comment="talking"/>
	<formula language="PERFORMANCE_INDEX" expr="X{stop}" comment="calls"/></formulas></measures>`, 1)

func markings(t *testing.T, file string, overrides petri.Overrides) int {
	t.Helper()
	program, err := read(t, file).Compile(overrides)
	if err != nil {
		t.Fatal(err)
	}
	graph, err := reachability.Tangible(t.Context(), program, 10_000)
	if err != nil {
		t.Fatal(err)
	}
	return graph.Len()
}

// The ring has a product form: of three, one talks at a time, and x has the weight 1/x.
func TestRatesAndMeasuresOverColours(t *testing.T) {
	const total = 1 + 1 + 1.0/2 + 1.0/3
	got := solved(t, read(t, ringOfTalkers).Net)
	for name, want := range map[string]float64{"talking": 1 - 1/total, "calls": 3 / total} {
		if math.Abs(got[name].Value-want) > 1e-9 {
			t.Errorf("%s is %v, want %v", name, got[name].Value, want)
		}
	}
}

func TestThroughputOfABindingThatMayNotExist(t *testing.T) {
	model := read(t, strings.Replace(ringOfTalkers, `delay="CN[x]"`, `guard="x == c4"`, 1))
	if got := solved(t, model.Net)["calls"]; got.Value != 0 || got.Status != "ok" {
		t.Errorf("calls is %+v, want 0", got)
	}
}

func TestClassFollowsItsParameter(t *testing.T) {
	asTOML := write(t, read(t, ringOfTalkers), exchange.TOML)
	for n, lucas := range map[petri.Expr]int{"4": 7, "7": 29, "10": 123} {
		if got := markings(t, asTOML, petri.Overrides{"N": n}); got != lucas {
			t.Errorf("N = %s gives %d markings, want %d, in\n%s", n, got, lucas, asTOML)
		}
	}
}

// A marking of many terms makes the whole net unfold binding by binding, which must give the same.
func TestFlatNetIsThatOfTheFamilies(t *testing.T) {
	for _, u := range unfoldings {
		file := strings.NewReplacer(
			"</nodes>", `<place name="zz" domain="E" marking="&lt;lo>`+strings.Repeat("+&lt;lo>", 59)+`"/></nodes>`,
			"</net></pnml>", sortedPlace("zz", "C", op("add", slices.Repeat([]string{constant("r")}, 60)...))+"</net></pnml>").Replace(u.file)
		if strings.HasPrefix(u.name, "PIPE") {
			continue
		}
		model := read(t, file)
		got := strings.TrimLeft(regexp.MustCompile(` ?60\*zz\[\w+\]`).ReplaceAllString(shape(t, model, nil), ""), "; ")
		if got != u.want || model.Net.Indices != nil {
			t.Errorf("%s: got  %s\nwant %s, with the indices %v", u.name, got, u.want, model.Net.Indices)
		}
	}
}

func TestPIPECapacityCountsAllColours(t *testing.T) {
	file := pipe5(pipePlace("p", "capacity", "3"), timed("a"), timed("b"), pipeArc("a", "p", "Default,1"), pipeArc("b", "p", "Red,1"))
	if got := markings(t, file, nil); got != 10 { // pairs that add up to 3 at most
		t.Errorf("%d markings, want 10", got)
	}
}

// Of 40^6 bindings, the guard leaves the rising runs that start at one of the first two colours.
func TestGuardsRuleOutBindingsUnlisted(t *testing.T) {
	nodes, guard := "", "CN[v0] < 3"
	for i := range 6 {
		if nodes += fmt.Sprintf(`<color-var name="v%d" domain="C"/>`, i); i > 0 {
			guard += fmt.Sprintf(" && v%d > v%d && CN[v%[1]d] < CN[v%[2]d] + 2", i, i-1)
		}
	}
	model := read(t, strings.Replace(coloured(nodes, guard), `last-binding="3"`, `last-binding="40"`, 1))
	if got, want := shape(t, model, nil), "t[1,2,3,4,5,6]; t[2,3,4,5,6,7]"; got != want || !strings.Contains(strings.Join(model.Notices, ""), `to change: "N"`) {
		t.Errorf("got %s and the notices %q, want %s", got, model.Notices, want)
	}
}

// Of 40^4 bindings, a place that never changes holds the tuples of two.
func TestTablesRuleOutBindingsUnlisted(t *testing.T) {
	file := coloured(`<color-var name="v" domain="C"/><color-var name="w" domain="C"/><place name="p" domain="CC" marking="‹c1,c2›+‹c3,c2›"/>`, "x != v",
		"INPUT", "p", "<x,y> + <v,w>", "OUTPUT", "p", "<v,w> + <x,y>")
	got := shape(t, read(t, strings.Replace(file, `last-binding="3"`, `last-binding="40"`, 1)), nil)
	if want := "p[1,2] p[3,2]; t[1,2,3,2] -p[1,2] -p[3,2] +p[1,2] +p[3,2]; t[3,2,1,2] -p[1,2] -p[3,2] +p[1,2] +p[3,2]"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

// FuzzMultiset spends its mutations on GreatSPN's expressions over colours.
func FuzzMultiset(f *testing.F) {
	for _, seed := range []string{"N[e in High]<x++, All-y>[@[1] != c2] - #p", "(<x,y> + CN[e--]<C,c1>)", "Card[<Subclass[e]>] > 1 && x == y--", "If[e++ !in Low, 1, Card[#p]]"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ReplaceAll(text, `"`, "")
		convertsOrRefuses(t, coloured(placeCC, text))
		convertsOrRefuses(t, coloured(placeCC, "", "INPUT", "p", text))
		convertsOrRefuses(t, coloured(placeCC+`<place name="q"/>`, "", "OUTPUT", "q", text))
	})
}
