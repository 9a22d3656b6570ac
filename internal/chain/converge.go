package chain

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"github.com/tpn/tpn/internal/sys/huge"
)

const (
	// returned is how close a disturbed vector must come back to the answer, in the
	// root mean square. Noise of size 1 shifts the weight of a set of k states by
	// about 1/sqrt(k) or more, which is 1/sqrt(n) in that norm. So a set whose weight
	// does not converge is missed with a chance of about returned·sqrt(n) or less.
	returned = 3e-7
	// margin multiplies the measured ratio of error to residual.
	margin = 4
	// A start that took more than shortApproach steps shows that the graph is long. Of the plain
	// steps that a trial then takes, so many are unmeasured for each that is measured.
	shortApproach, unmeasured = 8, 5
	// sweepNoise is the noise of a step that is a few sweeps.
	sweepNoise = 8 * roundoff
)

// iteration finds a positive fixed point of step, up to scale, and its error.
//
// A small residual proves nothing: the weight of a nearly closed set of states
// hardly moves, right or wrong. So once the residual is small, every entry is
// disturbed at random and the iteration is run again. Unless it comes back to the
// same vector, the error is unknown. If it does, its distance from that vector
// was a known error at every step, and the largest ratio of that error to the
// residual turns the last residual into an estimate.
type iteration struct {
	method string
	// step improves x in place, and leaves a fixed point at its scale. It reports whether it has become
	// another function since the last call, which makes the history useless.
	step func(x []float64) (changed bool)
	// stepWork is what a step counts for in the budget, unless step itself sees to that.
	stepWork float64
	// noise is the residual that rounding in a step can cause, or hide.
	noise float64
	// limit is the most steps to take. If hasty, the iteration ends as soon as it
	// looks unlikely to finish within them, because another method is waiting.
	limit int
	hasty bool
	opt   Options
	// depth is that of the acceleration, and deep if it is 0.
	depth int
	// scratch, if set, is the vector that step will be given.
	scratch []float64

	steps   int     // which may begin above 0, for those that made the start
	ratio   float64 // the largest ratio of error to residual seen so far
	decades float64 // gained in earlier runs, for progress reports
	// Up to plainUntil, steps are not accelerated. That would only feed a wave that is passing through the graph.
	plainUntil int
	mixer      *anderson
}

// last describes the last step of a run.
type last struct {
	residual, correction float64
	// finished is false if the run gave up.
	finished bool
}

// solve iterates on x. It returns the estimate of the largest relative error in
// an entry of x/sum(x), which is +Inf if the answer could not be confirmed.
func (it *iteration) solve(ctx context.Context, x []float64) (float64, error) {
	if it.mixer = newAnderson(len(x), cmp.Or(it.depth, deep)); it.scratch == nil {
		it.scratch = huge.Make[float64](len(x))
	}
	// The answer must be well inside the distance that the trial is to reach.
	goal := min(it.opt.tolerance(), returned/8)
	it.ratio = 2
	approach := it.steps
	estimate := func(l last) float64 { return margin*it.ratio*(l.residual+it.noise) + l.correction }
	accurate := func(l last) bool { return estimate(l) <= goal || l.residual <= it.noise }
	if known := it.opt.Experience.ratio(it.method, len(x)); known > 0 {
		it.ratio = known
		if end := it.run(ctx, x, it.limit/10, accurate); end.finished {
			return estimate(end), ctx.Err()
		}
	}
	var trial []float64
	for round := range uint64(3) {
		end := it.run(ctx, x, it.limit/10, accurate)
		if !end.finished {
			break
		}
		trial = disturb(trial, x, round)
		distance := math.Inf(1)
		// A disturbance may have as far to travel as the start had, and shows no progress on the way.
		it.plainUntil = it.steps + 2*(approach-shortApproach)
		it.run(ctx, trial, 2*it.steps, func(l last) bool {
			if l.residual*it.ratio >= 1 && l.residual > 1e-3 {
				return false // too far out to raise the ratio, or to be back
			}
			var worst float64
			worst, distance = apart(x, trial)
			it.ratio = max(it.ratio, min(worst, 1)/(l.residual+it.noise))
			// Past the residual of x it would be x that is out of place.
			return distance <= returned || l.residual <= max(end.residual/4, it.noise)
		})
		if it.plainUntil = 0; distance <= returned {
			if goal = it.opt.tolerance(); !accurate(end) {
				end = it.run(ctx, x, it.steps, accurate)
			}
			it.opt.Experience.learnRatio(it.method, len(x), it.ratio)
			return estimate(end), ctx.Err()
		}
		if it.ratio*it.noise > returned {
			break
		}
	}
	return math.Inf(1), ctx.Err()
}

