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
	// again in all that is then asked of it. One takes some 30 to 100 ns.
	Work  int64
	Bytes int64
	// Exclusive are sets of slots, each known to hold at most one token in all. With none, every
	// slot has a level of its own.
	Exclusive [][]int32
	// Progress, if set, is told now and then how much of Work has gone into building the set.
	Progress func(work int64)
}

// Space is the reachable markings of a net. It is not safe for concurrent use.
type Space struct {
	*mdd.Forest
	code     *firing.Program
	slots    [][]int32 // of each level, from 1
	standsAs []int32   // see variables
	levels   []int32   // of each slot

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
	return reach(ctx, code, layouts(ctx, code, opt.Exclusive), opt)
}

func reach(ctx context.Context, code *firing.Program, layouts []layout, opt Options) (*Space, error) {
	s, err := race(ctx, code, layouts, opt)
	if err != nil {
		return nil, err
	}
	s.Limits, s.Progress = mdd.Limits{Work: s.Spent().Work + opt.Work, Bytes: opt.Bytes}, nil
	return s, s.Try(func() {
		s.findFault()
		s.tangible = s.upTo(timedRank, s.top, s.reached)
	})
}

// layout is the variables of a diagram in their order, from the lowest level.
type layout struct {
	*variables
	order []int32
}

// layouts lists those worth a trial, the most promising first. Sharing variables mostly helps, but
// ties together slots that would be better apart, so the two kinds take turns.
func layouts(ctx context.Context, code *firing.Program, exclusive [][]int32) (list []layout) {
	kinds := []*variables{newVariables(code, exclusive)}
	if len(kinds[0].members) < code.Width {
		kinds = append(kinds, newVariables(code, nil))
	}
	for k, v := range kinds {
		for i, order := range order.Candidates(ctx, v.shape(code)) {
			list = slices.Insert(list, min(len(list), (k+1)*i+k), layout{v, order})
		}
	}
	return list
}

func newSpace(ctx context.Context, code *firing.Program, l layout) *Space {
	height := len(l.order) + 1
	s := &Space{
		Forest: mdd.New(ctx, mdd.Limits{}), code: code, slots: make([][]int32, 1), levels: make([]int32, code.Width), standsAs: l.standsAs,
		events: make([][]*event, height), prefixes: map[prefixKey]*prefix{}, marking: make([]int32, code.Slots),
		effects: map[string]*effect{}, effectsBelow: map[[2]int32][]*effect{},
		instantReads: make([]bool, height), rivals: map[string]*rivals{}, rivalsBelow: map[[3]int32]*rivals{},
		drafts: make([]draft, height),
	}
	for i, variable := range l.order {
		s.slots = append(s.slots, l.members[variable])
		for _, slot := range l.members[variable] {
			s.levels[slot] = int32(i + 1)
		}
	}
	s.top = s.newRivals(rivals{rank: timedRank})
	return s
}

// vectorOf puts the counts of a marking on their levels.
func (s *Space) vectorOf(m []int32) []int32 {
	vector := make([]int32, len(s.slots))
	for slot, level := range s.levels {
		vector[level] += m[slot] * max(s.standsAs[slot], 1)
	}
	return vector
}

// Tangible is the set of the tangible markings.
func (s *Space) Tangible() mdd.Node { return s.tangible }

// LevelOf gives the level of each slot. The result is read-only.
func (s *Space) LevelOf() []int32 { return s.levels }
