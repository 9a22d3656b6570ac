package regenerative

import (
	"context"
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// The two measures of a period's age: the time that it spends at each, and the chance that it
// expires there.
const (
	byTime = iota
	byExpiry
)

// kernel is what periods of one law, with jumps at one rate, make of the flow that starts them: for
// each number of jumps, and each later cell, the time that they spend and their expiries.
//
// In a region with fewer states than jumps to count, each state in which periods start has a kernel
// of its own. Its terms are then not numbers of jumps, but the states that they lead to.
//
// A state with no period starts afresh at the end of each cell, which no exponential clock can tell.
type kernel struct {
	periodKey
	jumps, restarts bool // its periods go on after a jump; some exponential event ends them
	cell, cut       float64

	// small is the region, if the kernel is for one of its states, the source. powers has the
	// distribution after each number of jumps from there.
	small  *region
	source int
	powers [][]float64

	// A constant period is length cells and a fraction of one. Any other has more cells than there are.
	length   int
	fraction float64
	lags     int // how many cells after its own a period can reach
	terms    int

	bands  [2][]band    // by measure and by jumps
	totals [2][]float64 // the same, over all ages
	// A state with no period keeps carried of a flow to the end of the cell, and spends stayed in it.
	carried, stayed flow
}

// band has a transfer for each lag from first on, with the rows of each entry laid end to end.
type band struct {
	first int
	rows  [width][]float64
}

func (b *band) add(lag int, scale float64, t *transfer) {
	if b.rows[0] == nil {
		b.first = lag
	}
	for m := range b.rows {
		if lag < b.first {
			b.rows[m] = slices.Insert(b.rows[m], 0, make([]float64, (b.first-lag)*width)...)
		}
		at := max(lag-b.first, 0) * width
		if lacking := at + width - len(b.rows[m]); lacking > 0 {
			b.rows[m] = append(b.rows[m], make([]float64, lacking)...)
		}
		(*flow)(b.rows[m][at:]).add(scale, &t[m])
	}
	b.first = min(b.first, lag)
}

// measure sets how far the periods reach within so many cells, and gives about the work of build.
func (k *kernel) measure(cell *big.Rat, cells int) float64 {
	k.cell, _ = cell.Float64()
	k.length, k.terms = math.MaxInt, 1
	if k.period == nil {
		return 0
	}
	reach := float64(cells)
	if k.period.Exact == nil {
		reach = min(reach, k.period.Density().Reach(k.cut)/k.cell)
	} else if length, fraction := locate(k.period.Exact, cell); length <= reach {
		k.length, k.fraction, reach = int(length), fraction, length+math.Ceil(fraction)
	}
	if !k.jumps {
		reach = min(reach, -math.Log(k.cut)/k.rate/k.cell)
	}
	k.lags = max(1, int(math.Ceil(reach)))
	nodes, weights := 16*float64(k.lags), 1.0
	if jumps := k.rate * k.cell * float64(k.lags); k.jumps {
		nodes, weights = nodes+8*math.Sqrt(jumps), 2*math.Sqrt(-2*math.Log(k.cut)*(jumps+1))
		if k.small != nil {
			n := float64(len(k.small.states))
			return nodes*(perAge+perWeight*n+(20+n)*weights) + jumps*20*(10+n)
		}
	}
	return nodes * (perAge + perWeight*weights)
}

// The work of one age of a kernel, and of each of its Poisson weights.
const perAge, perWeight = 5000, 200

// poisson gives the probabilities of first, first+1, ... jumps by an age, as far as they count.
// For a small region, it gives those of its states.
func (k *kernel) poisson(age float64) (first int, weights []float64) {
	if !k.jumps {
		return 0, []float64{math.Exp(-k.rate * age)}
	}
	first, weights = chain.Poisson(k.rate*age, k.cut)
	if k.small == nil {
		return first, weights
	}
	n := len(k.small.states)
	for len(k.powers) < first+len(weights) {
		next := make([]float64, n)
		if k.powers == nil {
			next[k.source] = 1
		} else {
			k.small.jump(next, k.powers[len(k.powers)-1], 0, n)
		}
		k.powers = append(k.powers, next)
	}
	states := make([]float64, n)
	for i, w := range weights {
		floats.AddScaled(states, w, k.powers[first+i])
	}
	return 0, states
}

func (k *kernel) density() *dist.Density {
	if k.period == nil || k.period.Exact != nil {
		return nil
	}
	return k.period.Density()
}

// ages visits the nodes of a rule over a range of ages, with their weights under each measure. The
// expiry of a constant is left out.
func (k *kernel) ages(from, to float64, visit func(age float64, weights [2]float64)) {
	d, terms := k.density(), 0
	if k.jumps {
		terms = math.MaxInt
	}
	if to = min(to, float64(max(k.lags, 1))*k.cell, (float64(k.length)+k.fraction)*k.cell); from >= to {
		return
	}
	widest, edges := poissonWidth(k.rate, terms), []float64{to}
	if d != nil {
		if from == 0 {
			// So early an expiry is as good as one at once, or else too unlikely for its time to matter.
			early := d.Early(occupancy.Roundoff*min(to, 1/k.rate, d.Mean), k.cut)
			from = min(early.T, to)
			dist.Panels(0, from, widest, func(age, w float64) { visit(age, [2]float64{byTime: w}) })
			visit(0, [2]float64{byExpiry: early.P})
		}
		edges = append(slices.Clone(d.Edges(from, to)), to)
	}
	for _, edge := range edges {
		dist.Panels(from, edge, widest, func(age, w float64) {
			if d == nil {
				visit(age, [2]float64{byTime: w})
			} else {
				visit(age, [2]float64{w * d.Survival(age), w * d.At(age)})
			}
		})
		from = edge
	}
}

// build finds the bands.
func (k *kernel) build(ctx context.Context) {
	weigh := func(measure int, age, weight float64, add func(b *band, scale float64)) {
		first, weights := k.poisson(age)
		if k.terms = max(k.terms, first+len(weights)); len(k.bands[byTime]) < k.terms {
			for m := range k.bands {
				k.bands[m] = append(k.bands[m], make([]band, k.terms-len(k.bands[m]))...)
				k.totals[m] = append(k.totals[m], make([]float64, k.terms-len(k.totals[m]))...)
			}
		}
		for i, w := range weights {
			if k.totals[measure][first+i] += weight * w; weight*w > 0 && (measure == byExpiry || k.restarts) {
				add(&k.bands[measure][first+i], weight*w)
			}
		}
	}
	for lag := 0; lag < max(k.lags, 1) && ctx.Err() == nil; lag++ {
		k.ages(float64(lag)*k.cell, float64(lag+1)*k.cell, func(age float64, weights [2]float64) {
			x := age/k.cell - float64(lag)
			stays, spills := delayed(x)
			for measure, weight := range weights {
				weigh(measure, age, weight, func(b *band, scale float64) {
					if b.add(lag, scale, &stays); k.period != nil {
						b.add(lag+1, scale, &spills)
					}
				})
			}
			if k.period == nil {
				at, upTo := legendre(1 - x)
				weight := weights[byTime] * math.Exp(-k.rate*age)
				k.carried.add(weight/k.cell, &at)
				k.stayed.add(weight, &upTo)
			}
		})
	}
	k.carried[atom] = math.Exp(-k.rate * k.cell)
	if k.length > k.lags {
		return
	}
	stays, spills := delayed(k.fraction)
	if k.fraction == 0 { // then an atom stays one
		stays = transfer{}
		for m := range stays {
			stays[m][m] = 1
		}
	}
	weigh(byExpiry, k.period.Law.Mean, 1, func(b *band, scale float64) {
		if b.add(k.length, scale, &stays); k.length < k.lags && k.fraction > 0 {
			b.add(k.length+1, scale, &spills)
		}
	})
}

// view is how the periods that began in one cell count at a later time, by their number of jumps.
type view struct {
	low, high int          // the jumps outside which now and soFar are 0
	now       []flow       // for being under way at that time
	soFar     [2][]flow    // for each measure up to that time, at the ages that only some of them have reached
	before    [2][]float64 // and at the ages that all have passed
}

// views visits the view of each lag in turn, from a time a part of the way through a cell.
func (k *kernel) views(part float64, most int, visit func(lag int, v *view)) {
	v := &view{now: make([]flow, k.terms)}
	for m := range v.soFar {
		v.soFar[m], v.before[m] = make([]flow, k.terms), make([]float64, k.terms)
	}
	each := func(age float64, add func(jumps int, w float64)) {
		first, weights := k.poisson(age)
		weights = weights[:max(min(len(weights), k.terms-first), 0)]
		for i, w := range weights {
			add(first+i, w)
			v.low, v.high = min(v.low, first+i), max(v.high, first+i+1)
		}
	}
	for lag := range min(k.lags, most) + 1 {
		oldest := (float64(lag) + part) * k.cell
		v.low, v.high = k.terms, 0
		k.ages(max(0, oldest-k.cell), oldest, func(age float64, weights [2]float64) {
			at, upTo := legendre((oldest - age) / k.cell)
			each(age, func(jumps int, w float64) {
				v.now[jumps].add(w*weights[byTime]/k.cell, &at)
				v.soFar[byTime][jumps].add(w*weights[byTime], &upTo)
				v.soFar[byExpiry][jumps].add(w*weights[byExpiry], &upTo)
			})
		})
		survival := 1.0
		if d := k.density(); d != nil {
			survival = d.Survival(oldest)
		} else if past := float64(lag-k.length) + (part - k.fraction); past >= 0 {
			if survival = 0; past < 1 {
				_, upTo := legendre(past)
				each(k.period.Law.Mean, func(jumps int, w float64) { v.soFar[byExpiry][jumps].add(w, &upTo) })
			}
		}
		each(oldest, func(jumps int, w float64) { v.now[jumps][atom] = w * survival })
		visit(lag, v)
		for jumps := v.low; jumps < v.high; jumps++ {
			for m := range v.soFar {
				v.before[m][jumps] += v.soFar[m][jumps][atom]
				v.soFar[m][jumps] = flow{}
			}
			v.now[jumps] = flow{}
		}
	}
}
