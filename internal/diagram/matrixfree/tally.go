package matrixfree

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/diagram/internal/mdd"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
)

// Tallies reports whether [Chain.Tally] gives a term. It does not follow the clocks of a race
// through an instant, as the inflow of a sum that counts them would need.
func Tallies(code *firing.Program, t *firing.Term) bool {
	return t.Kind == firing.Mean || t.Kind == firing.Throughput ||
		t.Kind == firing.Inflow && !slices.ContainsFunc(t.Sum, func(p firing.Part) bool { return int(p.Slot) >= code.Width })
}

// Tally gives the long-run averages under some weights for the states. Each depends on a few slots,
// so it is taken over the marginal distribution of those.
func (c *Chain) Tally(weights []float64) (*statespace.Tally, error) {
	code := c.code
	t := &statespace.Tally{
		Slots: make([]float64, code.Slots), Firings: make([]float64, len(code.Steps)), Inflows: make([]float64, len(code.Places)),
		Terms: make([]float64, len(code.Terms)), Sizes: make([]float64, len(code.Terms)),
	}
	return t, c.space.Try(func() {
		s := c.newSums(weights)
		for slot := range int32(code.Width) {
			s.over([]int32{slot}, func(weight float64) { t.Slots[slot] += weight * float64(s.m[slot]) })
		}
		for i := range c.events {
			s.addEvent(t, &c.events[i])
		}
		for i := range code.Terms {
			switch term := &code.Terms[i]; term.Kind {
			case firing.Mean:
				t.Terms[i], t.Sizes[i] = s.mean(term, t.Slots)
				continue
			case firing.Throughput:
				t.Terms[i] = t.Firings[code.Transitions[term.Transition].Last]
			}
			t.Sizes[i] = t.Terms[i]
		}
	})
}

// Distribution gives the weight of each count of a slot, and whether any state has that count.
func (c *Chain) Distribution(weights []float64, slot int32) (shares []float64, occurs []bool, err error) {
	err = c.space.Try(func() {
		s := c.newSums(weights)
		s.over([]int32{slot}, func(weight float64) {
			gap := int(s.m[slot]) - len(shares)
			shares, occurs = append(append(shares, make([]float64, gap)...), weight), append(append(occurs, make([]bool, gap)...), true)
		})
	})
	return shares, occurs, err
}

func (s *sums) addEvent(t *statespace.Tally, e *event) {
	p := player{event: e, space: s.space, m: s.m}
	p.fired = func(step int32, changes []firing.Change, rate float64) {
		t.Firings[step] += rate
		for _, c := range changes {
			if c.By > 0 && int(c.Slot) < len(t.Inflows) {
				t.Inflows[c.Slot] += rate * float64(c.By)
			}
		}
		for i := range s.code.Terms {
			if term := &s.code.Terms[i]; term.Kind == firing.Inflow {
				t.Terms[i] += rate * rise(term.Sum, changes)
			}
		}
	}
	s.over(e.support, func(weight float64) {
		if p.play(weight); e.step.Kind == firing.Race {
			clocks, _ := e.step.Clocks(s.m)
			t.Slots[e.step.Busy] += weight * float64(clocks)
		}
	})
}

// rise is how much some changes add to a sum, or 0 if they do not.
func rise(sum []firing.Part, changes []firing.Change) (by float64) {
	for _, part := range sum {
		for _, c := range changes {
			if c.Slot == part.Slot {
				by += part.By * float64(c.By)
			}
		}
	}
	return max(by, 0)
}

// mean gives the mean of a term, and that of its absolute value.
func (s *sums) mean(term *firing.Term, slots []float64) (value, size float64) {
	if term.Linear && term.Offset >= 0 && !slices.ContainsFunc(term.Sum, func(p firing.Part) bool { return p.By < 0 }) {
		value = term.Offset
		for _, part := range term.Sum {
			value += part.By * slots[part.Slot]
		}
		return value, value
	}
	support := slices.DeleteFunc(slices.Clone(term.X.Reads), func(slot int32) bool { return int(slot) >= s.code.Width })
	var races []*firing.Step
	for _, e := range s.events {
		if e.step.Kind == firing.Race && slices.Contains(term.X.Reads, e.step.Busy) {
			races, support = append(races, e.step), append(support, e.step.Reads...)
		}
	}
	s.over(support, func(weight float64) {
		for _, race := range races {
			s.m[race.Busy], _ = race.Clocks(s.m)
		}
		if weight > 0 {
			x := weight * term.X.At(s.m)
			value, size = value+x, size+math.Abs(x)
		}
	})
	return value, size
}

