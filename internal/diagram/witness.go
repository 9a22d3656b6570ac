package diagram

import (
	"slices"

	"github.com/tpn/tpn/internal/diagram/internal/mdd"
	"github.com/tpn/tpn/internal/firing"
)

// Deadlocks gives the steps that lead to each of a few dead markings. They need not be the fewest.
func (s *Space) Deadlocks(most int) (ways [][]int32, err error) {
	err = s.Try(func() {
		for vector := range s.All(s.dead(), make([]int32, len(s.slots))) {
			if ways = append(ways, s.wayTo(vector)); len(ways) == most {
				break
			}
		}
	})
	return ways, err
}

// Trap is a set of vanishing markings that the net cannot leave.
type Trap struct {
	Way   []int32 // the steps that lead into it
	Steps []int32 // those that keep firing there
}

// Traps gives a few of the timeless traps, if there are any.
func (s *Space) Traps(most int) (traps []Trap, err error) {
	err = s.Try(func() {
		stuck := s.Minus(s.reached, s.backward(s.top, s.reached, s.tangible))
		for stuck != mdd.Empty && len(traps) < most {
			class := s.closedClass(s.First(stuck))
			t := Trap{Way: s.wayTo(s.First(class))}
			_, fires := s.firings(class)
			for step, fires := range fires {
				if fires {
					t.Steps = append(t.Steps, int32(step))
				}
			}
			traps, stuck = append(traps, t), s.Minus(stuck, s.backward(s.top, s.reached, class))
		}
	})
	return traps, err
}

// FaultError is a fault of the net, such as a negative rate, in a marking that it reaches.
type FaultError struct {
	Err error
	Way []int32 // the steps that lead there
}

func (e *FaultError) Error() string { return e.Err.Error() }

// findFault stops with a FaultError if there is one. Saturation takes a step with a fault as not
// enabled, so the way is cut at the first marking that has one.
func (s *Space) findFault() {
	for rank := int32(timedRank); s.mayFault && rank <= s.topRank; rank++ {
		asked := s.upTo(rank, s.top, s.reached)
		faulty := s.Minus(asked, s.except(rank, true, asked))
		if faulty == mdd.Empty {
			continue
		}
		way, m := s.wayTo(s.First(faulty)), slices.Clone(s.code.Initial)
		for k := 0; ; k++ {
			if err := s.faultIn(m); err != nil {
				s.Stop(&FaultError{err, way[:k]})
			}
			_, _ = s.code.Steps[way[k]].Fire(m, new([]firing.Change)) // the diagram has fired it
		}
	}
}

func (s *Space) faultIn(m []int32) error {
	s.Spend(len(s.code.Steps))
	choices, err := s.code.Choices(m, nil)
	for i := 0; i < len(s.code.Steps) && err == nil; i++ {
		if len(choices) == 0 || slices.Contains(choices, int32(i)) {
			_, _, err = outcome(&s.code.Steps[i], m)
		}
	}
	return err
}

// tracer follows a marking back through the saturation that found it.
type tracer struct {
	*Space
	vector []int32
	undone []gain
	logs   map[[2]int32]map[int32][]gain // by rivals and node
}

// wayTo gives steps that lead from the initial marking to a vector, through no marking twice.
func (s *Space) wayTo(vector []int32) []int32 {
	t := tracer{Space: s, vector: slices.Clone(vector), logs: map[[2]int32]map[int32][]gain{}}
	t.trace(s.top, s.Single(s.vectorOf(s.code.Initial)))
	var way []int32
	passed := []mdd.Node{s.Single(t.vector)}
	position := map[mdd.Node]int{passed[0]: 0}
	for _, g := range slices.Backward(t.undone) {
		t.apply(g.effect, 1)
		here := s.Single(t.vector)
		if k, seen := position[here]; seen && k < len(passed) && passed[k] == here {
			way, passed = way[:k], passed[:k+1]
		} else {
			position[here], way, passed = len(passed), append(way, g.event.index), append(passed, here)
		}
	}
	return way
}

func (t *tracer) apply(e *effect, sign int32) {
	t.Spend(len(t.vector))
	for _, s := range e.shifts {
		t.vector[s.level] += sign * s.by
	}
}

// trace undoes firings until the vector, which is in the saturation of n, is in n. The first gain
// that has the vector came from markings that were found before it, so this ends.
func (t *tracer) trace(r *rivals, n mdd.Node) {
	level := t.Level(n)
	for !t.Contains(n, t.vector) {
		count := t.vector[level]
		under := t.below(r, level, count)
		if child := t.Child(n, count); t.Contains(t.saturate(under, child), t.vector) {
			t.trace(under, child)
			return
		}
		key := [2]int32{r.id, int32(n)}
		if t.logs[key] == nil {
			t.logs[key] = map[int32][]gain{}
			t.fixpoint(r, n, t.logs[key])
		}
		gains := t.logs[key][count]
		first := slices.IndexFunc(gains, func(g gain) bool { return t.Contains(g.saturated, t.vector) })
		t.Spend(first)
		t.Reserve(prefixBytes)
		t.trace(under, gains[first].image)
		t.apply(gains[first].effect, -1)
		t.undone = append(t.undone, gains[first])
	}
}
