package siderun

import (
	"math"
	"reflect"
	"slices"
	"sort"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
)

// AnyPower is the highest power of a delay with which its effect is taken to grow. The time lost to
// a long delay goes as its first power, the area under the queue behind it as its second, and
// that under the square of that queue as its third.
const AnyPower = 4

// tailRatio is that of the two forced delays from whose effects the power is read.
const tailRatio = 16

// tail is the part of a law that lies beyond all but the three longest draws of a round.
type tail struct {
	*grid
	draws   float64
	forced  float64   // the delay that the side runs had
	apart   bool      // splitting, which goes by the ages of clocks, may not find a way into it
	shorter []Episode // with a delay tailRatio times shorter, if the power is needed
}

// grid tabulates a law from its mean on.
type grid struct {
	law     dist.Law
	delays  []float64 // in a geometric series
	beyond  []float64 // the probability above each
	moments [AnyPower + 1][]float64
}

// tailOf gives the tail of a step's delay in a marking, or nil if the round has sampled it enough:
// what it adds to the variance is within the noise of so many draws, and it does not reach far.
func (s *search) tailOf(step int32, m []int32) *tail {
	var scratch []float64
	law, err := s.code.Steps[step].LawAt(m, &scratch)
	draws := s.Totals[s.X.Starts+int(s.code.Steps[step].Transition)]
	if err != nil || draws == 0 || law.Kind == dist.Constant || math.IsInf(law.Mean, 1) {
		return nil
	}
	if s.grid == nil || !reflect.DeepEqual(law, s.grid.law) { // the members of a family have one
		s.grid = newGrid(law)
	}
	t := &tail{grid: s.grid, draws: draws}
	first := t.first(1)
	t.forced = t.delays[first]
	if t.apart = law.Atomic() || t.reachesFar() && (law.Kind == dist.Hyperexp || s.code.Steps[step].Delay.Args != nil); !t.reachesFar() {
		deviation := t.forced - law.Mean
		share := estimate.RuleOfThree * deviation * deviation / draws / (law.SecondMoment() - law.Mean*law.Mean)
		if share <= 4/math.Sqrt(draws) {
			return nil
		}
		return t
	}
	// Force a delay from where the second moment of the tail lies, and beyond it if there is more to come.
	peak := 0.0
	for i := first + 1; i < len(t.delays); i++ {
		if part := (t.beyond[i-1] - t.beyond[i]) * t.delays[i] * t.delays[i]; part > peak {
			peak, t.forced = part, t.delays[i]
		}
	}
	if t.reachesFar() {
		t.forced *= tailRatio
	}
	return t
}

func newGrid(law dist.Law) *grid {
	const ratio, widest = 1.125, 1e60 // of the grid, and of its last delay to the mean
	t := &grid{law: law}
	for x := law.Mean; x < widest*law.Mean && (t.beyond == nil || t.beyond[len(t.beyond)-1] > 0); x *= ratio {
		t.delays, t.beyond = append(t.delays, x), append(t.beyond, law.Survival(x))
	}
	for power := range t.moments {
		sums := make([]float64, len(t.delays))
		for i := len(sums) - 2; i >= 0; i-- {
			sums[i] = sums[i+1] + (t.beyond[i]-t.beyond[i+1])*math.Pow(t.delays[i+1]/law.Mean, float64(power))
		}
		// A moment is infinite if the second half of the grid adds as much as the first.
		if half := len(sums) / 2; t.beyond[len(sums)-1] > 0 && sums[half] > sums[0]/3 {
			sums = slices.Repeat([]float64{math.Inf(1)}, len(sums))
		}
		t.moments[power] = sums
	}
	return t
}

// first is where the tail of a larger round begins on the grid.
func (t *tail) first(scale float64) int {
	return sort.Search(len(t.beyond)-1, func(i int) bool { return t.beyond[i]*t.draws*scale <= estimate.RuleOfThree })
}

// count is how many forced delays would have the effect of the tail of a larger round, if the
// effect grows with the given power.
func (t *tail) count(scale float64, power int) float64 {
	i, draws := t.first(scale), t.draws*scale
	atEdge := max(min(estimate.RuleOfThree, draws)-t.beyond[i]*draws, 0)
	return atEdge*math.Pow(t.delays[i]/t.forced, float64(power)) + draws*t.moments[power][i]*math.Pow(t.delays[0]/t.forced, float64(power))
}

// reachesFar reports whether the tail has much weight on delays well above the forced one.
func (t *tail) reachesFar() bool {
	const much = 30
	i := sort.SearchFloat64s(t.delays, t.forced)
	return i < len(t.delays) && t.moments[AnyPower][i]*math.Pow(t.delays[0]/t.forced, AnyPower) > much*max(t.beyond[max(i-1, 0)], 0)
}

// extrapolated reports whether the effect of delays other than the forced one matters.
func (t *tail) extrapolated() bool {
	return t.reachesFar() || t.delays[t.first(1)] > 2*t.forced
}

// allowance is the effect of the tail on a statistic, by the scale of the round.
func (t *tail) allowance(episodes []Episode, effect Effect) func(scale float64) float64 {
	size, power := rootMeanSquare(episodes, effect.Excess), min(effect.Power, 2)
	if !slices.ContainsFunc(episodes, func(e Episode) bool { return e.Duration > t.forced/2 }) {
		power = 0 // something else cuts it short
	} else if t.shorter != nil {
		// Only an effect that every episode shows can pass for a power above the first.
		low, high := math.Inf(1), math.Inf(-1)
		for _, e := range episodes {
			excess := 0.0
			if e.Totals != nil {
				excess = effect.Excess(e.Totals)
			}
			low, high = min(low, excess), max(high, excess)
		}
		shorter := rootMeanSquare(t.shorter, effect.Excess)
		power = 1
		for ratio := max(low, -high) / shorter; shorter > 0 && ratio > 3*tailRatio; ratio /= tailRatio {
			power++
		}
		power = min(power, effect.Power)
		size = max(size, shorter*math.Pow(tailRatio, float64(power))/2)
	} else if !t.reachesFar() {
		power = min(power, 1)
	}
	return func(scale float64) float64 { return size * t.count(scale, power) }
}
