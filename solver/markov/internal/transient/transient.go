// Package transient follows a graph from time 0, and gives rewards at given times or up to them.
package transient

import (
	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/regenerative"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// Reward is what is earned in each state.
type Reward = regenerative.Reward

// Rewards answers questions, all for about the work of the furthest. A time is taken after the steps
// of its instant. The states marked in stop, which may be nil, are never left. A question that is
// out of reach is [chain.Unanswered]. It also names the method.
func Rewards(j *work.Job, g *statespace.Graph, stop []bool, rewards []Reward, questions []chain.Question, tolerance float64) (_ []chain.Bounded, method string, err error) {
	replies := make([]chain.Bounded, len(questions))
	var later []chain.Question
	for i, q := range questions {
		if q.Time > 0 {
			later = append(later, q)
		} else if !q.Accumulated {
			replies[i] = atStart(g, rewards[q.Reward].PerTime)
		}
	}
	var answers []chain.Bounded
	switch {
	case later == nil:
	case !g.Periods:
		method = "uniformization"
		answers, err = ofChain(j, g, stop, rewards, later, tolerance)
	case !g.Exponential && allConstant(g):
		method = "instant by instant"
		answers, err = followTimeline(j, g, stop, rewards, later)
	default:
		method = "renewal equations"
		answers, err = regenerative.Rewards(j, g, stop, rewards, later, tolerance)
	}
	for i, q := range questions {
		if q.Time > 0 && err == nil {
			replies[i], answers = answers[0], answers[1:]
		}
	}
	return replies, method, err
}

func atStart(g *statespace.Graph, reward []float64) (b chain.Bounded) {
	for _, m := range g.Initial {
		b.Value += m.P * reward[m.State]
	}
	if len(g.Initial) > 1 {
		b.Error = 8 * occupancy.Roundoff * float64(len(g.Initial)) * b.Value
	}
	return b
}

func allConstant(g *statespace.Graph) bool {
	for i := range g.Len() {
		if period := g.Period(i); period != nil && period.Exact == nil {
			return false
		}
	}
	return true
}

func ofChain(j *work.Job, g *statespace.Graph, stop []bool, rewards []Reward, questions []chain.Question, tolerance float64) ([]chain.Bounded, error) {
	m := g.Rates
	if stop != nil {
		var b chain.Builder
		for i := range m.Len() {
			for to, rate := range m.Row(i) {
				if !stop[i] {
					b.Add(to, rate)
				}
			}
			b.EndRow()
		}
		m = b.Matrix()
	}
	var perTime [][]float64
	for _, reward := range rewards {
		perTime = append(perTime, reward.PerTime)
	}
	return chain.Rewards(j.Ctx, m, g.Initial, perTime, questions, j.ChainOptions(tolerance, nil))
}
