package chain

import "sync"

// Experience is what solutions have found out about their chains, and that holds as well for chains
// whose rates differ from those by a little. The zero value is ready for use, and nil keeps nothing.
type Experience struct {
	mu     sync.Mutex
	sealed bool
	ratios map[like]float64 // of error to residual, as confirmed by a trial
	plan   *plan            // the last, and the hash of the graph that it is for
	graph  uint64
}

// like tells the iterations of one problem apart. Where it fails to, the worse ratio is taken.
type like struct {
	method string
	states int
}

// Seal ends the learning. The solutions that follow must be of like chains, and rely on it.
func (e *Experience) Seal() { e.sealed = true }

func (e *Experience) learnRatio(method string, states int, ratio float64) {
	if e == nil || e.sealed {
		return
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.ratios == nil {
		e.ratios = map[like]float64{}
	}
	e.ratios[like{method, states}] = max(e.ratios[like{method, states}], ratio)
}

// ratio is 0 if no like iteration has been confirmed.
func (e *Experience) ratio(method string, states int) float64 {
	if e == nil || !e.sealed {
		return 0
	}
	return e.ratios[like{method, states}]
}

// planned reports whether a like chain of so many states was eliminated.
func (e *Experience) planned(states int) bool {
	return e != nil && e.sealed && e.plan != nil && len(e.plan.order) == states
}

// planFor gives the plan of a chain with the same edges as m, or else the one that find gives.
func (e *Experience) planFor(m *Matrix, find func() *plan) *plan {
	if e == nil {
		return find()
	}
	const odd = 0x9e3779b97f4a7c15
	graph := uint64(m.Len())
	for i := range m.Len() {
		for _, j := range m.targets(i) {
			graph = (graph^graph>>32)*odd + uint64(i)<<32 + uint64(j)
		}
	}
	if e.sealed && e.plan != nil && e.graph == graph {
		return e.plan
	}
	p := find()
	if p != nil && !e.sealed {
		e.mu.Lock()
		defer e.mu.Unlock()
		e.plan, e.graph = p, graph
	}
	return p
}
