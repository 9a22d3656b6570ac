// Package longrun estimates the long-run values of a net from independent replications, and finds
// out whether those have forgotten the initial marking.
package longrun

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/experiment"
	"github.com/tpn/tpn/solver/simulate/internal/histogram"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// A replication has four parts, which end at these fractions of its length. The first is always
// dropped. The second is dropped too, but must agree with the rest, which are kept. If it does
// not, the third is dropped and must agree with the last.
const (
	opening = iota
	witness
	early
	late
	parts
)

var partEnds = [parts]float64{1.0 / 8, 1.0 / 4, 1.0 / 2, 1}

const (
	// fewReplications are too few to judge by themselves, and are cut into batches.
	fewReplications = 8
	// Bins between powers of two: fine ones place a quantile, coarse ones give its variance.
	fineBits, coarseBits = 9, 4
	// keptStates is how many replications keep their last state, for side runs to set out from.
	keptStates = 8
)

// plan is the shape of a round.
type plan struct {
	replications int
	length       float64
	allowance    int64 // the work at which a task is cut short
	fixed        bool  // the user has asked for this length
	// extends, if set, is a round of the same length to which each replication adds an observation.
	extends *round
}

// unit is one observation: the totals of a group of replications, or of a batch of one.
type unit struct {
	totals [parts][]float64
	waits  [parts][]histogram.Histogram
}

// ending is how the replications of a task ended.
type ending struct {
	dead    int
	deadAt  float64        // the latest time of a deadlock
	passing []int32        // the slots by which one was in a marking that the net leaves for good
	overrun []int          // the terms that had too many tokens to follow
	marking []int32        // of the last one
	state   *machine.State // likewise, or nil
	batches [][]int32      // the markings at which its kept batches ended, if it has several
	cut     bool
}

// round is a set of independent replications of one length.
type round struct {
	plan
	tally   experiment.Tally
	batches int // units to a replication, or 1
	units   []unit
	endings []ending
	waits   [parts][]histogram.Histogram // of all units
}

func (s *study) newHistograms(bits uint) (sets [parts][]histogram.Histogram) {
	for part := early; part < parts; part++ {
		sets[part] = slices.Repeat([]histogram.Histogram{{Bits: bits}}, s.Layout.Quantiles)
	}
	return sets
}

func (s *study) runRound(ctx context.Context, p plan) (*round, error) {
	tasks := min(p.replications, s.Units)
	if p.extends != nil {
		tasks = p.replications
	}
	r := &round{plan: p, batches: 1, endings: make([]ending, tasks), waits: s.newHistograms(fineBits)}
	if tasks < fewReplications && p.extends == nil {
		r.batches = (2*fewReplications + tasks - 1) / tasks
	}
	r.units = make([]unit, tasks*r.batches)
	for i := range r.units {
		for part := range parts {
			r.units[i].totals[part] = make([]float64, s.Layout.Size)
		}
		r.units[i].waits = s.newHistograms(coarseBits)
	}
	fine := make([][parts][]histogram.Histogram, s.Workers())
	for w := range fine {
		fine[w] = s.newHistograms(fineBits)
	}
	var err error
	stage := fmt.Sprintf("%d replications of length %.3g", p.replications, p.length)
	r.tally, err = s.RunJob(ctx, stage, tasks, p.replications, func(t *experiment.Task) {
		const largeState = 1 << 16 // in the work of a copy
		end := &r.endings[t.Index]
		for i := t.Index; i < p.replications && !end.cut; i += tasks {
			end.cut = t.Abandoned() || t.Work > p.allowance || !r.replicate(t, i, fine[t.Worker])
		}
		end.marking = slices.Clone(t.X.Marking())
		if !end.cut && p.extends == nil && (t.Index == 0 || t.Index < keptStates && s.CopyWork(t.X) < largeState) {
			end.state = new(machine.State)
			t.X.Save(end.state)
		}
	})
	for _, sets := range fine {
		for part, set := range sets {
			for i := range set {
				r.waits[part][i].Merge(&set[i])
			}
		}
	}
	for _, end := range r.endings {
		s.deadlocks, s.lastDeadlock = s.deadlocks || end.dead > 0, max(s.lastDeadlock, end.deadAt)
	}
	if p.extends != nil && !r.wasCut() {
		r.join(p.extends)
	}
	return r, err
}

