package reference

import (
	"cmp"
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/tpn/tpn/petri"
)

// tick is the time within which two clocks count as expiring together.
const tick = 1e-9

// state is all that a net remembers, with a probability.
type state struct {
	p      float64
	tokens []int32
	lines  map[string][]int // the place of each token, from the front
	// For each transition: the times left on its clocks, oldest first; those of its paused clocks,
	// in the order in which they resume; its exponential holds; and its place in its sequence.
	running, paused [][]float64
	held            []int32
	position        []int
}

// branch copies a state, for a way on that has probability p.
func (s *state) branch(p float64) *state {
	next := &state{s.p * p, slices.Clone(s.tokens), maps.Clone(s.lines), slices.Clone(s.running), slices.Clone(s.paused), slices.Clone(s.held), slices.Clone(s.position)}
	for i := range s.running {
		next.running[i], next.paused[i] = slices.Clone(s.running[i]), slices.Clone(s.paused[i])
	}
	return next
}

func (s *state) key() string {
	var key []byte
	add := func(x int) { key = binary.AppendVarint(key, int64(x)) }
	for _, count := range s.tokens {
		add(int(count))
	}
	for _, name := range slices.Sorted(maps.Keys(s.lines)) {
		for _, place := range s.lines[name] {
			add(place)
		}
	}
	for i := range s.running {
		for _, clocks := range [][]float64{s.running[i], s.paused[i]} {
			for _, left := range clocks {
				add(int(math.Round(min(left, 1e9) * 1e7)))
			}
			add(-1)
		}
		add(int(s.held[i]))
		add(s.position[i])
	}
	return string(key)
}

// merged adds up equal states.
func merged(states []*state) (distinct []*state) {
	if len(states) < 2 {
		return states
	}
	first := map[string]*state{}
	for _, s := range states {
		if key := s.key(); first[key] != nil {
			first[key].p += s.p
		} else {
			first[key], distinct = s, append(distinct, s)
		}
	}
	return distinct
}

func expand(states []*state, ways func(*state) []*state) (next []*state) {
	for _, s := range states {
		next = append(next, ways(s)...)
	}
	return merged(next)
}

// move takes and puts tokens in one step. A token that is taken and put back stays where it was.
func (n *Net) move(s *state, takes, puts map[int]int32) {
	for place := range n.Places {
		if lost := takes[place] - puts[place]; lost > 0 && n.line[place] != "" {
			s.lines[n.line[place]] = s.lines[n.line[place]][lost:]
		}
	}
	for place := range n.Places {
		by := puts[place] - takes[place]
		if s.tokens[place] += by; by > 0 && n.line[place] != "" {
			s.lines[n.line[place]] = slices.Concat(s.lines[n.line[place]], slices.Repeat([]int{place}, int(by)))
		}
	}
}

// reclock gives every race as many clocks as its degree. fired is the race that just has, or -1.
func (n *Net) reclock(s *state, fired int) []*state {
	states := []*state{s}
	for i := range n.Transitions {
		if t := &n.Transitions[i]; n.races(t) && t.Rate == "" {
			degree := int(min(n.degree(s, t), n.servers(t)))
			states = expand(states, func(s *state) []*state { return n.match(s, i, degree, i == fired) })
		}
	}
	return states
}

func (n *Net) match(s *state, i, degree int, afresh bool) []*state {
	t, running := &n.Transitions[i], s.running[i]
	again := func(s *state) []*state { return n.match(s, i, degree, false) }
	stop := func(from, to int, p float64) *state {
		next := s.branch(p)
		if next.running[i] = slices.Concat(running[:from], running[to:]); t.Memory == petri.Resume {
			next.paused[i] = slices.Concat(running[from:to], s.paused[i])
		}
		return next
	}
	switch extra := len(running) - degree; {
	case extra == 0:
		return []*state{s}
	case extra < 0 && (afresh || len(s.paused[i]) == 0):
		return expand(n.draw(s, i), again)
	case extra < 0:
		s.running[i], s.paused[i] = append(running, s.paused[i][0]), s.paused[i][1:]
		return again(s)
	case t.Interrupt == petri.Random && degree > 0:
		var ways []*state
		for k := range running {
			ways = append(ways, stop(k, k+1, 1/float64(len(running))))
		}
		return expand(ways, again)
	case t.Interrupt == petri.Oldest:
		return []*state{stop(0, extra, 1)}
	}
	return []*state{stop(degree, len(running), 1)}
}

