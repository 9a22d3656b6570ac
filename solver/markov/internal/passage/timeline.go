package passage

import (
	"math/big"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// mostInstants keeps the lists of a timeline to some hundreds of megabytes.
const mostInstants = 10_000_000

// timeline is the law of a graph with periods and no exponential event. It carries probability from
// instant to instant, and keeps time in fractions so that ties are exact.
type timeline struct {
	*markov
	// ahead has a queue for each length of period. Instants are taken in order, so each queue is sorted.
	ahead []*lane
	lanes map[*statespace.Timer]*lane
	x     []float64 // scratch, and 0 between uses

	// left has the share that leaves at each of the times so far, and later what leaves from each
	// on. The last of later is rest, which leaves after them all.
	times, left, later []float64
	rest               chain.Bounded
	lost               float64 // too small to carry on
}

type lane struct {
	length   *big.Rat
	instants []instant
}

// instant is the end of some periods, with the probability of each state that follows.
type instant struct {
	time   *big.Rat
	masses []chain.Mass
}

func (j *journey) newTimeline() *timeline {
	return &timeline{markov: j.newMarkov(), lanes: map[*statespace.Timer]*lane{}}
}

func (l *timeline) after(t float64) (share, error) {
	if l.x == nil {
		if err := l.constantPeriods(); err != nil {
			return share{}, err
		}
		first := instant{time: new(big.Rat)}
		for i, p := range l.initial {
			first.masses = append(first.masses, chain.Mass{State: i, P: p})
		}
		l.x, l.ahead = make([]float64, len(l.initial)), []*lane{{instants: []instant{first}}}
	}
	if err := l.reach(t); err != nil {
		return share{}, err
	}
	value := l.later[sort.Search(len(l.times), func(k int) bool { return l.times[k] > t })]
	rounding := 8 * occupancy.Roundoff * float64(len(l.times)+16)
	return share{Bounded: chain.Bounded{Value: value, Error: rounding*value + l.rest.Error + l.lost}}, nil
}

// next gives the time of the next instant, or nil if every token has left.
func (l *timeline) next() (first *big.Rat) {
	for _, lane := range l.ahead {
		if len(lane.instants) > 0 && (first == nil || lane.instants[0].time.Cmp(first) < 0) {
			first = lane.instants[0].time
		}
	}
	return first
}

// reach plays every instant up to t.
func (l *timeline) reach(t float64) (err error) {
	for now := l.next(); now != nil; now = l.next() {
		time, _ := now.Float64()
		if time > t {
			break
		} else if len(l.times) > mostInstants {
			return refusal("too many instants lie within a token's stay")
		} else if err := l.Ctx.Err(); err != nil {
			return err
		}
		l.times, l.left = append(l.times, time), append(l.left, l.play(now))
	}
	if len(l.later) == len(l.left)+1 {
		return nil
	}
	for _, lane := range l.ahead {
		for _, in := range lane.instants {
			for _, m := range in.masses {
				l.x[m.State] += m.P
			}
		}
	}
	defer clear(l.x)
	if l.rest, err = l.hitting.From(l.Ctx, l.x); err != nil {
		return err
	}
	l.later = append(slices.Clone(l.left), l.rest.Value)
	slices.Reverse(l.later)
	slices.Reverse(floats.CumSum(l.later, l.later))
	return nil
}

// play begins the periods that follow those that end now, and gives the share that leaves.
func (l *timeline) play(now *big.Rat) (left float64) {
	var states []int
	for _, lane := range l.ahead {
		if len(lane.instants) == 0 || lane.instants[0].time.Cmp(now) != 0 {
			continue
		}
		for _, m := range lane.instants[0].masses {
			if l.x[m.State] == 0 && m.P > 0 {
				states = append(states, m.State)
			}
			l.x[m.State] += m.P
		}
		lane.instants[0], lane.instants = instant{}, lane.instants[1:]
	}
	moves, begun := 0, map[*statespace.Timer]*instant{}
	for _, i := range states {
		p := l.x[i]
		switch l.x[i] = 0; {
		case i == l.Len():
			left = p
		case i > l.Len() || l.Period(i) == nil:
		case p < occupancy.Tiniest:
			l.lost += p
		default:
			end := begun[l.Period(i)]
			if end == nil {
				end = l.begin(now, l.Period(i))
				begun[l.Period(i)] = end
			}
			for _, m := range l.Moves(i) {
				end.masses = append(end.masses, chain.Mass{State: l.target(m), P: p * m.Rate})
			}
			moves += len(l.Moves(i))
		}
	}
	const perMove, perComparison, perSum = 40, 200, 1000 // operations
	l.Spend(float64(perMove*moves + perComparison*len(l.ahead) + perSum*len(begun)))
	return left
}

// begin adds the instant at which a period that begins now will end.
func (l *timeline) begin(now *big.Rat, period *statespace.Timer) *instant {
	own := l.lanes[period]
	if own == nil {
		own = &lane{length: period.Exact}
		l.lanes[period], l.ahead = own, append(l.ahead, own)
	}
	own.instants = append(own.instants, instant{time: new(big.Rat).Add(now, own.length)})
	return &own.instants[len(own.instants)-1]
}