// join takes in the round that this one extends.
func (r *round) join(first *round) {
	r.replications, r.extends = r.replications+first.replications, nil
	r.units, r.endings = slices.Concat(first.units, r.units), slices.Concat(first.endings, r.endings)
	r.tally.Add(first.tally)
	for part, set := range first.waits {
		for i := range set {
			r.waits[part][i].Merge(&set[i])
		}
	}
}

// replicate runs one replication, and reports whether it came to its end.
//
// Each part ends early, at random. Otherwise every replication of a periodic net would be cut at
// the same phase, and agree on a value that is slightly wrong. The wider and smoother that spread,
// the less of such a bias it leaves; it is slight only where the user has paid for a fixed length.
func (r *round) replicate(t *experiment.Task, replication int, fine [parts][]histogram.Histogram) bool {
	t.Begin(replication)
	x, phases := t.X, rand.NewPCG(t.Seed, t.Stream(replication))
	uniform := func() float64 { return float64(phases.Uint64()>>11) * 0x1p-53 }
	jitter := func() float64 {
		if r.fixed && r.replications <= t.Units {
			return uniform() / 16
		}
		return (uniform() + uniform() + uniform()) / 4
	}
	overspent := func() bool {
		t.Report(float64(t.Replications) + x.Now()/r.length)
		return t.Work+x.Work() > r.allowance
	}
	start, harvested := 0.0, 0.0
	for part, stop := range partEnds {
		for batch := range r.batches {
			u := &r.units[t.Index*r.batches+batch]
			x.Waits = [2][]histogram.Histogram{fine[part], u.waits[part]}
			done := (float64(batch+1) - jitter()) / float64(r.batches)
			until := r.length * (start + (stop-start)*done)
			if !t.Advance(machine.Near(until), overspent) {
				x.Harvest(max(x.Now(), harvested), u.totals[part])
				t.End(max(x.Now(), harvested))
				return false
			}
			x.Harvest(until, u.totals[part])
			if harvested = until; r.batches > 1 && part >= early {
				end := &r.endings[t.Index]
				end.batches = append(end.batches, slices.Clone(x.Marking()))
			}
		}
		start = stop
	}
	x.Waits = [2][]histogram.Histogram{}
	whole := true
	if r.fixed {
		whole, harvested = t.Advance(machine.Near(r.length), overspent), r.length
	}
	t.End(harvested)
	r.endings[t.Index].note(t)
	return whole
}

// note takes in the end of a replication.
func (end *ending) note(t *experiment.Task) {
	if t.X.Dead() {
		end.dead, end.deadAt = end.dead+1, max(end.deadAt, t.X.Now())
	}
	if end.passing == nil {
		end.passing = t.Possible.Passing(t.X.Marking())
	}
	for i := range t.Code.Terms {
		if t.Code.Terms[i].Kind.Analysis() == firing.TokenDelay && t.X.Overrun(i) && !slices.Contains(end.overrun, i) {
			end.overrun = append(end.overrun, i)
		}
	}
}

// lateMarkings are those at which the replications ended or, if they are few, their batches.
func (r *round) lateMarkings() (markings [][]int32) {
	for _, end := range r.endings {
		markings = append(append(markings, end.marking), end.batches...)
	}
	return markings
}

func (r *round) wasCut() bool {
	return slices.ContainsFunc(r.endings, func(e ending) bool { return e.cut })
}

func (r *round) allDead() bool {
	dead := 0
	for _, e := range r.endings {
		dead += e.dead
	}
	return dead == r.replications
}

// stretch is some of the parts of a round, with each run of so many units added into one.
type stretch struct {
	*round
	first, last, merged int
}

// observations gives the totals of a stretch. Those that cover no time are left out.
func (s stretch) observations() (out estimate.Sample) {
	for group := range slices.Chunk(s.units, s.merged) {
		sum := make([]float64, len(group[0].totals[0]))
		for _, u := range group {
			for _, totals := range u.totals[s.first : s.last+1] {
				floats.Add(sum, totals)
			}
		}
		if sum[estimate.Weight] > 0 {
			out = append(out, sum)
		}
	}
	return out
}

func (r *round) observations(first, last int) estimate.Sample {
	return stretch{r, first, last, 1}.observations()
}

// summed adds up a sample.
func summed(sample estimate.Sample, size int) []float64 {
	sum := make([]float64, size)
	for _, totals := range sample {
		floats.Add(sum, totals)
	}
	return sum
}
