package matrixfree

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/diagram/internal/mdd"
)

// block is the states that share a path down to the cut.
type block struct {
	first     int32 // state
	firstLink int32 // its links end where those of the next block begin
	*interior
	stay *[]float64 // the mean time of a visit to each state
}

// entry is an edge, between positions in two blocks.
type entry struct {
	from, to int32
	rate     float64
}

// run is edges of one rate from consecutive positions to consecutive positions.
type run struct {
	entry
	length int32
}

// piece is the matrix of a link.
type piece struct {
	whole   float64 // its rate if it is a multiple of the identity, and else 0
	runs    []run
	singles []entry
	crowd   int // the most edges into one position
}

// interior is the edges within a block, which blocks of one shape share.
type interior struct {
	node   mdd.Node
	length int32
	index  int32   // among the interiors
	rows   []row   // in the order of a sweep
	edges  []entry // into each row in turn
	crowd  int     // the most edges into one position
}

// row is a position in a block, with the number of edges into it from the same block.
type row struct{ position, edges int32 }

// builder is what is needed only to lay out a chain.
type builder struct {
	*Chain
	relations   []relation
	rates       []float64
	rateNumbers map[float64]int32
	known       map[pairKey][]link
	present     int32    // the relation whose links are being found
	matrices    []matrix // of each piece
}

// pairKey is a pair. The event says which levels the node of its relation stands for.
type pairKey struct {
	event              int32
	from, to, relation mdd.Node
}

type matrix struct {
	from, to mdd.Node
	entries  []entry
}

func newBuilder(c *Chain) *builder {
	return &builder{Chain: c, rateNumbers: map[float64]int32{}, known: map[pairKey][]link{}}
}

func (b *builder) addPiece(p pair, entries []entry) int32 {
	b.space.Reserve(256 + 48*len(entries))
	added := piece{whole: entries[0].rate, crowd: 1}
	if !b.isWhole(p, entries) {
		added = newPiece(entries)
	}
	b.matrices, b.pieces = append(b.matrices, matrix{p.from, p.to, entries}), append(b.pieces, added)
	return int32(len(b.pieces) - 1)
}

func (b *builder) isWhole(p pair, entries []entry) bool {
	n := float64(len(entries))
	return n == b.space.Size(p.from) && n == b.space.Size(p.to) &&
		!slices.ContainsFunc(entries, func(e entry) bool { return e.from != e.to || e.rate != entries[0].rate })
}

func crowd(entries []entry) (most int) {
	into := map[int32]int{}
	for _, e := range entries {
		into[e.to]++
		most = max(most, into[e.to])
	}
	return most
}

// newPiece finds the runs among edges.
func newPiece(entries []entry) (p piece) {
	const shortestRun = 12 // that pays for a call
	entries, p.crowd = slices.Clone(entries), crowd(entries)
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Or(cmp.Compare(a.to-a.from, b.to-b.from), cmp.Compare(a.to, b.to)) })
	for len(entries) > 0 {
		e, n := entries[0], int32(1)
		for int(n) < len(entries) && entries[n] == (entry{e.from + n, e.to + n, e.rate}) {
			n++
		}
		if n >= shortestRun {
			p.runs = append(p.runs, run{e, n})
		} else {
			p.singles = append(p.singles, entries[:n]...)
		}
		entries = entries[n:]
	}
	return p
}

// build finds the links between the blocks, and puts the blocks in the order of a sweep.
func (b *builder) build() {
	count := b.blocksUnder(b.root)
	b.space.Reserve(64 * int(count))
	out := newGraph(int(count), func(add func(from int32, a arc)) {
		for i, r := range b.relations {
			if r.node != mdd.Empty {
				b.present = int32(i)
				b.eachLink(pair{b.root, b.root, r}, 0, 0, func(l link) { add(l.from, arc{l.to, l.piece}) })
				b.space.Poll()
			}
		}
	})
	b.space.Reserve(16 * len(out.arcs))
	nodes := b.appendEnds(make([]mdd.Node, 0, count), b.root)
	start, position := b.start()
	order, stages := out.stages(start)
	shapes := shapes{builder: b, ranks: b.ranks(nodes[start], position), interiors: map[string]*interior{}, stays: map[string]*[]float64{}}
	blocks := make([]block, count)
	for lexical := range count {
		blocks[lexical].interior, blocks[lexical].stay = shapes.of(lexical, nodes[lexical], out.from(lexical))
	}
	rest := order
	for _, size := range stages { // blocks with one interior can be swept side by side
		slices.SortStableFunc(rest[:size], func(a, b int32) int { return cmp.Compare(blocks[a].index, blocks[b].index) })
		rest = rest[size:]
	}
	b.number, b.blocks, b.origin = make([]int32, count), make([]block, count+1), position
	for i, lexical := range order {
		b.number[lexical], blocks[lexical].first = int32(i), b.blocks[i].first
		b.blocks[i], b.blocks[i+1].first = blocks[lexical], b.blocks[i].first+blocks[lexical].length
	}
	in := newGraph(int(count), func(add func(from int32, a arc)) {
		for i, lexical := range order {
			for _, a := range out.from(lexical) {
				if a.to != lexical {
					add(b.number[a.to], arc{b.blocks[i].first, a.label})
				}
			}
		}
	})
	b.links = in.arcs
	for i := range b.blocks {
		b.blocks[i].firstLink = in.first[i]
	}
	for i := range count {
		edges := b.blocks[i].crowd
		for _, l := range in.from(i) {
			edges += b.pieces[l.label].crowd
		}
		b.longest = max(b.longest, edges)
	}
	b.shareOut(stages)
}

