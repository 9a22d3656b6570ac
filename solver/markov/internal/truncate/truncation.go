package truncate

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/solver/markov/internal/evaluate"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/regenerative"
)

// truncation chooses the bounds of the slots that may have none, round after round.
type truncation struct {
	*evaluate.Problem
	queues []*queue
	rounds int
	last   *evaluate.Answer // as solved
	best   *evaluate.Answer // with an error that can be trusted, though it may miss the tolerance
	// The work spent in all must not pass deadline, and was roundBegan when this round began.
	deadline, roundBegan float64
}

// queue is a slot that the structure of the net does not bound.
type queue struct {
	slot int32
	// The horizons are the counts past which the net, and each term, no longer change their ways.
	netHorizon   int32
	termHorizons []int32
	steers       bool // a rate, a weight or a delay reads it

	room int32 // for the next round

	// As of the last round:
	reached        bool
	bound, wasRoom int32
	leak           float64
	states         int
	// As of the last time that it was widened:
	decay float64 // of the logarithm of the leak, for each token
	power float64 // of the bound, by which the leak fell
}

const (
	// mostRoom is the furthest horizon that a first round passes, unless more states are allowed.
	mostRoom = 20_000_000
	// margin is the room past a horizon.
	margin = 4
	// Each widening aims to cut a leak by leastFall, and must cut it by trustedFall.
	leastFall, trustedFall = 30, 10
)

