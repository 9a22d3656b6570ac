package evaluate

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/passage"
)

// addLongRunAndDelays sets the long-run averages, and then the terms that follow a token from there.
func (p *Problem) addLongRunAndDelays(a *Answer, g *statespace.Graph, tolerance float64, guess []float64) (*occupancy.Occupancy, error) {
	// A delay is a ratio over the long run, and has an error of its own beside.
	const longRunShare = 4
	var terms []*firing.Term
	var indices []int
	for i := range p.Code.Terms {
		if t := &p.Code.Terms[i]; stages[t.Kind] == delayStage {
			terms, indices = append(terms, t), append(indices, i)
		}
	}
	if terms == nil {
		return p.addLongRun(a, g, tolerance, guess)
	}
	o, err := p.addLongRun(a, g, tolerance/longRunShare, guess)
	if err != nil {
		return nil, err
	}
	answers, err := passage.Problem{Job: p.Job, Graph: g, LongRun: o, Tolerance: tolerance, MaxStates: p.Explore.MaxStates}.Solve(terms)
	for k, answer := range answers {
		if answer.Unavailable != "" {
			if a.Terms[indices[k]].Status == solver.Unavailable && !slices.Contains(a.refused, indices[k]) { // or else the first answer stands
				p.Refuse(a, indices[k], answer.Unavailable)
			}
			continue
		}
		if answer.Short { // nothing is known of it yet, but that it is a fraction
			answer.Error, a.Short = occupancy.Tiniest, true
		}
		a.Terms[indices[k]] = Estimate(answer.Value, answer.Error)
	}
	return o, err
}
