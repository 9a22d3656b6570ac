package simulate

import (
	"math"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
)

// unseenTails gives the steps whose mean delay rests on values so rare that the round may have drawn
// none. No spread between replications shows that, but the law is known beforehand.
func (d *diagnosis) unseenTails() []slowStep {
	s := d.s
	affordable := float64(s.Budget-s.spent) / float64(d.round.tally.work)
	var slow []slowStep
	var scratch []float64
	for i := range s.code.Steps {
		step := &s.code.Steps[i]
		if step.Delay == nil || step.Kind == firing.End || d.dead {
			continue
		}
		// A law that is invalid in this marking would have stopped the run if it were drawn there.
		law, err := step.LawAt(d.round.endings[0].marking, &scratch)
		drawn := d.kept(s.layout.Starts + int(step.Transition))
		if need := drawsNeeded(&law, s.Precision); err == nil && drawn > 0 && drawn < need {
			slow = append(slow, slowStep{index: int32(i), alters: s.changedBy(step.Transition), reachable: drawn*affordable > need, tail: true})
		}
	}
	return slow
}

// drawsNeeded is how many draws show the tail of a law.
func drawsNeeded(law *dist.Law, precision float64) float64 {
	if law.Kind == dist.Pareto && law.Shape < 2.1 {
		// Values above the 1 - 3/n quantile carry (3/n)^(1 - 1/shape) of the mean.
		return 3 * math.Pow(2/precision, law.Shape/(law.Shape-1))
	}
	const mild = 10 // a squared coefficient of variation at which any run that is long enough will do
	if spread := law.SecondMoment()/(law.Mean*law.Mean) - 1; spread > mild {
		return 100 * spread
	}
	return 0
}
