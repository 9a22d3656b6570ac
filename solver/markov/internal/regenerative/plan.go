package regenerative

import (
	"cmp"
	"fmt"
	"math"

	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/internal/sys/parallel"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// periodKey is all on which the count of jumps within a period depends.
type periodKey struct {
	period *statespace.Timer
	rate   float64
}

// keyOf gives the key of a state that is in no region.
func (p *process) keyOf(i int) periodKey {
	key := periodKey{period: p.period(i)}
	for _, m := range p.exitsOf(i) {
		if m.Kind == statespace.Restart {
			key.rate += m.Rate
		}
	}
	return key
}

// plan finds how to follow each period to its end.
func (p *process) plan() error {
	races := map[periodKey][2]float64{}
	for _, i := range p.alone {
		switch key := p.keyOf(int(i)); {
		case key.period == nil:
			p.stay[i] = 1 / key.rate
		case key.rate == 0:
			p.stay[i], p.expire[i] = key.period.Law.Mean, 1
		case hasClosedForm(key.period):
			p.stay[i], p.expire[i] = raceAgainst(key.period.Law, key.rate)
		default:
			race, known := races[key]
			if !known && p.Ctx.Err() == nil {
				race[0], race[1] = densityRace(p.Job, key.period.Density(), key.rate)
				races[key], p.noise = race, quadratureError
			}
			p.stay[i], p.expire[i] = race[0], race[1]
		}
	}
	stiff, err := p.chooseMethods()
	for k, batch := 0, 4*p.Threads; k < len(stiff) && p.Ctx.Err() == nil; k += batch {
		p.Progress("long periods", int64(k), int64(len(stiff)))
		parallel.For(p.Threads, min(batch, len(stiff)-k), func(_, i int) { stiff[k+i].findPropagator(p.Job) })
	}
	return cmp.Or(err, p.Ctx.Err())
}

const (
	// likelySteps is how often a solution is likely to follow each period.
	likelySteps = 100
	// A series of up to longSeries terms is never worth replacing, and none may have more than mostTerms.
	longSeries, mostTerms = 1000, 1 << 25
)

// chooseMethods gives each region a series, or else lists it for a propagator, whichever is likely
// to cost less in all.
func (p *process) chooseMethods() (stiff []*region, err error) {
	shared, total, held := map[periodKey]*series{}, 0.0, 0.0
	for _, r := range p.regions {
		if err := p.Ctx.Err(); err != nil {
			return nil, err
		}
		n, law, bySquaring := float64(len(r.states)), r.period.Law, squaringWork(p.Job, r)
		perTerm, terms := 2*n+float64(r.jumps), seriesLength(law, r.rate)
		if !hasClosedForm(r.period) {
			terms = p.fitSeries(r, shared, bySquaring/(likelySteps*perTerm))
		}
		if bySeries := likelySteps * terms * perTerm; terms > longSeries && (bySquaring < bySeries || terms > mostTerms) {
			stiff, total, held, p.stepWork = append(stiff, r), total+bySquaring, held+16*n*n, p.stepWork+int(n*n)
		} else {
			total, p.stepWork = total+bySeries*min(1, terms/longSeries), p.stepWork+int(terms*perTerm)
			r.floor, r.noise = 1e4*occupancy.Tiniest, r.noise+4*occupancy.Roundoff*math.Max(4, r.rate*law.Mean)
			if key := (periodKey{r.period, r.rate}); hasClosedForm(r.period) && total <= p.Left() || terms <= longSeries && r.series == nil {
				if shared[key] == nil {
					shared[key] = newSeries(law, r.rate)
				}
				r.series = shared[key]
			}
		}
		if terms > longSeries && !(total <= p.Left() && p.Fits(held)) {
			if total <= mostPlanned && p.Fits(held) {
				return nil, work.ErrTooMuch
			}
			return nil, tooStiff(p.g, r)
		}
	}
	for _, r := range stiff {
		if hasClosedForm(r.period) {
			p.Spend(squaringWork(p.Job, r))
		}
	}
	return stiff, nil
}

// mostPlanned is an hour's work. Past it, periods are refused as too long, and not for lack of budget.
const mostPlanned = 4e12

// fitSeries gives a region whose period has no closed form a series long enough for its jumps to
// settle, or as long as is worth trying. It gives the terms that count, or infinity if squaring, which
// costs as much as the given terms, would serve better.
func (p *process) fitSeries(r *region, shared map[periodKey]*series, squaring float64) float64 {
	const (
		fewestTerms, mostTried = 1 << 10, 1 << 19
		// The series covers the bulk of the law, so that only its tail rests on the jumps having settled.
		bulk = 1e-2
	)
	d, key := r.period.Density(), periodKey{r.period, r.rate}
	terms := float64(fewestTerms)
	for terms < 2*r.rate*d.Reach(bulk) && terms <= mostTerms {
		terms *= 2
	}
	perTerm := 2*float64(len(r.states)) + float64(r.jumps)
	for ; terms <= min(max(squaring, fewestTerms), 8*mostTried); terms *= 8 {
		if shared[key] == nil || float64(len(shared[key].rest)) < terms && shared[key].beyond[len(shared[key].rest)-1] > occupancy.Tiniest {
			shared[key] = densitySeries(p.Job, d, r.rate, int(terms))
		}
		r.series, r.noise, r.unsettled = shared[key], quadratureError, 0
		for i := range r.v {
			r.v[i] = 1
		}
		before := p.Spent()
		r.wipe(r.spread(p.Job, 0, len(r.v), firstCut, true))
		if r.unsettled <= quadratureError || math.IsInf(squaring, 1) && terms >= mostTried || p.Ctx.Err() != nil {
			return min((p.Spent()-before)/perTerm, longSeries)
		}
	}
	if r.series != nil && squaring*likelySteps*perTerm > p.Left()/2 {
		return longSeries
	}
	return math.Inf(1)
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
