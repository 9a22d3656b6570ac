package machine

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// source is a memoryless timed step, in a form that needs no call to work out its total rate. That
// is the product of
//
//	its clocks: if it is lazy, 0 if a test fails, and otherwise the least of servers and the two inputs
//	the constant rate, and the two factors
//	the cofactor, if it has one
//
// which covers mass action, and rates such as n * min(1, k / total) that share a term.
type source struct {
	rate    float64
	tests   [2]boundTest
	inputs  [2]uint32
	factors [2]factor
	servers int32
	busy    uint32

	step     int32
	cost     int32 // of counting its clocks, if it is general: see drawCost
	cofactor int32 // in Layout.cofactors, or none
	general  bool  // only the firing rule can count its clocks
	lazy     bool  // it is a race whose clocks are counted only in tangible markings
	gated    bool  // it is lazy, and has a clock just where its bounds hold
	varies   bool  // its rate reads the marking
	more     []boundTest
}

// cofactor is a part of the rates of some sources.
type cofactor struct {
	formula
	sources []op
}

// boundTest is a bound in the form that takes one comparison.
type boundTest struct {
	slot       uint32
	low, width int32
}

func asTest(b firing.Bound) boundTest {
	if b.Max < b.Min {
		return boundTest{uint32(b.Slot), -1, 0}
	}
	return boundTest{uint32(b.Slot), b.Min, b.Max - b.Min}
}

// passes is 1 or 0.
func (t *boundTest) passes(marking []int32) int32 {
	return int32(oneIf(uint32(marking[t.slot]-t.low) <= uint32(t.width)))
}

// factor is the count of a slot plus a small number, as in n * (n - 1).
type factor struct {
	slot   uint32
	offset int32
}

// Past the marking lie a slot that gates may write to, and one that always holds 1.
const spareSlot, unitSlot, extraSlots = 0, 1, 2

func (l *Layout) newSource(step int32, lazy bool) source {
	s, unit := &l.Code.Steps[step], uint32(l.Code.Slots+unitSlot)
	always := boundTest{unit, 1, 0}
	src := source{
		rate: s.Rate.Const, step: step, busy: uint32(s.Busy), lazy: lazy, gated: lazy && boundsDecide(s), cofactor: none, servers: s.Servers,
		tests: [2]boundTest{always, always}, inputs: [2]uint32{unit, unit}, factors: [2]factor{{slot: unit}, {slot: unit}},
	}
	several := func(arc firing.Arc) bool { return arc.Count.Const != 1 }
	switch {
	case !lazy, src.gated:
	case boundsEnable(s) && len(s.In) > 0 && len(s.In) <= len(src.inputs) && !slices.ContainsFunc(s.In, several):
		src.inputs = [2]uint32{uint32(s.In[0].Slot), uint32(s.In[len(s.In)-1].Slot)}
	default:
		src.general = true
	}
	if lazy {
		for _, b := range s.Bounds {
			src.more = append(src.more, asTest(b))
		}
		src.more = src.more[copy(src.tests[:], src.more):]
	}
	if src.general {
		src.cost = int32(reviewCost + formulasCost(s))
	}
	if src.varies = s.Rate.Func != nil; src.varies {
		l.factorize(&src, s.Rate.Node)
	}
	return src
}

// factorize splits a rate that reads the marking into a constant, factors and a cofactor.
func (l *Layout) factorize(src *source, rate *expr.Node) {
	rest, factors := &expr.Node{Kind: expr.Chain, Args: []*expr.Node{{Kind: expr.Number, Value: 1}}}, 0
	var take func(op string, n *expr.Node)
	take = func(op string, n *expr.Node) {
		f, isFactor := asFactor(n)
		switch {
		case n.Kind == expr.Number && op == "*":
			src.rate *= n.Value
		case n.Kind == expr.Number:
			src.rate /= n.Value
		case op == "*" && isFactor && factors < len(src.factors):
			src.factors[factors] = f
			factors++
		case op == "*" && n.Kind == expr.Chain && !slices.ContainsFunc(n.Ops, func(op string) bool { return op != "*" && op != "/" }):
			take("*", n.Args[0])
			for i, op := range n.Ops {
				take(op, n.Args[i+1])
			}
		default:
			rest.Args, rest.Ops = append(rest.Args, n), append(rest.Ops, op)
		}
	}
	src.rate = 1
	if take("*", rate); len(rest.Ops) == 0 {
		return
	}
	if len(rest.Ops) == 1 && rest.Ops[0] == "*" {
		rest = rest.Args[1]
	}
	index, known := l.cofactorOf[rest.String()]
	if !known {
		index = int32(len(l.cofactors))
		l.cofactorOf[rest.String()], l.cofactors = index, append(l.cofactors, cofactor{formula: newFormula(new(firing.NewValue(rest)), int(index))})
		for _, slot := range l.cofactors[index].Reads {
			l.slots[slot].cofactors = append(l.slots[slot].cofactors, index)
		}
	}
	src.cofactor = index
}

func asFactor(n *expr.Node) (f factor, ok bool) {
	if n.Kind == expr.Chain && len(n.Ops) == 1 && n.Ops[0] == "-" && n.Args[1].Kind == expr.Number {
		less, whole := firing.Whole(n.Args[1].Value)
		return factor{uint32(n.Args[0].Index), -less}, whole && float64(less) == n.Args[1].Value && n.Args[0].Kind == expr.Slot
	}
	return factor{slot: uint32(n.Index)}, n.Kind == expr.Slot
}

// steadyRange is the widest range of a slot's count within which no lazy source that reads it can
// gain or lose a clock. It is empty if some source is not gated.
func (l *Layout) steadyRange(slot int32) (widest countRange) {
	cuts := []int64{0, math.MaxInt32 + 1}
	for _, i := range l.slots[slot].counted {
		if !l.memoryless[i].gated {
			return countRange{0, -1}
		}
		for _, b := range l.Code.Steps[l.memoryless[i].step].Bounds {
			if b.Slot == slot {
				cuts = append(cuts, int64(b.Min), int64(b.Max)+1)
			}
		}
	}
	slices.Sort(cuts)
	for i, low := range cuts[:len(cuts)-1] {
		if high := cuts[i+1] - 1; high-low >= int64(widest.high-widest.low) {
			widest = countRange{int32(low), int32(high)}
		}
	}
	return widest
}
