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
	it := iteration{method: methodGaussSeidel, limit: limit / sweeps, hasty: hasty, noise: sweepNoise, opt: opt}
	it.step = func(waiting []float64) bool {
		for range sweeps {
			s.sweep(waiting)
		}
		return false
	}
	waiting := firstIterate(m.Len(), opt.Guess)
	if usable(opt.Guess, m.Len()) {
		waiting = s.waitingFor(waiting)
	}
	estimate, err := it.solve(ctx, waiting)
	if err != nil {
		return nil, err
	}
	// The times are a nonnegative linear function of what waits, so no less accurate.
	times := it.scratch
	for i, stay := range s.stay {
		times[i], waiting[i] = waiting[i]*stay, 0
		m.blocks[i>>blockShift].push(waiting, i&(blockRows-1), times[i])
	}
	floor := visible * float64(m.Len()) * slices.Max(s.stay) / sum(times)
	normalize(times)
	return &Solution{P: times, Method: it.method, Iterations: sweeps * it.steps, Error: estimate, Floor: floor}, nil
}

// sweeper runs Gauss-Seidel on a matrix stored by source, with no transpose.
// Its iterate is the flow that waits at each state: a sweep takes the states in
// turn and passes what waits there on to their targets. What goes to a later
// state moves again in the same sweep, and under a breadth-first numbering most
// does. Nothing is subtracted.
type sweeper struct {
	m    *Matrix
	stay []float64 // the mean length of a visit to each state
}

func newSweeper(m *Matrix) *sweeper {
	s := &sweeper{m: m, stay: huge.Make[float64](m.Len())}
	for i := range s.stay {
		s.stay[i] = 1 / m.Exit(i)
	}
	return s
}

// waitingFor returns what waits between sweeps when time is shared as in x.
func (s *sweeper) waitingFor(x []float64) []float64 {
	waiting := filled(len(x), lowest)
	for i, time := range x {
		for j, rate := range s.m.Row(i) {
			if j < i {
				waiting[j] += time * rate
			}
		}
	}
	normalize(waiting)
	return waiting
}

func (s *sweeper) sweep(waiting []float64) {
	for k := range s.m.blocks {
		b, first := &s.m.blocks[k], k<<blockShift
		own, stay := waiting[first:][:len(b.start)-1], s.stay[first:]
		if b.table != nil {
			sweepCoded(waiting, own, stay, b)
			continue
		}
		for r := range own {
			time := own[r] * stay[r]
			own[r] = 0
			b.push(waiting, r, time)
		}
	}
}

// sweepCoded is the hot loop of sweep. The block's own part of waiting is own.
func sweepCoded(waiting, own, stay []float64, b *block) {
	to, code, table := b.to, b.code[:len(b.to)], b.table[:]
	stay = stay[:len(own)]
	e := 0
	for r, end := range b.start[1:][:len(own)] {
		time := own[r] * stay[r]
		own[r] = 0
		for ; e+4 <= int(end); e += 4 {
			t, c := to[e:e+4:e+4], code[e:e+4:e+4]
			waiting[t[0]] += time * table[c[0]]
			waiting[t[1]] += time * table[c[1]]
			waiting[t[2]] += time * table[c[2]]
			waiting[t[3]] += time * table[c[3]]
		}
		for ; e < int(end); e++ {
			waiting[to[e]] += time * table[code[e]]
		}
	}
}
