package truncate

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/evaluate"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/regenerative"
)

// truncation chooses the bounds of the slots that may have none, round after round.
type truncation struct {
	*evaluate.Problem
	queues           []*queue
	rounds           int
	firstRoom        int32
	last, beforeLast *evaluate.Answer // as solved
	best             *evaluate.Answer // with an error that can be trusted, though it may miss the tolerance
	// The rounds may spend mostWork. The job had spent began before them, and roundBegan before this one.
	mostWork, began, roundBegan float64
	driftChecked                bool
}

// queue is a slot that the structure of the net does not bound.
type queue struct {
	slot int32
	// The horizons are the counts past which the net, and each term, no longer change their ways.
	netHorizon   int32
	termHorizons []int32
	steers       bool // a rate, a weight, a delay or an arc count reads it
	// servers is the most clocks that a race may run on its tokens, and phased means that a state holds them.
	servers int32
	phased  bool
	// unknownDrift means that the net could not be solved with many more tokens in it.
	unknownDrift bool

	room int32 // for the next round

	// As of the last round:
	reached        bool
	bound, wasRoom int32
	leak           float64
	states         int
	// As of the last time that it was widened:
	decay float64 // of the logarithm of the leak, for each token
	power float64 // of the bound, by which the leak fell
	// powerLaw means that the time before had about the same power, as under a heavy tail.
	powerLaw bool
}

const (
	// mostRoom is the furthest horizon that a first round passes, unless more states are allowed.
	mostRoom = 20_000_000
	// roundShare divides the tolerance for one round, whose error is in a difference and then in a ratio.
	roundShare = 16
	// margin is the room past a horizon.
	margin = 4
	// Each widening aims to cut a leak by leastFall, and must cut it by trustedFall.
	leastFall, trustedFall = 30, 10
	// Under a heavy tail heavyFall will do, since the error then allows for how slowly the results move.
	heavyFall = 5
)

func newTruncation(j *evaluate.Problem, slots []int32, mostWork float64) *truncation {
	t := &truncation{Problem: j, mostWork: mostWork, began: j.Spent()}
	// The graph is about the product of the rooms, so these halve with every two more queues.
	const oneQueue, leastRoom = 16, 2
	t.firstRoom = int32(max(leastRoom, oneQueue>>(max(len(slots)-1, 0)/2)))
	for _, slot := range slots {
		t.queues = append(t.queues, &queue{slot: slot, power: math.Inf(1), termHorizons: make([]int32, len(j.Code.Terms))})
	}
	findHorizons(j.Code, t.queues, j.Code.Initial, nil)
	for _, q := range t.queues {
		if q.room = t.firstRoom; int(q.netHorizon) < max(j.Explore.MaxStates, mostRoom) {
			q.room = max(q.room, q.netHorizon+margin)
		}
	}
	return t
}

func (t *truncation) rooms() []int32 {
	if t.queues == nil {
		return nil
	}
	rooms := slices.Repeat([]int32{firing.Unlimited}, t.Code.Width)
	for _, q := range t.queues {
		rooms[q.slot] = q.room
	}
	return rooms
}

// What the fall of a leak says of a queue. At a load of exactly 1 the leak is 1/bound, a power of 1;
// above that it tends to a constant, a power of 0; below, the power rises with the bound.
const (
	pilingPower, stuckPower = 1.3, 0.25
	// A leak under plainLeak may come of a rare outage that ends. It counts as a pile only in a graph
	// with at least ampleRoom and ampleStates, and never under faintLeak, where solving has a floor.
	plainLeak, faintLeak   = 1e-7, 1e-150
	ampleRoom, ampleStates = 1000, 20_000
	// With a crowdedLeak, the next round is first surveyed. With a suspectLeak in the first round,
	// one of several queues is taken to pile up until a wider bound shows otherwise.
	crowdedLeak, suspectLeak = 1e-2, 0.2
	// No queue is called overloaded before it has had leastRefusedRoom.
	leastRefusedRoom = 32
	// mostProbedStates is the largest graph that is solved only to see what lies far out.
	mostProbedStates = 2_000_000
)

// piling reports whether tokens gather at the bound, whose leak then falls no faster than 1/bound.
func (q *queue) piling() bool {
	return q.reached && q.power < pilingPower && (q.leak > plainLeak || q.leak > faintLeak && q.wasRoom > ampleRoom && q.states > ampleStates)
}

// stuck reports whether the leak hardly falls at all.
func (q *queue) stuck() bool { return q.reached && q.leak > occupancy.Tiniest && q.power < stuckPower }

// stalled reports whether it seems that more arrives than leaves.
func (q *queue) stalled() bool { return q.piling() && q.stuck() }

