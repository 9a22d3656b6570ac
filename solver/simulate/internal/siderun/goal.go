package siderun

import (
	"cmp"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver/simulate/internal/distance"
	"github.com/tpn/tpn/solver/simulate/internal/influence"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// goal is an event that the round may not have sampled enough.
type goal struct {
	kind      goalKind
	step      int32      // unless it is a threshold
	condition *expr.Node // under which the step can fire, or the far side of the threshold
	distance  distance.Func
	slots     []int32 // those that it changes or reads

	// steers marks a threshold in a step, beyond which the net behaves otherwise.
	steers bool
	// optional marks one that is weighed only while there is work to spare. It stops a step from moving
	// a slot further the same way, as an input arc does, or it is in a probability, which is bounded,
	// or in a scheduler that was generated, and has no other regime.
	optional bool
	// open marks the high counts of a slot that a smooth expression reads. They have no threshold,
	// so the survey sets one.
	open bool
	// farthest asks only whether the net comes back from as near to the condition as it can get.
	farthest bool

	states          []*machine.State // in which the survey found the step's clock running
	rate            float64          // of a timed step, summed over the survey's samples
	samples         int              // in which it had one
	typical, spread float64          // the median and the range of the distance in the survey
}

type goalKind uint8

const (
	seldomStep goalKind = iota
	longDelay
	threshold
)

// goals lists every event that the totals of the round do not show to have been sampled enough.
func (s *search) goals() []*goal {
	t := thresholds{search: s, byText: map[string]*goal{}}
	var goals []*goal
	for i := range int32(len(s.code.Steps)) {
		step := &s.code.Steps[i]
		t.addStep(i)
		if !s.Live[i] {
			continue
		}
		add := func(kind goalKind) {
			condition := distance.Firing(s.setup.Net, step)
			goals = append(goals, &goal{kind: kind, step: i, condition: condition, distance: distance.To(s.code, condition), slots: influence.Writes(step)})
		}
		if s.seldom(i) {
			add(seldomStep)
		}
		if step.Timed() && !step.Memoryless && (step.Delay.Args != nil || s.tailOf(i, nil) != nil) {
			add(longDelay)
		}
	}
	for _, i := range s.Terms {
		if term := &s.code.Terms[i]; term.X.Func != nil && (!term.Linear || term.Condition) {
			t.bounded = term.Condition
			t.addExpression(term.X.Node, term.Condition, false)
		}
	}
	return append(goals, t.goals...)
}

// thresholds gathers the conditions at which an expression or an arc changes its behaviour.
type thresholds struct {
	*search
	goals   []*goal
	byText  map[string]*goal
	bounded bool // the expression at hand is that of a probability, or of a generated scheduler
}

func (t *thresholds) add(condition *expr.Node, steers, restrains bool) *goal {
	slots, text := firing.SlotsOf(condition), condition.String()
	g := t.byText[text]
	if g == nil {
		g = &goal{kind: threshold, condition: condition, distance: distance.To(t.code, condition), slots: slots, optional: true}
		if t.byText[text] = g; !slices.ContainsFunc(slots, t.Ignored) && !t.isCommon(condition, slots) {
			t.goals = append(t.goals, g)
		}
	}
	g.steers, g.optional = g.steers || steers && !restrains && !t.bounded, g.optional && (restrains || t.bounded)
	return g
}

// isCommon reports whether a condition only asks if a place is marked, and the totals show that it often held.
func (t *thresholds) isCommon(condition *expr.Node, slots []int32) bool {
	if len(slots) != 1 || int(slots[0]) >= len(t.code.Places) {
		return false
	}
	over := func(low, high float64) expr.Interval {
		return expr.Bound(condition, func(int) expr.Interval { return expr.Interval{Low: low, High: high} })
	}
	mean := t.Totals[t.X.Area+int(slots[0])] / t.Totals[t.X.Index.Time]
	return over(0, 0).IsTrue() && mean < 1-common || over(1, firing.Unlimited).IsTrue() && t.Totals[t.X.Inflow+int(slots[0])] >= t.Often
}

// common is a share of the time for which the far side of a threshold is sampled enough.
const common = 0.01

// addStep adds the markings that disable a step. Those that enable it show in its firings.
func (t *thresholds) addStep(i int32) {
	step := &t.code.Steps[i]
	if !t.Live[i] || step.Kind == firing.End {
		return
	}
	t.bounded = t.code.Transitions[step.Transition].Incidental()
	for _, b := range step.Bounds {
		var by int32
		if k := slices.IndexFunc(step.Delta, func(c firing.Change) bool { return c.Slot == b.Slot }); k >= 0 {
			by = step.Delta[k].By
		}
		// A mean that lies beyond the threshold shows that the far side is common (Markov's inequality).
		mean := t.Totals[t.X.Area+int(b.Slot)] / t.Totals[t.X.Index.Time]
		if b.Min > 0 && !(mean < (1-common)*float64(b.Min)) {
			t.add(distance.Compare(distance.Slot(b.Slot), "<", distance.Number(float64(b.Min))), true, by < 0)
		}
		if b.Max < firing.Unlimited && !(mean > float64(b.Max)+common) {
			t.add(distance.Compare(distance.Slot(b.Slot), ">=", distance.Number(float64(b.Max)+1)), true, by > 0)
		}
		// A step that needs many tokens and then adds to them, or leaves them, may take over from there.
		if b.Min > 1 && by >= 0 && t.seldom(i) {
			t.add(distance.Compare(distance.Slot(b.Slot), ">=", distance.Number(float64(b.Min))), true, false)
		}
	}
	for _, requirement := range distance.VariableRequirements(step) {
		t.addExpression(requirement, true, true)
	}
	_, others := influence.Expressions(step)
	for _, v := range others {
		// An arc that moves all that a place has is the same at any count.
		flushes := func(arc firing.Arc) bool { return arc.Count.Node == v.Node && v.Node.Kind == expr.Slot }
		if !slices.ContainsFunc(step.In, flushes) {
			t.addExpression(v.Node, false, true)
		}
	}
}

// addExpression adds both sides of each test and each kink in a tree, and the extremes of the slots
// that it reads smoothly. If the tree is tested, only whether it is 0 matters.
func (t *thresholds) addExpression(n *expr.Node, tested, steers bool) {
	bothSides := func(condition *expr.Node) {
		if len(firing.SlotsOf(condition)) > 0 && !(distance.IsComparison(condition) && condition.Args[0].String() == condition.Args[1].String()) {
			t.add(condition, steers, false)
			t.add(distance.Not(condition), steers, false)
		}
	}
	calls := func(name string) bool { return n.Kind == expr.Call && n.Text == name }
	switch {
	case n.IsTest():
		bothSides(n)
		for _, arg := range n.Args {
			if arg.IsTest() || !distance.IsComparison(n) {
				t.addExpression(arg, true, steers)
			}
		}
		return
	case tested:
		bothSides(distance.Compare(n, "!=", distance.Number(0)))
		return
	case n.Kind == expr.Slot:
		t.add(distance.Compare(n, "<", distance.Number(1)), steers, false)
		t.add(distance.Compare(n, ">=", distance.Number(farthest)), steers, false).open = true
	case calls("min") || calls("max"):
		for _, arg := range n.Args[1:] {
			bothSides(distance.Compare(n.Args[0], "<", arg))
		}
	case calls("abs"):
		bothSides(distance.Compare(n.Args[0], "<", distance.Number(0)))
	}
	for i, arg := range n.Args {
		t.addExpression(arg, calls("if") && i == 0, steers)
	}
}

// farthest is the count of tokens beyond which a smooth expression is taken to hold no surprise.
const farthest = 1 << 20

// isLeftBehind reports whether a step waits for something of a slot that has no ordinary range, and
// that the survey never saw: for a growing queue to empty, say.
func (s *search) isLeftBehind(g *goal) bool {
	return slices.ContainsFunc(distance.Requirements(&s.code.Steps[g.step]), func(n *expr.Node) bool {
		if !slices.ContainsFunc(firing.SlotsOf(n), func(slot int32) bool { return s.Ignored(slot) && !s.code.Hidden(slot) }) {
			return false
		}
		holds := expr.Compile[int32](n)
		return !slices.ContainsFunc(s.markings, func(m []int32) bool { return holds(m) != 0 })
	})
}

// unsampled keeps the goals that the survey has not met often either, in the order in which to weigh
// them: first those whose chance is known, since it bounds that of whatever they lead to.
func (s *search) unsampled(goals []*goal) (kept []*goal) {
	for _, g := range goals {
		if s.measure(g) && g.kind == threshold || g.kind != threshold && s.isLeftBehind(g) {
			continue
		}
		if !g.open {
			kept = append(kept, g)
			continue
		}
		// As far again as the survey has seen it range is well beyond what the round has sampled.
		high := *g
		level := min(farthest-(g.typical-1)+2*g.spread+depth/2, s.setup.Possible.Limit(g.slots[0]))
		high.condition = distance.Compare(g.condition.Args[0], ">=", distance.Number(level))
		high.distance, high.steers = distance.To(s.code, high.condition), false
		s.measure(&high)
		if kept = append(kept, &high); g.steers && s.Warmup > 0 && level < s.setup.Possible.Limit(g.slots[0]) {
			g.farthest, kept = true, append(kept, g)
		}
	}
	rank := func(g *goal) int {
		switch {
		case g.optional:
			return 3
		case g.kind == threshold:
			return 2
		case g.states == nil:
			return 1
		}
		return 0
	}
	slices.SortStableFunc(kept, func(a, b *goal) int { return cmp.Compare(rank(a), rank(b)) })
	return kept
}
