package exchange

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/nets/internal/arcs"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// lowering is a net under race timing alone that behaves as the original does: each holding
// transition has become an immediate start, a place that counts its occurrences, and a timed end
// that keeps its name.
type lowering struct {
	*export
	lowered    *petri.Net
	names      *namer
	busy       map[string]string // the place that counts a holding transition's occurrences
	racing     map[string]bool   // the race transitions
	proof      *tokenProof
	merged     map[string]bool // the race transitions whose clocks have become one
	priorities [2][]float64    // those of immediate transitions and of starts, in rising order
}

func lower(x *export) *lowering {
	l := &lowering{export: x, busy: map[string]string{}, racing: map[string]bool{}, merged: map[string]bool{}, names: newNamer(allNames(x.net))}
	l.lowered = &petri.Net{Params: x.net.Params, Places: slices.Clone(x.net.Places)}
	code := x.code
	l.proof = newTokenProof(code)
	for _, s := range code.Steps {
		if !s.Timed() {
			l.priorities[s.Kind] = append(l.priorities[s.Kind], s.Priority)
		}
	}
	for kind, priorities := range l.priorities {
		slices.Sort(priorities)
		l.priorities[kind] = slices.Compact(priorities)
	}
	for i, t := range x.net.Transitions {
		t.In, t.Out, t.Inhibit = arcs.Merge(t.In), arcs.Merge(t.Out), arcs.Merge(t.Inhibit)
		l.guardsToInhibitors(&t)
		switch s := &code.Steps[code.Transitions[i].First]; s.Kind {
		case firing.Immediate:
			l.immediate(t, s)
		case firing.Start:
			l.hold(t, s)
		default:
			l.racing[nfc(t.Name)] = true
			l.timed(t, s, s.Servers)
		}
	}
	return l
}

func allNames(net *petri.Net) []string {
	var names []string
	for _, d := range slices.Concat(net.Params, net.Measures) {
		names = append(names, nfc(d.Name))
	}
	for _, p := range net.Places {
		names = append(names, nfc(p.Name))
	}
	for _, t := range net.Transitions {
		names = append(names, nfc(t.Name))
	}
	return names
}

func (x *export) refuse(t *petri.Transition, format string, args ...any) {
	x.faultAt(t.Line, "transition %q cannot be written for GreatSPN: "+format, append([]any{t.Name}, args...)...)
}

// guardsToInhibitors turns the parts of a guard such as "queue < K" into arcs, which all of
// GreatSPN's solvers follow.
func (l *lowering) guardsToInhibitors(t *petri.Transition) {
	if t.Guard == "" {
		return
	}
	parts := []*expr.Node{tree(t.Guard, 1)}
	if guard := parts[0]; guard.Kind == expr.Chain && guard.Ops[0] == "&&" {
		parts = guard.Args
	}
	inhibited := map[string]bool{}
	for _, arc := range t.Inhibit {
		inhibited[arc.Place] = true
	}
	t.Guard = ""
	require(t, slices.DeleteFunc(parts, func(part *expr.Node) bool {
		if !isComparison(part) || part.Args[0].Kind != expr.Name {
			return false
		}
		place, op, count := nfc(part.Args[0].Text), part.Ops[0], part.Args[1]
		bound, constant := l.constant(count)
		if op == "<=" || op == "==" && count.Kind == expr.Number && bound == 0 {
			op, count, bound = "<", join("+", count, number(1)), bound+1
		}
		if op != "<" || !l.isPlace(place) || inhibited[place] || !constant || !isWhole(bound) || bound < 1 {
			return false
		}
		inhibited[place], t.Inhibit = true, append(t.Inhibit, petri.Arc{Place: place, Count: textOf(count)})
		return true
	}))
}

// immediate ranks a step from 1, every start below every immediate transition.
func (l *lowering) immediate(t petri.Transition, s *firing.Step) {
	rank, _ := slices.BinarySearch(l.priorities[s.Kind], s.Priority)
	if s.Kind == firing.Immediate {
		rank += len(l.priorities[firing.Start])
	}
	t.Priority, t.Rate, t.Delay = petri.Num(float64(rank+1)), "", ""
	// At weight 0 ours is not enabled, whereas GreatSPN's is, and holds up all below it.
	if s.Weight.Func != nil || s.Weight.Const == 0 {
		require(&t, []*expr.Node{join(">", tree(t.Weight, 1), number(0))})
	}
	l.lowered.Transitions = append(l.lowered.Transitions, t)
}

