package truncate

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

// findHorizons raises the horizons of each queue to the largest count at which an arc, a guard or
// another expression changes its ways, while the other slots are as in a marking. A bound short of
// that would miss the change, however well the results seemed to settle.
//
// Given the most that each slot has been seen to hold, it also looks further out for a marking that
// decides a condition in a way that none within those counts can.
func findHorizons(code *firing.Program, queues []*queue, m, most []int32) {
	s := scout{code: code, queues: map[int32]*queue{}, m: slices.Clone(m), most: most, boxes: mostBoxes}
	for _, q := range queues {
		s.queues[q.slot] = q
	}
	for i := range code.Steps {
		s.step(&code.Steps[i])
	}
	for i, t := range code.Terms {
		s.value(&t.X, func(q *queue, count int32) { q.termHorizons[i] = max(q.termHorizons[i], count) })
	}
}

type scout struct {
	code   *firing.Program
	queues map[int32]*queue
	m      []int32 // as given, between probes
	most   []int32 // nil at first
	boxes  int     // that may yet be looked at
}

func (s *scout) step(step *firing.Step) {
	note := func(q *queue, count int32) {
		if q != nil && count < firing.Unlimited {
			q.netHorizon = max(q.netHorizon, count)
		}
	}
	for _, b := range step.Bounds {
		note(s.queues[b.Slot], b.Min)
		note(s.queues[b.Slot], b.Max)
	}
	for _, arc := range slices.Concat(step.In, step.Out, step.Inhibit) {
		if count := arc.Count.At(s.m); count < firing.Unlimited {
			note(s.queues[arc.Slot], int32(count))
		}
		s.value(&arc.Count, note)
	}
	for _, arc := range step.In {
		if q := s.queues[arc.Slot]; q != nil && step.Kind == firing.Race && step.Servers > 1 {
			q.servers, q.phased = max(q.servers, step.Servers), q.phased || !step.Memoryless
		}
	}
	s.value(&step.Guard, note)
	timing := []firing.Value{step.Rate, step.Weight}
	for _, arc := range slices.Concat(step.In, step.Out) {
		s.steer(&arc.Count)
	}
	if step.Delay != nil {
		timing = append(timing, step.Delay.Args...)
	}
	for _, v := range timing {
		s.value(&v, note)
		s.steer(&v)
	}
}

func (s *scout) steer(v *firing.Value) {
	for _, slot := range v.Reads {
		if q := s.queues[slot]; q != nil {
			q.steers = true
		}
	}
}

// farCount is the largest count that is probed.
const farCount = 1 << 30

// value probes each part of an expression that has a corner or a jump where it changes sign.
func (s *scout) value(v *firing.Value, note func(*queue, int32)) {
	if v.Node == nil || len(s.queues) == 0 {
		return
	}
	v.Node.Walk(func(n *expr.Node) {
		if s.modulus(n, note); s.most != nil && (n.IsTest() || n == v.Node || slices.Contains(n.Ops, "*")) {
			s.witness(n, note)
		}
		switch {
		case n.Kind == expr.Call && (n.Text == "floor" || n.Text == "ceil"), n.Kind == expr.Chain && slices.Contains(n.Ops, "-"):
			s.probe(n, note)
		case n.Kind == expr.Call && (n.Text == "min" || n.Text == "max"), n.Kind == expr.Chain && slices.Contains(thresholds, n.Ops[0]):
			for _, other := range n.Args[1:] {
				s.probe(&expr.Node{Kind: expr.Chain, Args: []*expr.Node{n.Args[0], other}, Ops: []string{"-"}}, note)
			}
		}
	})
}

// modulus notes the count at which a remainder first comes round.
func (s *scout) modulus(n *expr.Node, note func(*queue, int32)) {
	for i, op := range n.Ops {
		if by := n.Args[i+1]; op == "%" && by.Kind == expr.Number && by.Value < farCount {
			for _, slot := range firing.SlotsOf(n) {
				for _, q := range s.behind(slot) {
					note(q, int32(max(by.Value, 0)))
				}
			}
		}
	}
}

var thresholds = []string{"<", "<=", ">", ">=", "==", "!=", "%"}

// probe raises each queue that n reads, and then all of them together, to find where its sign
// last changes. The clocks of a race stand for the queues among its inputs.
func (s *scout) probe(n *expr.Node, note func(*queue, int32)) {
	const mostAlone = 64
	periodic := false
	n.Walk(func(n *expr.Node) { periodic = periodic || slices.Contains(n.Ops, "%") })
	slots := slices.DeleteFunc(firing.SlotsOf(n), func(slot int32) bool { return s.behind(slot) == nil })
	if periodic || len(slots) == 0 {
		return
	}
	f, groups := expr.Compile[int32](n), [][]int32{slots}
	if len(slots) > 1 && len(slots) <= mostAlone {
		groups = slices.AppendSeq(groups, slices.Chunk(slots, 1))
	}
	for _, group := range groups {
		count := s.lastChange(f, group)
		for _, slot := range group {
			for _, q := range s.behind(slot) {
				note(q, count)
			}
		}
	}
}

func (s *scout) behind(slot int32) (queues []*queue) {
	if q := s.queues[slot]; q != nil {
		return []*queue{q}
	}
	for i := 0; i < len(s.code.Steps) && int(slot) >= s.code.Width; i++ {
		for _, arc := range s.code.Steps[i].In {
			if q := s.queues[arc.Slot]; q != nil && s.code.Steps[i].Busy == slot {
				queues = append(queues, q)
			}
		}
	}
	return queues
}

// lastChange gives the least count from which f keeps its sign, as far as doubling can tell.
func (s *scout) lastChange(f expr.Func[int32], slots []int32) int32 {
	was := make([]int32, len(slots))
	for k, slot := range slots {
		was[k] = s.m[slot]
	}
	sign := func(count int32) int {
		for _, slot := range slots {
			s.m[slot] = count
		}
		x := f(s.m)
		for k, slot := range slots {
			s.m[slot] = was[k]
		}
		if math.IsNaN(x) {
			return 2
		}
		return cmp.Compare(x, 0)
	}
	high := int32(farCount)
	far := sign(high)
	for high > 0 && sign(high/2) == far {
		high /= 2
	}
	for low := high / 2; high-low > 1; {
		if middle := low + (high-low)/2; sign(middle) == far {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}
