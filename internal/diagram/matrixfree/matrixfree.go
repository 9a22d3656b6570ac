// Package matrixfree is the Markov chain of an exponential net, with no state and no edge stored.
//
// The decision diagram of the tangible markings is cut between two levels. Each path down to the
// cut is a block of states, which the node at its end numbers. An event takes a block to a block by
// one of a few small matrices, and mostly by a multiple of the identity. So the chain costs a few
// bytes a state, and a sweep is mostly sums of vectors. This is the block form of the Kronecker
// methods of Plateau, Buchholz and others, on the reachable states alone.
package matrixfree

import (
	"errors"
	"slices"

	"github.com/tpn/tpn/internal/diagram"
	"github.com/tpn/tpn/internal/diagram/internal/mdd"
	"github.com/tpn/tpn/internal/firing"
)

// The reasons for which a net does not suit, beside the limits of its diagram.
var (
	errClasses  = errors.New("the net has several closed classes of markings, or a timeless trap")
	errNoBlocks = errors.New("the states do not fall into blocks of a useful size")
	errInstant  = errors.New("an instant is long, or has a loop")
)

// Applies reports whether every clock of a net is exponential, and no place keeps its tokens in order.
func Applies(code *firing.Program) bool {
	return code.Lines == nil && !slices.ContainsFunc(code.Steps, func(s firing.Step) bool { return s.Delay != nil })
}

// Chain is the one closed class of a net's tangible markings.
type Chain struct {
	space  *diagram.Space
	code   *firing.Program
	root   mdd.Node
	events []event

	cut  int32
	ends []mdd.Node // the nodes at the cut
	// offsets has for each edge of a node what lies under those before it: blocks above the cut,
	// and states below.
	offsets [][]int32
	number  []int32 // of the block at the end of each path, in lexical order
	blocks  []block // in the order of a sweep, which is that of their states
	// links are the edges into each block from another, by one event. Each has the first state of
	// that other, and a piece as its label.
	links  []arc
	pieces []piece
	stages [][]int32 // the bounds of runs of blocks that can be swept at the same time

	origin        int32 // the state, in the first block, where the order of a sweep begins
	states, edges int
	widest        int // block
	longest       int // a bound on the edges into one state
}

// New lays out the chain of a net for which [Applies] holds. The net must have fewer than 2^31
// tangible markings. An error other than that of the context says why it does not suit.
func New(space *diagram.Space, code *firing.Program) (*Chain, error) {
	// Shorter blocks spend more on finding their neighbours than on sums, and longer ones gain nothing.
	const shortest, longest = 32, 1024
	return newChain(space, code, shortest, longest)
}

// newChain takes the bounds on the mean length of a block.
func newChain(space *diagram.Space, code *firing.Program, shortest, longest float64) (*Chain, error) {
	root, err := space.Recurrent()
	if err != nil {
		return nil, err
	} else if root == mdd.Empty {
		return nil, errClasses
	}
	c := &Chain{space: space, code: code, root: root, states: int(space.Size(root))}
	return c, space.Try(func() {
		levels := space.Levels(root)
		c.cut = c.chooseCut(levels, shortest, longest)
		c.countOffsets(levels)
		c.events = newEvents(code)
		b := newBuilder(c)
		for i := range c.events {
			b.relations = append(b.relations, b.relation(&c.events[i]))
		}
		b.build()
	})
}

// Len is the number of states.
func (c *Chain) Len() int { return c.states }

// Edges counts the pairs of a state and a timed step with each other state that they may lead to.
func (c *Chain) Edges() int { return c.edges }

// longestBlock keeps a block within the processor's cache, and its matrices small.
const longestBlock = 1 << 15

// chooseCut takes the lowest level under which the blocks are long enough on average. It goes higher
// where that leaves about as few shapes of block, whose tables together stay in the cache. Many shapes
// mean that an event seldom takes a block whole to another.
func (c *Chain) chooseCut(levels [][]mdd.Node, shortest, longest float64) int32 {
	const fewPositions, moreShapes = 1 << 12, 2
	ways, blocks, positions := map[mdd.Node]float64{c.root: 1}, make([]float64, len(levels)), make([]float64, len(levels))
	for level, nodes := range slices.Backward(levels) {
		for _, n := range nodes {
			blocks[level] += ways[n]
			positions[level] += c.space.Size(n)
			for _, e := range c.space.Edges(n) {
				ways[e.Child] += ways[n]
			}
		}
	}
	cut := slices.IndexFunc(blocks, func(count float64) bool { return count*shortest <= float64(c.states) })
	if cut < 0 || slices.ContainsFunc(levels[cut], func(n mdd.Node) bool { return c.space.Size(n) > longestBlock }) {
		c.space.Stop(errNoBlocks)
	}
	length := func(level int) float64 { return float64(c.states) / blocks[level] }
	mostShapes := moreShapes * positions[cut] / length(cut)
	for level := cut + 1; level < len(levels) && length(level) <= longest; level++ {
		if blocks[level] < blocks[cut] && positions[level] < min(fewPositions, mostShapes*length(level)) {
			cut = level
		}
	}
	return int32(cut)
}

// countOffsets numbers the blocks above the cut, and the states below.
func (c *Chain) countOffsets(levels [][]mdd.Node) {
	c.ends, c.offsets = levels[c.cut], make([][]int32, slices.Max(slices.Concat(levels...))+1)
	for level, nodes := range levels {
		for _, n := range nodes {
			before := []int32{0}
			for i, e := range c.space.Edges(n) {
				if level > int(c.cut) {
					before = append(before, before[i]+c.blocksUnder(e.Child))
				} else {
					before = append(before, before[i]+int32(c.space.Size(e.Child)))
				}
			}
			c.offsets[n] = before
		}
	}
}

func (c *Chain) blocksUnder(n mdd.Node) int32 {
	if c.space.Level(n) == c.cut {
		return 1
	}
	return c.offsets[n][len(c.offsets[n])-1]
}
