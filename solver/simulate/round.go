package simulate

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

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
)

// plan is the shape of a round.
type plan struct {
	replications int
	length       float64
	allowance    int64 // the work at which a task is cut short
}

// unit is one observation: the totals of a group of replications, or of a batch of one.
type unit struct {
	totals [parts][]float64
	waits  [parts][]histogram.Histogram
}

// ending is how the replications of a task ended.
type ending struct {
	dead    int
	deadAt  float64 // the latest time of a deadlock
	running []bool  // by step: it had a running clock at the end of some replication
	marking []int32 // of the last one
	cut     bool
}

// round is a set of independent replications of one length.
type round struct {
	plan
	tally     tally
	batches   int // units to a replication, or 1
	units     []unit
	endings   []ending
	waits     [parts][]histogram.Histogram // of all units
	keptWhole bool                         // the warm-up has been added to the kept parts
}

func (s *session) newHistograms(bits uint) (sets [parts][]histogram.Histogram) {
	for part := early; part < parts; part++ {
		sets[part] = slices.Repeat([]histogram.Histogram{{Bits: bits}}, s.layout.Quantiles)
	}
	return sets
}

func (s *session) runRound(ctx context.Context, p plan) (*round, error) {
	tasks := min(p.replications, s.units)
	r := &round{plan: p, batches: 1, endings: make([]ending, tasks), waits: s.newHistograms(fineBits)}
	if tasks < fewReplications {
		r.batches = (2*fewReplications + tasks - 1) / tasks
	}
	r.units = make([]unit, tasks*r.batches)
	for i := range r.units {
		for part := range parts {
			r.units[i].totals[part] = make([]float64, s.layout.Size)
		}
		r.units[i].waits = s.newHistograms(coarseBits)
	}
	fine := make([][parts][]histogram.Histogram, len(s.workers))
	for w := range fine {
		fine[w] = s.newHistograms(fineBits)
	}
	var err error
	stage := fmt.Sprintf("%d replications of length %.3g", p.replications, p.length)
	r.tally, err = s.runJob(ctx, stage, tasks, p.replications, func(t *task) {
		end := &r.endings[t.index]
		end.running = make([]bool, len(s.code.Steps))
		for i := t.index; i < p.replications && !end.cut; i += tasks {
			end.cut = t.abandoned() || t.work > p.allowance || !r.replicate(t, i, fine[t.worker])
		}
		end.marking = slices.Clone(t.x.Marking())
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
	if err == nil {
		s.lookForFates(ctx)
	}
	return r, err
}

// replicate runs one replication, and reports whether it came to its end.
//
// Each period ends a little early, at random. Otherwise every replication of a periodic net would
// be cut at the same phase, and agree on a value that is slightly wrong. Where replications are short
// or many, so slight a spread leaves a bias beyond their noise, and it is made wider and smoother.
func (r *round) replicate(t *task, replication int, fine [parts][]histogram.Histogram) bool {
	t.begin(replication)
	x, phases := t.x, rand.NewPCG(*t.s.Seed, t.stream(replication))
	uniform := func() float64 { return float64(phases.Uint64()>>11) * 0x1p-53 }
	jitter := func() float64 {
		if r.replications > t.s.units || r.length < t.s.longEnough {
			return (uniform() + uniform()) * 3 / 8
		}
		return uniform() / 16
	}
	overspent := func() bool {
		t.report(float64(t.replications) + x.Now()/r.length)
		return t.work+x.Work() > r.allowance
	}
	start, harvested := 0.0, 0.0
	for part, end := range partEnds {
		for batch := range r.batches {
			u := &r.units[t.index*r.batches+batch]
			x.Waits = [2][]histogram.Histogram{fine[part], u.waits[part]}
			done := (float64(batch+1) - jitter()) / float64(r.batches)
			until := r.length * (start + (end-start)*done)
			if !t.advance(machine.Near(until), overspent) {
				x.Harvest(max(x.Now(), harvested), u.totals[part])
				t.end(max(x.Now(), harvested))
				return false
			}
			x.Harvest(until, u.totals[part])
			harvested = until
		}
		start = end
	}
	x.Waits = [2][]histogram.Histogram{}
	whole := t.advance(machine.Near(r.length), overspent)
	t.end(r.length)
	end := &r.endings[t.index]
	if x.Dead() {
		end.dead, end.deadAt = end.dead+1, max(end.deadAt, x.Now())
	}
	for i := range end.running {
		end.running[i] = end.running[i] || t.s.code.Steps[i].Timed() && x.Running(int32(i))
	}
	return whole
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

// observations gives the totals of some parts, with each run of so many units added into one.
// Those that cover no time are left out.
func (r *round) observations(first, last, merged int) sample {
	var out sample
	for group := range slices.Chunk(r.units, merged) {
		sum := make([]float64, len(group[0].totals[0]))
		for _, u := range group {
			for _, totals := range u.totals[first : last+1] {
				for i, x := range totals {
					sum[i] += x
				}
			}
		}
		if sum[weightIndex] > 0 {
			out = append(out, sum)
		}
	}
	return out
}
