package marking

import "math/bits"

// Layout packs a marking into 64-bit words, a field of bits for each slot. No field straddles two
// words, so a firing that keeps every count within its field is an addition to each word.
type Layout struct {
	fields []field
	words  int
	ends   []int // of the slots of each word
}

type field struct {
	word  int32
	shift uint8
	bits  uint8
	mask  uint32
}

const widestField = 31

// newLayout gives each slot at least the bits that it needs. The bits left over in a word are
// shared out among its fields, which puts off the next repacking.
func newLayout(need []uint8) Layout {
	l := Layout{fields: make([]field, len(need))}
	for first := 0; first < len(need) || l.words == 0; l.words++ {
		last, spare := first, 64
		for ; last < len(need) && int(need[last]) <= spare; last++ {
			spare -= int(need[last])
		}
		shift := uint8(0)
		for slot := first; slot < last; slot++ {
			size := min(need[slot]+uint8(spare/(last-slot)), widestField)
			spare -= int(size - need[slot])
			l.fields[slot] = field{int32(l.words), shift, size, 1<<size - 1}
			shift += size
		}
		first, l.ends = last, append(l.ends, last)
	}
	return l
}

// Words is the length of a packed marking.
func (l *Layout) Words() int { return l.words }

// Most is the largest count that a slot can hold.
func (l *Layout) Most(slot int32) int32 { return int32(l.fields[slot].mask) }

// Shift gives the word of a slot, and what to add to that word to add by to the slot.
func (l *Layout) Shift(slot, by int32) (word int, delta uint64) {
	f := l.fields[slot]
	return int(f.word), uint64(int64(by)) << f.shift
}

// Pack writes m into key, and reports whether every count fits.
func (l *Layout) Pack(key []uint64, m []int32) bool {
	clear(key)
	excess := uint32(0)
	for slot, count := range m[:len(l.fields)] {
		f := &l.fields[slot]
		excess |= uint32(count) &^ f.mask
		key[f.word] |= uint64(count) << (f.shift & 63)
	}
	return excess == 0
}

// Unpack writes the counts in key to m.
func (l *Layout) Unpack(m []int32, key []uint64) {
	first := 0
	for w, end := range l.ends {
		word, counts := key[w], m[first:end]
		for k, f := range l.fields[first:end] {
			counts[k] = int32(uint32(word>>(f.shift&63)) & f.mask)
		}
		first = end
	}
}

func bitsOf(count int32) uint8 { return uint8(max(1, bits.Len32(uint32(count)))) }
