package regenerative

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// region is a set of states among which exponential events move while one period goes on. It
// holds the chain subordinated to that period, uniformized at a rate of its own.
type region struct {
	states []int32
	period *statespace.Timer
	rate   float64

	// rows has the jumps into each state, and extra those that do not fit there, by rising target.
	// None goes further than back or forth. A jump from j restarts the period with leave[j].
	rows  []row
	extra []jump
	leave []float64
	// sure has the one state to which every jump from a state leads, as in a stream of arrivals, or -1.
	sure        []int32
	jumps       int
	back, forth int
	restarts    bool

	// A region is followed by its series, or if that is too long, by the matrices in propagator.
	series     *series
	propagator *propagator
	// noise is the relative error of following it, and floor the absolute error.
	noise, floor float64

	// unsettled is the relative error from the tail of a long series, as of the last time it was followed.
	unsettled float64

	v, next, time, expiries, earlier []float64
}

// row has the probability that a jump stays in a state, and the first few jumps into it. With a
// fixed number of them, padded with 0, the innermost loop has no branch to mispredict.
type row struct {
	stay float64
	p    [3]float64
	from [3]int32
	used int32
}

type jump struct {
	from, to int32
	p        float64
}

// findRegions splits the states by the moves that let a period go on.
func (p *process) findRegions() {
	sets := statespace.NewPartition(p.g.Len())
	var moves []statespace.Move
	for i := range p.g.Len() {
		moves = p.appendMoves(moves[:0], i)
		for _, m := range moves {
			if m.Kind == statespace.Continue {
				sets.Join(int32(i), m.To)
			}
		}
	}
	members, local := make([][]int32, p.g.Len()), make([]int32, p.g.Len())
	for i := range int32(p.g.Len()) {
		if root := sets.Find(i); root != i {
			if members[root] == nil {
				members[root] = []int32{root}
			}
			members[root], local[i] = append(members[root], i), int32(len(members[root]))
		}
	}
	for i, states := range members {
		if states != nil {
			p.regions = append(p.regions, p.newRegion(states, local))
		} else if sets.Find(int32(i)) == int32(i) {
			p.alone = append(p.alone, int32(i))
		}
	}
}

// newRegion builds the region of some states, each of which has its position there in local.
func (p *process) newRegion(states, local []int32) *region {
	n := len(states)
	r := &region{states: states, period: p.period(int(states[0])), rows: make([]row, n), sure: slices.Repeat([]int32{-1}, n)}
	for _, vector := range []*[]float64{&r.leave, &r.v, &r.next, &r.time, &r.expiries, &r.earlier} {
		*vector = make([]float64, n)
	}
	var moves []statespace.Move
	each := func(visit func(from int, m statespace.Move)) {
		for from, i := range states {
			moves = p.appendMoves(moves[:0], int(i))
			for _, m := range moves {
				if m.Kind != statespace.Expire {
					visit(from, m)
				}
			}
		}
	}
	returns, ways := false, make([]int, n)
	each(func(from int, m statespace.Move) {
		ways[from]++
		r.v[from], returns = r.v[from]+m.Rate, returns || m.Kind == statespace.Continue && m.To < states[from]
	})
	if r.rate = slices.Max(r.v); !hasClosedForm(r.period) && returns {
		r.rate *= 1.05 // keeps the jumps aperiodic, so that they can settle
	}
	for i, exit := range r.v {
		r.rows[i].stay, r.v[i] = (r.rate-exit)/r.rate, 0
	}
	each(func(from int, m statespace.Move) {
		if m.Kind == statespace.Restart {
			r.leave[from], r.restarts = r.leave[from]+m.Rate/r.rate, true
		} else {
			r.add(jump{int32(from), local[m.To], m.Rate / r.rate})
			if ways[from] == 1 && m.Rate == r.rate {
				r.sure[from] = local[m.To]
			}
		}
	})
	slices.SortStableFunc(r.extra, func(a, b jump) int { return cmp.Compare(a.to, b.to) })
	merged := r.extra[:0] // a bound turns many batches back to one state
	for _, j := range r.extra {
		if n := len(merged); n > 0 && merged[n-1].from == j.from && merged[n-1].to == j.to {
			merged[n-1].p += j.p
		} else {
			merged = append(merged, j)
		}
	}
	r.extra = merged
	return r
}

func (r *region) add(j jump) {
	r.jumps, r.back, r.forth = r.jumps+1, max(r.back, int(j.from-j.to)), max(r.forth, int(j.to-j.from))
	if row := &r.rows[j.to]; row.used > 0 && row.from[row.used-1] == j.from {
		row.p[row.used-1] += j.p
	} else if int(row.used) < len(row.p) {
		row.p[row.used], row.from[row.used] = j.p, j.from
		row.used++
	} else {
		r.extra = append(r.extra, j)
	}
}

