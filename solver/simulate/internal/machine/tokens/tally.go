package tokens

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/histogram"
)

// tallyPlan is the tokens that leave a population by the exits of a term.
type tallyPlan struct {
	population int32
	term       *firing.Term
	limits     []float64 // of the Exceeds terms, in rising order
	histogram  int       // or none
}

// limit is the least time that a stay must pass to exceed d. A stay of d as a fraction may have
// come out a few roundings above it.
func limit(d float64) float64 { return d * (1 + 0x1p-48) }

// Tallies sums up the tokens that have left.
type Tallies struct {
	plan *Plan
	sums []sum
	// Waits has two sets of histograms, by [Plan.Histogram], that take the time of each token that
	// leaves. While a set is nil, times are dropped. Change them only after a Flush.
	Waits [2][]histogram.Histogram
}

type sum struct {
	time   float64
	passed []int64 // tokens, by the number of limits that they passed

	// Stays wait here, since a loop over many of them is far quicker than one at a time.
	pending [64]histogram.Sample
	waiting uint
}

// NewTallies makes empty ones.
func NewTallies(p *Plan) Tallies {
	t := Tallies{plan: p, sums: make([]sum, len(p.tallies))}
	for i := range t.sums {
		const cacheLine = 8 // counts, which another core must not share
		t.sums[i].passed = make([]int64, len(p.tallies[i].limits)+1, len(p.tallies[i].limits)+2*cacheLine)
	}
	return t
}

// Histogram is the index in Waits of a Quantile term.
func (p *Plan) Histogram(term int) int { return p.tallies[p.TallyOf[term]].histogram }

// Clear empties the sums, and leaves the histograms.
func (t *Tallies) Clear() {
	for i := range t.sums {
		t.sums[i].time, t.sums[i].waiting = 0, 0
		clear(t.sums[i].passed)
	}
}

func (t *Tallies) add(tally int32, time float64, count int64) {
	sum := &t.sums[tally]
	sum.pending[sum.waiting%uint(len(sum.pending))] = histogram.Sample{Value: time, Weight: count}
	if sum.waiting++; sum.waiting == uint(len(sum.pending)) {
		t.flush(int(tally))
	}
}

// Flush brings the sums and the histograms up to date.
func (t *Tallies) Flush() {
	for tally := range t.sums {
		if t.sums[tally].waiting > 0 {
			t.flush(tally)
		}
	}
}

func (t *Tallies) flush(tally int) {
	plan, sum := &t.plan.tallies[tally], &t.sums[tally]
	stays, time, limits := sum.pending[:sum.waiting], sum.time, plan.limits
	for _, stay := range stays {
		time += stay.Value * float64(stay.Weight)
		// A binary search whose steps do not depend on chance, and so are never mispredicted.
		passed := uint(0)
		for n := uint(len(limits)); n > 0; n /= 2 {
			var step uint
			if stay.Value > limits[passed+(n-1)/2] {
				step = 1
			}
			passed += -step & ((n + 1) / 2)
		}
		sum.passed[passed] += stay.Weight
	}
	sum.time, sum.waiting = time, 0
	for _, set := range t.Waits {
		if set != nil && plan.histogram != none {
			set[plan.histogram].AddAll(stays)
		}
	}
}

// Of gives the tokens that have left and count in a term, and their total: the number that stayed
// too long for an Exceeds term, and otherwise the sum of their times.
func (t *Tallies) Of(term int) (total, left float64) {
	t.Flush()
	tally := t.plan.TallyOf[term]
	spec, sum := &t.plan.code.Terms[term], &t.sums[tally]
	rank, _ := slices.BinarySearch(t.plan.tallies[tally].limits, limit(spec.Arg))
	var all, late int64
	for passed, count := range sum.passed {
		if all += count; passed > rank {
			late += count
		}
	}
	if spec.Kind == firing.Exceeds {
		return float64(late), float64(all)
	}
	return sum.time, float64(all)
}
