package mdd

// Op names an operation in the cache. Those of other packages count from FirstOp.
type Op int32

const (
	opUnion Op = iota + 1
	opMinus
	opProject
	// FirstOp is the first Op that this package does not use.
	FirstOp
)

// Key is an operation with its arguments.
type Key struct {
	Op            Op
	A, B          Node
	With, And, In int32
}

type entry struct {
	Key
	result Node
}

const (
	entryBytes = 28
	// The cache doubles when it has taken this many results for each entry, up to largestCache.
	// It forgets a result when another needs its place.
	turnover     = 2
	largestCache = 1 << 23
	// lookupWork is what a result that is not in the cache costs, beside its edges: a few waits
	// for memory.
	lookupWork = 8
)

func (f *Forest) entry(k Key) *entry {
	h := (uint64(k.A)<<32 | uint64(k.B)) * golden
	h = (h>>32 ^ h ^ (uint64(k.With)<<32 | uint64(k.And))) * golden
	h = (h>>32 ^ h ^ (uint64(k.In)<<32 | uint64(k.Op))) * golden
	return &f.cache[int(h>>32)&(len(f.cache)-1)]
}

// Cached gives the result of an operation, if it is still known.
func (f *Forest) Cached(k Key) (Node, bool) {
	e := f.entry(k)
	return e.result, e.Key == k
}

// Cache notes and returns the result of an operation, and counts the work of visiting k.A.
func (f *Forest) Cache(k Key, result Node) Node {
	if f.misses++; f.misses > turnover*len(f.cache) && len(f.cache) < largestCache {
		old := f.cache
		f.Reserve(2 * entryBytes * len(old))
		f.cache, f.misses = make([]entry, 2*len(old)), 0
		for _, e := range old {
			*f.entry(e.Key) = e
		}
	}
	*f.entry(k) = entry{k, result}
	f.Spend(lookupWork + int(f.nodes[k.A].length))
	return result
}