// run iterates until done says so, or ctx ends, or progress is too slow after the steps of patience.
func (it *iteration) run(ctx context.Context, x []float64, patience int, done func(last) bool) last {
	const usualDecades = 16 // ten for the answer and six for the trial
	g := it.scratch
	copy(g, x)
	it.mixer.forget()
	l := last{residual: math.Inf(1)}
	var best []float64 // the least residual up to each step
	least := 2.0
	for it.steps < it.limit && ctx.Err() == nil && !it.hopeless(best, patience) {
		if it.steps < it.plainUntil {
			for range unmeasured {
				it.step(g)
			}
			it.opt.spend(unmeasured * it.stepWork)
			it.steps += unmeasured
			it.mixer.forget()
			copy(x, g)
		}
		if changed := it.step(g); changed {
			it.mixer.forget()
		}
		it.steps++
		it.opt.spend(it.stepWork + perMixedState*float64(len(x)))
		before := l
		l.residual, l.correction = it.mixer.advance(x, g, it.opt.threads())
		// A large correction that hardly changes the residual reveals a slow mode, even
		// one that is removed before the residual ever shows it alone.
		it.ratio = max(it.ratio, before.correction/(before.residual+l.residual+it.noise))
		if l.correction >= 1 {
			it.mixer.forget() // so far out, the history misleads
		}
		if math.IsInf(l.residual, 1) {
			break
		}
		if l.finished = done(l); l.finished {
			break
		}
		least = min(least, l.residual)
		best = append(best, least)
		it.opt.report(it.method, (it.decades-math.Log10(least))/usualDecades)
	}
	it.decades -= math.Log10(least)
	// A run that stalls at the level of rounding has done what can be done.
	l.finished = l.finished || l.residual < 1000*it.noise
	return l
}

// hopeless judges a run by its progress over the latter half of its steps.
func (it *iteration) hopeless(best []float64, patience int) bool {
	k := len(best)
	if k < 3*deep {
		return false
	}
	now := best[k-1]
	if now < 1000*it.noise && now > best[k-2*deep]/2 {
		return true
	}
	if !it.hasty || k < patience {
		return false
	}
	const forTheAnswer = 0.6 // of the steps; the trial takes the rest
	perStep := math.Log(best[k/2]/now) / float64(k-k/2)
	return perStep*forTheAnswer*float64(it.limit-it.steps) <= math.Log(now/DefaultTolerance)
}

// disturb returns x with each entry changed by up to 90%, in buf unless that is nil.
func disturb(buf, x []float64, seed uint64) []float64 {
	random := rand.NewPCG(seed, 1)
	if buf == nil {
		buf = huge.Make[float64](len(x))
	}
	for i, v := range x {
		buf[i] = v * (0.1 + 1.8*0x1p-53*float64(random.Uint64()>>11))
	}
	return buf
}

// apart compares x and y up to scale. It returns the range of the ratios of their
// entries, which bounds each relative difference once both are normalized, and
// the standard deviation of those ratios.
func apart(x, y []float64) (worst, typical float64) {
	// Differences from a ratio that occurs are small, so their squares keep digits.
	first := 0
	for first < len(x)-1 && x[first] < visible && y[first] < visible {
		first++
	}
	base, y, seen := x[first]/y[first], y[:len(x)], len(x)
	var ends [2]float64
	var total, squares float64
	for i, from := range x {
		if from < visible && y[i] < visible {
			seen--
			continue
		}
		d := base*y[i]/from - 1
		if d < ends[0] {
			ends[0] = d
		} else if d > ends[1] {
			ends[1] = d
		}
		total, squares = total+d, squares+d*d
	}
	low, high, count := ends[0], ends[1], float64(seen)
	return (high - low) / (1 + low), math.Sqrt(max(squares-total*total/count, 0) / count)
}

// usable reports whether guess can start an iteration on n states.
func usable(guess []float64, n int) bool {
	total := sum(guess)
	return len(guess) == n && total > 0 && total < math.MaxFloat64
}

// firstIterate returns a positive start for n states, from the guess if it is usable.
// States that the guess leaves out start as low as its least entry.
func firstIterate(n int, guess []float64) []float64 {
	x := filled(n, 1/float64(n))
	if !usable(guess, n) {
		return x
	}
	total, least := sum(guess), 1.0
	for _, v := range guess {
		if v > 0 {
			least = min(least, v/total)
		}
	}
	for i, v := range guess {
		x[i] = max(v/total, least, faint)
	}
	return x
}
