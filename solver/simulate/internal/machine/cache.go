package machine

import (
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/sys/huge"
	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
	"github.com/tpn/tpn/solver/simulate/internal/machine/tokens"
)

// op is one instruction of a recording. A recording is laid out as
//
//	test ... test   [choice   test ... test]...   leaf   change...   gate...   rate...   action...   count...   end
//
// A test {slot, low, width, other} goes on if low <= marking[slot] <= low+width, and otherwise to
// the recording at other, so the recordings of one event form a decision tree whose paths lie
// together in memory. A choice draws where to go on, or looks into a line or at a delay. A leaf
// {opLeaf, lengths, firings and hold, hits} applies what follows it; its counts are added in bulk,
// later. Its hold, if not 0, is the End of a constant delay whose start is the first action.
//
// A gate {slot, low, width, busy} is a test that decides, without a branch, whether a memoryless
// race has a clock. Of several for one race, all but the last name the spare slot past the marking.
// Gates are used while thinning, and rates at other times: see replayRates.
type op struct{ a, b, c, d int32 }

// wideOp has one long operand: the slotKey of a change.
func wideOp(a, b int32, wide uint64) op { return op{a, b, int32(wide), int32(wide >> 32)} }

func (o *op) wide() uint64 { return uint64(uint32(o.c)) | uint64(uint32(o.d))<<32 }

// The first word of an op that is not a test, a change, a gate, a rate or a count.
const (
	opMiss     = -1 - iota // nothing is recorded here
	opPlain                // what happens here cannot be recorded
	opChoice               // ways, weights, branches
	opLaw                  // step, offsets, branches
	opMember               // line, tokens ahead, branches
	opOccupied             // the same
	opLeaf
	opEnd
	opStart   // step, fresh, 1 + the index in cache.laws
	opStop    // step, clocks
	opMove    // index in cache.moves
	opCount   // source
	opReward  // reward
	opOffset  // slot, by: see glimpse.go
	opGlimpse // reward
	opTake    // line, tokens
	opJoin    // line, member, tokens
	opAssign  // slot, count
)

// Every tree ends in these two, at fixed places.
const missAt, plainAt = 0, 1

// maxDetours bounds the failed tests on the way to a recording.
const maxDetours = 64

// cache holds the recordings of instants, by the timed step that starts them.
type cache struct {
	// Those of the machine.
	marking []int32
	counts  []int64
	lines   []firing.Queue
	choices *random.Stream

	roots     []int32 // nil if the cache is off
	ops       []op
	weights   []float64
	branches  []int32
	offsets   [][]firing.Change // by opLaw: how the marking that a delay reads differs from that at the start
	laws      []dist.Law        // that the present search has found
	arguments []float64
	steps     []firing.Step
	moves     []tokens.Move
	hit       []int32 // the leaves whose hits have not been counted
	gap       gap
	room      int
	fetched   int32 // keeps the compiler from dropping the reads in prefetch.go
	memo
}

// newCache makes a cache for a machine. One that is off stays empty.
func newCache(x *Machine, on bool) cache {
	const baseRoom, roomPerStep = 1 << 17, 64 // ops
	c := cache{marking: x.marking, counts: x.counts, steps: x.Code.Steps, lines: x.lines, choices: &x.choiceStream, ops: []op{missAt: {a: opMiss}, plainAt: {a: opPlain}}}
	if !on {
		return c
	}
	c.roots, c.room = make([]int32, len(x.steps)), baseRoom+roomPerStep*len(x.steps)
	c.gap = gap{known: slices.Repeat([]countRange{anyCount}, len(x.slots)), tested: newIndexSet(len(x.slots))}
	c.caps = make([]int32, len(x.slots))
	// Where no step watches a slot, every instant is one firing, and its recording has no test.
	if !x.large && slices.ContainsFunc(x.slots, func(s slotInfo) bool { return s.watchers != nil }) {
		c.table = new([1 << memoBits]memoEntry)
	}
	return c
}

func (c *cache) full() bool { return len(c.ops)+len(c.branches)+4*len(c.moves) > c.room }

// link is a place that points to a recording.
type link struct {
	list *[]int32 // roots or branches; nil for the other exit of a test
	at   int32
}

func (c *cache) target(l link) *int32 {
	if l.list == nil {
		return &c.ops[l.at].d
	}
	return &(*l.list)[l.at]
}

// gap is where the search for an instant failed, with what its tests had shown by then.
type gap struct {
	from    link
	choices int // made on the way
	detours int
	known   []countRange // by slot
	tested  indexSet
}

func (g *gap) narrow(slot int32, to countRange) {
	g.known[slot] = g.known[slot].meet(to)
	g.tested.add(slot)
}

// findGap goes down the tree of a step again, slowly, and leaves the random numbers as they were.
func (c *cache) findGap(root int32, s *firing.Step) {
	g, before := &c.gap, *c.choices
	for _, slot := range g.tested.drain() {
		g.known[slot] = anyCount
	}
	for _, b := range s.Bounds {
		g.narrow(b.Slot, countRange{b.Min, b.Max})
	}
	g.narrow(s.Busy, countRange{1, s.Servers})
	g.from, g.choices, g.detours = link{&c.roots, root}, 0, 0
	for at := c.roots[root]; at != missAt; {
		o := c.ops[at]
		if o.branches() {
			g.from = link{&c.branches, c.way(o)}
			at = *c.target(g.from)
			g.choices++
			continue
		}
		passes, known := countRange{o.b, o.b + o.c}, g.known[o.a]
		switch count := c.marking[o.a]; {
		case count >= passes.low && count <= passes.high:
			g.narrow(o.a, passes)
			at++
			continue
		case count > passes.high && passes.low <= known.low:
			g.narrow(o.a, countRange{passes.high + 1, known.high})
		case count < passes.low && passes.high >= known.high:
			g.narrow(o.a, countRange{known.low, passes.low - 1})
		}
		g.from, at = link{at: at}, o.d
		g.detours++
	}
	*c.choices = before
}

