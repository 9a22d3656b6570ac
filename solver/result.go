// Package solver holds what the engines share: the [Result] that each returns.
//
// The engines are in its subpackages: simulate, markov and formula. Package engines runs any of
// them on a model.
package solver

import (
	"math"

	"github.com/tpn/tpn/petri"
)

// Method names an engine.
type Method string

// The engines.
const (
	Simulate Method = "simulate"
	Solve    Method = "solve"
	Formula  Method = "formula"
)

// Status says how far an [Estimate] can be trusted.
type Status string

const (
	// OK means that the value is as precise as was asked.
	OK Status = "ok"
	// Imprecise means that the precision was not reached, or that the engine doubts the value.
	Imprecise Status = "imprecise"
	// Unseen means that simulation never saw it move from 0, which does not prove that it is 0.
	Unseen Status = "unseen"
	// Growing means that it has no long-run value, because a place grows without bound.
	Growing Status = "growing"
	// Undefined means 0/0, or a condition that may never hold.
	Undefined Status = "undefined"
	// Unavailable means that this engine cannot compute it.
	Unavailable Status = "unavailable"
)

// HasValue reports whether an estimate of this status has a number.
func (s Status) HasValue() bool { return s == OK || s == Imprecise || s == Unseen }

// Estimate is one number of a result.
type Estimate struct {
	Value    float64   // NaN unless Status.HasValue
	Interval *Interval // from simulation alone, and not for an unseen value
	Error    float64   // from the exact solver alone: its estimate of the absolute error
	Status   Status
	// Doubted means that it is imprecise not for its width, but because the truth may lie outside
	// its interval. A warning says why.
	Doubted bool
}

// Interval is a confidence interval.
type Interval struct{ Low, High float64 }

// None is an estimate that has no number, for the given reason.
func None(why Status) Estimate { return Estimate{Value: math.NaN(), Status: why} }

// Measure is the result for a measure of the model.
type Measure struct {
	Name string
	Estimate
	Reference *float64
}

// Place is the result for a place: its mean tokens, and the mean time that a token stays.
type Place struct {
	Name       string
	Mean, Wait Estimate
	Growth     *Estimate // tokens gained per unit of time, if the place grows without bound
}

// Transition is the result for a transition: completed occurrences per unit of time, and the mean
// number in progress.
type Transition struct {
	Name             string
	Throughput, Busy Estimate
}

// Result is an engine's answer. Its lists keep the order of the model, and its JSON is what the
// tpn command prints.
type Result struct {
	Model       string
	Method      Method
	Timing      string // "hold", "race" or "hold and race"
	Params      []petri.Param
	Measures    []Measure
	Places      []Place
	Transitions []Transition
	Extras
	Run      Run
	Warnings []string

	typed []Warning // those of Warnings that are not caveats
}

// Extras are the parts of a result that only some models or options give.
type Extras struct {
	Shares        []Share        `json:"shares,omitempty"`
	Distributions []Distribution `json:"distributions,omitempty"`
	Sensitivities Sensitivities  `json:"sensitivities,omitempty"`
}

// Run says how a result was reached. Only the part for its Method is filled in.
type Run struct {
	Simulation
	Solution
	Derivation
}

// Simulation describes a run of the simulator.
type Simulation struct {
	Seed         uint64   `json:"seed"`
	Replications int      `json:"replications"`
	Time         float64  `json:"time"`   // model time over all replications
	Warmup       float64  `json:"warmup"` // model time dropped from the start of each
	Firings      int64    `json:"firings"`
	Confidence   float64  `json:"confidence"`
	NeverFired   []string `json:"never_fired,omitempty"`
}

// Measure finds a measure by name.
func (r *Result) Measure(name string) (Measure, bool) {
	for _, m := range r.Measures {
		if m.Name == name {
			return m, true
		}
	}
	return Measure{}, false
}

// Progress is told how long work is going: what it is doing, and how much of how much is done.
// The total is 0 where it is unknown. Calls come one at a time, and may be frequent.
type Progress func(stage string, done, total int64)
