package chain

import (
	"context"
	"slices"

	"github.com/tpn/tpn/internal/huge"
)

const methodGaussSeidel = "Gauss-Seidel with Anderson acceleration"

// gaussSeidel solves an irreducible chain in at most limit sweeps, or says it did not.
func gaussSeidel(ctx context.Context, m *Matrix, limit int, hasty bool, opt Options) (*Solution, error) {
	// Two sweeps to a step converge nearly as well as one, for half the mixing.
	const sweeps = 2
	s := newSweeper(m)
	it := iteration{method: methodGaussSeidel, limit: limit / sweeps, hasty: hasty, opt: opt}
	it.step = func(waiting []float64) bool {
		for range sweeps {
			s.sweep(waiting, nil)
		}
		return false
	}
	waiting := firstIterate(m.Len(), opt.Guess)
	if len(opt.Guess) == m.Len() {
		waiting = s.waitingFor(waiting)
	}
	estimate, err := it.solve(ctx, waiting)
	if err != nil {
		return nil, err
	}
	// The times are a nonnegative linear function of what waits, so no less accurate.
	times := it.scratch
	s.sweep(waiting, times)
	floor := visible * float64(m.Len()) * slices.Max(s.stay) / sum(times)
	normalize(times)
	return &Solution{P: times, Method: it.method, Iterations: sweeps * it.steps, Error: estimate, Floor: floor}, nil
}

// sweeper runs Gauss-Seidel on a matrix stored by source, with no transpose.
// Its iterate is the flow that waits at each state: a sweep takes the states in
// turn and passes what waits there on to their targets. What goes to a state
// still to come moves again in the same sweep. Nothing is subtracted.
type sweeper struct {
	m        *Matrix
	stay     []float64 // the mean length of a visit to each state
	backward bool
}

func newSweeper(m *Matrix) *sweeper {
	s := &sweeper{m: m, stay: huge.Make[float64](m.Len())}
	ahead := 0.0
	for i := range s.stay {
		var exit, up float64
		for j, rate := range m.Row(i) {
			exit += rate
			if j > i {
				up += rate
			}
		}
		s.stay[i] = 1 / exit
		ahead += up / exit
	}
	// Go the way most jumps do.
	s.backward = ahead < 0.5*float64(m.Len())
	return s
}

// waitingFor returns what waits between sweeps when time is shared as in x.
func (s *sweeper) waitingFor(x []float64) []float64 {
	waiting := huge.Make[float64](len(x))
	for i, time := range x {
		for j, rate := range s.m.Row(i) {
			if j > i == s.backward {
				waiting[j] += time * rate
			}
		}
	}
	normalize(waiting)
	return waiting
}

// sweep makes one pass. If times is not nil, it gets the time spent in each state.
func (s *sweeper) sweep(waiting, times []float64) {
	for k := range s.m.blocks {
		if s.backward {
			k = len(s.m.blocks) - 1 - k
		}
		b, first := &s.m.blocks[k], k<<blockShift
		rows := len(b.start) - 1
		r, step := 0, 1
		if s.backward {
			r, step = rows-1, -1
		}
		if b.table != nil && times == nil {
			sweepCoded(waiting, waiting[first:first+rows], s.stay[first:], b, r, step)
			continue
		}
		for ; uint(r) < uint(rows); r += step {
			time := waiting[first+r] * s.stay[first+r]
			waiting[first+r] = 0
			if times != nil {
				times[first+r] = time
			}
			b.push(waiting, r, time)
		}
	}
}

// sweepCoded is the hot loop of sweep. The block's own part of waiting is own.
func sweepCoded(waiting, own, stay []float64, b *block, r, step int) {
	start, to, code, table := b.start, b.to, b.code[:len(b.to)], b.table[:]
	stay = stay[:len(own)]
	for ; uint(r) < uint(len(own)); r += step {
		time := own[r] * stay[r]
		own[r] = 0
		row := to[:start[r+1]]
		for e := uint(start[r]); e < uint(len(row)); e++ {
			waiting[row[e]] += time * table[code[e]]
		}
	}
}
