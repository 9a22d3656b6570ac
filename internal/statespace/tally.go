package statespace

import (
	"context"
	"math"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/sys/parallel"
)

// Tally has the long-run averages of a graph under some weights for its states.
type Tally struct {
	Slots   []float64 // the mean of each slot
	Firings []float64 // per unit of time, of each step
	Inflows []float64 // tokens put into each place per unit of time
	// Terms has each Mean, Inflow and Throughput term of the program. Sizes has the same with
	// every contribution taken as positive, which is what a relative error applies to.
	Terms, Sizes []float64
}

// Weights gives the share of time in a state, and how often per unit of time a period ends there.
// For the latter, NaN stands for that share over the mean period.
type Weights func(state int) (time, expiries float64)

// sums are the totals of one block of states: the counters, the slots, and then the value and the
// size of each term that is evaluated state by state.
type sums []float64

// tallyStates is the size of a block. Blocks are added in order, so threads change no digit.
const tallyStates = 2048

// Tally plays every event once more, and so needs no memory for each edge.
func (g *Graph) Tally(ctx context.Context, weights Weights, progress func(done int)) (*Tally, error) {
	r := g.rules
	var direct []int32
	for i := range r.Terms {
		if t := &r.Terms[i]; t.Kind == firing.Mean && !isSumOfMeans(t) {
			direct = append(direct, int32(i))
		}
	}
	total := make(sums, r.counters()+r.Slots+2*len(direct))
	walkers, blocks, errs := make([]*walker, g.threads), make([]sums, waveChunks*g.threads), make([]error, waveChunks*g.threads)
	for from := 0; from < g.Len(); from += len(blocks) * tallyStates {
		n := min(len(blocks), (g.Len()-from+tallyStates-1)/tallyStates)
		parallel.For(g.threads, n, func(worker, k int) {
			if walkers[worker] == nil {
				walkers[worker] = g.newWalker(ctx)
			}
			blocks[k] = append(blocks[k][:0], make(sums, len(total))...)
			first := from + k*tallyStates
			errs[k] = walkers[worker].tally(blocks[k], direct, weights, first, min(g.Len(), first+tallyStates))
		})
		for k, block := range blocks[:n] {
			if errs[k] != nil {
				return nil, errs[k]
			}
			for i, x := range block {
				total[i] += x
			}
		}
		if progress != nil {
			progress(from)
		}
	}
	return r.newTally(total, direct), nil
}

// isSumOfMeans reports whether a term follows from the means of slots without a subtraction.
func isSumOfMeans(t *firing.Term) bool {
	positive := t.Linear && t.Offset >= 0
	for _, part := range t.Sum {
		positive = positive && part.By > 0
	}
	return positive
}

func (w *walker) tally(into sums, direct []int32, weights Weights, first, end int) error {
	counters := w.rules.counters()
	slots, terms := into[counters:][:w.Slots], into[counters+w.Slots:]
	for i := first; i < end; i++ {
		time, expiries := weights(i)
		if time == 0 && !(expiries > 0) {
			continue
		}
		if err := w.load(i); err != nil {
			return err
		}
		for slot, n := range w.state[:len(slots)] {
			slots[slot] += time * float64(n)
		}
		for k, term := range direct {
			x := time * w.Terms[term].X.At(w.state)
			terms[2*k], terms[2*k+1] = terms[2*k]+x, terms[2*k+1]+math.Abs(x)
		}
		for _, e := range w.events {
			frequency := time * e.rate
			if e.step != expiry && w.quiet[e.step] {
				into[e.step] += frequency
				continue
			}
			if e.step == expiry && !math.IsNaN(expiries) {
				frequency = expiries
			}
			if err := w.play(e); err != nil {
				return err
			}
			w.addCounts(into, frequency)
		}
	}
	return w.ctx.Err()
}

func (r *rules) newTally(total sums, direct []int32) *Tally {
	var rises []count
	for step := range r.Steps {
		rises = r.appendRises(rises[:0], r.Steps[step].Delta) // there is no Delta if the arcs vary
		for _, c := range rises {
			total[c.counter] += total[step] * c.by
		}
	}
	t := &Tally{
		Firings: total[:len(r.Steps)],
		Inflows: total[r.placeCounter(0):][:len(r.Places)],
		Terms:   total[r.termCounter(0):r.counters()],
		Slots:   total[r.counters():][:r.Slots],
	}
	for i := range r.Terms {
		switch term := &r.Terms[i]; {
		case term.Kind == firing.Throughput:
			t.Terms[i] = t.Firings[r.Transitions[term.Transition].Last]
		case term.Kind == firing.Mean && isSumOfMeans(term):
			t.Terms[i] = term.Offset
			for _, part := range term.Sum {
				t.Terms[i] += part.By * t.Slots[part.Slot]
			}
		}
	}
	t.Sizes = append(t.Sizes, t.Terms...)
	for k, term := range direct {
		pair := total[r.counters()+r.Slots+2*k:]
		t.Terms[term], t.Sizes[term] = pair[0], pair[1]
	}
	return t
}
