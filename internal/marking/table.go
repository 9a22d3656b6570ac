// Package marking numbers markings, which it keeps packed in a flat hash table.
//
// A marking costs its packed words, often one, and 5 to 11 bytes of index. The fields widen by
// themselves as larger counts turn up, so no bound need be known beforehand.
package marking

import (
	"math/bits"
	"slices"

	"github.com/tpn/tpn/internal/sys/huge"
)

// MaxLen is the most markings that a Table can hold.
const MaxLen = 1<<31 - 1

// Markings are stored in pages, so that a growing table never copies them.
const (
	pageShift = 12
	pageLen   = 1 << pageShift
)

// Table is a set of markings, numbered from 0 in the order added. Any number of goroutines may
// use Len, Get, Count and Key at once, so long as none changes the table.
type Table struct {
	Layout
	need  []uint8 // bits that the counts so far have needed
	pages [][]uint64
	n     int
	// index is probed linearly. An entry is 0 if free. Otherwise its low bits are 1 + the number
	// of a marking, and the bits above those are part of its hash, which spares most comparisons.
	index   []uint32
	scratch []uint64
}

// NewTable makes a table for markings of the given number of slots. Its methods accept longer
// slices, and ignore the rest.
func NewTable(width int) *Table {
	t := &Table{need: slices.Repeat([]uint8{1}, width), index: make([]uint32, 64)}
	t.Layout = newLayout(t.need)
	t.scratch = make([]uint64, t.words)
	return t
}

// Len is the number of markings.
func (t *Table) Len() int { return t.n }

// Bytes is the memory in use.
func (t *Table) Bytes() int64 { return 8*int64(t.n)*int64(t.words) + 4*int64(len(t.index)) }

// Key is marking i as packed. It is read-only, and good until the layout changes.
func (t *Table) Key(i int) []uint64 {
	at := i & (pageLen - 1) * t.words
	return t.pages[i>>pageShift][at : at+t.words]
}

// Get writes marking i to m.
func (t *Table) Get(i int, m []int32) { t.Unpack(m, t.Key(i)) }

// Count is one slot of marking i.
func (t *Table) Count(i int, slot int32) int32 {
	f := t.fields[slot]
	return int32(uint32(t.Key(i)[f.word]>>f.shift) & f.mask)
}

// Add gives the number of m, and reports whether it is new. No count may be negative.
func (t *Table) Add(m []int32) (i int, added bool) {
	if !t.Pack(t.scratch, m) {
		t.Widen(m)
		t.Pack(t.scratch, m)
	}
	before := t.n
	i = t.AddKey(t.scratch)
	return i, t.n > before
}

// Find gives the number of m, if it has one.
func (t *Table) Find(m []int32) (i int, found bool) {
	if t.index == nil {
		t.reindex(max(64, 2<<bits.Len(uint(t.n))))
	}
	if !t.Pack(t.scratch, m) {
		return -1, false
	}
	i, _ = t.probe(t.scratch, hash(t.scratch))
	return i, i >= 0
}

// AddKey is Add for a marking packed by the present layout.
func (t *Table) AddKey(key []uint64) int {
	h := hash(key)
	i, free := t.probe(key, h)
	if i >= 0 {
		return i
	}
	if t.n&(pageLen-1) == 0 {
		t.pages = append(t.pages, make([]uint64, 0, min(t.n, pageLen)*t.words))
	}
	page := &t.pages[len(t.pages)-1]
	if len(key) == 1 {
		*page = append(*page, key[0])
	} else {
		*page = append(*page, key...)
	}
	t.n++
	t.index[free] = t.tag(h) | uint32(t.n)
	if t.n > len(t.index)/4*3 {
		t.reindex(2 * len(t.index))
	}
	return t.n - 1
}

// Is reports whether there is a marking i, and it is packed as word. Keys must be one word long.
func (t *Table) Is(i int, word uint64) bool {
	return i < t.n && t.pages[i>>pageShift][i&(pageLen-1)] == word
}

// AddAfter is AddKey for a marking that is likely to come soon after number last. It then spares
// the index, which is too large for any cache. In a breadth-first search, the markings that one
// transition leads to from consecutive states are mostly consecutive too.
func (t *Table) AddAfter(key []uint64, last int) int {
	const tries = 8
	if next := last + 1; next < t.n {
		page, at := t.pages[next>>pageShift], next&(pageLen-1)*len(key)
		for i := next; i < next+tries && at < len(page); i, at = i+1, at+len(key) {
			if page[at] == key[0] && (len(key) == 1 || slices.Equal(page[at:at+len(key)], key)) {
				return i
			}
		}
	}
	return t.AddKey(key)
}

func hash(key []uint64) uint64 {
	h := uint64(0x243f6a8885a308d3)
	for _, word := range key {
		high, low := bits.Mul64(h^word, 0x9e3779b97f4a7c15)
		h = high ^ low
	}
	high, low := bits.Mul64(h, 0xd6e8feb86659fd93)
	return high ^ low
}

func (t *Table) tag(h uint64) uint32 { return uint32(h>>32) &^ uint32(len(t.index)-1) }

// probe gives the number of key, or else -1 and the free entry where it belongs.
func (t *Table) probe(key []uint64, h uint64) (i int, free uint32) {
	mask, tag := uint32(len(t.index)-1), t.tag(h)
	for at := uint32(h) & mask; ; at = (at + 1) & mask {
		entry := t.index[at]
		if entry == 0 {
			return -1, at
		}
		if entry&^mask == tag {
			if i := int(entry&mask) - 1; slices.Equal(t.Key(i), key) {
				return i, at
			}
		}
	}
}

func (t *Table) reindex(size int) {
	const batch = 128 // probes begun together, so that their cache misses overlap
	t.index = huge.Make[uint32](size)
	mask := uint32(size - 1)
	var hashes [batch]uint64
	for first := 0; first < t.n; first += batch {
		n := min(batch, t.n-first)
		for k := range n {
			hashes[k] = hash(t.Key(first + k))
		}
		for k, h := range hashes[:n] {
			at := uint32(h) & mask
			for t.index[at] != 0 {
				at = (at + 1) & mask
			}
			t.index[at] = t.tag(h) | uint32(first+k+1)
		}
	}
}

// Widen changes the layout so that m fits, and repacks every marking.
func (t *Table) Widen(m []int32) {
	old, counts := t.Layout, make([]int32, len(t.need))
	all := make([]uint64, old.words)
	for i := range t.n {
		for w, word := range t.Key(i) {
			all[w] |= word
		}
	}
	old.Unpack(counts, all)
	for slot := range t.need {
		t.need[slot] = max(t.need[slot], bitsOf(counts[slot]), bitsOf(m[slot]))
	}
	t.Layout = newLayout(t.need)
	t.scratch = make([]uint64, t.words)
	for p, page := range t.pages {
		n := len(page) / old.words
		t.pages[p] = make([]uint64, n*t.words, cap(page)/old.words*t.words)
		for i := range n {
			old.Unpack(counts, page[i*old.words:])
			t.Pack(t.pages[p][i*t.words:][:t.words], counts)
		}
	}
	t.reindex(len(t.index))
}

// DropIndex frees the hash index. Afterwards markings can be read but not added, and the first
// [Table.Find] builds it again.
func (t *Table) DropIndex() { t.index = nil }
