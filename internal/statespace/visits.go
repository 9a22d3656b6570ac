package statespace

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/tpn/tpn/internal/chain"
)

// visitSolver is the scratch space for finding the expected visits to the nodes of an instant.
type visitSolver struct {
	waiting, ready []int32
	// The loops of a net recur in state after state, so their solutions are kept by their links.
	key    []byte
	solved map[string][]float64
	bytes  int
	// inexact is the largest relative error of a solution.
	inexact float64
}

const mostSolvedBytes = 16 << 20

// solve sets the expected visits to each node. It gives the probability of reaching a node that
// is neither tangible nor expanded.
func (in *instant) solve() (lost float64, err error) {
	if !in.solveInOrder() {
		if err := in.solveLoops(); err != nil {
			return 0, err
		}
	}
	for i := range in.nodes {
		if n := &in.nodes[i]; !n.tangible && n.last == 0 {
			lost += max(n.visits, math.SmallestNonzeroFloat64)
		}
	}
	return lost, nil
}

// solveInOrder passes probability along in topological order, and fails if there is a loop.
func (in *instant) solveInOrder() bool {
	s := &in.solver
	s.waiting = append(s.waiting[:0], make([]int32, len(in.nodes))...)
	for _, l := range in.links[1:] {
		s.waiting[l.to]++
	}
	if s.waiting[0] > 0 {
		return false
	}
	for i := range in.nodes {
		in.nodes[i].visits = 0
	}
	in.nodes[0].visits, s.ready = 1, append(s.ready[:0], 0)
	for k := 0; k < len(s.ready); k++ {
		n := &in.nodes[s.ready[k]]
		for _, l := range in.links[n.first:n.last] {
			in.nodes[l.to].visits += n.visits * l.p
			if s.waiting[l.to]--; s.waiting[l.to] == 0 {
				s.ready = append(s.ready, l.to)
			}
		}
	}
	return len(s.ready) == len(in.nodes)
}

// solveLoops treats the instant as an absorbing chain, which is solved without subtraction.
func (in *instant) solveLoops() error {
	s := &in.solver
	s.key = s.key[:0]
	for i := range in.nodes {
		n := &in.nodes[i]
		s.key = binary.AppendUvarint(s.key, uint64(n.last-n.first))
		for _, l := range in.links[n.first:n.last] {
			s.key = binary.LittleEndian.AppendUint64(binary.AppendUvarint(s.key, uint64(l.to)), math.Float64bits(l.p))
		}
	}
	visits := s.solved[string(s.key)]
	if visits == nil {
		var err error
		if visits, err = in.absorb(); err != nil {
			return err
		}
		if s.bytes += len(s.key) + 8*len(visits); s.solved == nil || s.bytes > mostSolvedBytes {
			s.solved, s.bytes = map[string][]float64{}, 0
		}
		s.solved[string(s.key)] = visits
	}
	for i := range in.nodes {
		in.nodes[i].visits = visits[i]
	}
	return nil
}

func (in *instant) absorb() ([]float64, error) {
	var b chain.Builder
	for i := range in.nodes {
		for _, l := range in.links[in.nodes[i].first:in.nodes[i].last] {
			b.Add(int(l.to), l.p)
		}
		b.EndRow()
	}
	m, start := b.Matrix(), []chain.Mass{{State: 0, P: 1}}
	stop := func(i int) bool { return in.nodes[i].last == 0 }
	s, err := chain.Sojourn(in.ctx, m, start, stop, chain.Options{Tolerance: 1e-13, Threads: 1})
	if errors.Is(err, chain.ErrNotCertain) {
		return nil, in.trap(chain.ClosedClasses(m, start))
	} else if err != nil {
		return nil, err
	}
	in.solver.inexact = max(in.solver.inexact, s.Error)
	for i := range in.nodes {
		for _, l := range in.links[in.nodes[i].first:in.nodes[i].last] {
			if stop(int(l.to)) {
				s.P[l.to] += s.P[i] * l.p
			}
		}
	}
	return s.P, nil
}

// trap is the error for the first closed class of nodes that time cannot leave.
func (in *instant) trap(classes [][]uint32) error {
	for _, class := range classes {
		var links []link
		for _, i := range class {
			links = append(links, in.links[in.nodes[i].first:in.nodes[i].last]...)
		}
		if links != nil {
			return in.Timeless(in.nodes[class[0]].m, in.stepsOn(links))
		}
	}
	return chain.ErrNotCertain
}
