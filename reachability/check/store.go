package check

import (
	"encoding/binary"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/marking"
)

// state is a node of the graph, unpacked.
type state struct {
	m []int32 // the marking, Width long, and then the phase
	// touched are the slots that may differ from the initial marking, in rising order.
	touched []int32
	clocks  []clock // only under the timed rule
}

func (s *state) phase() int32 { return s.m[len(s.m)-1] }

func (n *subject) initialState() *state {
	return &state{m: append(slices.Clone(n.Initial[:n.Width]), settled)}
}

// store numbers states in the order in which they are added.
type store interface {
	// add numbers s, which was loaded and has since had changes made to it.
	add(s *state, changes []firing.Change) (i int, added bool)
	load(i int, s *state)
	bytes() int64
}

// narrow is the most slots for which it pays to read the whole marking at each firing.
const narrow = 128

// packedStore holds whole markings, and no clocks.
type packedStore struct {
	table *marking.Table
	slots []int32
}

func newPackedStore(width int) *packedStore {
	p := &packedStore{table: marking.NewTable(width + 1)}
	for slot := range int32(width) {
		p.slots = append(p.slots, slot)
	}
	return p
}

func (p *packedStore) add(s *state, _ []firing.Change) (int, bool) { return p.table.Add(s.m) }

func (p *packedStore) load(i int, s *state) {
	p.table.Get(i, s.m)
	s.touched = p.slots
}

func (p *packedStore) bytes() int64 { return p.table.Bytes() }

// sparseStore holds only where a state differs from the initial marking, so that a state of a
// wide net costs no more than what has happened in it.
type sparseStore struct {
	initial []int32
	numbers map[string]int32
	keys    []string
	size    int64
	key     []byte
	slots   []int32
}

func newSparseStore(initial []int32) *sparseStore {
	return &sparseStore{initial: initial, numbers: map[string]int32{}}
}

func (p *sparseStore) add(s *state, changes []firing.Change) (int, bool) {
	const overhead = 80 // of an entry in the map and the list
	p.slots = append(p.slots[:0], s.touched...)
	for _, c := range changes {
		p.slots = append(p.slots, c.Slot)
	}
	slices.Sort(p.slots)
	key := binary.AppendUvarint(binary.AppendUvarint(p.key[:0], uint64(s.phase())), uint64(len(s.clocks)))
	for _, c := range s.clocks {
		key = binary.AppendUvarint(binary.AppendUvarint(key, uint64(c.step)), uint64(c.left))
	}
	for _, slot := range slices.Compact(p.slots) {
		if s.m[slot] != p.initial[slot] {
			key = binary.AppendUvarint(binary.AppendUvarint(key, uint64(slot)), uint64(s.m[slot]))
		}
	}
	p.key = key
	if i, ok := p.numbers[string(key)]; ok {
		return int(i), false
	}
	i := len(p.keys)
	p.keys, p.size = append(p.keys, string(key)), p.size+int64(len(key))+overhead
	p.numbers[p.keys[i]] = int32(i)
	return i, true
}

func (p *sparseStore) load(i int, s *state) {
	for _, slot := range s.touched {
		s.m[slot] = p.initial[slot]
	}
	p.key = append(p.key[:0], p.keys[i]...)
	key := p.key
	next := func() uint64 {
		x, size := binary.Uvarint(key)
		key = key[size:]
		return x
	}
	s.m[len(s.m)-1], s.touched, s.clocks = int32(next()), s.touched[:0], s.clocks[:0]
	for range next() {
		s.clocks = append(s.clocks, clock{int32(next()), int64(next())})
	}
	for len(key) > 0 {
		slot := int32(next())
		s.m[slot], s.touched = int32(next()), append(s.touched, slot)
	}
}

func (p *sparseStore) bytes() int64 { return p.size }
