package machine

import "github.com/tpn/tpn/solver/simulate/internal/machine/random"

// memo remembers where the tests of a tree led, so that a small net seldom runs them. It tells
// markings apart only as far as some test does, and knows them by a 64-bit hash, as in a model
// checker's hash compaction: a look-up of something new is misled with a chance of 2^-50.
type memo struct {
	table *[1 << memoBits]memoEntry // nil if the net is large, or once the table has proved useless
	hash  uint64                    // the sum of each slot's count, capped, times its slotKey
	caps  []int32                   // by slot: the count from which on every test has the same result
	salt  uint64                    // a part of the hash that changes with the caps, and so voids the table

	lookups, misses int64
}

const memoBits = 14

type memoEntry struct {
	key uint64
	at  int32
}

func slotKey(slot int32) uint64 { return random.Mix(^uint64(slot)) | 1 }

// key stands for the marking and the timed step that starts an instant in it.
func (m *memo) key(step int32) uint64 { return m.hash + uint64(step+1)*0x9e3779b97f4a7c15 }

// changed takes in a slot's new count.
func (m *memo) changed(slot, count, by int32) {
	m.hash += slotKey(slot) * uint64(min(count, m.caps[slot])-min(count-by, m.caps[slot]))
}

func (m *memo) rehash(marking []int32) {
	m.hash = m.salt
	for slot, count := range marking {
		if m.table != nil && count > 0 {
			m.changed(int32(slot), count, count)
		}
	}
}

// distinguish makes the memo fine enough for a new test.
func (m *memo) distinguish(test condition, marking []int32) {
	limit := test.low
	if test.high < anyCount.high {
		limit = test.high + 1
	}
	if m.table != nil && limit > m.caps[test.slot] {
		m.caps[test.slot], m.salt = limit, random.Mix(m.salt)
		m.rehash(marking)
	}
}

// find gives the first op in the tree of a step that is not a test, and remembers it.
func (c *cache) find(step int32) int32 {
	at := search(c.ops, c.marking, c.roots[step])
	if key := c.key(step); at != missAt {
		c.table[key>>(64-memoBits)] = memoEntry{key, at}
	}
	// A table that often misses has outgrown the processor's nearest cache, and is slower than small trees.
	const smallTree = 64 // ops
	tolerated := c.lookups / 3
	if len(c.ops) < smallTree*len(c.roots) {
		tolerated = c.lookups / 16
	}
	if c.misses++; c.misses > 1<<memoBits+tolerated {
		c.table = nil
	}
	return at
}