// sums adds up the weights of the states in several ways.
type sums struct {
	*Chain
	weights []float64
	byBlock []float64
	byNode  map[mdd.Node][]float64 // for each position, over all blocks that end in the node
	m       []int32

	rows    map[[2]mdd.Node][]int32 // see rowsOf
	under   map[[2]mdd.Node][]end   // see eachEnd
	margins []float64
}

func (c *Chain) newSums(weights []float64) *sums {
	c.space.Work = math.MaxInt64 // all that is left takes a few passes over the states
	s := &sums{Chain: c, weights: weights, byNode: map[mdd.Node][]float64{}, m: make([]int32, c.code.Slots)}
	for _, b := range c.blocks[:len(c.blocks)-1] {
		own := weights[b.first:][:b.length]
		if s.byNode[b.node] == nil {
			s.byNode[b.node] = make([]float64, b.length)
		}
		floats.Add(s.byNode[b.node], own)
		s.byBlock = append(s.byBlock, floats.Sum(own))
	}
	return s
}

// over sets some slots of s.m to each of their markings, and gives the weight of that.
func (s *sums) over(slots []int32, visit func(weight float64)) {
	s.space.Poll()
	p := s.project(slots)
	s.margins, s.rows = make([]float64, int(s.space.Size(p.root))), map[[2]mdd.Node][]int32{}
	s.under = map[[2]mdd.Node][]end{}
	if len(p.levels) > 0 && p.levels[0] <= s.cut {
		for _, n := range s.ends {
			s.addStates(s.byNode[n], n, p.root, p.levels, 0)
		}
	} else {
		lexical := 0
		s.eachEnd(s.root, p.root, p.levels, 0, func(e end) {
			if i := s.number[lexical]; e.projected == mdd.Unit {
				s.margins[e.row] += s.byBlock[i]
			} else {
				b, below := &s.blocks[i], p.levels[len(p.levels)-int(s.space.Level(e.projected)):]
				s.addStates(s.weights[b.first:][:b.length], b.node, e.projected, below, e.row)
			}
			lexical++
		})
	}
	s.each(p, s.m, func(row int) { visit(s.margins[row]) })
}

// branches follows each edge of n, and the same count in a node of a projection that has the given
// levels left. It gives how many markings of the projection come before the new node.
func (s *sums) branches(n, projected mdd.Node, levels []int32, visit func(child, projected mdd.Node, levels []int32, before int32)) {
	if len(levels) == 0 || levels[0] != s.space.Level(n) {
		for _, e := range s.space.Edges(n) {
			visit(e.Child, projected, levels, 0)
		}
		return
	}
	others, before := s.space.Edges(projected), int32(0)
	for _, e := range s.space.Edges(n) {
		for ; others[0].Value != e.Value; others = others[1:] {
			before += int32(s.space.Size(others[0].Child))
		}
		visit(e.Child, others[0].Child, levels[1:], before)
	}
}

// end is where the path of a block has come to in a projection.
type end struct {
	projected mdd.Node
	row       int32 // the markings of the projection before that node
}

// eachEnd visits the blocks under n in lexical order.
func (s *sums) eachEnd(n, projected mdd.Node, levels []int32, row int32, visit func(end)) {
	descend := func(row int32, visit func(end)) {
		s.branches(n, projected, levels, func(child, projected mdd.Node, levels []int32, before int32) {
			s.eachEnd(child, projected, levels, row+before, visit)
		})
	}
	switch key := [2]mdd.Node{n, projected}; {
	case s.space.Level(n) == s.cut:
		visit(end{projected, row})
	case s.blocksUnder(n) > fewBlocks:
		descend(row, visit)
	default:
		if s.under[key] == nil {
			descend(0, func(e end) { s.under[key] = append(s.under[key], e) })
		}
		for _, e := range s.under[key] {
			visit(end{e.projected, row + e.row})
		}
	}
}

func (s *sums) addStates(weights []float64, n, projected mdd.Node, levels []int32, row int32) {
	key := [2]mdd.Node{n, projected}
	if s.rows[key] == nil {
		s.rows[key] = s.rowsOf(nil, n, projected, levels, 0)
	}
	margins := s.margins[row:]
	for i, row := range s.rows[key] {
		margins[row] += weights[i]
	}
}

// rowsOf appends, for each position in n, that of its marking in a node of a projection.
func (s *sums) rowsOf(rows []int32, n, projected mdd.Node, levels []int32, row int32) []int32 {
	if n == mdd.Unit {
		return append(rows, row)
	}
	s.branches(n, projected, levels, func(child, projected mdd.Node, levels []int32, before int32) {
		rows = s.rowsOf(rows, child, projected, levels, row+before)
	})
	return rows
}
