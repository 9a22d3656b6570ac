package order

// prime is the modulus of the elimination, which needs only to know which entries are 0.
const prime = 1<<31 - 1

// term is an entry of a sparse vector, whose entries go by rising index.
type term struct {
	index int32
	value uint32
}

// row is a weighted sum of slots, and what each step does to it.
type row struct{ weights, effects []term }

// shortestFlows gives the slots of a basis of the weighted sums that no step changes, whatever the
// signs of the weights. No other basis spans fewer levels of the order, so the number of these sums
// that cross a cut is how many counts a diagram must remember there (Amparore and others, 2019).
// If that takes too long to find, it gives those among the first levels.
func shortestFlows(net Net, slots []int32) (flows [][]int32) {
	at, rows := positions(slots), make([]row, len(slots))
	for i, s := range net.Steps {
		for _, c := range s.Changes {
			effects := &rows[at[c.Slot]].effects
			if by := uint32((prime + int64(c.By)) % prime); by != 0 {
				*effects = append(*effects, term{int32(i), by})
			}
		}
	}
	pivots, work := make([]row, len(net.Steps)), 0
	for k, r := range rows {
		r.weights = []term{{int32(k), 1}}
		for len(r.effects) > 0 && work < effort {
			pivot := &pivots[r.effects[0].index]
			// The pivot is the row that begins latest, so that later sums need not reach back.
			if pivot.weights == nil || pivot.weights[0].index < r.weights[0].index {
				if r, *pivot = *pivot, r; r.weights == nil {
					break
				}
			}
			a, b := pivot.effects[0].value, r.effects[0].value
			r = row{subtract(r.weights, pivot.weights, a, b), subtract(r.effects, pivot.effects, a, b)}
			work += 8 + len(r.weights) + len(r.effects)
		}
		if len(r.effects) == 0 && len(r.weights) > 1 {
			flow := make([]int32, len(r.weights))
			for i, w := range r.weights {
				flow[i] = slots[w.index]
			}
			flows = append(flows, flow)
		}
	}
	return flows
}

// subtract gives a·x − b·y.
func subtract(x, y []term, a, b uint32) []term {
	result := make([]term, 0, len(x)+len(y))
	for len(x) > 0 || len(y) > 0 {
		var index int32
		var value uint64
		if len(y) == 0 || len(x) > 0 && x[0].index <= y[0].index {
			index, value, x = x[0].index, uint64(a)*uint64(x[0].value), x[1:]
		} else {
			index = y[0].index
		}
		if len(y) > 0 && y[0].index == index {
			value, y = value+uint64(prime-b)*uint64(y[0].value), y[1:]
		}
		if value %= prime; value != 0 {
			result = append(result, term{index, uint32(value)})
		}
	}
	return result
}
