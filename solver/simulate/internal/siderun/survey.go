package siderun

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// survey is a look at the ordinary: the markings of a few paths, at random times.
type survey struct {
	markings [][]int32
	paths    []int        // of each
	saved    []savedState // some of them, from which to set out
	spacing  float64      // the time that each sample stands for
}

type savedState struct {
	state   *machine.State
	marking []int32
}

const (
	mostSamples = 1024
	savedStates = 16
	statesEach  = 4 // that are kept for a step, to force it in
)

// look makes the survey, and notes where the timed steps among the goals have a clock.
func (s *search) look(goals []*goal) {
	const sampleWork = 200_000 // for looking at the samples of a large net
	timed := slices.DeleteFunc(slices.Clone(goals), func(g *goal) bool { return g.kind == threshold || !s.code.Steps[g.step].Timed() })
	samples := min(max(int(sampleWork+s.Work/256)/(s.code.Slots/4+len(goals)), 32), mostSamples)
	each := max(samples/s.Paths, 1)
	s.spacing = s.Length / float64(each)
	for path := 0; path < s.Paths && !s.Tired(); path++ {
		s.Begin(s.Runner, path)
		s.settle()
		start := s.X.Reached()
		for k := 0; k <= each && !s.Faulted && !s.Over(s.X); k++ {
			// The start is sampled too, since it may be soon over, but stands for no time.
			s.paths = append(s.paths, path)
			s.sample(timed, k > 0, (path*(each+1)+k)%max(samples/savedStates, 1) == 0)
			next := start + (float64(k)+s.random.Float64())*s.spacing
			if k == each || next > s.Horizon || !s.RunTo(machine.Near(next), func() bool { return !s.Tired() && !s.Over(s.X) }) {
				break
			}
		}
	}
}

func (s *search) sample(timed []*goal, counts, keep bool) {
	m := slices.Clone(s.X.Marking())
	s.markings = append(s.markings, m)
	s.spent += int64(len(m)/8 + len(timed)/4)
	var state *machine.State
	saved := func() *machine.State {
		if state == nil {
			state = new(machine.State)
			s.save(state)
			s.saved = append(s.saved, savedState{state, m})
		}
		return state
	}
	if keep {
		saved()
	}
	for _, g := range timed {
		if !s.X.Running(g.step) {
			continue
		}
		if len(g.states) == 0 || keep && len(g.states) < statesEach {
			g.states = append(g.states, saved())
		}
		if g.kind != seldomStep || !counts {
			continue
		}
		if rate, known := clockRate(&s.code.Steps[g.step], m); known {
			g.rate, g.samples = g.rate+rate*float64(m[s.code.Steps[g.step].Busy]), g.samples+1
		}
	}
}

// clockRate is how often a running clock of a step expires, or at most does, if that is known.
func clockRate(step *firing.Step, m []int32) (rate float64, known bool) {
	if step.Memoryless {
		return step.Rate.At(m), true
	}
	// A clock that is never stopped expires once in its mean time, and one whose time is fixed no sooner.
	d := step.Delay
	return 1 / d.Law.Mean, d.Args == nil && (step.Kind == firing.End || step.Resume || d.Law.Survival(d.Law.Mean*0.99) == 1)
}

// measure finds the usual distance of a goal, and reports whether the survey met it often enough
// to be sure that the round did.
func (s *search) measure(g *goal) (sampled bool) {
	if len(s.markings) == 0 {
		return true // every path is over at once
	}
	distances, held, entries, paths := make([]float64, len(s.markings)), 0, 0, map[int]bool{}
	for i, m := range s.markings {
		if distances[i] = g.distance(m); distances[i] <= 0 {
			paths[s.paths[i]] = true
			if held++; i == 0 || distances[i-1] > 0 {
				entries++
			}
		}
	}
	s.spent += int64(len(distances) / 2)
	slices.Sort(distances)
	g.typical, g.spread = distances[len(distances)/2], distances[len(distances)-1]-distances[0]
	if s.Warmup > 0 && len(paths) < s.Paths/2 {
		return false // those few paths may have crossed once and stayed
	}
	const fewest = 4 // entries from which to judge a rate
	return held >= len(distances)/4+1 || entries >= fewest && float64(entries)*s.Scale >= Enough
}