// solve solves the graph of a round, unless a survey shows that it is plainly too narrow.
func (t *truncation) solve(g *statespace.Graph) (*evaluate.Answer, error) {
	const quickStates = 2000 // are solved in about the time of a survey
	if g.Regenerative && !t.NoLongRun && g.Len() > quickStates && (t.rounds == 0 || slices.ContainsFunc(t.queues, (*queue).crowded)) {
		if leaks, err := regenerative.Survey(t.Job, g, evaluate.RoughTolerance); leaks != nil || err != nil {
			return &evaluate.Answer{Leaks: leaks, Surveyed: true}, err
		}
	}
	return t.Solve(g, t.tolerance())
}

func (q *queue) crowded() bool { return q.reached && q.leak > crowdedLeak }

// tolerance is what the next round is solved to. Two rounds add up their errors.
func (t *truncation) tolerance() float64 {
	if slices.ContainsFunc(t.queues, (*queue).piling) {
		return max(evaluate.RoughTolerance, t.Tolerance/roundShare)
	}
	return t.Tolerance / roundShare
}

// observe takes in a round, and reports whether every leak fell enough to trust the difference.
func (t *truncation) observe(g *statespace.Graph, a *evaluate.Answer) (fell bool) {
	fell, t.rounds = true, t.rounds+1
	slots, trusted := occupancy.Reached(g), float64(trustedFall)
	if t.heavyTailed() {
		trusted = heavyFall
	}
	for _, q := range t.queues {
		leak, was := a.Leaks[q.slot], q.leak
		if q.reached && q.room > q.wasRoom {
			fall := math.Log(max(was, occupancy.Tiniest) / max(leak, occupancy.Tiniest))
			before := q.power
			q.decay, q.power = fall/float64(q.room-q.wasRoom), fall/math.Log(float64(q.room)/float64(q.wasRoom))
			q.powerLaw = q.room >= 2*q.wasRoom && q.wasRoom >= leastRefusedRoom && math.Abs(q.power-before) < q.power/4
		}
		if !q.reached && leak > suspectLeak && len(slots) > 1 {
			q.power = 1 // suspect, so that the next round widens one slot and not all
		}
		_, now := slices.BinarySearch(slots, q.slot)
		if now && !(q.reached && q.room > q.wasRoom && (leak <= was/trusted || leak < occupancy.Tiniest)) {
			fell = false
		}
		q.states = g.Len()
		q.reached, q.leak, q.wasRoom, q.bound = now, leak, q.room, g.Bounds[q.slot]
	}
	return fell
}

// complete reports whether the bounds have passed all that is worth passing.
func (t *truncation) complete(g *statespace.Graph) bool {
	return !slices.ContainsFunc(t.queues, func(q *queue) bool { return q.reached && t.farRoom(g, q) > q.room })
}

// farRoom is the room that a slot should have whatever its leak: past each horizon that is in reach.
func (t *truncation) farRoom(g *statespace.Graph, q *queue) (room int32) {
	perToken := float64(g.Len()) / float64(q.bound+1)
	for _, horizon := range append(slices.Clip(q.termHorizons), q.netHorizon) {
		if horizon >= q.bound && float64(horizon)*perToken < float64(min(t.Explore.MaxStates/2, mostProbedStates)) {
			room = max(room, horizon+margin)
		}
	}
	return room
}

// widen sets the rooms and the cut of the next round. The last two differed by miss times what
// the tolerance allows.
func (t *truncation) widen(g *statespace.Graph, miss float64) error {
	const (
		mostRounds = 40
		// cutFall is how much deeper each round follows an endless instant.
		cutFall = 100
		// Once the leaks are on target, what still moves is a measure that rests on rare states. The leaks
		// are then cut by up to mostFall at a time, or in a graph that costs nothing, by freeFall.
		mostFall, freeFall = 1e8, 1e30
		// worstError is the least precision that is better than a refusal.
		worstError = 1e-3
	)
	if t.rounds > mostRounds || g.Overflows == nil && t.Explore.Cut <= occupancy.Tiniest {
		return t.tooMany(g)
	}
	if g.Overflows == nil && t.rounds > 1 || g.Cut && t.rounds > 1 && miss > 1 && t.onTarget() {
		t.Explore.Cut *= t.Explore.Cut
	} else {
		t.Explore.Cut /= cutFall
	}
	if g.Cut {
		t.Explore.Cut = max(t.Explore.Cut, occupancy.Tiniest)
	}
	if piling := slices.DeleteFunc(slices.Clone(t.queues), func(q *queue) bool { return !q.piling() }); len(piling) > 0 {
		return t.probe(g, piling)
	}
	fall := float64(leastFall)
	if t.onTarget() && miss > 1 {
		if fall = min(max(fall, math.Sqrt(miss)), mostFall); g.Rates.Edges() < cheapEdges/100 {
			fall = freeFall
		}
	}
	// If the graph would be too large, a less precise answer is better than none.
	for slack := 1.0; slack*t.Tolerance <= worstError || slack == 1; slack *= 10 {
		if states := t.aim(g, fall, slack); states <= float64(t.Explore.MaxStates) {
			return t.afford(states / float64(g.Len()))
		}
	}
	return t.tooMany(g)
}