func (l *lowering) hold(t petri.Transition, s *firing.Step) {
	if s.MayTakeNoTime() && s.Delay.Args == nil {
		l.refuse(&t, "its hold can take no time, and then ends before other holds start, which no timed transition does there; make it immediate")
	}
	busy := l.names.fresh(t.Name + "_busy")
	l.busy[nfc(t.Name)], l.places[busy] = busy, len(l.lowered.Places)
	l.lowered.Places = append(l.lowered.Places, petri.Place{Name: busy})
	start := t
	start.Name, start.Out = l.names.fresh(t.Name+"_start"), petri.Arcs(busy)
	if s.Servers != firing.Unlimited {
		start.Inhibit = append(start.Inhibit, petri.Arc{Place: busy, Count: t.Servers})
	}
	l.immediate(start, s)
	end := petri.Transition{Name: t.Name, In: petri.Arcs(busy), Out: t.Out, Rate: t.Rate, Delay: t.Delay, Line: t.Line}
	if s.Servers == 1 && cmp.Or(t.Servers, "1") == "1" {
		l.timed(end, s, 1)
	} else {
		end.Servers = "inf"
		l.timed(end, s, firing.Unlimited)
	}
}

// timed adds a race transition. That one with a general delay has a single clock is checked elsewhere.
func (l *lowering) timed(t petri.Transition, s *firing.Step, servers int32) {
	switch {
	case s.Interrupt != firing.Newest:
		l.refuse(&t, "it has interrupt = %q, and there is no saying which clock stops there; remove the key", t.Interrupt)
	case !s.Memoryless && s.Delay.Items != nil:
		l.refuse(&t, "its delay is a sequence, and every delay there is drawn afresh; use discrete, if the order does not matter")
	case !s.Memoryless && s.Delay.Args != nil:
		l.refuse(&t, "its delay reads the marking when its clock starts, which no general transition does there; use a rate, or a transition for each delay")
	case !s.Memoryless:
		if t.Servers = ""; s.Kind == firing.Race && servers == 1 && !l.proof.oneAtATime(s) {
			l.addServer(&t)
		}
	case t.Rate == "" && s.Rate.Const == 0:
		l.refuse(&t, "its delay is inf, and every delay there ends; give it a finite one, or remove the transition")
	case t.Rate == "": // a delay that is exponential, with its mean first
		t.Rate, t.Delay = textOf(join("/", number(1), tree(t.Delay, 0).Args[0])), ""
	}
	unbounded := s.Kind == firing.Race && !slices.ContainsFunc(s.In, func(a firing.Arc) bool { return a.Count.Func == nil })
	if s.Memoryless && servers > 1 && (s.Rate.Func != nil || unbounded) {
		// GreatSPN gives one server to a rate that reads the marking, and to a source.
		t.Rate, t.Servers = textOf(join("*", tree(t.Rate, 1), l.clocks(&t, servers))), ""
		if s.Kind == firing.Race {
			l.merged[nfc(t.Name)] = true
		}
	}
	if servers == firing.Unlimited && t.Servers != "" {
		t.Servers = "inf"
	}
	l.lowered.Transitions = append(l.lowered.Transitions, t)
}

// addServer loops a transition through a place with one token, since GreatSPN's simulator would
// otherwise give a general transition a clock for each time that it is enabled.
func (l *lowering) addServer(t *petri.Transition) {
	server := l.names.fresh(t.Name + "_server")
	l.places[server] = len(l.lowered.Places)
	l.lowered.Places = append(l.lowered.Places, petri.Place{Name: server, Tokens: "1"})
	t.In, t.Out = append(t.In, petri.Arc{Place: server}), append(t.Out, petri.Arc{Place: server})
}

// clocks is the enabling degree of a transition, capped by its servers.
func (l *lowering) clocks(t *petri.Transition, servers int32) *expr.Node {
	var bounds []*expr.Node
	if servers != firing.Unlimited {
		bounds = append(bounds, tree(t.Servers, 1))
	}
	for _, arc := range t.In {
		count := tree(arc.Count, 1)
		times := call("floor", join("/", named(arc.Place), count))
		switch value, constant := l.constant(count); {
		case count.Kind == expr.Number && value == 1:
			bounds = append(bounds, named(arc.Place))
		case count.Kind == expr.Number && value > 0.5:
			bounds = append(bounds, times)
		case !constant || count.Kind != expr.Number:
			bounds = append(bounds, call("if", join(">", count, number(0)), times, number(math.MaxInt32)))
		}
	}
	switch len(bounds) {
	case 0:
		return number(1)
	case 1:
		return bounds[0]
	}
	return call("min", bounds...)
}

// atoms are the values that a constant or discrete law can take.
func atoms(law *dist.Law) []float64 {
	if law.Kind == dist.Constant {
		return []float64{law.Mean}
	}
	var values []float64
	for i, value := range law.Values {
		if law.Weights[i] > 0 {
			values = append(values, value)
		}
	}
	return values
}
