package firing

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/dist"
)

// Kind says when a step happens.
type Kind uint8

// The kinds of step. One instant runs like this:
//
//  1. Every End whose clock has expired happens, all together.
//  2. While an Immediate is enabled, one is chosen and fires.
//  3. If a Start is enabled, one is chosen and fires; back to 1.
//  4. If a Race clock has expired, one is chosen and fires; back to 2.
//  5. Time advances.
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
}

// Bound requires Min <= m[Slot] <= Max.
type Bound struct{ Slot, Min, Max int32 }

// Change adds By to a slot.
type Change struct{ Slot, By int32 }

// Delay is the distribution of a clock that is not memoryless.
type Delay struct {
	Law  dist.Law // when Args is nil
	Kind dist.Kind
	Args []Value // of Kind, when some of them read the marking
}

// Step is one atomic change of the marking.
type Step struct {
	Kind       Kind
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

	Weight   Value
	Priority float64

	// A timed step is Memoryless, with each clock running at Rate, or else has a Delay. A Start
	// has the timing of its End, since the delay is drawn before any token is taken.
	Memoryless bool
	Rate       Value
	Delay      *Delay
	Servers    int32
	Resume     bool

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
