package transient

import (
	"cmp"
	"container/heap"
	"context"
	"errors"
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

const mostEntries = 50_000_000

var ErrLongTimeline = errors.New("too many instants lie before that time")

// entry is the probability of entering a state at a tick.
type entry struct {
	tick  int64
	state int32
	p     float64
}

type timeline []entry

func (t timeline) Len() int      { return len(t) }
func (t timeline) Swap(i, j int) { t[i], t[j] = t[j], t[i] }
func (t timeline) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(t[i].tick, t[j].tick), cmp.Compare(t[i].state, t[j].state)) < 0
}
func (t *timeline) Push(e any) { *t = append(*t, e.(entry)) }
func (t *timeline) Pop() any   { *t = (*t)[:len(*t)-1]; return nil }

func (t *timeline) take() entry {
	e := (*t)[0]
	for heap.Pop(t); len(*t) > 0 && (*t)[0].tick == e.tick && (*t)[0].state == e.state; heap.Pop(t) {
		e.p += (*t)[0].p
	}
	return e
}

// followTimeline gives the distribution at a time in a graph whose periods are constants, and
// that has no exponential event. It carries probability from instant to instant, counting time in
// whole ticks so that ties are exact. At time 0 it serves any graph.
func followTimeline(ctx context.Context, g *statespace.Graph, time float64) (*occupancy.Occupancy, error) {
	lengths, end, err := ticks(g, time)
	if err != nil {
		return nil, err
	}
	o, reached := &occupancy.Occupancy{Time: make([]float64, g.Len())}, make([]bool, g.Len())
	var line timeline
	for _, m := range g.Initial {
		heap.Push(&line, entry{0, int32(m.State), m.P})
	}
	var lap lap
	choices, chosenAt := 0.0, int64(-1) // the instants with a choice, each of which may round
	for work := 1; len(line) > 0; work++ {
		if work%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		} else if work > mostEntries {
			return nil, ErrLongTimeline
		}
		choices += lap.skip(line, end, work, choices)
		e := line.take()
		length, expires := lengths[g.Period(int(e.state))]
		if !expires || length > end-e.tick {
			o.Time[e.state], reached[e.state], lap.line = o.Time[e.state]+e.p, true, nil
			continue
		}
		moves := g.Moves(int(e.state))
		for _, m := range moves {
			if len(moves) == 1 {
				m.Rate = 1
			}
			heap.Push(&line, entry{e.tick + length, m.To, e.p * m.Rate})
		}
		if len(moves) > 1 && e.tick != chosenAt {
			choices, chosenAt = choices+1, e.tick
		}
	}
	// The probabilities of a choice sum to 1 only within rounding, which adds up step by step.
	o.Err = 8*occupancy.Roundoff*(choices+1) + math.Abs(floats.Sum(o.Time)-1)
	o.Floor, o.Possible = occupancy.Tiniest, func(i int) bool { return reached[i] }
	return o, nil
}

// lap is an earlier line, kept to see if the line comes round to it (Brent's method).
type lap struct {
	line    timeline
	choices float64
}

// skip moves a line that repeats itself on by as many laps as end allows. It gives the choices that
// are made in those.
func (l *lap) skip(line timeline, end int64, work int, choices float64) (skipped float64) {
	if work&(work-1) == 0 {
		l.line, l.choices = slices.Clone(line), choices
		return 0
	}
	if len(l.line) != len(line) {
		return 0
	}
	length, latest := line[0].tick-l.line[0].tick, int64(0)
	for i, e := range line {
		if was := l.line[i]; length == 0 || e != (entry{was.tick + length, was.state, was.p}) {
			return 0
		}
		latest = max(latest, e.tick)
	}
	laps := (end - latest) / length
	for i := range line {
		line[i].tick += laps * length
	}
	l.line = nil
	return float64(laps) * (choices - l.choices)
}

// ticks gives the time, and each period that is no longer, in a unit that makes them all whole.
func ticks(g *statespace.Graph, time float64) (lengths map[*statespace.Timer]int64, end int64, err error) {
	if time == 0 {
		return nil, 0, nil
	}
	lengths = map[*statespace.Timer]int64{}
	exact := dist.Fraction(time)
	perUnit := new(big.Rat).SetInt(exact.Denom())
	for i := range g.Len() {
		period := g.Period(i)
		if _, seen := lengths[period]; period == nil || seen {
			continue
		}
		if period.Exact == nil {
			return nil, 0, ErrGeneralClocks
		}
		if period.Exact.Cmp(exact) <= 0 {
			lengths[period] = 0
			perUnit.Mul(perUnit, new(big.Rat).SetInt(new(big.Rat).Mul(perUnit, period.Exact).Denom()))
		}
	}
	count := func(x *big.Rat) *big.Int { return new(big.Rat).Mul(x, perUnit).Num() }
	if !count(exact).IsInt64() {
		return nil, 0, ErrLongTimeline
	}
	for period := range lengths {
		lengths[period] = count(period.Exact).Int64()
	}
	return lengths, count(exact).Int64(), nil
}
