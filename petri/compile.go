package petri

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// MaxNodes is the most places and transitions that a net may have together.
const MaxNodes = 200_000

// Compile unfolds a net, checks it and folds its parameters, with overrides in place of the values
// of those that they name. The error is a [Faults] with everything that is wrong.
func Compile(net *Net, overrides Overrides) (*Program, error) {
	code, err := unfoldAndCompile(net, overrides)
	if err != nil {
		return nil, err
	}
	written, settings := *net, maps.Clone(overrides)
	code.Expression = func(name, text string) (firing.Value, error) {
		probe := written
		probe.Measures = append(slices.Clip(probe.Measures), Definition{Name: name, Value: Expr("mean(" + text + ")")})
		if _, err := expr.Parse(text); err != nil {
			return firing.Value{}, fmt.Errorf("%s: in %.80q, %w", name, text, err)
		}
		again, err := unfoldAndCompile(&probe, settings)
		if err != nil {
			return firing.Value{}, err
		}
		return again.Terms[again.Measures[len(again.Measures)-1].Terms[0]].X, nil
	}
	return &Program{firing.Wrap(code)}, nil
}

func unfoldAndCompile(net *Net, overrides Overrides) (*firing.Program, error) {
	u := newUnfolder(net, overrides)
	if u.isFlat {
		return compile(net, overrides)
	}
	u.folds = true
	flat := u.run()
	if u.faults != nil {
		return nil, u.faults
	}
	maps.Copy(u.applied, u.unused) // for the compiler to refuse
	return compile(flat, u.applied)
}

// compile takes a net with no family left in it.
func compile(net *Net, overrides Overrides) (*firing.Program, error) {
	c := &compiler{
		net:     net,
		out:     &firing.Program{Name: cmp.Or(net.Name, stem(net.File)), File: net.File},
		symbols: make(map[string]*symbol, len(net.Params)+len(net.Places)+len(net.Transitions)+len(net.Measures)),
		setBy:   map[site]*symbol{},
		terms:   map[string]*expr.Node{},
		report:  report{file: net.File},
	}
	if nodes := len(net.Places) + len(net.Transitions); nodes > MaxNodes {
		c.fault(site{}, "the net has %d places and transitions, past the limit of %d", nodes, MaxNodes)
		return nil, c.faults
	}
	c.checkSemantics(site{}, net.Semantics)
	c.declareAll()
	c.override(overrides)
	c.params()
	c.places()
	c.addLines()
	c.addPositions()
	c.addFlags()
	c.assignSlots()
	for i := range net.Transitions {
		if !c.muted(net.Transitions[i].site("")) {
			c.transition(i)
		}
	}
	measures := c.measures()
	if c.faults != nil {
		return nil, c.faults
	}
	c.raiseFlags()
	code := c.out.WithMeasures(measures)
	link(code)
	code.Warnings = lint(net, code)
	if c.flags != nil {
		bare := *net
		bare.Measures, bare.References = nil, nil
		code.Unwatched, _ = compile(&bare, overrides) // a part of a sound net
		code.Unwatched.Warnings = code.Warnings
	}
	return code, nil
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
	report
	setBy map[site]*symbol      // a setting on which the value at a site depends
	terms map[string]*expr.Node // a term's slot, by its meaning
	spent int                   // nodes of measures copied into other measures

	members   map[int32]member // the slots that stand in a line
	positions map[int]int32    // the slot for each transition whose delay is a sequence
	flags     []*flag
	families  map[string][]int32 // the transitions of each family, once an exit has named one
	known     map[sort][]string  // the names of each sort, once a message has needed them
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
	sortIndex      sort = "index"
	sortIndexName  sort = "name in an index"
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
	data   *Data
	bound  *expr.Node // nil after a fault
	depth  int        // its place, from 1, on the path of definitions that wait for each other
	solved bool
	size   int
}

// lookup finds a name, whether its accents are composed or not.
func (c *compiler) lookup(name string) *symbol { return c.symbols[canonical(name)] }

func canonical(name string) string { return norm.NFC.String(name) }

func (c *compiler) declareAll() {
	for i, p := range c.net.Params {
		c.declare(sortParam, i, p.Name, p.Line, p.Value)
		c.lookup(p.Name).data = p.Data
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
	if first := c.lookup(name); first != nil {
		c.duplicate(at, first.at)
	} else {
		c.symbols[canonical(name)] = &symbol{at: at, sort: s, index: index, source: source}
	}
}

// assignSlots lays out the rest of the marking: holding transitions, then racing ones.
func (c *compiler) assignSlots() {
	out := c.out
	out.Slots = len(out.Places)
	out.Transitions = make([]firing.Transition, 0, len(c.net.Transitions))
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
	out.Steps = make([]firing.Step, 0, len(out.Transitions)+out.Width-len(out.Places))
	out.Initial = append(out.Initial, make([]int32, out.Slots-len(out.Initial))...)
}

// hide adds a hidden place, and gives its slot.
func (c *compiler) hide(name string, line int) int32 {
	c.out.Places = append(c.out.Places, firing.Place{Name: name, Line: line, Hidden: true})
	return int32(len(c.out.Places) - 1)
}

func (c *compiler) places() {
	c.out.Initial = make([]int32, len(c.net.Places))
	for i, p := range c.net.Places {
		c.out.Places = append(c.out.Places, firing.Place{Name: p.Name, Line: p.Line})
		at := site{line: p.Line, sort: sortPlace, name: p.Name}
		if c.muted(at) {
			continue
		}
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
		code.Steps[i].Program, code.Steps[i].Index = code, int32(i)
		for _, slot := range code.Steps[i].Reads {
			code.Readers[slot] = append(code.Readers[slot], int32(i))
		}
	}
}
