package firing

import (
	"fmt"
	"math/bits"
	"slices"
)

// Line is the members of an ordered family whose tokens stand in one line.
//
// Steps change only the counts of the members, and the line follows: what a member has lost leaves
// the front, and what members have gained joins the back in their order. So tokens of holds that
// end together line up as if they came in one step.
//
// An engine that stores states keeps the order in the marking, with [Program.LineUp]. One that
// does not can keep a [Queue] of any length beside it. In the initial marking the line is empty.
type Line struct {
	Name    string
	Members []int32
	// Fronts has a hidden slot for each member: the unbroken run of its tokens at the front.
	Fronts []int32
	// Words are hidden slots, whose digits from the lowest are 1 + the member of each token.
	Words []int32
}

// Queue is the order of the tokens of a Line. The zero value is empty.
type Queue struct {
	runs   []run // from runs[head] on; neighbours differ in their member
	head   int
	counts []int32 // of each member
}

type run struct{ member, count int32 }

// Set makes q a copy of other.
func (q *Queue) Set(other *Queue) {
	q.runs, q.head, q.counts = append(q.runs[:0], other.runs[other.head:]...), 0, append(q.counts[:0], other.counts...)
}

// Tokens yields the member of each token, as an index of Line.Members, from the front.
func (q *Queue) Tokens(yield func(member int32) bool) {
	for _, r := range q.runs[q.head:] {
		for range r.count {
			if !yield(r.member) {
				return
			}
		}
	}
}

func (q *Queue) push(member, count int32) {
	if q.counts[member] += count; q.head < len(q.runs) && q.runs[len(q.runs)-1].member == member {
		q.runs[len(q.runs)-1].count += count
		return
	}
	if q.head > len(q.runs)/2 {
		q.runs, q.head = q.runs[:copy(q.runs, q.runs[q.head:])], 0
	}
	q.runs = append(q.runs, run{member, count})
}

func (q *Queue) front() run {
	if q.head == len(q.runs) {
		return run{}
	}
	return q.runs[q.head]
}

// Follow brings q up to date with the counts in m, sets the line's Fronts there, and appends
// those changes.
func (q *Queue) Follow(line *Line, m []int32, changes []Change) []Change {
	if len(q.counts) == 0 {
		q.counts = append(q.counts, make([]int32, len(line.Members))...)
	}
	before := q.front()
	if lost := q.counts[before.member] - m[line.Members[before.member]]; lost > 0 {
		q.Take(lost)
	}
	for member, slot := range line.Members {
		if gained := m[slot] - q.counts[member]; gained > 0 {
			q.push(int32(member), gained)
		}
	}
	after := q.front()
	if after.member != before.member {
		changes = set(m, line.Fronts[before.member], 0, changes)
	}
	return set(m, line.Fronts[after.member], after.count, changes)
}

func set(m []int32, slot, count int32, changes []Change) []Change {
	if m[slot] != count {
		changes, m[slot] = append(changes, Change{slot, count - m[slot]}), count
	}
	return changes
}

// digits gives the bits of a token in a line of so many members, and the tokens in a word.
func digits(members int) (size, perWord int) {
	size = bits.Len(uint(members))
	return size, 31 / size
}

// WordsFor is the number of Words that hold so many tokens.
func WordsFor(members, tokens int) int {
	_, perWord := digits(members)
	return (tokens + perWord - 1) / perWord
}

// Unpack sets q to the order that the line's Words have in m.
func (q *Queue) Unpack(line *Line, m []int32) {
	size, _ := digits(len(line.Members))
	q.runs, q.head, q.counts = q.runs[:0], 0, append(q.counts[:0], make([]int32, len(line.Members))...)
	for _, slot := range line.Words {
		for word := m[slot]; word != 0; word >>= size {
			q.push(word&(1<<size-1)-1, 1)
		}
	}
}

// LineUp is [Queue.Follow] for all lines, with their order kept in m. It uses q as scratch, and
// appends the changes to hidden slots.
func (p *Program) LineUp(m []int32, q *Queue, changes []Change) ([]Change, error) {
	for i := range p.Lines {
		line := &p.Lines[i]
		q.Unpack(line, m)
		if slices.EqualFunc(q.counts, line.Members, func(count, slot int32) bool { return count == m[slot] }) {
			continue
		}
		changes = q.Follow(line, m, changes)
		size, perWord := digits(len(line.Members))
		at, digit, word := 0, 0, int32(0)
		for member := range q.Tokens {
			if at == len(line.Words) {
				return nil, &LongLineError{line.Name, at * perWord, Where(p.File, p.Places[line.Members[0]].Line)}
			}
			if word, digit = word|(member+1)<<(digit*size), digit+1; digit == perWord {
				changes, at, digit, word = set(m, line.Words[at], word, changes), at+1, 0, 0
			}
		}
		for _, slot := range line.Words[at:] {
			changes, word = set(m, slot, word, changes), 0
		}
	}
	return changes, nil
}

// LongLineError means that the order of a line does not fit in a stored state.
type LongLineError struct {
	Line  string
	Most  int
	where string
}

func (e *LongLineError) Error() string {
	return fmt.Sprintf("%sthe line %q passes the limit of %d tokens whose order a stored state can hold; bound it with a guard, or use tpn simulate", e.where, e.Line, e.Most)
}
