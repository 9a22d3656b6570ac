package firing

// The parts of [Queue.Follow], for an engine that knows which counts have changed. It must Take
// first, and then let members Join in their order.

// Take removes tokens from the front, where they are of one member.
func (q *Queue) Take(count int32) {
	first := &q.runs[q.head]
	q.counts[first.member] -= count
	if first.count -= count; first.count == 0 {
		q.head++
	}
}

// Join adds tokens of a member at the back.
func (q *Queue) Join(member, count int32) {
	for int(member) >= len(q.counts) {
		q.counts = append(q.counts, 0)
	}
	q.push(member, count)
}

// At gives the member of the token that has so many ahead of it, and the unbroken run of that
// member from there on. The run is 0 past the end of the line.
func (q *Queue) At(ahead int32) (member, run int32) {
	for _, r := range q.runs[q.head:] {
		if ahead < r.count {
			return r.member, r.count - ahead
		}
		ahead -= r.count
	}
	return 0, 0
}
