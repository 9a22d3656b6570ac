package regenerative

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/internal/sys/parallel"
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
	rows        []row
	extra       []jump
	leave       []float64
	jumps       int
	back, forth int
	restarts    bool

	// A region is followed by its series, or if that is too long, by the matrices in propagator.
	series     *series
	propagator *propagator
	// noise is the relative error of following it, and floor the absolute error.
	noise, floor float64

	v, next, time, expiries []float64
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

// mostWork is the most multiply-adds to spend on following periods: a few minutes' worth.
const mostWork = 3e11

// findRegions splits the states by the moves that let a period go on.
func (p *process) findRegions(j *work.Job) error {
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
	planner := planner{series: map[seriesKey]*series{}}
	for i, states := range members {
		if states != nil {
			p.regions = append(p.regions, p.newRegion(states, local))
		} else if sets.Find(int32(i)) == int32(i) {
			p.stay[i], p.expire[i] = planner.followAlone(p, i)
		}
	}
	return planner.prepare(p, j)
}

// newRegion builds the region of some states, each of which has its position there in local.
func (p *process) newRegion(states, local []int32) *region {
	n := len(states)
	r := &region{states: states, period: p.period(int(states[0])), rows: make([]row, n)}
	for _, vector := range []*[]float64{&r.leave, &r.v, &r.next, &r.time, &r.expiries} {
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
	each(func(from int, m statespace.Move) { r.v[from] += m.Rate })
	r.rate = slices.Max(r.v)
	for i, exit := range r.v {
		r.rows[i].stay, r.v[i] = (r.rate-exit)/r.rate, 0
	}
	each(func(from int, m statespace.Move) {
		if m.Kind == statespace.Restart {
			r.leave[from], r.restarts = r.leave[from]+m.Rate/r.rate, true
		} else {
			r.add(jump{int32(from), local[m.To], m.Rate / r.rate})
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
	low, high = r.spread(p.Job, low, high, cut, all)
	for k, i := range r.states {
		p.time[i], p.expiries[i] = r.time[k], r.expiries[k]
	}
	r.wipe(low, high)
}

// spread sets time and expiries for periods that start as v, which is 0 outside a window. It gives
// the window of the result, which the caller must wipe: between calls all four vectors are 0.
func (r *region) spread(j *work.Job, low, high int, cut float64, all bool) (_, _ int) {
	if r.propagator != nil {
		r.propagator.apply(r.time, r.expiries, r.v)
		j.Spend(float64((high - low) * len(r.v)))
		return 0, len(r.v)
	}
	visits := 0
	defer func() { j.Spend(float64(visits) * (3 + float64(len(r.extra))/float64(len(r.v)))) }()
	for k := range r.series.length(cut) {
		if visits += high - low; k%64 == 63 && j.Ctx.Err() != nil {
			break
		}
		if k > 0 {
			low, high = max(low-r.back, 0), min(high+r.forth, len(r.v))
			r.jump(r.next, r.v, low, high)
			r.v, r.next = r.next, r.v
		}
		floats.AddScaled(r.expiries[low:high], r.series.exactly[k], r.v[low:high])
		if all || r.restarts {
			floats.AddScaled(r.time[low:high], r.series.beyond[k]/r.rate, r.v[low:high])
		}
	}
	return low, high
}

func (r *region) wipe(low, high int) {
	for _, vector := range [...][]float64{r.v, r.next, r.time, r.expiries} {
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

type seriesKey struct {
	period *statespace.Timer
	rate   float64
}

// planner chooses how to follow each period, and shares what regions have in common.
type planner struct {
	series map[seriesKey]*series
}

// followAlone gives the mean stay in a state that is in no region, and the probability of expiry.
func (pl *planner) followAlone(p *process, i int) (stay, expire float64) {
	key := seriesKey{period: p.period(i)}
	for _, m := range p.exits[p.firstExit(i):p.exitEnds[i]] {
		if m.Kind == statespace.Restart {
			key.rate += m.Rate
		}
	}
	switch {
	case key.period == nil:
		return 1 / key.rate, 0
	case key.rate == 0:
		return key.period.Law.Mean, 1
	}
	return raceAgainst(key.period.Law, key.rate)
}

func (p *process) firstExit(i int) int {
	if i == 0 {
		return 0
	}
	return p.exitEnds[i-1]
}

// prepare gives each region a series or a propagator, whichever is likely to cost less in all.
func (pl *planner) prepare(p *process, j *work.Job) error {
	const likelySteps, longSeries = 100, 1000
	var stiff []*region
	total := 0.0
	for _, r := range p.regions {
		n, terms := float64(len(r.states)), seriesLength(r.period.Law, r.rate)
		bySeries, bySquaring := likelySteps*terms*(2*n+float64(r.jumps)), squaringWork(r)
		if terms > longSeries && bySquaring < bySeries {
			stiff, total, p.stepWork = append(stiff, r), total+bySquaring, p.stepWork+int(n*n)
		} else {
			total, p.stepWork = total+bySeries*min(1, terms/longSeries), p.stepWork+int(bySeries/likelySteps)
		}
		if !(total <= mostWork) && terms > longSeries {
			return tooStiff(p.g, r)
		}
	}
	for k, batch := 0, 4*p.Threads; k < len(stiff) && p.Ctx.Err() == nil; k += batch {
		j.Progress("long periods", int64(k), int64(len(stiff)))
		parallel.For(p.Threads, min(batch, len(stiff)-k), func(_, i int) { stiff[k+i].findPropagator(p.Ctx) })
	}
	if err := p.Ctx.Err(); err != nil {
		return err
	}
	for _, r := range p.regions {
		if key := (seriesKey{r.period, r.rate}); r.propagator == nil {
			if pl.series[key] == nil {
				pl.series[key] = newSeries(r.period.Law, r.rate)
			}
			r.series, r.floor = pl.series[key], 1e4*occupancy.Tiniest
			r.noise = 4 * occupancy.Roundoff * math.Max(4, r.rate*r.period.Law.Mean)
		}
	}
	return nil
}

func tooStiff(g *statespace.Graph, r *region) error {
	var steps []int32
	for _, c := range g.Clocks(int(r.states[0])) {
		if c.Timer == r.period {
			steps = append(steps, c.Step)
		}
	}
	return statespace.NoMethod(g.Code, steps, fmt.Sprintf(
		"some %.0e exponential events among %d states can happen within one delay of %%s, which is too many to follow",
		r.rate*r.period.Law.Mean, len(r.states)))
}