// appendEnds lists the node at the end of each path.
func (c *Chain) appendEnds(ends []mdd.Node, n mdd.Node) []mdd.Node {
	if c.space.Level(n) == c.cut {
		return append(ends, n)
	}
	for _, e := range c.space.Edges(n) {
		ends = c.appendEnds(ends, e.Child)
	}
	return ends
}

// start gives the block and position of the initial marking, or else of one that is like it.
func (b *builder) start() (block, position int32) {
	vector := make([]int32, b.code.Width+1)
	for slot, level := range b.space.LevelOf() {
		vector[level] = b.code.Initial[slot]
	}
	for n := b.root; n != mdd.Unit; {
		level, edges := b.space.Level(n), b.space.Edges(n)
		i, _ := slices.BinarySearchFunc(edges, vector[level], func(e mdd.Edge, count int32) int { return cmp.Compare(e.Value, count) })
		if i = min(i, len(edges)-1); level > b.cut {
			block += b.offsets[n][i]
		} else {
			position += b.offsets[n][i]
		}
		n = edges[i].Child
	}
	return block, position
}

// ranks orders the positions of each node at the cut as a breadth-first search meets them, through
// the entries of all the pieces.
func (b *builder) ranks(node mdd.Node, position int32) map[mdd.Node][]int32 {
	nodes, firsts, total := b.ends, map[mdd.Node]int32{}, int32(0)
	for _, n := range nodes {
		firsts[n], total = total, total+int32(b.space.Size(n))
	}
	order := newGraph(int(total), func(add func(from int32, a arc)) {
		for _, m := range b.matrices {
			from, to := firsts[m.from], firsts[m.to]
			for _, e := range m.entries {
				add(from+e.from, arc{to: to + e.to})
			}
		}
	}).breadthFirst(firsts[node] + position)
	all, ranks := make([]int32, total), map[mdd.Node][]int32{}
	for rank, i := range order {
		all[i] = int32(rank)
	}
	for _, n := range nodes {
		ranks[n] = all[firsts[n]:][:int(b.space.Size(n))]
	}
	return ranks
}

// shapes gives blocks that are alike one interior, and one list of stays.
type shapes struct {
	*builder
	ranks          map[mdd.Node][]int32
	interiors      map[string]*interior
	stays          map[string]*[]float64
	inner, leaving []byte
}

// of takes the links out of a block.
func (s *shapes) of(self int32, node mdd.Node, out []arc) (*interior, *[]float64) {
	s.inner = binary.AppendUvarint(s.inner[:0], uint64(node))
	s.leaving = append(s.leaving[:0], s.inner...)
	uniform := 0.0 // the rate that leaves every state of the block
	for _, a := range out {
		if s.edges += len(s.matrices[a.label].entries); a.to == self {
			s.inner = binary.AppendUvarint(s.inner, uint64(a.label))
		}
		if uniform += s.pieces[a.label].whole; s.pieces[a.label].whole == 0 {
			s.leaving = binary.AppendUvarint(s.leaving, uint64(a.label))
		}
	}
	s.leaving = binary.LittleEndian.AppendUint64(s.leaving, math.Float64bits(uniform))
	in, stay := s.interiors[string(s.inner)], s.stays[string(s.leaving)]
	if in == nil {
		in = s.newInterior(self, node, out)
		s.interiors[string(s.inner)], s.widest = in, max(s.widest, int(in.length))
	}
	if stay == nil {
		s.space.Reserve(128 + 8*int(in.length))
		times := slices.Repeat([]float64{uniform}, int(in.length))
		for _, a := range out {
			if s.pieces[a.label].whole == 0 {
				for _, e := range s.matrices[a.label].entries {
					times[e.from] += e.rate
				}
			}
		}
		for i, rate := range times {
			times[i] = 1 / rate
		}
		stay, s.stays[string(s.leaving)] = &times, &times
	}
	return in, stay
}

func (s *shapes) newInterior(self int32, node mdd.Node, out []arc) *interior {
	in, rank := &interior{index: int32(len(s.interiors)), node: node, length: int32(s.space.Size(node))}, s.ranks[node]
	for _, a := range out {
		if a.to == self {
			in.edges = append(in.edges, s.matrices[a.label].entries...)
		}
	}
	s.space.Reserve(256 + 32*len(in.edges) + 8*int(in.length))
	s.space.Spend(4 * len(in.edges))
	in.rows = make([]row, in.length)
	for i := range in.rows {
		in.rows[i].position = int32(i)
	}
	for _, e := range in.edges {
		in.rows[e.to].edges++
		in.crowd = max(in.crowd, int(in.rows[e.to].edges))
	}
	slices.SortFunc(in.rows, func(a, b row) int { return cmp.Compare(rank[a.position], rank[b.position]) })
	slices.SortStableFunc(in.edges, func(a, b entry) int { return cmp.Compare(rank[a.to], rank[b.to]) })
	return in
}

// shareOut cuts each stage, given by its number of blocks, into tasks.
func (b *builder) shareOut(stages []int32) {
	const task = 1 << 12 // states that are worth handing to a thread
	first := int32(0)
	for _, count := range stages {
		bounds, end := []int32{first}, first+count
		for ; first < end; first++ {
			if begun := bounds[len(bounds)-1]; first+1 == end || (first+1-begun)%lanes == 0 && b.blocks[first+1].first-b.blocks[begun].first >= task {
				bounds = append(bounds, first+1)
			}
		}
		b.stages = append(b.stages, bounds)
	}
}
