package splitting

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/tpn/tpn/solver/simulate/internal/distance"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// cell is a set of markings that are taken to be equally near to the event.
type cell struct {
	distance float64 // to the event, by its condition or by the guide
	// class stands for all cells at this distance, and is counted with each. It has none itself.
	class *cell
	level int     // or -1 if too little is known of it
	basis float64 // the visits from which the level was found
	leaps bool    // much of its chance lies in unlikely steps: see [walker.leap]
	steep bool    // see isSteep

	// What the pilot runs have counted: the instants that began here, those of them that had a tilted
	// twin, those that came to the event, and those that went on to each cell.
	visits, twinned, hits float64
	moves                 []move
	weight                float64 // the visits, each by what its path counted for
	nearer                float64 // of a class: the mean chance of the cells that are one step nearer
	chance                float64 // of the event, before the path is back in the commonest cell or ends
}

type move struct {
	to            *cell
	plain, tilted float64 // the latter by their weights
}

// event is where a move leads that comes to the event.
var event = &cell{distance: math.Inf(-1), visits: math.Inf(1), chance: 1}

// visit takes in an instant that begins in the cell. Here and below, a cell is nil if there was no room for it.
func (c *cell) visit(level int, twinned bool) {
	if c == nil {
		return
	}
	if c.visits, c.weight = c.visits+1, c.weight+math.Ldexp(1, -level); twinned {
		c.twinned++
	}
	c.class.visit(level, twinned)
}

// count takes in where that instant, or its twin, has led.
func (c *cell) count(m move) {
	if c == nil || m.to == nil {
		return
	} else if m.to == event {
		c.hits++
	}
	c.class.count(move{cmp.Or(m.to.class, m.to), m.plain, m.tilted})
	for i := range c.moves {
		if known := &c.moves[i]; known.to == m.to {
			known.plain, known.tilted = known.plain+m.plain, known.tilted+m.tilted
			return
		}
	}
	c.moves = append(c.moves, m)
}

// unlikely is the probability that an instant makes a move by unlikely steps.
func (c *cell) unlikely(m move) float64 { return m.tilted / max(c.twinned, 1) }

// expected is about how often the visits could be expected to make a move. Those with no twin may
// have made it by unlikely steps too, so the two counts are not added.
func (c *cell) expected(m move) float64 { return max(m.plain, c.unlikely(m)*c.visits) }

// wantsTwin reports whether a pilot run should look again at where unlikely steps lead from the cell.
func (c *cell) wantsTwin() bool {
	const first = 16
	return c != nil && (c.twinned < first || c.twinned*c.twinned < c.visits*4)
}

// cells divides the markings. A cell has one count in each of some slots, or else one distance to
// the event and one value of a gauge. Where time is short, it lies in one period too. Clocks that have
// run for long set it apart, since they are likely to go on.
type cells struct {
	toEvent distance.Func
	toGuide distance.Func // like it, or the guide with its sign turned
	slots   []int32
	factors []uint64 // of their counts, in a hash
	gauge   func(m []int32) float64
	periods float64 // in a unit of time, or 0

	byKey   map[uint64]*cell
	all     []*cell
	highest int // level
	// Unlikely steps can lead to more cells than pilot runs could get to know. So if any cell leaps,
	// one that is not known is taken to be like its class.
	leaps      bool
	classes    []*cell
	byDistance map[float64]*cell
}

// mostCells bounds the memory of the cells, and the time that their chain takes to solve.
const mostCells = 200_000

func (cs *cells) track(slots []int32) {
	random := rand.NewPCG(1, 1)
	for _, slot := range slots {
		cs.slots, cs.factors = append(cs.slots, slot), append(cs.factors, random.Uint64())
	}
}

// key is a hash of a marking's cell. Should two cells share one, the estimate stays unbiased.
func (cs *cells) key(m []int32) (key uint64) {
	const odd = 0x9e3779b97f4a7c15
	for i, slot := range cs.slots {
		key += cs.factors[i] * uint64(m[slot])
	}
	if cs.gauge != nil {
		key = math.Float64bits(cs.toEvent(m))>>32 + odd*uint64(int64(math.Floor(cs.gauge(m))))
	}
	return key
}

// like gives a cell, or what stands for it if it is not known. That too may be nil.
func (cs *cells) like(c *cell, m []int32) *cell {
	if !cs.leaps || c != nil && c.level >= 0 {
		return c
	}
	return cs.byDistance[cs.toGuide(m)]
}

// find gives the cell in which a machine is, or nil if that is new and is not to be added.
func (cs *cells) find(x *machine.Machine, add bool) *cell {
	const odd = 0xbf58476d1ce4e5b9
	key := cs.key(x.Marking()) + odd*uint64(x.Now()*cs.periods) + x.Overdue()
	c := cs.byKey[key]
	if c == nil && add && len(cs.all) < mostCells {
		c = &cell{distance: cs.toGuide(x.Marking()), level: -1}
		if c.class = cs.byDistance[c.distance]; c.class == nil {
			c.class = &cell{distance: c.distance, level: -1}
			cs.byDistance[c.distance], cs.classes = c.class, append(cs.classes, c.class)
		}
		cs.byKey[key], cs.all = c, append(cs.all, c)
	}
	return c
}
