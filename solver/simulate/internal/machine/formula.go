package machine

import (
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
)

// formula is an expression that is evaluated in every marking that changes it: a rate or a reward.
type formula struct {
	*firing.Value
	nodes int64
	key   uint64 // under which its values are remembered, or 0 if it is quicker to evaluate
}

func newFormula(v *firing.Value, number int) formula {
	f := formula{Value: v}
	if v.Func != nil {
		v.Node.Walk(func(*expr.Node) { f.nodes++ })
	}
	if f.nodes > int64(3+len(v.Reads)) {
		f.key = random.Mix(uint64(number)) | 1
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
	x.extraCost += f.nodes
	if f.key == 0 || x.values == nil {
		return f.At(x.marking)
	}
	key := f.key
	for _, slot := range f.Reads {
		key = (key ^ key>>32 ^ uint64(x.marking[slot])) * 0x9e3779b97f4a7c15
	}
	entry := &x.values[key>>(64-valueBits)]
	if entry.key != key {
		entry.key, entry.value = key, f.At(x.marking)
	}
	return entry.value
}
