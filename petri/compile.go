package petri

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// MaxNodes is the most places and transitions that a net may have together.
const MaxNodes = 200_000

// Compile checks a net and folds its parameters, with overrides in place of the values of those
// that they name. The error is a [Faults] with everything that is wrong.
func Compile(net *Net, overrides Overrides) (*Program, error) {
	c := &compiler{
		net:     net,
		out:     &firing.Program{Name: cmp.Or(net.Name, stem(net.File)), File: net.File},
		symbols: map[string]*symbol{},
		setBy:   map[site]*symbol{},
		terms:   map[string]*expr.Node{},
	}
	if nodes := len(net.Places) + len(net.Transitions); nodes > MaxNodes {
		c.fault(site{}, "the net has %d places and transitions, past the limit of %d", nodes, MaxNodes)
		return nil, c.faults
	}
	c.checkSemantics(site{}, net.Semantics)
	c.declareAll()
	c.override(overrides)
	c.params()
	c.assignSlots()
	c.places()
	for i := range net.Transitions {
		c.transition(i)
	}
	measures := c.measures()
	if c.faults != nil {
		return nil, c.faults
	}
	code := c.out.WithMeasures(measures)
	link(code)
	code.Warnings = lint(net, code)
	return &Program{firing.Wrap(code)}, nil
}

// stem names a net after its file.
func stem(file string) string {
	_, name := filepath.Split(file)
	return strings.TrimSuffix(name, filepath.Ext(name))
}

type compiler struct {
	net     *Net
	out     *firing.Program
	symbols map[string]*symbol
	faults  Faults
	setBy   map[site]*symbol      // a setting on which the value at a site depends
	terms   map[string]*expr.Node // a term's slot, by its meaning
	spent   int                   // nodes of measures copied into other measures
}

// site is where a fault lies: `transition "serve": rate` on line 15.
type site struct {
	line     int
	sort     sort
	name     string
	key      string
	override bool
}

func (s site) String() string {
	switch {
	case s.sort == "":
		return ""
	case s.key == "":
		return fmt.Sprintf("%s %q: ", s.sort, s.name)
	}
	return fmt.Sprintf("%s %q: %s: ", s.sort, s.name, s.key)
}

func (c *compiler) fault(at site, format string, args ...any) {
	f := Fault{Message: at.String() + fmt.Sprintf(format, args...), Override: at.override}
	if !at.override {
		f.File, f.Line = c.net.File, at.line
	}
	if len(c.faults) == 0 || c.faults[len(c.faults)-1] != f {
		c.faults = append(c.faults, f)
	}
}

// badValue is a fault in a value, which the line at fault does not show if it comes from a setting.
func (c *compiler) badValue(at site, format string, args ...any) {
	if s := c.setBy[at]; s != nil && !at.override {
		format, args = format+" (%s is set to %.40s)", append(args, expr.Quote(s.at.name), s.source)
	}
	c.fault(at, format, args...)
}

// sort is what a name stands for, as messages call it.
type sort string

const (
	sortParam      sort = "parameter"
	sortPlace      sort = "place"
	sortTransition sort = "transition"
	sortMeasure    sort = "measure"
	sortReference  sort = "reference"
	sortOverride   sort = "setting"
)

type symbol struct {
	at    site
	sort  sort
	index int

	// A parameter or a measure is bound when first needed, since they come in any order.
	source Expr
	bound  *expr.Node // nil after a fault
	depth  int        // its place, from 1, on the path of definitions that wait for each other
	solved bool
	size   int
}

// lookup finds a name, whether its accents are composed or not.
func (c *compiler) lookup(name string) *symbol { return c.symbols[norm.NFC.String(name)] }

func (c *compiler) declareAll() {
	for i, p := range c.net.Params {
		c.declare(sortParam, i, p.Name, p.Line, p.Value)
	}
	for i, p := range c.net.Places {
		c.declare(sortPlace, i, p.Name, p.Line, "")
	}
	for i := range c.net.Transitions {
		c.declare(sortTransition, i, c.net.Transitions[i].Name, c.net.Transitions[i].Line, "")
	}
	for i, m := range c.net.Measures {
		c.declare(sortMeasure, i, m.Name, m.Line, m.Value)
	}
}

func (c *compiler) declare(s sort, index int, name string, line int, source Expr) {
	at := site{line: line, sort: s, name: name}
	if strings.TrimSpace(name) == "" {
		c.fault(at, "the name is empty; give it one")
	}
	first := c.lookup(name)
	switch {
	case first == nil:
		c.symbols[norm.NFC.String(name)] = &symbol{at: at, sort: s, index: index, source: source}
	case first.at.line > 0:
		c.fault(at, "duplicate name: it is already the %s on line %d; rename one of them", first.sort, first.at.line)
	default:
		c.fault(at, "duplicate name: it is already a %s; rename one of them", first.sort)
	}
}

// assignSlots lays out the marking: places, then holding transitions, then racing ones.
func (c *compiler) assignSlots() {
	out := c.out
	out.Slots = len(c.net.Places)
	for i := range c.net.Transitions {
		t := &c.net.Transitions[i]
		out.Transitions = append(out.Transitions, firing.Transition{Name: t.Name, Line: t.Line, Busy: -1})
	}
	var timings []string
	for _, timing := range []Semantics{Hold, Race} {
		out.Width = out.Slots
		for i := range c.net.Transitions {
			if t := &c.net.Transitions[i]; (c.net.SemanticsOf(t) == Race) == (timing == Race) && !t.Immediate() {
				out.Transitions[i].Busy = int32(out.Slots)
				out.Slots++
			}
		}
		if out.Slots > out.Width {
			timings = append(timings, string(timing))
		}
	}
	out.Timing = strings.Join(timings, " and ")
}

func (c *compiler) places() {
	c.out.Initial = make([]int32, c.out.Slots)
	for i, p := range c.net.Places {
		c.out.Places = append(c.out.Places, firing.Place{Name: p.Name, Line: p.Line})
		at := site{line: p.Line, sort: sortPlace, name: p.Name}
		if tokens, ok := c.constant(at, p.Tokens, 0); ok {
			c.out.Initial[i] = c.whole(at, "tokens", tokens)
		}
	}
}

// whole checks a count, and gives 1 for a faulty one so that no further fault follows from it.
func (c *compiler) whole(at site, what string, x float64) int32 {
	n, ok := firing.Whole(x)
	switch {
	case ok:
		return n
	case x > math.MaxInt32:
		c.badValue(at, "%s %s is past the limit of %d", expr.Format(x), what, math.MaxInt32)
	case x < 0:
		c.badValue(at, "%s %s: the count must not be negative", expr.Format(x), what)
	default:
		c.badValue(at, "%s %s: the count must be whole; round it with floor or ceil", expr.Format(x), what)
	}
	return 1
}

// link ties the steps to their finished program, and notes which of them read each slot.
func link(code *firing.Program) {
	code.Readers = make([][]int32, code.Width)
	for i := range code.Steps {
		code.Steps[i].Program = code
		for _, slot := range code.Steps[i].Reads {
			code.Readers[slot] = append(code.Readers[slot], int32(i))
		}
	}
}