func newTruncation(j *evaluate.Problem, slots []int32, mostWork float64) *truncation {
	t := &truncation{Problem: j, deadline: j.Spent() + mostWork}
	room := int32(max(2, 16>>(max(len(slots)-1, 0)/2)))
	for _, slot := range slots {
		t.queues = append(t.queues, &queue{slot: slot, power: math.Inf(1)})
	}
	findHorizons(j.Code, t.queues)
	for _, q := range t.queues {
		if q.room = room; int(q.netHorizon) < max(j.Explore.MaxStates, mostRoom) {
			q.room = max(room, q.netHorizon+margin)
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

// piling reports whether tokens gather at the bound, whose leak then falls no faster than 1/bound.
// A faint pile, as in a rare outage, is given more room before it counts.
func (q *queue) piling() bool {
	return q.reached && q.power < 1.3 && (q.leak > 1e-7 || q.leak > 1e-150 && q.wasRoom > 1000 && q.states > 20_000)
}

// stuck reports whether the leak hardly falls at all.
func (q *queue) stuck() bool { return q.reached && q.leak > occupancy.Tiniest && q.power < 0.25 }

// stalled reports whether it seems that more arrives than leaves.
func (q *queue) stalled() bool { return q.piling() && q.stuck() }

// solve solves the graph of a round, unless a survey shows that it is plainly too narrow.
func (t *truncation) solve(g *statespace.Graph) (*evaluate.Answer, error) {
	const quickStates = 2000
	if g.Regenerative && !t.NoLongRun && g.Len() > quickStates && (t.rounds == 0 || slices.ContainsFunc(t.queues, (*queue).crowded)) {
		if leaks, err := regenerative.Survey(t.Job, g, evaluate.RoughTolerance); leaks != nil || err != nil {
			return &evaluate.Answer{Leaks: leaks, Surveyed: true}, err
		}
	}
	return t.Solve(g, t.tolerance())
}

func (q *queue) crowded() bool { return q.reached && q.leak > 1e-2 }

// tolerance is what the next round is solved to. Two rounds add up their errors.
func (t *truncation) tolerance() float64 {
	if slices.ContainsFunc(t.queues, (*queue).piling) {
		return max(evaluate.RoughTolerance, t.Tolerance/16)
	}
	return t.Tolerance / 16
}

// observe takes in a round, and reports whether every leak fell enough to trust the difference.
func (t *truncation) observe(g *statespace.Graph, a *evaluate.Answer) (fell bool) {
	fell, t.rounds = true, t.rounds+1
	slots := occupancy.Reached(g)
	for _, q := range t.queues {
		leak, was := a.Leaks[q.slot], q.leak
		if q.reached && q.room > q.wasRoom {
			fall := math.Log(max(was, occupancy.Tiniest) / max(leak, occupancy.Tiniest))
			q.decay, q.power = fall/float64(q.room-q.wasRoom), fall/math.Log(float64(q.room)/float64(q.wasRoom))
		}
		if !q.reached && leak > 0.2 && len(slots) > 1 {
			q.power = 1 // suspect, so that the next round widens one slot and not all
		}
		_, now := slices.BinarySearch(slots, q.slot)
		if now && !(q.reached && q.room > q.wasRoom && (leak <= was/trustedFall || leak < occupancy.Tiniest)) {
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

// farRoom is the room that a slot should have whatever its leak. It passes the horizons of the
// terms. And a rate that reads the slot could turn the drift round far out, so while the graph is
// small, it is followed there.
func (t *truncation) farRoom(g *statespace.Graph, q *queue) (room int32) {
	const smallGraph, mostFar = 2000, 2_000_000
	perToken := float64(g.Len()) / float64(q.bound+1)
	for _, horizon := range q.termHorizons {
		if horizon >= q.bound && float64(horizon)*perToken < float64(min(t.Explore.MaxStates/2, mostFar)) {
			room = max(room, horizon+margin)
		}
	}
	if q.steers && g.Len() < min(smallGraph, t.Explore.MaxStates/8) && q.room < smallGraph {
		room = max(room, 4*q.room)
	}
	return room
}

// widen sets the rooms and the cut of the next round. The last two differed by miss times what
// the tolerance allows.
func (t *truncation) widen(g *statespace.Graph, miss float64) error {
	const mostRounds = 40
	if t.rounds > mostRounds || g.Overflows == nil && t.Explore.Cut <= occupancy.Tiniest {
		return t.tooMany(g)
	}
	if g.Overflows == nil && t.rounds > 1 || g.Cut && t.rounds > 1 && miss > 1 && t.onTarget() {
		t.Explore.Cut *= t.Explore.Cut
	} else {
		t.Explore.Cut /= 100
	}
	if g.Cut {
		t.Explore.Cut = max(t.Explore.Cut, occupancy.Tiniest)
	}
	if piling := slices.DeleteFunc(slices.Clone(t.queues), func(q *queue) bool { return !q.piling() }); len(piling) > 0 {
		return t.probe(g, piling)
	}
	fall := float64(leastFall)
	if t.onTarget() && miss > 1 {
		if fall = min(max(fall, math.Sqrt(miss)), 1e8); g.Rates.Edges() < cheapEdges/100 {
			fall = 1e30
		}
	}
	// If the graph would be too large, a less precise answer is better than none.
	for slack := 1.0; slack*t.Tolerance <= 1e-3 || slack == 1; slack *= 10 {
		if t.aim(g, fall, slack) <= float64(t.Explore.MaxStates) {
			return nil
		}
	}
	return t.tooMany(g)
}

// target is the leak at which a slot's mean is likely to be within the tolerance.
func (t *truncation) target(q *queue) float64 { return t.Tolerance / (16 * float64(q.room)) }

func (t *truncation) onTarget() bool {
	return !slices.ContainsFunc(t.queues, func(q *queue) bool { return q.reached && q.leak > t.target(q) })
}

// aim widens each slot so far that its leak should fall by the given factor, and to slack times
// its target. It gives the number of states that this is likely to take.
func (t *truncation) aim(g *statespace.Graph, fall, slack float64) (states float64) {
	most := 2.0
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
	q, budget := piling[0], 2_000_000
	if q.stalled() {
		budget /= 5
	}
	if g.Regenerative {
		budget /= 5
	}
	states := 4 * g.Len()
	if q.room < 32 || states <= budget && q.room < firing.Unlimited/8 {
		if q.room *= 4; states <= t.Explore.MaxStates {
			return nil
		} else if !q.stalled() {
			return t.tooMany(g)
		}
	}
	err := &UnsettledError{Bound: int(q.bound), Where: firing.Where(t.Code.File, t.lineOf(q.slot))}
	for _, other := range piling {
		if other == q || other.stalled() && other.wasRoom >= 32 {
			err.Places = append(err.Places, t.Code.SlotName(other.slot))
		}
	}
	return err
}

func (t *truncation) lineOf(slot int32) int {
	if int(slot) < len(t.Code.Places) {
		return t.Code.Places[slot].Line
	}
	return t.Code.Transitions[slices.IndexFunc(t.Code.Transitions, func(t firing.Transition) bool { return t.Busy == slot })].Line
}

// tooMany is the error for a truncated graph that would have to pass the limit to settle.
func (t *truncation) tooMany(g *statespace.Graph) error {
	err := g.TooMany(0)
	err.Limit = t.Explore.MaxStates
	return err
}

// UnsettledError means that tokens pile up at whatever bound a place is given.
type UnsettledError struct {
	Places []string // the first is the one that was widened furthest
	Bound  int      // of the first
	Where  string   // the file and the line of the first
}

func (e *UnsettledError) Error() string { return e.Where + suggest.List(e.Places) + " did not settle" }

// TooWideError means that a truncation wide enough to settle would take too much work.
type TooWideError struct{ Places []string }

func (e *TooWideError) Error() string { return suggest.List(e.Places) + " could not be widened" }

func (t *truncation) tooWide() error {
	e := &TooWideError{}
	for _, q := range t.queues {
		if q.reached || t.rounds == 0 {
			e.Places = append(e.Places, t.Code.SlotName(q.slot))
		}
	}
	return e
}