func (n *Net) fire(s *state, i int) []*state {
	t := &n.Transitions[i]
	n.move(s, n.counts(t.In, s.tokens), n.counts(t.Out, s.tokens))
	return n.reclock(s, i)
}

func (n *Net) start(s *state, i int) []*state {
	t, started := &n.Transitions[i], []*state{s}
	if t.Rate != "" {
		s.held[i]++
	} else {
		started = n.draw(s, i) // before any token is taken
	}
	return expand(started, func(s *state) []*state {
		n.move(s, n.counts(t.In, s.tokens), nil)
		return n.reclock(s, -1)
	})
}

func hasExpired(left float64) bool { return left < tick }

func expired(clocks []float64) (count int) {
	return len(clocks) - len(slices.DeleteFunc(slices.Clone(clocks), hasExpired))
}

// choose takes the highest priority among the transitions that have a count, and draws by weight.
func (n *Net) choose(s *state, count func(i int, t *petri.Transition) int, take func(*state, int) []*state) (ways []*state) {
	best, weights, total := math.Inf(-1), map[int]float64{}, 0.0
	for i := range n.Transitions {
		t := &n.Transitions[i]
		if count(i, t) == 0 {
			continue
		}
		priority, weight := n.value(cmp.Or(t.Priority, "0"), nil), n.value(cmp.Or(t.Weight, "1"), s.tokens)
		if priority < best || weight == 0 && !n.races(t) {
			continue
		}
		if priority > best {
			best, weights, total = priority, map[int]float64{}, 0
		}
		weights[i] = weight * float64(count(i, t))
		total += weights[i]
	}
	for _, i := range slices.Sorted(maps.Keys(weights)) {
		if total == 0 {
			ways = append(ways, take(s.branch(1/float64(len(weights))), i)...)
		} else if weights[i] > 0 {
			ways = append(ways, take(s.branch(weights[i]/total), i)...)
		}
	}
	return ways
}

func one(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// step takes one step of an instant, by the first of its rules that applies. It gives nil if time
// advances.
func (n *Net) step(s *state) []*state {
	var outputs []petri.Arc
	ended := s.branch(1)
	for i := range n.Transitions {
		if t := &n.Transitions[i]; n.holds(t) {
			outputs = append(outputs, slices.Repeat(t.Out, expired(s.running[i]))...)
			ended.running[i] = slices.DeleteFunc(ended.running[i], hasExpired)
		}
	}
	if !slices.EqualFunc(s.running, ended.running, slices.Equal) {
		n.move(ended, nil, n.counts(outputs, s.tokens))
		return n.reclock(ended, -1)
	}
	immediate := func(_ int, t *petri.Transition) int { return one(n.immediate[t] && n.degree(s, t) > 0) }
	if ways := n.choose(s, immediate, n.fire); ways != nil {
		return ways
	}
	startable := func(i int, t *petri.Transition) int {
		return one(n.holds(t) && n.degree(s, t) > 0 && float64(n.occurrences(s, i)) < n.servers(t))
	}
	if ways := n.choose(s, startable, n.start); ways != nil {
		return ways
	}
	return n.choose(s, func(i int, _ *petri.Transition) int { return expired(s.running[i]) }, func(s *state, i int) []*state {
		k := slices.IndexFunc(s.running[i], hasExpired)
		s.running[i] = slices.Delete(s.running[i], k, k+1)
		return n.fire(s, i)
	})
}

func (n *Net) occurrences(s *state, i int) int32 { return s.held[i] + int32(len(s.running[i])) }

// settle plays an instant to its end. It reports false if that does not seem to come.
func (n *Net) settle(states []*state) (tangible []*state, ends bool) {
	const mostSteps, mostStates, negligible = 300, 100, 1e-13
	mass := total(states)
	for range mostSteps {
		if total(states) <= negligible*mass || len(states) > mostStates {
			break
		}
		states = expand(states, func(s *state) []*state {
			ways := n.step(s)
			if ways == nil {
				tangible = append(tangible, s)
			}
			return ways
		})
	}
	return merged(tangible), total(states) <= negligible*mass
}

func total(states []*state) (p float64) {
	for _, s := range states {
		p += s.p
	}
	return p
}
