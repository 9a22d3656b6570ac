package machine

import (
	"math"
	"math/bits"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// drawCost is the number of nodes of a formula that cost as much as a firing, or as drawing a delay.
const drawCost = 16

// fitsCache is the number of steps up to which recordings fit the caches of the processor.
const fitsCache = 1000

// Work is what the replication has cost so far. A unit is about the cost of a firing in a small net of
// exponential races. A firing that shares an instant is usually replayed, and costs a fraction; one
// in a long or tied instant never is, and costs more, as do drawing a delay and evaluating a formula.
// It does not depend on what the cache holds, so runs stay repeatable.
func (x *Machine) Work() int64 {
	const replayed = 16  // firings in an instant
	const resetWork = 12 // and 2 for each step
	shared := min(x.firings, replayed*x.events)
	plain := max(2*(x.firings-shared)+4*x.ties, int64(x.pilot()*float64(x.firings)))
	work := x.events + shared/8 + plain
	if x.large { // it waits for memory, and formulas and clocks wait longer with each doubling of the net
		work += 2*x.events + 2*int64(bits.Len(uint(len(x.steps)/(4*fitsCache))))*x.extraCost/drawCost
	}
	return work + x.extraCost/drawCost + resetWork + int64(2*len(x.steps))
}

// Rough costs of the plain path, in the units of drawCost: of a step with its changes, of a watcher
// that is alerted, and of a step that is reviewed.
const stepCost, watcherCost, reviewCost = 48, 2, 8

// countCost is that of counting the clocks of a source in a band, or with many tests. A replay may be spared it.
const countCost = 12

// bandCost is that of moving a rate that varies among the bands.
const bandCost = 3

// callCost is that of taking in the value of a rate or a reward.
const callCost = 2

// What the slow operations cost beyond any other node. A power that is not whole adds log and exp.
const logCost, powerCost, moduloCost = 7, 7, 2

// valueCost is that of evaluating an expression once.
func valueCost(v *firing.Value) (cost int64) {
	if v.Func == nil {
		return 0
	}
	v.Node.Walk(func(n *expr.Node) {
		if cost++; n.Kind == expr.Call && (n.Text == "exp" || n.Text == "log") {
			cost += logCost
		}
		for i, op := range n.Ops {
			switch right := n.Args[i+1]; {
			case op == "%":
				cost += moduloCost
			case op == "^" && right.Kind == expr.Number && right.Value == math.Trunc(right.Value):
				cost += powerCost
			case op == "^":
				cost += powerCost + 2*logCost
			}
		}
	})
	return cost
}

// formulasCost is what the guard, weight and counts of a step add to a review of it. They count twice,
// for the choice and the firing that may follow.
func formulasCost(s *firing.Step) int64 {
	cost := valueCost(&s.Guard) + valueCost(&s.Weight)
	for _, arc := range slices.Concat(s.In, s.Out, s.Inhibit) {
		cost += valueCost(&arc.Count)
	}
	return 2 * cost
}

// width is what even a replay of a step costs, beyond that of one with few arcs: it makes each change, and
// tests each bound of the memoryless steps that read it. A slot with many watchers has a test for each.
func (l *Layout) width(step int) (cost int64) {
	const memoized = 64 // watchers, whose tests are as a rule remembered
	s := &l.Code.Steps[step]
	for _, c := range s.Delta {
		cost += int64(max(len(l.slots[c.Slot].watchers)-memoized, 0)) / 2
	}
	for _, source := range l.dependents(step) {
		cost += int64(len(l.Code.Steps[l.memoryless[source].step].Bounds))
	}
	return max(cost+int64(len(s.Delta)+len(s.Bounds))-drawCost, 0)
}

// widthCost is that of all the firings of the period.
func (x *Machine) widthCost() (cost int64) {
	completed := x.Completed()
	for i := range x.Code.Steps {
		if fired := completed[x.Code.Steps[i].Transition]; fired > 0 {
			cost += fired * x.width(i)
		}
	}
	return cost
}

// plainWork is the work of a firing that is wide, or that replays do not spare. What the cache holds
// depends on which replications a machine has run, so it is counted once, in a pilot run with a fresh one.
// That stops when the cache has all but ceased to grow, or when it has cost a few hundredths of a second.
func (l *Layout) plainWork() float64 {
	const block, mostCost, negligible = 1000, 1_000_000 * drawCost, 0.1
	x, index := New(l, true), uint64(0)
	x.Reset(0, index)
	for spent := int64(0); ; {
		size, firings := len(x.cache.ops), int64(0)
		x.beginPeriod(x.Now())
		for x.plainCost = 0; firings < block && spent+x.plainCost < mostCost; {
			before := x.firings
			dead, err := x.Run(Forever, block/20)
			if firings += max(x.firings-before, 1); err != nil {
				return 0
			} else if dead {
				index++
				x.Reset(0, index)
			}
		}
		perFiring := float64(x.plainCost) / drawCost / float64(firings)
		if spent += x.plainCost + block*drawCost; len(x.cache.ops)-size <= size/100 || perFiring < negligible || spent >= mostCost {
			return perFiring + float64(x.widthCost())/drawCost/float64(firings)
		}
	}
}
