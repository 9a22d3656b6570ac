package check

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
)

// knowledge gathers what the searches prove. A certain state shows that something happens, and
// only a whole graph shows that something does not.
type knowledge struct {
	*subject       // its limits and idle steps tighten as more is learnt
	reached        []int64
	grows, rising  []bool
	fired          []bool
	growth         []Growth
	deadlock, trap finding
	warnings       []string
}

type finding struct {
	verdict   Verdict
	witnesses []Witness
}

func newKnowledge(n *subject) *knowledge {
	k := &knowledge{subject: n, reached: make([]int64, n.Width), grows: make([]bool, n.Width), rising: make([]bool, n.Width),
		fired: make([]bool, len(n.Steps)), growth: []Growth{}}
	k.deadlock, k.trap = finding{Unknown, []Witness{}}, finding{Unknown, []Witness{}}
	if n.HasSource() {
		k.deadlock.verdict = No
	}
	if !n.MayStall {
		k.trap.verdict = No
	}
	return k
}

func (k *knowledge) learn(e *explorer) {
	whole := e.graph.Complete
	for _, p := range e.pumps {
		if slices.ContainsFunc(p.slots, func(slot int32) bool { return !k.grows[slot] }) {
			g := Growth{After: k.firings(p.after), Repeat: k.firings(p.repeat)}
			for _, slot := range p.slots {
				g.Places, k.grows[slot] = append(g.Places, k.names[slot]), true
			}
			k.growth = append(k.growth, g)
		}
	}
	for slot := range k.Width {
		k.reached[slot] = max(k.reached[slot], int64(e.reached[slot]))
		k.rising[slot] = k.rising[slot] || e.abstract == nil && e.rising(slot)
		if whole && (e.abstract == nil || e.most[slot] < e.abstract.caps[slot]) {
			k.Limits[slot] = min(k.Limits[slot], int64(e.most[slot]))
		}
	}
	for i := range k.Steps {
		k.fired[i], k.Idle[i] = k.fired[i] || e.fired[i], k.Idle[i] || whole && !e.mayFire[i]
	}
	var deadlocks, traps []Witness
	for _, i := range e.dead {
		deadlocks = append(deadlocks, e.witness(i))
	}
	k.deadlock.learn(deadlocks, whole, e.abstract == nil)
	found, hidden := e.traps()
	for _, t := range found[:min(len(found), witnessesKept)] {
		w := e.witness(t.nearest)
		w.Transitions = k.transitionsOf(t.steps)
		traps = append(traps, w)
	}
	k.trap.learn(traps, whole && !hidden && !e.timeUncertain, e.abstract == nil)
	if e.doubt != nil && e.abstract == nil {
		k.warnings = append(k.warnings, "unless timing rules it out: "+e.doubt.Error())
	}
}

// learn takes the witnesses of one search, the certain ones first. A doubtful one is worth showing
// only if its sequence can fire at all, which in an abstraction it may not.
func (f *finding) learn(witnesses []Witness, whole, concrete bool) {
	certain := slices.DeleteFunc(slices.Clone(witnesses), func(w Witness) bool { return !w.Certain })
	switch {
	case f.verdict == Yes || f.verdict == No:
	case len(certain) > 0:
		*f = finding{Yes, certain}
	case len(witnesses) > 0 && concrete:
		*f = finding{Possible, witnesses}
	case len(witnesses) == 0 && whole:
		*f = finding{No, []Witness{}}
	}
}

// witness replays the way to a state, since the state itself may only say "many".
func (e *explorer) witness(i int32) Witness {
	steps := e.path(0, i)
	certain := int(i) < e.certain
	if e.abstract != nil && !certain {
		return Witness{Marking: []Term{}, Sequence: e.firings(steps)}
	}
	w := e.replay(steps)
	w.Certain = certain
	return w
}

var events = [...]Event{firing.Immediate: Fire, firing.Start: Start, firing.End: End, firing.Race: Fire}

func (n *subject) firings(steps []int32) []Firing {
	firings := []Firing{}
	for k, i := range steps {
		if k > 0 && steps[k-1] == i {
			firings[len(firings)-1].Times++
		} else {
			firings = append(firings, Firing{n.Steps[i].Name(), events[n.Steps[i].Kind], 1})
		}
	}
	return firings
}

// fill writes the conclusions into a report.
func (k *knowledge) fill(r *Report) {
	r.Unbounded, r.Bounds, r.Growth = No, []Bound{}, k.growth
	for slot, limit := range k.Limits {
		if k.Hidden(int32(slot)) {
			continue
		}
		b := Bound{Name: k.names[slot], Reached: k.reached[slot], Unbounded: No}
		switch {
		case k.grows[slot]:
			b.Unbounded, r.Unbounded = Yes, Yes
		case limit != structure.NoLimit:
			b.Limit = &limit
		default:
			b.Unbounded, b.Rising = Unknown, k.rising[slot]
			if r.Unbounded == No {
				r.Unbounded = Unknown
			}
		}
		r.Bounds = append(r.Bounds, b)
	}
	r.Deadlock, r.Deadlocks = k.deadlock.verdict, k.deadlock.witnesses
	r.TimelessTrap, r.TimelessTraps = k.trap.verdict, k.trap.witnesses
	r.NeverFire, r.MayNeverFire = []string{}, []string{}
	for _, t := range k.Transitions {
		if k.Idle[t.Last] {
			r.NeverFire = append(r.NeverFire, t.Name)
		} else if !k.fired[t.Last] && !k.mustEnd(t) {
			r.MayNeverFire = append(r.MayNeverFire, t.Name)
		}
	}
	r.Warnings = append(r.Warnings, k.warnings...)
}

// mustEnd reports whether a hold is known to start, and nothing can keep it from ending.
func (k *knowledge) mustEnd(t firing.Transition) bool {
	s := &k.Steps[t.First]
	return s.Kind == firing.Start && k.fired[t.First] && k.trap.verdict == No && (!s.Memoryless || s.Rate.Const > 0)
}
