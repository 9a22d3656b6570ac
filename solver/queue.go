package solver

import (
	"cmp"
	"math"
	"strconv"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver/internal/fluid"
)

// Derivation describes the use of a formula.
type Derivation struct {
	Formula string `json:"formula"`
	Exact   bool   `json:"exact"`
}

// Share compares what a traffic class gets of the channel with what its weight promises. Demand
// and Guaranteed are nil where they follow the queue lengths.
type Share struct {
	Class      string   `json:"class"`      // its name, or else its position
	Demand     *float64 `json:"demand"`     // the load that it offers
	Guaranteed *float64 `json:"guaranteed"` // its part when every class is backlogged
	Achieved   *float64 `json:"achieved"`   // the value of Measure, if that has one
	Measure    string   `json:"measure"`    // the name of its utilisation
	// HeldBack means that the channel is overloaded and the scheduler gives the class less than
	// its demand. A class that only loses packets to a short queue is not held back.
	HeldBack bool `json:"held_back"`
}

// AddShares fills in Shares if the model is a weighted or a fair queue. The overrides are those
// with which the result was reached.
func (r *Result) AddShares(model *nets.Model, overrides petri.Overrides) {
	q := model.Queue
	if q == nil || !q.Discipline.HasWeights() {
		return
	}
	system, err := q.Evaluate(overrides)
	if err != nil { // then no engine has given a result
		return
	}
	measures := map[string]Estimate{}
	for _, m := range r.Measures {
		measures[m.Name] = m.Estimate
	}
	split := fluid.Divide(q.Discipline, system.Flows)
	r.Shares = nil
	for i, flow := range system.Flows {
		share := Share{Class: cmp.Or(q.Classes[i].Name, strconv.Itoa(i+1)), Measure: q.NameOf("util", i)}
		util, measured := measures[share.Measure]
		if !measured {
			util = None(Unavailable)
		}
		share.Demand, share.Guaranteed, share.Achieved = known(flow.Load()), known(split.Guaranteed[i]), known(util.Value)
		share.HeldBack = split.HoldsBack(i, util.highest())
		r.Shares = append(r.Shares, share)
	}
}

// highest is the most that the true value is likely to be.
func (e Estimate) highest() float64 {
	if e.Interval != nil {
		return e.Interval.High
	}
	return e.Value + e.Error
}

func known(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}
