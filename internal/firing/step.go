package firing

import (
	"cmp"
	"math"
	"slices"
)

// Kind says when a step happens.
type Kind uint8

// The kinds of step. [Choice] has their order in an instant.
const (
	Immediate Kind = iota
	Start
	End
	Race
)

// Unlimited stands for no bound on a count.
const Unlimited = math.MaxInt32

// Arc takes, gives or tests a count of tokens. A step has one arc of each sort for a slot at most.
type Arc struct {
	Slot  int32
	Count Value
	Front int32 // for an input from a member of a [Line], the slot of what it sees there; else 0
}

// Seen is the slot of the tokens that an input arc can take.
func (a *Arc) Seen() int32 { return cmp.Or(a.Front, a.Slot) }

// Bound requires Min <= m[Slot] <= Max.
type Bound struct{ Slot, Min, Max int32 }

// Change adds By to a slot.
type Change struct{ Slot, By int32 }

// Step is one atomic change of the marking.
type Step struct {
	Kind       Kind
	Index      int32 // in Program.Steps
	Transition int32
	Busy       int32 // the transition's slot, or -1 for an Immediate

	// In, Out and Inhibit are the arcs, less those whose count is the constant 0 and has no effect.
	// A Start puts a token in Busy, and an End takes one.
	In, Out, Inhibit []Arc
	// Bounds are all the constant conditions of enabling: inputs, inhibitors, the servers of a
	// Start, and the parts of the guard that compare a place with a number. Guard is the rest.
	Bounds []Bound
	Guard  Value
	// Simple means that Bounds alone decide enabling, and Delta is the effect.
	Simple bool
	// Delta is the net effect, with no zero in it, unless VariableArcs.
	Delta        []Change
	VariableArcs bool // an input or output count reads the marking
	// Reads are the slots on which enabling and the number of clocks depend, in rising order.
	Reads []int32

	// Lines are the indices of the lines whose tokens it changes.
	Lines []int32

	Weight   Value
	Priority float64

	// A timed step is Memoryless, with each clock running at Rate, or else has a Delay. A Start
	// has the timing of its End, since the delay is drawn before any token is taken.
	Memoryless bool
	Rate       Value
	Delay      *Delay
	Servers    int32
	Resume     bool
	Interrupt  Interrupt

	Program *Program
}

// Timed reports whether the step happens when a clock expires.
func (s *Step) Timed() bool { return s.Kind >= End }

// Name is the name of the step's transition.
func (s *Step) Name() string { return s.Program.Transitions[s.Transition].Name }

// InstantReads lists the slots on which a step's enabling, effect or delay depend.
func (s *Step) InstantReads() []int32 {
	reads := slices.Clone(s.Reads)
	for _, arc := range s.Out {
		reads = append(reads, arc.Count.Reads...)
	}
	if s.Delay != nil {
		for _, arg := range s.Delay.Args {
			reads = append(reads, arg.Reads...)
		}
	}
	return reads
}

// Whole gives x as a count of tokens, if it is one. It forgives the rounding of arithmetic such
// as 0.1 * 30.
func Whole(x float64) (int32, bool) {
	n := math.Round(x)
	return int32(n), n >= 0 && n <= math.MaxInt32 && math.Abs(x-n) <= 1e-9
}
