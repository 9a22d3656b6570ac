package longrun

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/influence"
)

// Busy steps make so much noise in the slots that they move that a slow step's effect is lost in
// it: a few tokens that leak from a million, say. But the busy steps keep some sums of slots
// constant, and in those the slow step stands alone. They are the slow variables of the net.

// timeScales is what is left of the marking as the steps are taken out, from the busiest down.
type timeScales struct {
	slow       []variable // each is constant under all steps that are much busier than one that moves it
	invariants []variable // constant under all steps that fired often
}

// findTimeScales does Gaussian elimination on the effects of the steps that fired so often. It
// finds nothing in a net so tangled that this would cost a fair part of the round.
func (f *Findings) findTimeScales(often float64) (scales timeScales) {
	const muchBusier = 30
	count := func(step int32) float64 { return f.total[f.Layout.Firings+int(f.Code.Steps[step].Transition)] }
	b := newBasis(f.Code.Width, 100_000+f.round.tally.Work/64)
	for slot := range int32(f.Code.Width) {
		if f.ignored(slot) || int(slot) < len(f.Code.Places) && len(f.Net.Readers[slot]) == 0 {
			b.eliminate([]firing.Change{{Slot: slot, By: 1}})
		}
	}
	var steps []int32
	for i := range int32(len(f.Code.Steps)) {
		if count(i) >= often {
			steps = append(steps, i)
		}
	}
	slices.SortStableFunc(steps, func(i, j int32) int { return cmp.Compare(count(j), count(i)) })
	busiest := make([]float64, f.Code.Slots)
	for _, i := range steps {
		step := &f.Code.Steps[i]
		for _, slot := range influence.Writes(step) {
			busiest[slot] = max(busiest[slot], count(i))
			if step.VariableArcs && int(slot) < f.Code.Width { // it may move each of them by itself
				b.eliminate([]firing.Change{{Slot: slot, By: 1}})
			}
		}
		v := b.eliminate(step.Delta)
		if slices.ContainsFunc(v, func(part firing.Part) bool { return busiest[part.Slot] > muchBusier*count(i) }) {
			scales.slow = append(scales.slow, v)
		}
		if b.work < 0 {
			return timeScales{}
		}
	}
	for _, v := range b.vectors {
		if v != nil {
			scales.invariants = append(scales.invariants, asVariable(v))
		}
	}
	return scales
}

// unsettledAmong gives the slots of the slow variables that are still on their way.
func (f *Findings) unsettledAmong(slow []variable) (slots []int32) {
	const leastSwing = 1
	for _, v := range slow {
		gain, chance := f.part[late].Rate(v.at(f.Layout.Gain)), falseAlarm/float64(2*len(slow))
		if f.Judge.Positive(gain, chance) || f.Judge.Positive(gain.Negated(), chance) || f.isSluggish(v, leastSwing) {
			for _, part := range v {
				slots = append(slots, part.Slot)
			}
		}
	}
	return slots
}

// basis spans the sums of slots that the effects eliminated so far leave constant.
type basis struct {
	vectors []map[int32]float64 // nil once eliminated
	having  [][]int32           // by slot: the vectors that have it, or once had
	work    int64               // that is left
}

func newBasis(slots int, work int64) *basis {
	b := &basis{vectors: make([]map[int32]float64, slots), having: make([][]int32, slots), work: work}
	for slot := range int32(slots) {
		b.vectors[slot], b.having[slot] = map[int32]float64{slot: 1}, []int32{slot}
	}
	return b
}

// eliminate gives the vector that an effect takes out of the basis, or nil if it moves none.
func (b *basis) eliminate(effect []firing.Change) variable {
	const cancelled = 1e3 * estimate.Rounding
	moves := map[int32]float64{}
	for _, c := range effect {
		b.having[c.Slot] = slices.DeleteFunc(b.having[c.Slot], func(i int32) bool { return b.vectors[i][c.Slot] == 0 })
		slices.Sort(b.having[c.Slot])
		b.having[c.Slot] = slices.Compact(b.having[c.Slot])
		for _, i := range b.having[c.Slot] {
			moves[i] += b.vectors[i][c.Slot] * float64(c.By)
		}
		b.work -= int64(len(b.having[c.Slot]))
	}
	maps.DeleteFunc(moves, func(_ int32, by float64) bool { return math.Abs(by) < cancelled })
	if len(moves) == 0 {
		return nil
	}
	moved := slices.Sorted(maps.Keys(moves))
	pivot := slices.MinFunc(moved, func(i, j int32) int { return cmp.Compare(len(b.vectors[i]), len(b.vectors[j])) })
	out := asVariable(b.vectors[pivot])
	b.vectors[pivot] = nil
	for _, i := range moved {
		for k := 0; k < len(out) && i != pivot; k++ {
			slot := out[k].Slot
			if b.vectors[i][slot] -= out[k].By * moves[i] / moves[pivot]; math.Abs(b.vectors[i][slot]) < cancelled {
				delete(b.vectors[i], slot)
			}
			b.having[slot] = append(b.having[slot], i)
		}
		b.work -= int64(len(out))
	}
	return out
}

func asVariable(vector map[int32]float64) (v variable) {
	for _, slot := range slices.Sorted(maps.Keys(vector)) {
		v = append(v, firing.Part{Slot: slot, By: vector[slot]})
	}
	return v
}
