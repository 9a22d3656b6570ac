package matrixfree

import (
	"slices"

	"github.com/tpn/tpn/internal/diagram/internal/mdd"
)

// relation is where an event leads, and how fast. It is a diagram with two levels for each slot of
// the support, its count and its change, and a last level that numbers the rate.
type relation struct {
	node   mdd.Node
	levels []int32 // those of the slots that are left, from the highest
}

// relation plays an event in each marking of its support.
func (b *builder) relation(e *event) relation {
	type outcome struct {
		vector []int32
		rate   float64
	}
	var outcomes []outcome
	var first int // of the present marking
	p := player{event: e, space: b.space, m: make([]int32, b.code.Slots)}
	support := b.project(e.support)
	from := make([]int32, len(support.slots))
	p.ended = func(rate float64) {
		vector, moved := make([]int32, 0, 2*len(from)+1), false
		for k, slot := range support.slots {
			vector, moved = append(vector, from[k], p.m[slot]-from[k]), moved || p.m[slot] != from[k]
		}
		b.space.Spend(len(outcomes) - first + len(from))
		if k := slices.IndexFunc(outcomes[first:], func(o outcome) bool { return slices.Equal(o.vector, vector) }); k >= 0 {
			outcomes[first+k].rate += rate
		} else if moved {
			b.space.Reserve(64 + 8*len(from))
			outcomes = append(outcomes, outcome{vector, rate})
		}
	}
	b.each(support, p.m, func(int) {
		b.space.Spend(1)
		for k, slot := range support.slots {
			from[k] = p.m[slot]
		}
		first = len(outcomes)
		p.play(1)
	})
	vectors := make([][]int32, len(outcomes))
	for i, o := range outcomes {
		if !(o.rate > 0) {
			b.space.Stop(errInstant) // its weights are so far apart that a way through it is lost
		}
		if _, known := b.rateNumbers[o.rate]; !known {
			b.rateNumbers[o.rate], b.rates = int32(len(b.rates)), append(b.rates, o.rate)
		}
		vectors[i] = append(o.vector, b.rateNumbers[o.rate])
	}
	slices.SortFunc(vectors, slices.Compare)
	return relation{b.space.Sorted(vectors), support.levels}
}

// pair is where two paths of the diagram have come to, one of a state and one of its successor,
// with what is left of the relation between them.
type pair struct {
	from, to mdd.Node
	relation
}

// descend takes a pair one level down in every way. It gives the positions of the two edges.
func (b *builder) descend(p pair, visit func(from, to int, below pair)) {
	sources, targets := b.space.Edges(p.from), b.space.Edges(p.to)
	inSupport := len(p.levels) > 0 && p.levels[0] == b.space.Level(p.from)
	for i, e := range sources {
		if !inSupport {
			if j := mdd.Find(targets, e.Value); j >= 0 {
				visit(i, j, pair{e.Child, targets[j].Child, p.relation})
			}
			continue
		}
		for _, change := range b.space.Edges(b.space.Child(p.node, e.Value)) {
			if j := mdd.Find(targets, e.Value+change.Value); j >= 0 {
				visit(i, j, pair{e.Child, targets[j].Child, relation{change.Child, p.levels[1:]}})
			}
		}
	}
}

// What is found under a node with at most fewBlocks is kept, since many paths share the node.
const fewBlocks = 128

// link is a pair of blocks that a relation joins, by their lexical numbers.
type link struct{ from, to, piece int32 }

// eachLink visits the links under a pair, before which lie so many blocks on either side.
func (b *builder) eachLink(p pair, from, to int32, visit func(link)) {
	if b.blocksUnder(p.from) <= fewBlocks {
		for _, l := range b.linksUnder(p) {
			visit(link{from + l.from, to + l.to, l.piece})
		}
		return
	}
	sources, targets := b.offsets[p.from], b.offsets[p.to]
	b.descend(p, func(i, j int, below pair) { b.eachLink(below, from+sources[i], to+targets[j], visit) })
}

func (b *builder) linksUnder(p pair) []link {
	key := pairKey{b.present, p.from, p.to, p.node}
	links, known := b.known[key]
	if known {
		return links
	}
	if b.space.Level(p.from) > b.cut {
		sources, targets := b.offsets[p.from], b.offsets[p.to]
		b.descend(p, func(i, j int, below pair) {
			b.eachLink(below, sources[i], targets[j], func(l link) { links = append(links, l) })
		})
	} else if entries := b.entries(nil, p, 0, 0); entries != nil {
		links = []link{{piece: b.addPiece(p, entries)}}
	}
	b.space.Spend(8 + len(links))
	b.space.Reserve(96 + 12*cap(links))
	b.known[key] = links
	return links
}

// entries appends the edges of a pair below the cut.
func (b *builder) entries(list []entry, p pair, from, to int32) []entry {
	if b.space.Spend(1); p.from == mdd.Unit {
		return append(list, entry{from, to, b.rates[b.space.Edges(p.node)[0].Value]})
	}
	sources, targets := b.offsets[p.from], b.offsets[p.to]
	b.descend(p, func(i, j int, below pair) { list = b.entries(list, below, from+sources[i], to+targets[j]) })
	return list
}
