package sweep

import (
	"cmp"

	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

// releasedBudget is the simulator's default as folders spell it. It reaches the simulator as no
// budget at all, since one that was given is searched to its end for unseen values.
const releasedBudget = 400_000_000

// engineOptions are those of the engines' options that bear on a result.
type engineOptions struct {
	Seed         uint64  `json:"seed"`
	Precision    float64 `json:"precision,omitzero"`
	Confidence   float64 `json:"confidence,omitzero"`
	Time         float64 `json:"time,omitzero"`
	Replications int     `json:"replications,omitzero"`
	Budget       int64   `json:"budget,omitzero"`
	BudgetGiven  bool    `json:"budget_given,omitzero"` // said only where Budget is releasedBudget
	Rare         bool    `json:"rare,omitzero"`
	RareBy       string  `json:"rare_by,omitzero"`
	Tolerance    float64 `json:"tolerance,omitzero"`
	MaxStates    int     `json:"max_states,omitzero"`
	MaxWork      float64 `json:"max_work,omitzero"`
}

// optionsOf spells out the defaults, so that a folder outlasts a change of them.
func optionsOf(p *Plan) engineOptions {
	sim, solve := &p.Simulate, &p.Solve
	o := engineOptions{
		Seed:        *cmp.Or(sim.Seed, new(uint64(simulate.DefaultSeed))),
		Precision:   cmp.Or(sim.Precision, simulate.DefaultPrecision),
		Confidence:  cmp.Or(sim.Confidence, simulate.DefaultConfidence),
		Budget:      cmp.Or(sim.Budget, releasedBudget),
		BudgetGiven: sim.Budget == releasedBudget,
		Time:        sim.Time,
		Rare:        sim.Rare,
		RareBy:      sim.RareBy,
		Tolerance:   cmp.Or(solve.Tolerance, markov.DefaultTolerance),
		MaxStates:   solve.MaxStates,
		MaxWork:     solve.MaxWork,
	}
	if o.Time != 0 {
		o.Replications = cmp.Or(sim.Replications, simulate.DefaultReplications)
	}
	return o
}

func (o engineOptions) apply(p *Plan) {
	if o.Budget == releasedBudget && !o.BudgetGiven {
		o.Budget = 0
	}
	p.Simulate = simulate.Options{
		Seed: &o.Seed, Precision: o.Precision, Confidence: o.Confidence, Budget: o.Budget, Time: o.Time, Replications: o.Replications,
		Rare: o.Rare, RareBy: o.RareBy,
	}
	p.Solve = markov.Options{Tolerance: o.Tolerance, MaxStates: o.MaxStates, MaxWork: o.MaxWork}
}

// matches overlooks BudgetGiven, which earlier folders do not say.
func (o engineOptions) matches(other engineOptions) bool {
	o.BudgetGiven = other.BudgetGiven
	return o == other
}