// forecast is the work of a round whose graph is so many times the last.
func (t *truncation) forecast(growth float64) float64 {
	const steeper = 1.25 // a wider graph also takes more steps to solve
	return (t.Spent() - t.roundBegan) * math.Pow(growth, steeper)
}

// afford refuses a round that would exhaust the budget. Past a small part of the budget, it also
// refuses one that is only a step towards a graph that would.
func (t *truncation) afford(growth float64) error {
	const smallPart, lastRounds = 0.1, 1.5
	final := 1.0
	for _, q := range t.queues {
		if !q.reached || q.leak <= t.target(q) || q.decay <= 0 {
			continue
		}
		room := float64(q.wasRoom) + math.Log(q.leak/t.target(q))/q.decay
		if q.powerLaw {
			room = float64(q.wasRoom) * math.Pow(q.leak/t.target(q), 1/q.power)
		}
		final *= 1 + (room-float64(q.wasRoom))/float64(q.bound+1)
	}
	next := t.forecast(growth)
	if next > t.workLeft() || t.Spent()-t.began+next > smallPart*t.mostWork && lastRounds*t.forecast(final) > t.workLeft() {
		return t.tooWide()
	}
	return nil
}

// target is the leak at which a slot's mean is likely to be within the tolerance.
func (t *truncation) target(q *queue) float64 { return t.Tolerance / (roundShare * float64(q.room)) }

func (t *truncation) onTarget() bool {
	return !slices.ContainsFunc(t.queues, func(q *queue) bool { return q.reached && q.leak > t.target(q) })
}

// aim widens each slot so far that its leak should fall by the given factor, and to slack times
// its target. It gives the number of states that this is likely to take.
func (t *truncation) aim(g *statespace.Graph, fall, slack float64) (states float64) {
	most := 2.0 // times the room, or for one queue alone, 4
	if len(occupancy.Reached(g)) == 1 {
		most = 4
	}
	states = float64(g.Len())
	stuck := slices.ContainsFunc(t.queues, (*queue).stuck)
	for _, q := range t.queues {
		if !q.reached {
			continue
		}
		if q.room = q.wasRoom; stuck && !q.stuck() && q.leak < t.target(q) {
			continue // this round cannot be the last, so it need not show that q has settled
		}
		room := most * float64(q.room)
		if q.leak < occupancy.Tiniest {
			room = float64(q.room + margin)
		} else if q.decay > 0 {
			room = min(room, float64(q.room)+math.Ceil(math.Log(max(fall, 3*q.leak/(slack*t.target(q))))/q.decay))
		}
		q.room = max(int32(min(room, firing.Unlimited/2)), t.farRoom(g, q))
		states *= float64(q.bound+1+q.room-q.wasRoom) / float64(q.bound+1)
	}
	return states
}

// probe widens just one of the slots where tokens pile up, which keeps the graph small, and gives
// up when that has gone far enough. A stalled slot is overloaded; another may be only nearly so.
func (t *truncation) probe(g *statespace.Graph, piling []*queue) error {
	slices.SortStableFunc(piling, func(a, b *queue) int {
		return cmp.Or(cmp.Compare(b.room, a.room), cmp.Compare(a.power, b.power))
	})
	const smaller = 5 // for each reason to think that more states would not be worth their cost
	q, budget := piling[0], mostProbedStates
	if q.stalled() {
		budget /= smaller
	}
	if g.Regenerative {
		budget /= smaller
	}
	states := 4 * g.Len()
	costly := t.forecast(4) > t.workLeft()/2
	if costly && !q.stalled() {
		return t.tooWide()
	}
	if q.room < leastRefusedRoom || states <= budget && !costly && q.room < firing.Unlimited/8 {
		if q.room *= 4; states <= t.Explore.MaxStates {
			return nil
		} else if !q.stalled() {
			return t.tooMany(g)
		}
	}
	err := &UnsettledError{Bound: int(q.bound), Where: t.where(q)}
	for _, other := range piling {
		if other == q || other.stalled() && other.wasRoom >= leastRefusedRoom {
			err.Places = append(err.Places, t.Code.SlotName(other.slot))
		}
	}
	return err
}