// fillGap stores a recording where the search for it failed.
func (c *cache) fillGap(r *recorder) {
	if len(c.ops) > cap(c.ops)*3/4 { // scattered reads of small pages would miss the TLB
		c.ops = append(huge.Make[op](2 * cap(c.ops))[:0], c.ops...)
	}
	if g := &c.gap; g.detours > maxDetours || g.choices >= len(r.stages) {
		*c.target(g.from) = plainAt
	} else {
		*c.target(g.from) = int32(len(c.ops))
		c.append(r, g.choices)
	}
}

// append adds a recording from the given stage on, without the tests that are already implied.
func (c *cache) append(r *recorder, first int) {
	var last stage
	if first > 0 {
		last = r.stages[first-1]
	}
	for _, s := range r.stages[first:] {
		for _, need := range r.conditions[last.conditions:s.conditions] {
			if !c.gap.known[need.slot].within(need.countRange) {
				c.gap.narrow(need.slot, need.countRange)
				c.distinguish(need, c.marking)
				c.ops = append(c.ops, op{need.slot, need.low, need.high - need.low, missAt})
			}
		}
		if o := s.branch; s.ways > 0 {
			if o.d = int32(len(c.branches)); o.a == opChoice {
				o.b, o.c = int32(s.ways), int32(len(c.weights))
				c.weights = append(c.weights, r.weights[last.weights:s.weights]...)
			} else if o.a == opLaw {
				c.offsets = append(c.offsets, r.offsets[o.c])
				o.c = int32(len(c.offsets) - 1)
			}
			c.ops, c.branches = append(c.ops, o), append(c.branches, make([]int32, s.ways)...)
			c.branches[int(o.d)+s.picked] = int32(len(c.ops))
		}
		last = s
	}
	if !r.complete {
		c.ops = append(c.ops, op{a: opPlain})
		return
	}
	c.ops = append(c.ops, op{opLeaf, int32(uint32(len(r.changes) | len(r.gates)<<8 | len(r.rates)<<16 | len(r.actions)<<24)), r.firings | r.hold<<8, 0})
	for i := range r.actions {
		if o := &r.actions[i]; o.a == opMove {
			c.moves = append(c.moves, r.moves[o.b])
			o.b = int32(len(c.moves) - 1)
		}
	}
	for _, list := range [][]op{r.changes, r.gates, r.rates, r.actions, r.counts, {{a: opEnd}}} {
		c.ops = append(c.ops, list...)
	}
}

// lengths are those of the changes, gates, rates and actions that follow a leaf.
func (o *op) lengths() (changes, gates, rates, actions int) {
	return int(uint8(o.b)), int(uint8(o.b >> 8)), int(uint8(o.b >> 16)), int(uint8(o.b >> 24))
}

// flushHits adds the counts of each leaf as many times as it was replayed.
func (c *cache) flushHits() {
	for _, at := range c.hit {
		leaf := &c.ops[at]
		changes, gates, rates, actions := leaf.lengths()
		for i := int(at) + 1 + changes + gates + rates + actions; c.ops[i].a != opEnd; i++ {
			c.counts[c.ops[i].a] += int64(c.ops[i].b) * int64(leaf.d)
		}
		leaf.d = 0
	}
	c.hit = c.hit[:0]
}

// search follows tests from at, and gives the first op that is not one.
func search(ops []op, marking []int32, at int32) int32 {
	for o := &ops[at]; o.a >= 0; o = &ops[at] {
		if uint32(marking[o.a]-o.b) <= uint32(o.c) {
			at++
		} else {
			at = o.d
		}
	}
	return at
}

// searchOn goes on to a leaf from what the memo gave, and makes the random choices on the way. If
// it finds none it takes them back, so that the plain path draws the same.
func (c *cache) searchOn(step, at int32) int32 {
	if at == missAt && c.table != nil {
		at = c.find(step)
	}
	if !c.ops[at].branches() {
		return at
	}
	before := *c.choices
	c.laws = c.laws[:0]
	for o := c.ops[at]; o.branches(); o = c.ops[at] {
		at = search(c.ops, c.marking, c.branches[c.way(o)])
	}
	if c.ops[at].a != opLeaf {
		*c.choices = before
	}
	return at
}

func (o *op) branches() bool { return o.a <= opChoice && o.a >= opOccupied }

// way gives the index in branches at which to go on from an op that branches.
func (c *cache) way(o op) int32 {
	if o.a == opChoice {
		return o.d + int32(pick(c.choices, c.weights[o.c:o.c+o.b]))
	}
	if o.a == opLaw {
		return o.d + int32(oneIf(c.findLaw(&c.steps[o.b], c.offsets[o.c])))
	}
	member, run := c.lines[o.b].At(o.c)
	return o.d + int32(oneIf(run > 0))*(1+member*int32(oneIf(o.a == opMember)))
}

// findLaw keeps the law of a delay for the leaf, and reports whether it is sure to take time.
func (c *cache) findLaw(s *firing.Step, offsets []firing.Change) bool {
	for _, o := range offsets {
		c.marking[o.Slot] += o.By
	}
	law, err := s.LawAt(c.marking, &c.arguments)
	for _, o := range offsets {
		c.marking[o.Slot] -= o.By
	}
	c.laws = append(c.laws, law)
	return err == nil && !law.MayBeZero()
}

func (c *cache) noteHit(at int32) {
	if c.ops[at].d == 1 {
		c.hit = append(c.hit, at)
	} else {
		c.flushHits()
	}
}
