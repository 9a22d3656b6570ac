package statespace

// Partition is a union-find forest, in which the root of a set is its least member.
type Partition []int32

// NewPartition puts each of n members in a set of its own.
func NewPartition(n int) Partition {
	p := make(Partition, n)
	for i := range p {
		p[i] = int32(i)
	}
	return p
}

// Find gives the root of the set of i.
func (p Partition) Find(i int32) int32 {
	for p[i] != i {
		p[i] = p[p[i]]
		i = p[i]
	}
	return i
}

// Join merges the sets of i and j.
func (p Partition) Join(i, j int32) {
	i, j = p.Find(i), p.Find(j)
	p[max(i, j)] = min(i, j)
}
