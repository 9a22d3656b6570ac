package machine

// indexSet is a set that remembers the order of its elements.
type indexSet struct {
	list []int32
	has  []bool
}

func newIndexSet(n int) indexSet { return indexSet{has: make([]bool, n)} }

func (m *indexSet) add(i int32) {
	if !m.has[i] {
		m.has[i], m.list = true, append(m.list, i)
	}
}

// drain empties the set. The result is good until the next add.
func (m *indexSet) drain() []int32 {
	list := m.list
	for _, i := range list {
		m.has[i] = false
	}
	m.list = list[:0]
	return list
}

// isolated makes a slice that shares no cache line with another core's.
func isolated[T any](n int) []T {
	const margin = 16 // elements, which are four bytes at least
	return make([]T, n+2*margin)[margin : margin+n : margin+n]
}

// none stands for no index.
const none = -1

// oneIf is 1 for true. It takes no branch, which chance would mispredict.
func oneIf(b bool) (n int) {
	if b {
		n = 1
	}
	return n
}
