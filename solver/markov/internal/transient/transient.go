// Package transient follows a graph from time 0 to a given time.
package transient

import (
	"errors"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// ErrGeneralClocks means that the clocks of a graph have no method here.
var ErrGeneralClocks = errors.New("it is exact only where the delays are all exponential, erlang or hyperexp, or all constant or discrete")

// At gives the probability of each state at a time, after the steps of that instant.
func At(j *work.Job, g *statespace.Graph, time, tolerance float64) (*occupancy.Occupancy, error) {
	switch {
	case time > 0 && !g.Periods:
		return occupancy.Of(chain.At(j.Ctx, g.Rates, g.Initial, time, j.ChainOptions(tolerance, nil)))
	case time > 0 && g.Exponential:
		return nil, ErrGeneralClocks
	}
	return followTimeline(j.Ctx, g, time)
}
