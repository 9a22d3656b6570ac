// Package regenerative solves a graph in which exponential events happen during periods of any law:
// a Markov regenerative process.
package regenerative

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/internal/sys/parallel"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// LongRun gives the long-run share of time in each state. The guess may be nil.
func LongRun(j *work.Job, g *statespace.Graph, tolerance float64, guess []float64) (*occupancy.Occupancy, error) {
	p, err := newProcess(j, g, nil)
	if err != nil {
		return nil, err
	}
	return p.longRun(j.ChainOptions(tolerance/2, guess))
}

// Until gives the expected time in each state before the net first enters one that is marked in
// stop. The error is [chain.ErrNotCertain] if it may never do so.
func Until(j *work.Job, g *statespace.Graph, stop []bool, tolerance float64) (*occupancy.Occupancy, error) {
	p, err := newProcess(j, g, stop)
	if err != nil {
		return nil, err
	}
	return p.until(j.ChainOptions(tolerance/4, nil))
}

// firstCut is the Poisson tail that is left out until that proves to matter; see [process.lengthen].
const firstCut = 1e-22

// process is a Markov regenerative process, solved through the chain embedded at the starts of
// its periods. The matrix of that chain is mostly dense, so it is applied to a vector by following
// each period with uniformization (German's iterative method). Only a narrow one is formed.
type process struct {
	*work.Job
	g *statespace.Graph
	// stop, if not nil, marks states that lead to those in anew, at rate 1, or are never left if that is nil.
	stop []bool
	anew []chain.Mass
	near *chain.Matrix

	regions  []*region
	stepWork int     // about what one step costs
	alone    []int32 // the states in no region
	noise    float64 // the relative error of their stays
	// A state in no region is left by its first event. Each visit there takes a mean time of
	// stay, and ends by expiry with probability expire. Both are 0 in a region.
	stay, expire []float64
	// exits are the moves that end a period, and those of state i end at exitEnds[i].
	exits    []statespace.Move
	exitEnds []int

	cut            float64 // the Poisson tail that is left out
	time, expiries []float64
}

func newProcess(j *work.Job, g *statespace.Graph, stop []bool) (*process, error) {
	p := describe(j, g, stop, g.Initial)
	return p, p.plan()
}

// describe gives a process with its regions and its exits, but no way yet to follow a period.
func describe(j *work.Job, g *statespace.Graph, stop []bool, anew []chain.Mass) *process {
	const perState, perEdge = 150, 60
	n := g.Len()
	p := &process{
		Job: j, g: g, stop: stop, anew: anew, near: g.Rates, cut: firstCut,
		stay: make([]float64, n), expire: make([]float64, n), time: make([]float64, n), expiries: make([]float64, n),
	}
	var moves []statespace.Move
	var near chain.Builder
	for i := range n {
		moves = p.appendMoves(moves[:0], i)
		for _, m := range moves {
			if m.Kind != statespace.Continue {
				p.exits = append(p.exits, m)
			}
			if m.Kind == statespace.Expire {
				m.Rate /= p.period(i).Law.Mean
			}
			if stop != nil {
				near.Add(int(m.To), m.Rate)
			}
		}
		if p.exitEnds = append(p.exitEnds, len(p.exits)); stop != nil {
			near.EndRow()
		}
	}
	if stop != nil {
		p.near = near.Matrix()
	}
	p.findRegions()
	j.Spend(perState*float64(n) + perEdge*float64(g.Rates.Edges()))
	return p
}

func (p *process) period(i int) *statespace.Timer {
	if p.stop != nil && p.stop[i] {
		return nil
	}
	return p.g.Period(i)
}

// appendMoves gives the moves out of a state. In the long run, one that has none is visited again
// and again.
func (p *process) appendMoves(moves []statespace.Move, i int) []statespace.Move {
	if p.stop != nil && p.stop[i] {
		for _, m := range p.anew {
			moves = append(moves, statespace.Move{Rate: m.P, To: int32(m.State)})
		}
		return moves
	}
	for _, m := range p.g.Moves(i) {
		if m.Kind == statespace.Continue && p.stop != nil && p.stop[m.To] {
			m.Kind = statespace.Restart
		}
		moves = append(moves, m)
	}
	if len(p.g.Moves(i)) == 0 && p.anew != nil {
		moves = append(moves, statespace.Move{Rate: 1, To: int32(i)})
	}
	return moves
}

// follow sets the time spent in each state, and the expiries there, in periods that start as src.
// Unless all is true, the time is only right where a move can restart the period.
func (p *process) follow(src []float64, cut float64, all bool) {
	const worthSharing = 200_000
	for i, x := range src {
		p.time[i], p.expiries[i] = x*p.stay[i], x*p.expire[i]
	}
	threads := p.Threads
	if p.stepWork < worthSharing {
		threads = 1
	}
	parallel.For(threads, len(p.regions), func(_, k int) { p.regions[k].follow(p, src, cut, all) })
}

// land adds to dst where the periods that were last followed lead.
func (p *process) land(dst []float64) {
	p.Spend(float64(2*len(p.exits) + 4*len(dst)))
	from := 0
	for i, end := range p.exitEnds {
		if time, expiries := p.time[i], p.expiries[i]; time != 0 || expiries != 0 {
			for _, m := range p.exits[from:end] {
				if m.Kind == statespace.Expire {
					dst[m.To] += expiries * m.Rate
				} else {
					dst[m.To] += time * m.Rate
				}
			}
		}
		from = end
	}
}

