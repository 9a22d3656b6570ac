package transient

import (
	"cmp"
	"container/heap"
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// entry is the probability of being in a state whose period ends at a tick.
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

// clockwork follows a graph whose periods are constants, and that has no exponential event. It
// carries probability from instant to instant, counting time in whole ticks so that ties are exact.
type clockwork struct {
	g       *statespace.Graph
	stop    []bool
	rewards []Reward
	lengths map[*statespace.Timer]int64 // of the periods that can end in time
	tick    float64

	line timeline
	// resting is each reward's rate in the states that are not left in time, and rested what they had
	// earned by the tick since.
	resting, rested []float64
	since           int64
	tally
	chosenAt int64
	lap      lap
	steps    int
}

// tally is what adds up as periods end.
type tally struct {
	earned  []float64 // of each reward
	choices float64   // the instants with a choice, each of which may round
}

// perStep is the work of ending one period.
const perStep = 150

func followTimeline(j *work.Job, g *statespace.Graph, stop []bool, rewards []Reward, questions []chain.Question) ([]chain.Bounded, error) {
	const mostSteps = 50_000_000
	replies, order := slices.Repeat([]chain.Bounded{chain.Unanswered}, len(questions)), make([]int, len(questions))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(questions[a].Time, questions[b].Time) })
	n := len(rewards)
	c := &clockwork{g: g, stop: stop, rewards: rewards, resting: make([]float64, n), rested: make([]float64, n), tally: tally{earned: make([]float64, n)}}
	var tick *big.Rat
	for ; len(order) > 0; order = order[:len(order)-1] {
		if c.lengths, tick = ticks(g, questions[order[len(order)-1]].Time); tick != nil {
			break
		}
	}
	if len(order) == 0 {
		return replies, nil
	}
	c.tick, _ = tick.Float64()
	for _, m := range g.Initial {
		c.enter(int32(m.State), 0, m.P)
	}
	most := int(min(mostSteps, j.Left()/2/perStep))
	for _, i := range order {
		exact := new(big.Rat).Quo(dist.Fraction(questions[i].Time), tick)
		end := new(big.Int).Quo(exact.Num(), exact.Denom()).Int64()
		for len(c.line) > 0 && c.line[0].tick <= end {
			if c.steps++; c.steps > most || c.steps%4096 == 0 && j.Ctx.Err() != nil {
				return replies, j.Ctx.Err()
			}
			j.Spend(perStep)
			c.lap.skip(c.line, end, c.steps, &c.tally)
			c.expire(c.line.take())
		}
		part, _ := exact.Sub(exact, new(big.Rat).SetInt64(end)).Float64()
		replies[i] = c.reply(questions[i], end, part)
	}
	return replies, nil
}

func (c *clockwork) enter(state int32, tick int64, p float64) {
	if length, ends := c.lengths[c.g.Period(int(state))]; ends && (c.stop == nil || !c.stop[state]) {
		heap.Push(&c.line, entry{tick + length, state, p})
		return
	}
	floats.AddScaled(c.rested, float64(tick-c.since)*c.tick, c.resting)
	for k, reward := range c.rewards {
		c.resting[k] += p * reward.PerTime[state]
	}
	c.since, c.lap.line = tick, nil
}

func (c *clockwork) expire(e entry) {
	for k, reward := range c.rewards {
		if c.earned[k] += e.p * reward.PerTime[e.state] * c.g.Period(int(e.state)).Law.Mean; reward.PerExpiry != nil {
			c.earned[k] += e.p * reward.PerExpiry[e.state]
		}
	}
	moves := c.g.Moves(int(e.state))
	for _, m := range moves {
		if len(moves) == 1 {
			m.Rate = 1
		}
		c.enter(m.To, e.tick, max(e.p*m.Rate, math.SmallestNonzeroFloat64))
	}
	if len(moves) > 1 && e.tick != c.chosenAt {
		c.choices, c.chosenAt = c.choices+1, e.tick
	}
}

// reply answers for a time that is a part of a tick past end.
func (c *clockwork) reply(q chain.Question, end int64, part float64) chain.Bounded {
	weight := func(since int64) float64 {
		if q.Accumulated {
			return (float64(end-since) + part) * c.tick
		}
		return 1
	}
	// The probabilities of a choice sum to 1 only within rounding, which adds up step by step.
	value, roundings := c.resting[q.Reward]*weight(c.since), 8*(c.choices+1)+float64(len(c.line))
	for _, e := range c.line {
		value += e.p * c.rewards[q.Reward].PerTime[e.state] * weight(e.tick-c.lengths[c.g.Period(int(e.state))])
	}
	if q.Accumulated {
		value, roundings = value+c.earned[q.Reward]+c.rested[q.Reward], roundings+float64(c.steps)
	}
	if value == 0 {
		return chain.Bounded{}
	}
	return chain.Bounded{Value: value, Error: roundings*occupancy.Roundoff*value + occupancy.Tiniest*float64(c.g.Len())}
}

// lap is an earlier line, kept to see if the line comes round to it (Brent's method).
type lap struct {
	line timeline
	tally
}

// skip moves a line that repeats itself on by as many laps as end allows, and adds to the tally what
// they would.
func (l *lap) skip(line timeline, end int64, steps int, now *tally) {
	if steps&(steps-1) == 0 {
		l.line, l.tally = slices.Clone(line), tally{slices.Clone(now.earned), now.choices}
		return
	}
	if len(l.line) != len(line) {
		return
	}
	length := line[0].tick - l.line[0].tick
	for i, e := range line {
		if was := l.line[i]; length == 0 || e != (entry{was.tick + length, was.state, was.p}) {
			return
		}
	}
	laps := (end - line[0].tick) / length
	for i := range line {
		line[i].tick += laps * length
	}
	for k, was := range l.earned {
		now.earned[k] += float64(laps) * (now.earned[k] - was)
	}
	now.choices, l.line = now.choices+float64(laps)*(now.choices-l.choices), nil
}

// ticks gives each period that is no longer than a time, in a unit that makes them all whole. The
// unit is nil if the time has too many of them to count.
func ticks(g *statespace.Graph, time float64) (lengths map[*statespace.Timer]int64, unit *big.Rat) {
	lengths = map[*statespace.Timer]int64{}
	exact := dist.Fraction(time)
	for i := range g.Len() {
		period := g.Period(i)
		if _, seen := lengths[period]; period != nil && !seen && period.Exact.Cmp(exact) <= 0 {
			lengths[period], unit = 0, dist.CommonMeasure(unit, period.Exact)
		}
	}
	unit = cmp.Or(unit, exact)
	if count, _ := new(big.Rat).Quo(exact, unit).Float64(); count > math.MaxInt64/4 {
		return nil, nil
	}
	for period := range lengths {
		lengths[period] = new(big.Rat).Quo(period.Exact, unit).Num().Int64()
	}
	return lengths, unit
}
