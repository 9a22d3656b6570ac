package regenerative

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// propagator is what a random stretch of time does to a region, from each state: where it ends, and the
// expected time in each state on the way. One more state stands for having left the region.
//
// Propagators serve periods in which very many jumps happen. A period is halved until few do, and then
// doubled back (scaling and squaring). Nothing is subtracted, and the rows are rescaled to sum to 1
// after each product, so the error grows with the number of doublings and not of jumps.
type propagator struct{ end, time *mat.Dense }

// squaringCut is the tail left out of a density, and of each series that doubles a gamma period.
const squaringCut = 1e-40

func doublings(r *region) int {
	return int(math.Ceil(math.Log2(max(1, seriesLength(r.period.Law, r.rate)))))
}

// productWork is the work of one product of dense matrices, which does several multiply-adds at once.
func productWork(n int) float64 { return float64(n)*float64(n)*float64(n)/4 + 500 }

// squaringWork is about the work of findPropagator, or infinite if that is out of the question.
func squaringWork(j *work.Job, r *region) float64 {
	const (
		mostStates = 3000
		// liveMatrices is the most that one region holds at once, with those that await collection.
		liveMatrices = 16
		// mixedRuns is about the runs of squarings that a density takes, over all its halvings.
		mixedRuns = 400
	)
	n, law := len(r.states)+1, r.period.Law
	if n > mostStates || math.IsInf(r.rate*law.Mean, 1) || !j.Fits(liveMatrices*8*float64(n*n)) {
		return math.Inf(1)
	}
	if !hasClosedForm(r.period) {
		return 2 * mixedRuns * math.Log2(4+r.rate*r.period.Density().Reach(squaringCut)) * productWork(n)
	}
	products := 2.0
	switch law.Kind {
	case dist.Uniform:
		products = 6
	case dist.Gamma, dist.Erlang:
		products = 200 + 2*law.Shape
	}
	return products * float64(doublings(r)) * productWork(n)
}

// findPropagator sets the region's propagator for a whole period, unless the job ends first.
func (r *region) findPropagator(j *work.Job) {
	if !hasClosedForm(r.period) {
		const levels = 200 // more than any law takes
		whole, change := r.mixedPropagator(j)
		r.propagator, r.floor, r.noise = &whole, 100*squaringCut, change+quadratureError+16*occupancy.Roundoff*levels*math.Sqrt(float64(len(r.states)))
		return
	}
	ctx, law, levels := j.Ctx, r.period.Law, doublings(r)
	short := func(x float64) float64 { return math.Ldexp(x, -levels) }
	each := func(double func()) {
		for k := 0; k < levels && ctx.Err() == nil; k++ {
			double()
		}
	}
	constant := func(length float64) propagator {
		s := r.shortPropagator(dist.Law{Mean: short(length)})
		each(func() { s = s.then(s) })
		return s
	}
	var whole propagator
	r.floor, r.noise = 1e20*leastEntry, 16*occupancy.Roundoff*float64(levels)*math.Sqrt(float64(len(r.states)))
	switch law.Kind {
	case dist.Constant:
		whole = constant(law.Mean)
	case dist.Uniform:
		// A uniform time up to 2h is one up to h, and half of the time h more.
		h := short(law.High - law.Low)
		step := r.shortPropagator(dist.Law{Mean: h})
		whole = r.shortPropagator(dist.Law{Kind: dist.Uniform, High: h})
		each(func() { whole, step = whole.then(step.repeated(ctx, []float64{0.5, 0.5})), step.then(step) })
		if law.Low > 0 {
			whole = whole.then(constant(law.Low))
		}
	case dist.Gamma, dist.Erlang:
		// A gamma time of scale 2h is one of scale h, and a negative binomial number of
		// exponential times of mean h.
		h := short(law.Mean / law.Shape)
		step := r.shortPropagator(dist.Law{Kind: dist.Gamma, Mean: h, Shape: 1})
		whole = r.shortPropagator(dist.Law{Kind: dist.Gamma, Mean: h * law.Shape, Shape: law.Shape})
		more, geometric := negativeBinomial(law.Shape, 1, squaringCut), negativeBinomial(1, 1, squaringCut)
		each(func() { whole, step = whole.then(step.repeated(ctx, more)), step.then(step.repeated(ctx, geometric)) })
		r.floor, r.noise = 100*squaringCut, r.noise*math.Sqrt(float64(len(more)))
	}
	r.propagator = &whole
}

// shortPropagator sums the series of a period that has few jumps.
func (r *region) shortPropagator(law dist.Law) propagator {
	n, weights := len(r.states), newSeries(law, r.rate)
	s := propagator{mat.NewDense(n+1, n+1, nil), mat.NewDense(n+1, n+1, nil)}
	v, next := make([]float64, n+1), make([]float64, n+1)
	for i := range n + 1 {
		clear(v)
		v[i] = 1
		for k := range weights.length(1e-60) {
			floats.AddScaled(s.end.RawRowView(i), weights.exactly[k], v)
			floats.AddScaled(s.time.RawRowView(i), weights.beyond[k]/r.rate, v)
			r.jump(next, v, 0, n)
			next[n] = v[n] + floats.Dot(v[:n], r.leave)
			v, next = next, v
		}
	}
	return s
}

// then is the propagator of s followed by t.
func (s propagator) then(t propagator) propagator {
	u := propagator{new(mat.Dense), new(mat.Dense)}
	u.end.Mul(s.end, t.end)
	u.time.Mul(s.end, t.time)
	u.time.Add(u.time, s.time)
	n, _ := u.end.Dims()
	for i := range n {
		end, time := u.end.RawRowView(i), u.time.RawRowView(i)
		total := floats.Sum(end)
		for j := range end {
			// Products of the smallest entries would underflow, which is very slow.
			if end[j] /= total; end[j] < leastEntry {
				end[j] = 0
			}
			if time[j] < leastEntry*time[i] {
				time[j] = 0
			}
		}
	}
	return u
}

const leastEntry = 1e-150

// repeated is the propagator of s done k times with probability weights[k].
func (s propagator) repeated(ctx context.Context, weights []float64) propagator {
	n, _ := s.end.Dims()
	power, sum := mat.NewDense(n, n, nil), propagator{mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)}
	for i := range n {
		power.Set(i, i, 1)
	}
	next := mat.NewDense(n, n, nil)
	for k, beyond := range seriesOf(weights).beyond {
		floats.AddScaled(sum.end.RawMatrix().Data, weights[k], power.RawMatrix().Data)
		floats.AddScaled(sum.time.RawMatrix().Data, beyond, power.RawMatrix().Data)
		if beyond == 0 || ctx.Err() != nil {
			break
		}
		next.Mul(power, s.end)
		power, next = next, power
	}
	next.Mul(sum.time, s.time)
	return propagator{sum.end, next}
}

// apply adds to time and end what becomes of v, within the region.
func (s *propagator) apply(time, end, v []float64) {
	for i, x := range v {
		if x != 0 {
			floats.AddScaled(time, x, s.time.RawRowView(i)[:len(v)])
			floats.AddScaled(end, x, s.end.RawRowView(i)[:len(v)])
		}
	}
}
