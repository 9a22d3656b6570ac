// Package firing holds a compiled net and the one firing rule that every engine uses.
//
// A holding transition is lowered to a Start step, a hidden slot that counts its occurrences, and
// an End step. A marking is a vector of slots:
//
//	[0, len(Places))      tokens in each place
//	[len(Places), Width)  occurrences in progress of each holding transition
//	[Width, Slots)        running clocks of each race transition
//
// What a feature needs beyond that is lowered to hidden places and transitions, which come after
// the modeller's own: the order of a [Line], the position of a sequence, and the flag behind ever.
//
// The first Width slots are the state, and all that a step reads or writes. The rest follow from
// them (see [Program.CountClocks]) and only measures read them.
//
// A Program is immutable and shared; run state lives outside it.
package firing

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"strings"

	"github.com/tpn/tpn/petri/expr"
)

// MaxSteps is the most steps in one instant. Past it, time is taken to have stopped.
const MaxSteps = 10_000_000

// Program is a checked net with names turned into indices and parameters folded in.
type Program struct {
	Name, File  string
	Timing      string // "hold", "race" or "hold and race"; empty if nothing is timed
	Params      []Param
	Places      []Place
	Transitions []Transition
	Steps       []Step // in the order of their transitions
	Width       int
	Slots       int
	Initial     []int32   // Slots long, with no clock counted yet
	Readers     [][]int32 // for each slot of the state, the steps whose Reads have it
	Lines       []Line
	Terms       []Term
	Measures    []Measure
	Warnings    []string

	// Expression compiles text as the argument of a measure, which messages call name.
	Expression func(name, text string) (Value, error)

	// Unwatched is the net without the flags behind ever, and so without measures, or nil if there
	// is no flag. See [Program.Bare].
	Unwatched *Program
}

// Bare is the program for whatever shows states or steps, and reads no measure.
func (p *Program) Bare() *Program { return cmp.Or(p.Unwatched, p) }

// Shown counts the places and the transitions that are not hidden.
func (p *Program) Shown() (places, transitions int) {
	return sort.Search(len(p.Places), func(i int) bool { return p.Places[i].Hidden }),
		sort.Search(len(p.Transitions), func(i int) bool { return p.Transitions[i].Hidden })
}

// Hidden reports whether a slot is that of a hidden place. It holds no tokens, whatever its count.
func (p *Program) Hidden(slot int32) bool { return int(slot) < len(p.Places) && p.Places[slot].Hidden }

// Param is a parameter with its value after overrides.
type Param struct {
	Name  string
	Value float64
}

// Place is a place of the net; its slot is its index.
type Place struct {
	Name   string
	Line   int
	Hidden bool
}

// Transition ties a transition of the net to its steps.
type Transition struct {
	Name   string
	Line   int
	Hidden bool
	First  int32 // the step that takes its inputs
	Last   int32 // the step that completes an occurrence; differs from First only under hold timing
	Busy   int32 // the slot of its occurrences in progress, or -1 if it is immediate
	// Explain lets whatever generated the transition describe a fault in the modeller's own terms.
	// If it is set and gives an error, that replaces the one from Step.Fault.
	Explain func(m []int32) error
}

// Value is a number that may depend on the marking.
type Value struct {
	Const float64
	Func  expr.Func[int32] // nil for a constant
	Node  *expr.Node       // the bound tree behind Func
	Reads []int32          // the slots that Func reads, in rising order
}

// At evaluates v in a marking.
func (v *Value) At(m []int32) float64 {
	if v.Func == nil {
		return v.Const
	}
	return v.Func(m)
}

// Handle lets a public type carry a Program that only this module can open: embed it, and pass
// the outer value to [Of].
type Handle struct{ p *Program }

// Wrap makes a Handle.
func Wrap(p *Program) Handle { return Handle{p} }

func (h Handle) program() *Program { return h.p }

func (h *Handle) set(p *Program) { h.p = p }

// Explained gives a copy of a *petri.Program whose transitions have the Explain that a function
// gives them.
func Explained[P any, H interface {
	*P
	program() *Program
	set(*Program)
}](outer H, explain func(*Transition) func(m []int32) error) H {
	p := *outer.program()
	p.Transitions, p.Steps = slices.Clone(p.Transitions), slices.Clone(p.Steps)
	for i := range p.Transitions {
		p.Transitions[i].Explain = explain(&p.Transitions[i])
	}
	for i := range p.Steps {
		p.Steps[i].Program = &p
	}
	other := *outer
	H(&other).set(&p)
	return &other
}

// Of opens a *petri.Program.
func Of(h interface{ program() *Program }) *Program { return h.program() }

// SlotName is the name of the place or transition that a slot counts.
func (p *Program) SlotName(slot int32) string {
	if int(slot) < len(p.Places) {
		return p.Places[slot].Name
	}
	for _, t := range p.Transitions {
		if t.Busy == slot {
			return t.Name
		}
	}
	return ""
}

// Describe shows a marking for a message: its marked places and the holds in progress.
func (p *Program) Describe(m []int32) string {
	const most = 24
	var parts []string
	for slot, count := range m[:p.Width] {
		if count == 0 || p.Hidden(int32(slot)) {
			continue
		}
		if len(parts) == most {
			parts = append(parts, "…")
			break
		}
		name := fmt.Sprintf("%q", p.SlotName(int32(slot)))
		parts = append(parts, fmt.Sprintf("%s = %d", name[1:len(name)-1], count))
	}
	return "{" + strings.Join(parts, ", ") + "}"
}

// Where starts a message with a file and a line, as far as they are known.
func Where(file string, line int) string {
	switch {
	case file != "" && line > 0:
		return fmt.Sprintf("%s:%d: ", file, line)
	case file != "":
		return file + ": "
	case line > 0:
		return fmt.Sprintf("line %d: ", line)
	}
	return ""
}
