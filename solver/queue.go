package solver

import (
	"cmp"
	"math"
	"slices"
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
	Guaranteed *float64 `json:"guaranteed"` // its part of what express classes leave, while it has packets
	Achieved   *float64 `json:"achieved"`   // the value of Measure, if that has one
	Measure    string   `json:"measure"`    // the name of its utilisation
	// HeldBack means that the channel is overloaded and the scheduler gives the class less than
	// its demand. A class that only loses packets to a short queue is not held back.
	HeldBack bool `json:"held_back"`
	// ShortBuffer means that the class gets less than both its demand and its guarantee, because
	// its buffer turns packets away and then runs empty.
	ShortBuffer bool `json:"short_buffer,omitempty"`
	Express     bool `json:"express,omitempty"`
}

// AddShares fills in Shares if the model is a queue with weights. The overrides are those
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
	q, _ = q.Unfold(overrides) // as Evaluate has
	measures := map[string]Estimate{}
	for _, m := range r.Measures {
		measures[m.Name] = m.Estimate
	}
	utils := make([]Estimate, len(system.Flows))
	// asked is the traffic that reaches the buffers. In left, express classes have what they were found to carry.
	asked, left := slices.Clone(system.Flows), slices.Clone(system.Flows)
	for i, flow := range system.Flows {
		var measured bool
		if utils[i], measured = measures[q.NameOf("util", i)]; !measured {
			utils[i] = None(Unavailable)
		}
		asked[i] = r.pastAdmission(flow, q.NameOf("conform", i))
		if left[i] = asked[i]; flow.Express && (flow.Loses() || math.IsNaN(flow.Load())) && known(utils[i].Value) != nil {
			left[i].Rate, left[i].Mean = utils[i].Value, 1
		}
	}
	ofExpress, ofRest := fluid.Divide(q.Discipline, asked), fluid.Divide(q.Discipline, left)
	r.Shares = nil
	for i, flow := range system.Flows {
		split := ofRest
		if flow.Express {
			split = ofExpress
		}
		r.Shares = append(r.Shares, Share{
			Class: cmp.Or(q.Classes[i].Name, strconv.Itoa(i+1)), Measure: q.NameOf("util", i), Express: flow.Express,
			Demand: known(flow.Load()), Guaranteed: known(ofRest.Guaranteed[i]), Achieved: known(utils[i].Value),
			HeldBack: split.HoldsBack(i, utils[i].highest()), ShortBuffer: split.Shortens(i, utils[i].highest()),
		})
	}
}

// pastAdmission is a flow less the packets that are dropped however empty its queue is. Those that
// pass its policer are the throughput of a transition.
func (r *Result) pastAdmission(flow nets.Flow, conform string) nets.Flow {
	if flow.Policed > 0 {
		flow.Rate = min(flow.Rate, flow.Policed)
		for _, t := range r.Transitions {
			if t.Name == conform && known(t.Throughput.Value) != nil {
				flow.Rate = t.Throughput.Value
			}
		}
	}
	if !math.IsNaN(flow.Refused) {
		flow.Rate, flow.Refused = flow.Rate*(1-flow.Refused), 0
	}
	return flow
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