// follow sets the process's time and expiries in the region, for periods that start as src.
func (r *region) follow(p *process, src []float64, cut float64, all bool) {
	low, high := len(r.states), 0 // the vectors are 0 outside this window
	for k, i := range r.states {
		if r.v[k] = src[i]; src[i] != 0 {
			low, high = min(low, k), k+1
		}
	}
	if high == 0 {
		return
	}
	r.unsettled = 0
	low, high = r.spread(p.Job, low, high, cut, all)
	for k, i := range r.states {
		p.time[i], p.expiries[i] = r.time[k], r.expiries[k]
	}
	r.wipe(low, high)
}

// spread sets time and expiries for periods that start as v, which is 0 outside a window. It gives
// the window of the result, which the caller must wipe: between calls all the vectors are 0.
func (r *region) spread(j *work.Job, low, high int, cut float64, all bool) (first, end int) {
	const perVisit, perExtra, perTerm = 5, 2, 25
	if r.propagator != nil {
		r.propagator.apply(r.time, r.expiries, r.v)
		j.Spend(float64((high - low) * len(r.v)))
		return 0, len(r.v)
	}
	s, timed, operations := r.series, all || r.restarts, 0.0
	perState := perVisit + perExtra*float64(len(r.extra))/float64(len(r.v))
	first, end = low, high
	for k, last := 0, s.length(cut)-1; k <= last && low < high; k++ {
		if operations += perTerm + perState*float64(high-low); k%64 == 63 {
			if j.Spend(operations); j.Ctx.Err() != nil {
				break
			}
			operations = 0
		}
		if k > 0 {
			low, high = r.advance(low, high)
			first, end = min(first, low), max(end, high)
		}
		v := r.v[low:high]
		floats.AddScaled(r.expiries[low:high], s.exactly[k], v)
		if timed {
			floats.AddScaled(r.time[low:high], s.beyond[k]/r.rate, v)
		}
		if s.rest != nil && (k == last || k&(k+1) == 0) && r.closes(k, k == last, first, end, cut, timed) {
			break
		}
	}
	j.Spend(operations)
	return first, end
}

// advance makes one jump, and gives the new window of v.
func (r *region) advance(from, to int) (low, high int) {
	if next := int(r.sure[from]); to == from+1 && next >= 0 {
		r.v[from], r.v[next] = 0, r.v[from]
		return next, next + 1
	}
	low, high = max(from-r.back, 0), min(to+r.forth, len(r.v))
	r.jump(r.next, r.v, low, high)
	for low < high && r.next[low] == 0 {
		low++
	}
	for low < high && r.next[high-1] == 0 {
		high--
	}
	// The next jump overwrites the old vector within the new window.
	clear(r.v[from:min(max(from, low), to)])
	clear(r.v[max(min(to, high), from):to])
	r.v, r.next = r.next, r.v
	return low, high
}

// closes ends a long series after term k, if v has settled or it must, by taking v as fixed from then
// on. What v has moved since about half as many terms is taken as the most that it has yet to move.
func (r *region) closes(k int, must bool, first, end int, cut float64, timed bool) bool {
	const settled = 1e-13
	periods, time, moved := r.series.beyond[k], r.series.rest[k]/r.rate, 0.0
	if !timed {
		time = 0
	}
	for i := first; i < end; i++ {
		x, change := r.v[i], math.Abs(r.v[i]-r.earlier[i])
		moved = max(moved, change*periods/(r.expiries[i]+x*periods+leastTime), change*time/(r.time[i]+x*time+leastTime))
		r.earlier[i] = x
	}
	if !must && (k == 0 || moved > settled) {
		return false
	}
	if k == len(r.series.rest)-1 && periods > max(cut, occupancy.Tiniest) {
		r.unsettled = max(r.unsettled, min(moved, 1))
	}
	floats.AddScaled(r.expiries[first:end], periods, r.v[first:end])
	floats.AddScaled(r.time[first:end], time, r.v[first:end])
	return true
}

func (r *region) wipe(low, high int) {
	for _, vector := range [...][]float64{r.v, r.next, r.time, r.expiries, r.earlier} {
		clear(vector[low:high])
	}
}

// jump sets a window of next to v after one jump.
func (r *region) jump(next, v []float64, low, high int) {
	rows, here, there := r.rows[low:high], v[low:high], next[low:high]
	for j := range rows {
		row := &rows[j]
		sum := (row.stay*here[j] + row.p[0]*v[row.from[0]]) + (row.p[1]*v[row.from[1]] + row.p[2]*v[row.from[2]])
		if sum < occupancy.Tiniest { // arithmetic on what is left of such a number is very slow
			sum = 0
		}
		there[j] = sum
	}
	first := sort.Search(len(r.extra), func(k int) bool { return int(r.extra[k].to) >= low })
	for _, j := range r.extra[first:] {
		if int(j.to) >= high {
			break
		}
		next[j.to] += j.p * v[j.from]
	}
}

// exitsOf gives the moves that end a period in state i.
func (p *process) exitsOf(i int) []statespace.Move {
	if i == 0 {
		return p.exits[:p.exitEnds[0]]
	}
	return p.exits[p.exitEnds[i-1]:p.exitEnds[i]]
}
