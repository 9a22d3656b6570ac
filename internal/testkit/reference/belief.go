package reference

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
)

// ErrEndless means that an instant is a timeless loop, or too long to play out plainly.
var ErrEndless = errors.New("an instant does not end")

// Belief is the tangible states in which a run may be, with their probabilities, given the times
// and the markings that it has been seen to pass through. So an engine is held to the rules by
// what it shows, whatever it keeps in a state.
type Belief struct {
	net    *Net
	states []*state
}

// Len is the number of states.
func (b *Belief) Len() int { return len(b.states) }

// Outcome is one tangible marking that can come next.
type Outcome struct {
	// Marking has the tokens of each place, and then the occurrences of each holding transition.
	Marking []int32
	After   float64 // the time until then
	P       float64 // its probability, or for an exponential event its rate
	Belief  *Belief // once it has been seen
}

// Start gives the markings at time 0.
func (n *Net) Start() ([]Outcome, error) {
	count := len(n.Transitions)
	s := &state{1, make([]int32, len(n.Places)), map[string][]int{}, make([][]float64, count), make([][]float64, count), make([]int32, count), make([]int, count)}
	initial := map[int]int32{}
	for i, p := range n.Places {
		initial[i] = int32(n.value(cmp.Or(p.Tokens, "0"), nil))
	}
	n.move(s, nil, initial)
	return n.outcomes(n.reclock(s, -1), 0)
}

func (n *Net) outcomes(states []*state, after float64) (outcomes []Outcome, err error) {
	tangible, ends := n.settle(states)
	if !ends {
		return nil, ErrEndless
	}
	for _, s := range tangible {
		marking := slices.Clone(s.tokens)
		for i := range n.Transitions {
			if n.holds(&n.Transitions[i]) {
				marking = append(marking, n.occurrences(s, i))
			}
		}
		k := slices.IndexFunc(outcomes, func(o Outcome) bool { return slices.Equal(o.Marking, marking) })
		if k < 0 {
			k, outcomes = len(outcomes), append(outcomes, Outcome{marking, after, 0, &Belief{net: n}})
		}
		outcomes[k].P, outcomes[k].Belief.states = outcomes[k].P+s.p, append(outcomes[k].Belief.states, s)
	}
	for _, o := range outcomes {
		for _, s := range o.Belief.states {
			s.p /= o.P
		}
	}
	return outcomes, nil
}

// wait is the time until the first clock expires.
func (s *state) wait() float64 { return slices.Min(append(slices.Concat(s.running...), math.Inf(1))) }

func (s *state) later(time, p float64) *state {
	next := s.branch(p)
	for _, clocks := range next.running {
		for k := range clocks {
			if clocks[k] -= time; hasExpired(clocks[k]) {
				clocks[k] = 0
			}
		}
	}
	return next
}

// Expiries gives what happens if no exponential event comes before the next clock expires.
func (b *Belief) Expiries() (all []Outcome, err error) {
	byWait := map[float64][]*state{}
	for _, s := range b.states {
		if wait := s.wait(); !math.IsInf(wait, 1) {
			rounded := math.Round(wait*1e7) / 1e7
			byWait[rounded] = append(byWait[rounded], s.later(wait, 1))
		}
	}
	for _, wait := range slices.Sorted(maps.Keys(byWait)) {
		outcomes, err := b.net.outcomes(byWait[wait], wait)
		if all = append(all, outcomes...); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// Events gives what an exponential event leads to, if it comes after some time and before any expiry.
func (b *Belief) Events(after float64) ([]Outcome, error) {
	n := b.net
	waiting := slices.DeleteFunc(slices.Clone(b.states), func(s *state) bool { return s.wait() < after })
	var next []*state
	for _, s := range waiting {
		for i := range n.Transitions {
			t, clocks := &n.Transitions[i], float64(s.held[i])
			if n.races(t) {
				clocks = min(n.degree(s, t), n.servers(t))
			}
			if t.Rate == "" || clocks == 0 || n.value(t.Rate, s.tokens) == 0 {
				continue
			}
			if s := s.later(after, clocks*n.value(t.Rate, s.tokens)/total(waiting)); n.races(t) {
				next = append(next, n.fire(s, i)...)
			} else {
				s.held[i]--
				n.move(s, nil, n.counts(t.Out, s.tokens))
				next = append(next, n.reclock(s, -1)...)
			}
		}
	}
	return n.outcomes(next, after)
}

// Reachable lists the tangible markings of a net whose clocks are all exponential, or all not, once
// for each order of its lines. It gives nil if it meets more than so many states.
func (n *Net) Reachable(most int) (markings [][]int32, err error) {
	seen, listed := map[string]bool{}, map[string]bool{}
	pending, err := n.Start()
	for ; err == nil && len(pending) > 0 && len(seen) <= most; pending = pending[1:] {
		o := pending[0]
		for _, s := range o.Belief.states {
			order := maps.Clone(s.lines)
			maps.DeleteFunc(order, func(_ string, line []int) bool { return len(line) == 0 })
			if key := fmt.Sprint(o.Marking, order); !listed[key] {
				listed[key], markings = true, append(markings, o.Marking)
			}
			if !seen[s.key()] {
				seen[s.key()] = true
				known := &Belief{n, []*state{s.branch(1 / s.p)}}
				expiries, first := known.Expiries()
				events, second := known.Events(0)
				pending, err = slices.Concat(pending, expiries, events), cmp.Or(err, first, second)
			}
		}
	}
	if err != nil || len(pending) > 0 {
		return nil, err
	}
	return markings, nil
}
