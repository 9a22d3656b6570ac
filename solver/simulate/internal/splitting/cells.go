package splitting

import (
	"math"
	"math/rand/v2"

	"github.com/tpn/tpn/solver/simulate/internal/distance"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// cell is a set of markings that are taken to be equally near to the event.
type cell struct {
	distance float64 // to the event, by its condition or by the guide
	level    int     // or -1 if too little is known of it
	basis    float64 // the visits from which the level was found

	// What the pilot runs have counted: the instants that began here, those that came to the event,
	// and those that went on to each cell.
	visits, hits float64
	moves        []move
	weight       float64 // the visits, each by what its path counted for
	nearer       float64 // the mean chance of the cells that are one step nearer
	chance       float64 // of the event, before the path is back in the commonest cell or ends
}

type move struct {
	to    *cell
	count float64
}

// count takes in an instant that began in the cell, which is nil if there was no room for it.
func (c *cell) count(to *cell, hit, ends bool, level int) {
	if c == nil || to == nil {
		return
	}
	c.visits, c.weight = c.visits+1, c.weight+math.Ldexp(1, -level)
	if hit {
		c.hits++
	}
	if hit || ends {
		return
	}
	for i := range c.moves {
		if c.moves[i].to == to {
			c.moves[i].count++
			return
		}
	}
	c.moves = append(c.moves, move{to, 1})
}

// cells divides the markings. A cell has one count in each of some slots, or else one distance to
// the event and one value of a gauge. Where time is short, it lies in one period too.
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

// find gives the cell in which a machine is, or nil if that is new and is not to be added.
func (cs *cells) find(x *machine.Machine, add bool) *cell {
	const odd = 0xbf58476d1ce4e5b9
	key := cs.key(x.Marking()) + odd*uint64(x.Now()*cs.periods)
	c := cs.byKey[key]
	if c == nil && add && len(cs.all) < mostCells {
		c = &cell{distance: cs.toGuide(x.Marking()), level: -1}
		cs.byKey[key], cs.all = c, append(cs.all, c)
	}
	return c
}
