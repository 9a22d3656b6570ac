package passage

import (
	"math"
	"math/big"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// pieces solves the Markov renewal equation of a graph with constant periods.
//
// Let G(t) have, for each state, the probability that a token which is there at the start of a
// period stays longer than t and leaves by a wanted exit. For a period of length L, with the
// generator Q while it lasts, the rates R that end it early and the probabilities D at its end,
//
//	G(t) = exp(QL)·D·G(t−L) + ∫ exp(Qu)·R·G(t−u) du,  for u from 0 to L.
//
// Before time 0, G is the chance of a wanted exit. It can jump or bend only at sums of periods, so
// time is cut into pieces there. On each piece G is analytic, and is kept as a series in Poisson
// probabilities: G(start + s) = Σ g[k]·Poisson(k; rate·s). An equation y' = Qy + f is then the
// recurrence y[k+1] = jump·y[k] + f[k]/rate. Where R is 0, G is constant on each piece.
//
// The integral is F(t) + exp(Q(t−nL))·F(nL−) − exp(QL)·F(t−L), in which F integrates from the last
// multiple nL of the period. That is the only subtraction, and as F starts afresh each time, its
// rounding falls with G as it was two periods before.
type pieces struct {
	*renewal
	grid  *grid
	parts []*part
	// terms is the length of each series, and pace the rate in its Poisson probabilities.
	terms int
	pace  float64

	g []float64 // one term of G
	// starts has the time at which each piece begins, and begun the series there of initial·G.
	starts []float64
	begun  [][]float64
	// omitted adds up, piece by piece, the size of the last term of G.
	omitted []float64
	// cancelled is the most by which the integral has exceeded G in any state, before the subtraction.
	cancelled         float64
	shortest, longest float64 // of the periods
	stored            int
	gone              bool // G is too small to compute with, and has been since goneAt
	goneAt            float64
}

// part is what pieces keeps of one period.
type part struct {
	*period
	lane int // of the grid
	// integral is the first two parts of the integral, and fresh is F, as the next piece begins.
	// With no timer, integral is G.
	integral, fresh []float64
	afresh          *big.Rat // the next multiple of the period
	// past has the series of D·G − F on each piece from the one numbered firstPast.
	past      [][][]float64
	firstPast int
	// Before time 0, D·G and R·G are constant. early is F(t−L) while t is less than L.
	earlyExpiry, earlyRestart, early []float64

	residual *residual // of the tokens that arrive mid-period, or nil

	restarting, work []float64 // scratch
}

func (r *renewal) newPieces() (*pieces, error) {
	// A longer piece saves work, but its series has terms of both signs that grow up to threefold.
	const mostTicks, growth = 2, 2
	if err := r.constantPeriods(); err != nil {
		return nil, err
	}
	s := &pieces{renewal: r, terms: 1, cancelled: 1, g: make([]float64, r.Len()+1), shortest: math.Inf(1)}
	var lengths []*big.Rat
	for _, p := range r.periods {
		own, err := s.newPart(p)
		if err != nil {
			return nil, err
		}
		if s.parts = append(s.parts, own); p.timer != nil {
			own.lane, lengths = len(lengths), append(lengths, p.timer.Exact)
			s.shortest, s.longest = min(s.shortest, p.timer.Law.Mean), max(s.longest, p.timer.Law.Mean)
		}
		if len(p.restart.values) > 0 {
			s.pace = r.rate
		}
	}
	if s.grid = newGrid(lengths, mostTicks/s.pace); s.pace > 0 {
		first, weights := chain.Poisson(growth*min(mostTicks, s.pace*s.shortest), r.cut)
		s.terms = first + len(weights) + 1
	}
	return s, nil
}

func (s *pieces) newPart(p *period) (own *part, err error) {
	own = &part{period: p}
	for _, v := range []*[]float64{&own.integral, &own.fresh, &own.earlyExpiry, &own.earlyRestart, &own.early, &own.restarting, &own.work} {
		*v = p.local()
	}
	if p.timer == nil {
		copy(own.integral, p.of(s.chance))
		return own, nil
	}
	own.afresh = new(big.Rat).Set(p.timer.Exact)
	p.expire.times(own.earlyExpiry, s.chance)
	p.restart.times(own.earlyRestart, s.chance)
	for _, beyond := range slices.Backward(p.beyond) {
		p.tick(own.integral)
		floats.AddScaled(own.integral, beyond, own.earlyRestart)
	}
	if p.entering != nil {
		if own.residual, err = s.newResidual(p); err == nil {
			own.residual.before = own.residual.weigh(own.earlyExpiry, own.earlyRestart, nil)
		}
	}
	return own, err
}

// poisson gives the first terms of the Poisson distribution whose mean is the ticks in a time.
func (s *pieces) poisson(time float64, weights []float64) []float64 {
	weights = append(weights[:0], math.Exp(-s.pace*time))
	for k := 1; k < s.terms; k++ {
		weights = append(weights, weights[k-1]*s.pace*time/float64(k))
	}
	return weights
}

// advance solves the next piece.
func (s *pieces) advance() error {
	start, length := s.grid.now(), s.grid.length()
	atEnd, begun := s.poisson(length, nil), make([]float64, s.terms)
	steps := make([]step, len(s.parts))
	for i, p := range s.parts {
		steps[i] = s.begin(p, start)
	}
	largest := 0.0
	for k := range s.terms {
		for i := range steps {
			steps[i].term(k, s.g)
		}
		begun[k] = floats.Dot(s.initial, s.g)
		if k == 0 || k == s.terms-1 {
			largest = floats.Norm(s.g, math.Inf(1))
		}
		if k == 0 {
			s.gone = largest < occupancy.Tiniest/occupancy.Roundoff
			s.noteCancelling(steps)
		}
		for i := range steps {
			steps[i].record(k, s.g, atEnd[k], s.pace > 0)
		}
	}
	omitted := 0.0
	if s.pace > 0 {
		omitted = largest * atEnd[s.terms-1]
	}
	if len(s.omitted) > 0 {
		omitted += s.omitted[len(s.omitted)-1]
	}
	time, _ := start.Float64()
	s.starts, s.begun, s.omitted = append(s.starts, time), append(s.begun, begun), append(s.omitted, omitted)
	s.grid.advance()

	const overhead = 2000 // of the arithmetic on fractions, in multiply-adds
	work, kept := 0, 0
	for _, p := range s.parts {
		work += overhead + s.terms*((len(p.exactly)+4)*p.tickCost()+(s.terms+p.residual.size())*len(p.states))
		kept += len(p.past) * s.terms * len(p.states)
		s.stored += s.terms*p.residual.size() + 8
	}
	if kept+s.stored > mostStored {
		return refusal("the constant delays add up to too many different times within a token's stay; rounder delays would help")
	}
	return s.spend(work)
}

// noteCancelling raises cancelled to what the first term of G shows.
func (s *pieces) noteCancelling(steps []step) {
	for _, st := range steps {
		for i, integral := range st.integralTerm {
			if g := math.Abs(s.g[st.first+i]); integral > s.cancelled*g && integral > occupancy.Tiniest/occupancy.Roundoff {
				s.cancelled = integral / g
			}
		}
	}
}

// step is one part's work on one piece.
type step struct {
	*part
	// before is the series of D·G − F one period earlier, or nil before time 0. after is that on this piece.
	before, after [][]float64
	// The terms so far of the part's vectors of the same names, which gather their values at the end.
	integralTerm, freshTerm, earlyTerm []float64
}

func (s *pieces) begin(p *part, start *big.Rat) step {
	st := step{part: p}
	if p.timer != nil {
		if start.Cmp(p.afresh) == 0 {
			p.afresh.Add(p.afresh, p.timer.Exact)
			copy(p.integral, p.fresh)
			clear(p.fresh)
		}
		if piece, offset := s.grid.earlier(p.lane); piece >= 0 {
			for ; p.firstPast < piece; p.firstPast++ {
				st.after, p.past[0], p.past = p.past[0], nil, p.past[1:]
			}
			st.before = s.shifted(p.past[0], offset)
		}
		for len(st.after) < s.terms {
			st.after = append(st.after, p.local())
		}
		p.past = append(p.past, st.after)
	}
	if s.pace > 0 {
		st.integralTerm, st.freshTerm, st.earlyTerm = slices.Clone(p.integral), slices.Clone(p.fresh), slices.Clone(p.early)
		clear(p.integral)
		clear(p.fresh)
		clear(p.early)
	}
	return st
}

// shifted gives the series of the same function from a later time on.
func (s *pieces) shifted(series [][]float64, offset float64) [][]float64 {
	if offset == 0 || s.pace == 0 {
		return series
	}
	weights, later := s.poisson(offset, nil), make([][]float64, len(series))
	for k := range later {
		later[k] = make([]float64, len(series[k]))
		for i, term := range series[k:] {
			floats.AddScaled(later[k], weights[i], term)
		}
	}
	return later
}

// term sets the part's share of term k of G.
func (st *step) term(k int, all []float64) {
	g := st.of(all)
	switch {
	case st.timer == nil:
		clear(g)
	case st.before != nil:
		st.through(g, st.before[k])
	case st.earlyTerm != nil:
		st.through(g, floats.SubTo(st.work, st.earlyExpiry, st.earlyTerm))
	default:
		st.through(g, st.earlyExpiry)
	}
	if st.integralTerm != nil {
		floats.Add(g, st.integralTerm)
	}
}

// record keeps what later pieces need of term k of G, and moves the integrals on to the next term.
func (st *step) record(k int, all []float64, atEnd float64, integrals bool) {
	if integrals {
		st.restart.times(st.restarting, all)
	}
	if st.timer != nil {
		st.expire.times(st.after[k], all)
		if st.residual != nil {
			st.residual.add(k, st.after[k], st.restarting)
		}
	}
	if !integrals {
		return
	}
	next := func(term, end, source []float64) {
		floats.AddScaled(end, atEnd, term)
		st.tick(term)
		floats.Add(term, source)
	}
	if next(st.integralTerm, st.integral, st.restarting); st.timer != nil {
		floats.Sub(st.after[k], st.freshTerm)
		if next(st.freshTerm, st.fresh, st.restarting); st.before == nil {
			next(st.earlyTerm, st.early, st.earlyRestart)
		}
	}
}

// after gives the share of the tokens that stay longer than t.
func (s *pieces) after(t float64) (share, error) {
	for end := s.grid.time(); end <= t && !s.ended(); end = s.grid.time() {
		if err := s.advance(); err != nil {
			return share{}, err
		}
		s.Progress("following a token", int64(1000*end/(t+s.shortest)), 1000)
	}
	t = min(t, math.Nextafter(s.grid.time(), 0))
	value, periods, ticks := s.at(t), t/s.shortest+s.pace*t+2, 0
	for _, p := range s.parts {
		ticks = max(ticks, len(p.exactly))
	}
	rounding := (periods*float64(ticks+s.terms) + math.Sqrt(float64(s.Len()))) * math.Abs(value)
	if s.pace > 0 {
		const growth = 50 // how much larger than G the terms of its series can be
		subtracted := 1.0
		if t > 2*s.longest {
			subtracted = s.at(t - 2*s.longest)
		}
		if s.cancelled*math.Abs(value) < subtracted {
			subtracted = s.cancelled * math.Abs(value)
		}
		rounding += growth * math.Sqrt(float64(s.terms*(s.pieceAt(t)+1))) * subtracted
	}
	lost := s.cut*(periods+s.exposure) + s.omitted[s.pieceAt(t)]
	bound := 4*occupancy.Roundoff*rounding + lost + periods*occupancy.Tiniest/occupancy.Roundoff
	if s.all != nil { // the error of the chances, from which G starts
		lost, bound = lost+s.all.cut, bound+s.all.cut+value*(s.all.Error-s.all.cut)/s.all.Value
	}
	return share{chain.Bounded{Value: value, Error: bound}, lost}, nil
}

// ended reports whether G has been too small to compute with for longer than any token's first period.
func (s *pieces) ended() bool {
	if !s.gone {
		s.goneAt = s.grid.time()
	}
	return s.gone && s.grid.time() > s.goneAt+2*s.longest
}

func (s *pieces) pieceAt(t float64) int {
	return sort.Search(len(s.starts), func(k int) bool { return s.starts[k] > t }) - 1
}

func (s *pieces) at(t float64) float64 {
	k := s.pieceAt(t)
	value := floats.Dot(s.begun[k], s.poisson(t-s.starts[k], nil))
	for _, p := range s.parts {
		if p.residual != nil {
			value += s.arrivingAfter(p.residual, t)
		}
	}
	return value
}
