package passage

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// journey is the graph of a tagged token, with the exits that count and the rates of its arrivals.
// Two more states follow the last: one for having left by a wanted exit, and one for any other.
type journey struct {
	*Problem
	*statespace.Tagged
	term *firing.Term // for its exits

	arriving float64 // tokens per unit of time
	// floor is the absolute error in any share of those tokens, and noise the relative error of the rates.
	floor, noise float64

	reach []float64 // see longestStays
}

func (p *Problem) newJourney(tagged *statespace.Tagged, term *firing.Term) *journey {
	j := &journey{Problem: p, Tagged: tagged, term: term}
	for _, a := range tagged.Arrivals {
		j.arriving += j.frequency(a)
		j.floor += max(p.LongRun.Floor, occupancy.Tiniest) * j.meanRate(p.Graph.Period(int(a.From)), a.Move)
	}
	j.floor /= j.arriving
	j.noise = 10*max(p.Graph.Error, tagged.Error) + occupancy.Roundoff*(16+math.Sqrt(float64(len(tagged.Arrivals))))
	return j
}

// frequency is how many tokens per unit of time make an arrival.
func (j *journey) frequency(a statespace.Arrival) float64 { return j.flow(int(a.From), a.Move) }

// flow is how often a move out of a state of the net's own graph happens in the long run.
func (j *journey) flow(from int, m statespace.Move) float64 {
	time, expiries := j.LongRun.Weights(from)
	if m.Kind == statespace.Expire && !math.IsNaN(expiries) {
		return expiries * m.Rate
	}
	return time * j.meanRate(j.Graph.Period(from), m)
}

// meanRate is the rate of a move if the period were exponential.
func (j *journey) meanRate(period *statespace.Timer, m statespace.Move) float64 {
	if m.Kind == statespace.Expire {
		return m.Rate / period.Law.Mean
	}
	return m.Rate
}

// target is the state to which a move leads.
func (j *journey) target(m statespace.Move) int {
	exit, left := m.Exit()
	switch {
	case !left:
		return int(m.To)
	case j.term.Counts(exit):
		return j.Len()
	}
	return j.Len() + 1
}

// midPeriod reports whether a token arrives during a period, and stays.
func midPeriod(a statespace.Arrival) bool { return a.Kind == statespace.Continue && a.To >= 0 }

// start gives the share of the tokens that begin in each state, less those that come mid-period.
func (j *journey) start() []float64 {
	x := make([]float64, j.Len()+2)
	for _, a := range j.Arrivals {
		if !midPeriod(a) {
			x[j.target(a.Move)] += j.frequency(a) / j.arriving
		}
	}
	return x
}

// newLaw picks the method. Its series may leave out paths about as likely as cut.
func (j *journey) newLaw(cut float64) (law, error) {
	periods, exponential := false, slices.ContainsFunc(j.Arrivals, midPeriod)
	for i := range j.Len() {
		periods = periods || j.Period(i) != nil
		exponential = exponential || slices.ContainsFunc(j.Moves(i), func(m statespace.Move) bool { return m.Kind != statespace.Expire })
	}
	switch {
	case !periods:
		return j.newMarkov(), nil
	case !exponential:
		return j.newTimeline(), nil
	}
	return j.newRenewal(cut)
}

// scale is a time in which something can happen to a token.
func (j *journey) scale() float64 {
	fastest := 0.0
	for i := range j.Len() {
		for _, m := range j.Moves(i) {
			fastest = max(fastest, j.meanRate(j.Period(i), m))
		}
	}
	return 1 / fastest
}

// constantPeriods refuses a graph with any other period.
func (j *journey) constantPeriods() error {
	for i := range j.Len() {
		if period := j.Period(i); period != nil && period.Exact == nil {
			return unknownLaw(period)
		}
	}
	return nil
}

func unknownLaw(period *statespace.Timer) error {
	return refusal("a delay that is " + period.Law.Kind.String() + " runs while tokens are there, and the distribution of their time " +
		"is exact only beside exponential, erlang, hyperexp, constant and discrete delays")
}

// markov is the law of a Markov chain. For a semi-Markov process, its total and its mean hold.
type markov struct {
	*journey
	hitting *chain.Hitting
	initial []float64
	all     *share
}

func (j *journey) newMarkov() *markov {
	var b chain.Builder
	for i := range j.Len() {
		for _, m := range j.Moves(i) {
			b.Add(j.target(m), j.meanRate(j.Period(i), m))
		}
		b.EndRow()
	}
	initial := j.start()
	if b.EndRow(); j.term.Exit != nil {
		b.EndRow()
	} else {
		initial = initial[:j.Len()+1]
	}
	// A mean time is made of three solutions, and the long run has an error as well.
	return &markov{journey: j, initial: initial, hitting: chain.NewHitting(b.Matrix(), initial, j.Len(), j.ChainOptions(j.Tolerance/16, nil))}
}

func (m *markov) total() (share, error) {
	if m.all == nil {
		b, err := m.hitting.From(m.Ctx, m.initial)
		if err != nil {
			return share{}, err
		}
		m.all = &share{Bounded: b}
	}
	return *m.all, nil
}

func (m *markov) mean() (share, error) {
	b, err := m.hitting.Mean(m.Ctx)
	return share{Bounded: b}, err
}

func (m *markov) after(t float64) (share, error) {
	b, err := m.hitting.After(m.Ctx, t)
	return share{Bounded: b}, err
}