func (p *process) step(dst, src []float64) {
	p.follow(src, p.cut, false)
	p.land(dst)
}

// solve gives the long run of the embedded chain, with the series cut as they are now.
func (p *process) solve(opt chain.Options) (*chain.Solution, error) {
	rows := func() *chain.Matrix { return p.rows(opt.Progress) }
	entries, narrow := p.narrow()
	classes := chain.ClosedClasses(p.near, p.g.Initial)
	if narrow && entries > fewRowEntries && len(classes) == 1 {
		if s := p.eliminateByRows(classes[0], opt.Progress); s != nil || p.Ctx.Err() != nil {
			return s, p.Ctx.Err()
		}
	}
	if narrow && entries <= mostBandEntries {
		if m := rows(); m != nil {
			return chain.LongRun(p.Ctx, m, p.g.Initial, opt)
		}
	}
	if len(classes) == 1 {
		if s, err := p.relax(classes[0], opt); err != nil || s.Error <= opt.Tolerance {
			return s, err
		}
	}
	return chain.Embedded(p.Ctx, chain.Operator{Step: p.step, Near: p.near, Unfold: rows}, p.g.Initial, opt)
}

// embedded solves the embedded chain, and follows its periods in full. The series is cut short
// while it iterates, and lengthened if that proves to have mattered to any state, however unlikely.
func (p *process) embedded(opt chain.Options) (*chain.Solution, error) {
	for {
		s, err := p.solve(opt)
		if err != nil {
			return nil, err
		}
		cut := p.cut
		if missed := p.lengthen(s.P, s.Floor, max(opt.Tolerance/20, 1e-12)); p.cut == cut {
			s.Error += missed
			p.follow(s.P, 0, true)
			return s, p.Ctx.Err()
		}
		p.cut, opt.Guess = p.cut/1e4, s.P
	}
}

// lengthen lowers the cut until a step from x misses at most the allowed share of what reaches any
// state above the floor. It gives that share, scaled for its effect on the long run.
func (p *process) lengthen(x []float64, floor, allowed float64) (missed float64) {
	short, full := make([]float64, len(x)), make([]float64, len(x))
	p.follow(x, 0, false)
	p.land(full)
	for ; p.Ctx.Err() == nil; p.cut *= min(1e-4, math.Pow(p.cut, 0.25)) {
		clear(short)
		p.step(short, x)
		missed = 0
		for i, x := range full {
			if x > max(floor, occupancy.Tiniest)/occupancy.Roundoff {
				missed = max(missed, (x-short[i])/x)
			}
		}
		if missed *= math.Sqrt(float64(len(x))); missed <= allowed || p.cut == 0 {
			break
		}
	}
	return missed
}

// longRun turns the shares of periods into shares of time, in each closed class by itself.
func (p *process) longRun(opt chain.Options) (*occupancy.Occupancy, error) {
	s, err := p.embedded(opt)
	if err != nil {
		return nil, err
	}
	possible, longest := make([]bool, p.g.Len()), slices.Max(p.stay)
	o := &occupancy.Occupancy{Time: p.time, Expiries: p.expiries, Starts: make([]float64, p.g.Len()), Err: 2 * s.Error, Method: s.Method, Possible: func(i int) bool { return possible[i] }}
	if s.Iterations > 0 {
		o.Guess = s.P
	}
	lost, noise := s.Floor+occupancy.Tiniest, p.noise
	for _, r := range p.regions {
		lost, noise, longest = max(lost, r.floor+s.Floor*float64(len(r.states))), max(noise, r.noise+r.unsettled*math.Sqrt(float64(p.g.Len()))), max(longest, r.period.Law.Mean)
	}
	o.Err += noise
	missing := 1.0
	for _, class := range chain.ClosedClasses(p.near, p.g.Initial) {
		weight, time := 0.0, 0.0
		for _, i := range class {
			weight, time = weight+s.P[i], time+p.time[i]
		}
		scale := 0.0
		missing -= weight
		if time > 0 {
			scale = weight / time
		}
		for _, i := range class {
			possible[i], p.time[i], p.expiries[i], o.Starts[i] = true, p.time[i]*scale, p.expiries[i]*scale, s.P[i]*scale
		}
		o.Floor = max(o.Floor, lost*max(1, longest*scale))
	}
	if missing > 1e-6 { // the way into a closed class is so unlikely that it has underflowed
		o.Err, o.Possible = math.Inf(1), func(int) bool { return true }
	}
	return o, nil
}

// until gives the expected time in each state before one marked in stop. Those last a mean time of
// 1 and start the process anew, so the times are the long-run shares over theirs.
func (p *process) until(opt chain.Options) (*occupancy.Occupancy, error) {
	for _, class := range chain.ClosedClasses(p.near, p.g.Initial) {
		if !slices.ContainsFunc(class, func(i uint32) bool { return p.stop[i] }) {
			return nil, chain.ErrNotCertain
		}
	}
	o, err := p.longRun(opt)
	if err != nil {
		return nil, err
	}
	stopped, possible := occupancy.Tiniest, o.Possible
	for i, stop := range p.stop {
		if stop {
			stopped, o.Time[i] = stopped+o.Time[i], 0
		}
	}
	for i := range o.Time {
		o.Time[i] /= stopped
	}
	o.Expiries, o.Starts, o.Possible = nil, nil, func(i int) bool { return possible(i) && !p.stop[i] }
	o.Err, o.Floor = 2*o.Err+o.Floor/stopped, o.Floor/stopped
	return o, nil
}
