package evaluate

import (
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// addDelays sets the terms that follow a token, given the long run o of the graph.
func (p *Problem) addDelays(a *Answer, g *statespace.Graph, o *occupancy.Occupancy, tolerance float64) error {
	for i, t := range p.Code.Terms {
		if stages[t.Kind] == delayStage {
			p.Refuse(a, i, "the states of the exact solver do not say how long a token has waited")
		}
	}
	return nil
}
