package evaluate

import (
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// Answer is all that is kept of one solved graph. Its estimates are not yet judged against the
// tolerance: each is OK, or has no value.
type Answer struct {
	Terms, Slots, Inflows, Firings []solver.Estimate
	Distributions                  [][]solver.Estimate // of each slot in [Problem.Shown]

	Run      solver.Solution
	Warnings []solver.Warning
	Leaks    occupancy.Leaks
	// Tails has what the states at the bounds add to each term that may outgrow the tokens, or is nil.
	Tails []float64
	// Assumed means that the net changes its ways past a bound, so that no error is sure.
	Assumed bool
	// Short means that a term is 0 only for want of a wider graph.
	Short bool
	// Surveyed means that there are only leaks.
	Surveyed bool

	// Room and Cut are those of a truncated graph; Room is nil for a whole one. Guess is the long run,
	// if a like graph would be solved sooner from there.
	Room  []int32
	Cut   float64
	Guess []float64

	refused []int // the terms that have a warning of being unavailable
}

// NewAnswer gives an answer in which everything is unavailable.
func NewAnswer(code *firing.Program) *Answer {
	none := func(n int) []solver.Estimate {
		return slices.Repeat([]solver.Estimate{solver.None(solver.Unavailable)}, n)
	}
	return &Answer{
		Terms: none(len(code.Terms)), Slots: none(code.Slots), Inflows: none(len(code.Places)), Firings: none(len(code.Steps)),
		Leaks: make(occupancy.Leaks, code.Width),
	}
}

// Refuse makes a term unavailable, and says why.
func (p *Problem) Refuse(a *Answer, term int, reason string) {
	t := &p.Code.Terms[term]
	a.Terms[term], a.refused = solver.None(solver.Unavailable), append(a.refused, term)
	a.Refer("%s%s is unavailable: %s; tpn simulate can estimate it", firing.Where(p.Code.File, t.Line), t.Text, reason)
}

// Warn adds a warning.
func (a *Answer) Warn(format string, args ...any) {
	a.Warnings = append(a.Warnings, solver.Warning{Text: fmt.Sprintf(format, args...)})
}

// Refer adds a warning that only says what is lacking, and which engine can give it.
func (a *Answer) Refer(format string, args ...any) {
	a.Warnings = append(a.Warnings, solver.Warning{Kind: solver.Referral, Text: fmt.Sprintf(format, args...)})
}

// Estimate is a value with its absolute error, or undefined if it is not finite.
func Estimate(value, err float64) solver.Estimate {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return solver.None(solver.Undefined)
	}
	if !(err <= math.MaxFloat64) {
		err = math.MaxFloat64
	}
	return solver.Estimate{Value: value, Error: err, Status: solver.OK}
}
