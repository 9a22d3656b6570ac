package evaluate

import (
	"math"
	"runtime/debug"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/diagram/matrixfree"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// SolveWithoutMatrix is [Problem.Solve] for a chain that is not stored, and so has only its long
// run. Unless it is to be patient, it gives nil as soon as sweeps prove not to suit the chain.
func (p *Problem) SolveWithoutMatrix(c *matrixfree.Chain, tolerance float64, patient bool) (*Answer, error) {
	a := NewAnswer(p.Code)
	o, err := p.sweep(a, c, tolerance, p.Guess, patient)
	if err != nil || o == nil {
		return nil, err
	}
	if miss := p.worstMiss(a); miss > 1 && o.Guess != nil && o.Err <= tolerance && o.Err/miss > leastError && p.Fits(float64(chain.SweepsBytes*c.Len())) {
		if o, err = p.sweep(a, c, o.Err/miss/2, o.Guess, true); err != nil {
			return nil, err
		}
	}
	a.Run = solver.Solution{States: c.Len(), Edges: c.Edges(), Method: MarkovChain + " without a stored matrix, " + o.Method, Error: o.Err}
	a.Guess = o.Guess
	for i := range p.Code.Terms {
		if !matrixfree.Tallies(p.Code, &p.Code.Terms[i]) {
			p.Refuse(a, i, "it needs the graph to be stored, and that has too many states (--max-states)")
		}
	}
	for _, slot := range p.Shown {
		shares, occurs, err := c.Distribution(o.Time, slot)
		if err != nil {
			return nil, err
		}
		d := make([]solver.Estimate, len(shares))
		for n, share := range shares {
			if d[n] = Estimate(0, 0); occurs[n] {
				d[n] = Estimate(min(1, share), (o.Err+sumError(c))*share+o.Floor*float64(c.Len()))
			}
		}
		a.Distributions = append(a.Distributions, d)
	}
	return a, p.Ctx.Err()
}

// sumError is the relative error of adding up the states, which grows like a random walk.
func sumError(c *matrixfree.Chain) float64 {
	return occupancy.Roundoff * (8 + math.Sqrt(float64(c.Len())))
}

// sweep solves for the long run, and sets its averages.
func (p *Problem) sweep(a *Answer, c *matrixfree.Chain, tolerance float64, guess []float64, patient bool) (*occupancy.Occupancy, error) {
	debug.FreeOSMemory() // what came before would add to the peak
	o, err := occupancy.Of(c.LongRun(p.Ctx, patient, p.ChainOptions(tolerance, guess)))
	if debug.FreeOSMemory(); err != nil || !patient && !(o.Err <= tolerance) {
		return nil, err
	}
	p.Progress("measures", 0, 0)
	t, err := c.Tally(o.Time)
	if err != nil {
		return nil, err
	}
	faint := &statespace.Tally{}
	if least := leastSure(o); slices.Min(o.Time) < least {
		ones := make([]float64, len(o.Time))
		for i, time := range o.Time {
			if time < least {
				ones[i] = 1
			}
		}
		if faint, err = c.Tally(ones); err != nil {
			return nil, err
		}
	}
	p.setAverages(a, o, t, faint, o.Err+sumError(c))
	return o, nil
}
