// Package diagram holds the reachable markings of a net as a decision diagram, whose size follows
// the net's structure and not the number of markings.
//
// The graph is that of a net whose clocks can expire in any order and never together, as
// exponential ones do. In a marking, the enabled steps of the highest rank that take no time can
// happen. If there is none the marking is tangible, and so can any timed step whose rate is not 0.
//
// A diagram may grow past any use, and that of an unbounded net has no end. So all work here is
// counted and limited, and the caller falls back on searching the states one by one.
package diagram

import (
	"context"
	"errors"
	"slices"

	"github.com/tpn/tpn/internal/diagram/internal/mdd"
	"github.com/tpn/tpn/internal/diagram/internal/order"
	"github.com/tpn/tpn/internal/firing"
)

const (
	// mostTokens is the highest count of a slot. A node under saturation is indexed by count.
	mostTokens = 1 << 22
	// mostLevels bounds the depth of the recursion.
	mostLevels = 50_000
)

// ErrMemory means that a diagram passed [Options.Bytes].
var ErrMemory = mdd.ErrMemory

var (
	errManyTokens = errors.New("a place has too many tokens for a decision diagram")
	errLines      = errors.New("a decision diagram does not keep tokens in order")
	errWidth      = errors.New("the net has too many places for a decision diagram, or none")
)

// Options limit [Reach].
type Options struct {
	// Work is about how many edges of diagrams may be visited in building the set, and as many
	// again in all that is then asked of it. One takes some 30 to 50 ns.
	Work  int64
	Bytes int64
	// Progress, if set, is told now and then how much of Work has gone into building the set.
	Progress func(work int64)
}

// Space is the reachable markings of a net. It is not safe for concurrent use.
type Space struct {
	*mdd.Forest
	code   *firing.Program
	slots  []int32 // of each level, from 1
	levels []int32 // of each slot

	events       [][]*event // by their highest level
	prefixes     map[prefixKey]*prefix
	effects      map[string]*effect
	effectsBelow map[[2]int32][]*effect // by prefix and node
	marking      []int32                // on which prefixes ask the firing rule
	mayFault     bool

	topRank      int32
	instantReads []bool // whether a step that takes no time reads each level
	rivals       map[string]*rivals
	rivalsBelow  map[[3]int32]*rivals // by rivals, level and count
	top          *rivals              // above the highest level

	drafts            []draft
	found             float64 // a lower bound on the markings, while they are being found
	reached, tangible mdd.Node
}

// Reach builds the reachable markings. The error is a [FaultError], that of the context, or else
// says why the net does not suit a diagram.
func Reach(ctx context.Context, code *firing.Program, opt Options) (*Space, error) {
	if code.Width == 0 || code.Width > mostLevels {
		return nil, errWidth
	}
	if code.Lines != nil {
		return nil, errLines
	}
	if slices.Max(code.Initial) > mostTokens {
		return nil, errManyTokens
	}
	return reach(ctx, code, order.Candidates(ctx, shape(code)), opt)
}

func reach(ctx context.Context, code *firing.Program, orders [][]int32, opt Options) (*Space, error) {
	s, err := race(ctx, code, orders, opt)
	if err != nil {
		return nil, err
	}
	s.Limits, s.Progress = mdd.Limits{Work: s.Spent().Work + opt.Work, Bytes: opt.Bytes}, nil
	return s, s.Try(func() {
		s.findFault()
		s.tangible = s.upTo(timedRank, s.top, s.reached)
	})
}

// shape is what the order of the levels is chosen by.
func shape(code *firing.Program) order.Net {
	net := order.Net{Initial: code.Initial[:code.Width]}
	for i := range code.Steps {
		s := &code.Steps[i]
		changes := s.Delta
		if s.VariableArcs { // as if each arc moved one token
			changes = nil
			for sign, arcs := range [][]firing.Arc{s.In, s.Out} {
				for _, arc := range arcs {
					if !slices.ContainsFunc(changes, func(c firing.Change) bool { return c.Slot == arc.Slot }) {
						changes = append(changes, firing.Change{Slot: arc.Slot, By: int32(2*sign - 1)})
					}
				}
			}
		}
		net.Steps = append(net.Steps, order.Step{Support: Support(s), Changes: changes})
	}
	return net
}

// newSpace lays out a net with the given slots on its levels, from the lowest.
func newSpace(ctx context.Context, code *firing.Program, slots []int32) *Space {
	s := &Space{
		Forest: mdd.New(ctx, mdd.Limits{}), code: code, slots: append([]int32{-1}, slots...), levels: make([]int32, len(slots)),
		events: make([][]*event, len(slots)+1), prefixes: map[prefixKey]*prefix{}, marking: make([]int32, code.Slots),
		effects: map[string]*effect{}, effectsBelow: map[[2]int32][]*effect{},
		instantReads: make([]bool, len(slots)+1), rivals: map[string]*rivals{}, rivalsBelow: map[[3]int32]*rivals{},
		drafts: make([]draft, len(slots)+1),
	}
	for i, slot := range slots {
		s.levels[slot] = int32(i + 1)
	}
	s.top = s.newRivals(rivals{rank: timedRank})
	return s
}

// vectorOf puts the counts of a marking on their levels.
func (s *Space) vectorOf(m []int32) []int32 {
	vector := make([]int32, len(s.slots))
	for slot, level := range s.levels {
		vector[level] = m[slot]
	}
	return vector
}

// Tangible is the set of the tangible markings.
func (s *Space) Tangible() mdd.Node { return s.tangible }

// LevelOf gives the level of each slot. The result is read-only.
func (s *Space) LevelOf() []int32 { return s.levels }
