package machine

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// source is a memoryless timed step, in a form whose total rate takes no call and no branch to
// work out. Unless it is general, that rate is the product of
//
//	the clocks: 0 if a test fails, and otherwise the least of servers and the two inputs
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

	cofactor  int32 // in Layout.cofactors, or none
	irregular bool  // it has a cofactor or moreTests, or is general
	general   bool  // only the firing rule can count its clocks
	lazy      bool  // it is a race whose clocks are counted only in tangible markings
	gated     bool  // it is lazy, and has a clock just where its bounds hold
	cost      int32 // see drawCost
	step      int32
	moreTests []boundTest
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
	case !lazy:
		src.inputs = [2]uint32{src.busy, src.busy}
	case src.gated:
	case boundsEnable(s) && len(s.In) > 0 && len(s.In) <= len(src.inputs) && !slices.ContainsFunc(s.In, several):
		src.inputs = [2]uint32{uint32(s.In[0].Slot), uint32(s.In[len(s.In)-1].Slot)}
	default:
		src.general = true
	}
	if lazy {
		for _, b := range s.Bounds {
			src.moreTests = append(src.moreTests, asTest(b))
		}
		src.moreTests = src.moreTests[copy(src.tests[:], src.moreTests):]
	}
	if s.Rate.Func != nil {
		l.factorize(&src, s.Rate.Node)
	}
	src.irregular = src.general || src.cofactor != none || len(src.moreTests) > 0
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
	src.rate, src.cost = 1, 1
	if take("*", rate); len(rest.Ops) == 0 {
		return
	}
	if len(rest.Ops) == 1 && rest.Ops[0] == "*" {
		rest = rest.Args[1]
	}
	index, known := l.cofactorOf[rest.String()]
	if !known {
		index = int32(len(l.cofactors))
		l.cofactorOf[rest.String()], l.cofactors = index, append(l.cofactors, newFormula(new(firing.NewValue(rest)), int(index)))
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

// refresh works out the clocks and the total rates of sources from a tangible marking. The first word
// of each op names one.
func (x *Machine) refresh(sources []op) {
	marking, elapsed := x.marking[:cap(x.marking)], x.now.Hi-x.origin
	moments := x.moments[:len(marking)]
	x.cofactor.index, x.rates.changed = none, x.rates.changed || x.rates.many == nil
	for k := range sources {
		i := sources[k].a
		s := &x.memoryless[i]
		clocks := min(s.servers, marking[s.inputs[0]], marking[s.inputs[1]]) & -(s.tests[0].passes(marking) & s.tests[1].passes(marking))
		rate := s.rate * float64(int64(marking[s.factors[0].slot]+s.factors[0].offset)*int64(marking[s.factors[1].slot]+s.factors[1].offset))
		if s.irregular {
			clocks, rate = x.irregularRate(s, clocks, rate)
		}
		if rate *= float64(clocks); !(rate >= 0 && rate <= math.MaxFloat64) {
			rate = x.checkedRate(s, clocks)
		}
		moments[s.busy] += float64(float64(clocks-marking[s.busy]) * elapsed)
		marking[s.busy] = clocks
		x.extraCost += int64(s.cost)
		if x.rates.many == nil {
			x.rates.few[i] = rate
		} else if x.rates.many[i].rate != rate {
			x.rates.setBanded(i, rate)
		}
	}
}

// irregularRate completes the clocks of a source, and the rate of each.
func (x *Machine) irregularRate(s *source, clocks int32, rate float64) (int32, float64) {
	for k := range s.moreTests {
		clocks &= -s.moreTests[k].passes(x.marking)
	}
	if s.general && clocks > 0 {
		var err error
		if clocks, err = x.Code.Steps[s.step].Clocks(x.marking); err != nil {
			x.fail(err)
		}
	}
	if s.cofactor == none || clocks == 0 {
		return clocks, rate
	}
	if last := &x.cofactor; last.index != s.cofactor {
		last.index, last.value = s.cofactor, x.evaluate(&x.cofactors[s.cofactor])
	}
	return clocks, rate * x.cofactor.value
}

// checkedRate asks the firing rule, which reports a rate that is invalid.
func (x *Machine) checkedRate(s *source, clocks int32) float64 {
	if clocks == 0 {
		return 0
	}
	rate, err := x.Code.Steps[s.step].RateAt(x.marking)
	if err != nil {
		x.fail(err)
	}
	return float64(clocks) * rate
}
