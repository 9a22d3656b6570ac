package statespace

import (
	"cmp"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
)

// rules is what exploration works out once about a program.
type rules struct {
	*firing.Program
	memoryless []int32 // the timed steps with a rate
	sieves     []sieve // of those
	races      []int32 // the race steps with a delay, whose clocks are part of the state
	drawing    []int32 // those of them that stop a clock at random
	raceOf     []int32 // the step whose clocks each slot past the state counts
	delayed    bool    // some step has a delay
	general    bool    // and perhaps not one of exponential phases
	// byAge marks the races that can lose some clocks and keep others by their age, so that a
	// state must hold their order. Other steps are spared that, which can save 2ⁿ states for n clocks.
	byAge []bool

	// untimed lists the Immediates and Starts in the order in which they are tried. Those with
	// equal rank make up one choice.
	untimed []int32
	rank    []int32
	wakes   [][]int32 // for each slot, the positions in untimed of its readers
	resets  [][]int32 // for each slot, those of races that read it

	// quiet marks the memoryless steps that only add a constant to the state: they cannot enable
	// an untimed step, nor start or stop a clock that the state holds.
	quiet []bool

	// An Inflow term is live if it counts race clocks, and so can rise at any step.
	inflows, live []int32
}

// AllPhases reports whether every delay of a net, in any marking, is made of exponential phases,
// and of no more than the given number.
func AllPhases(code *firing.Program, mostPhases int32) bool {
	return !slices.ContainsFunc(code.Steps, func(s firing.Step) bool {
		return s.Timed() && !s.Memoryless &&
			(!s.Delay.Traits().Phased || s.Delay.Kind == dist.Erlang && (s.Delay.Args != nil || s.Delay.Law.Shape > float64(mostPhases)))
	})
}

func newRules(code *firing.Program, mostPhases int32) *rules {
	r := &rules{Program: code, general: !AllPhases(code, mostPhases), wakes: make([][]int32, code.Width), resets: make([][]int32, code.Width)}
	for i := range code.Steps {
		if code.Steps[i].Kind == firing.Race {
			r.raceOf = append(r.raceOf, int32(i))
		}
		switch s := &code.Steps[i]; {
		case !s.Timed():
			r.untimed = append(r.untimed, int32(i))
		case s.Memoryless:
			r.memoryless = append(r.memoryless, int32(i))
		default:
			r.delayed = true
			if s.Kind == firing.Race {
				if r.races = append(r.races, int32(i)); s.Interrupt == firing.Random {
					r.drawing = append(r.drawing, int32(i))
				}
				for _, slot := range s.Reads {
					r.resets[slot] = append(r.resets[slot], int32(i))
				}
			}
		}
	}
	for i, t := range code.Terms {
		switch {
		case t.Kind != firing.Inflow:
		case int(t.Sum[len(t.Sum)-1].Slot) >= code.Width:
			r.live = append(r.live, int32(i))
		default:
			r.inflows = append(r.inflows, int32(i))
		}
	}
	r.markByAge()
	r.sieves = newSieves(code, r.memoryless)
	r.orderUntimed(r.clusters())
	r.quiet = make([]bool, len(code.Steps))
	for _, i := range r.memoryless {
		s := &code.Steps[i]
		r.quiet[i] = !s.VariableArcs && s.Lines == nil && r.live == nil && !slices.ContainsFunc(s.Delta, func(c firing.Change) bool {
			return r.wakes[c.Slot] != nil || r.resets[c.Slot] != nil
		})
	}
	return r
}

func (r *rules) markByAge() {
	arcs := structure.NewArcs(r.Program)
	r.byAge = make([]bool, len(r.Steps))
	for _, i := range r.races {
		s := &r.Steps[i]
		r.byAge[i] = arcs.MayLoseSomeClocks(s) && (s.Interrupt != firing.Random || s.Resume)
	}
}

// orderUntimed sorts the untimed steps by cluster, and within each by the order of the instant.
// Clusters cannot affect each other, so each may run to its end before the next begins. That
// gives the same outcomes as all their interleavings, of which n clusters have 2ⁿ.
func (r *rules) orderUntimed(cluster []int32) {
	clear(r.wakes)
	order := func(i, j int32) int {
		return cmp.Or(cmp.Compare(cluster[i], cluster[j]), r.Steps[i].Compare(&r.Steps[j]))
	}
	slices.SortStableFunc(r.untimed, order)
	r.rank = make([]int32, len(r.untimed))
	for at, i := range r.untimed {
		if r.rank[at] = int32(at); at > 0 && order(r.untimed[at-1], i) == 0 {
			r.rank[at] = r.rank[at-1]
		}
		for _, slot := range r.Steps[i].Reads {
			r.wakes[slot] = append(r.wakes[slot], int32(at))
		}
	}
}

// clusters labels the steps so that two untimed ones share a label if their order can matter: one
// changes what the other reads, or both change what a race clock reads.
func (r *rules) clusters() []int32 {
	steps := int32(len(r.Steps))
	if r.live != nil || r.Lines != nil {
		return make([]int32, steps) // a line, or the rises of a live inflow, depend on the order of all steps
	}
	sets := NewPartition(len(r.Steps) + r.Width) // the steps, then the slots
	read, written := make([]bool, r.Width), make([]bool, r.Width)
	observers := slices.Concat(r.untimed, r.races)
	for _, i := range observers {
		for _, slot := range r.Steps[i].InstantReads() {
			read[slot] = true
		}
	}
	for _, i := range r.untimed {
		for _, slot := range r.instantWrites(i) {
			if written[slot] = true; read[slot] {
				sets.Join(i, steps+slot)
			}
		}
	}
	for _, i := range observers {
		for _, slot := range r.Steps[i].InstantReads() {
			if written[slot] {
				sets.Join(i, steps+slot)
			}
		}
	}
	for i := range steps {
		sets[i] = sets.Find(i)
	}
	return sets[:steps]
}

// instantWrites lists the slots that an untimed step can change before time advances.
func (r *rules) instantWrites(step int32) (slots []int32) {
	s := &r.Steps[step]
	arcs := slices.Concat(s.In, s.Out)
	if s.MayTakeNoTime() {
		arcs = append(arcs, r.Steps[r.Transitions[s.Transition].Last].Out...)
	}
	for _, arc := range arcs {
		slots = append(slots, arc.Slot)
	}
	return slots
}
