package machine

import (
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
)

// formula is an expression that is evaluated in every marking that changes it: a rate or a reward.
type formula struct {
	*firing.Value
	cost  int64
	reads []op   // each slot, with what its count is multiplied by in the hash
	key   uint64 // under which its values are remembered, or 0 if it is quicker to evaluate
}

func newFormula(v *firing.Value, number int) formula {
	f := formula{Value: v, cost: valueCost(v)}
	if f.cost > int64(3+len(v.Reads)) {
		f.key = random.Mix(uint64(number)) | 1
		for _, slot := range v.Reads {
			f.reads = append(f.reads, wideOp(slot, 0, random.Mix(f.key+uint64(slot))|1))
		}
	}
	return f
}

const valueBits = 12

// values remembers what long formulas came to, by a hash of the counts that they read, as memo does.
type values [1 << valueBits]struct {
	key   uint64
	value float64
}

func (x *Machine) evaluate(f *formula) float64 {
	x.extraCost += f.cost + callCost
	if f.key == 0 || x.values == nil {
		return f.At(x.marking)
	}
	key := f.key
	for _, o := range f.reads {
		key += uint64(x.marking[o.a]) * o.wide()
	}
	entry := &x.values[key>>(64-valueBits)]
	if entry.key != key {
		entry.key, entry.value = key, f.At(x.marking)
	}
	return entry.value
}
