package petri

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

const (
	// warningsShown keeps a generated net from burying its results.
	warningsShown = 20
	// rivalsCompared bounds the pairs tried at one place, so that checking grows in step with the net.
	rivalsCompared = 16
)

// lint finds what is legal but probably not meant: mostly hold timing in the hands of someone who
// expects a race.
func lint(net *Net, code *firing.Program) []string {
	l := linter{net: net, code: code, warned: map[site]bool{}}
	l.competition()
	l.emptiedPlaces()
	for i := range net.Transitions {
		l.idleKeys(&net.Transitions[i], &code.Steps[code.Transitions[i].First])
		l.powerOfE(&net.Transitions[i])
	}
	if l.found > warningsShown {
		l.warnings = append(l.warnings, fmt.Sprintf("and %d more warnings about the model", l.found-warningsShown))
	}
	return l.warnings
}

type linter struct {
	net      *Net
	code     *firing.Program
	warnings []string
	found    int
	warned   map[site]bool
}

func (l *linter) warn(t *Transition, key, format string, args ...any) {
	if family, isMember := familySite(t.site(key)); isMember { // one warning stands for all its members
		if family.key = format; l.warned[family] {
			return
		}
		l.warned[family] = true
	}
	if l.found++; l.found <= warningsShown {
		l.warnings = append(l.warnings, fmt.Sprintf("%stransition %q: %s",
			firing.Where(l.net.File, t.lineOf(key)), t.Name, fmt.Sprintf(format, args...)))
	}
}

func (l *linter) source(s *firing.Step) *Transition { return &l.net.Transitions[s.Transition] }

// competition warns of each holding transition's first surprising rival for a token.
func (l *linter) competition() {
	takers := make([][]*firing.Step, len(l.code.Places))
	for i := range l.code.Steps {
		s := &l.code.Steps[i]
		for _, arc := range s.In {
			if !s.Timed() && consumes(s, arc.Slot) && len(takers[arc.Slot]) < rivalsCompared {
				takers[arc.Slot] = append(takers[arc.Slot], s)
			}
		}
	}
	for i := range l.code.Steps {
		if s := &l.code.Steps[i]; s.Kind == firing.Start {
			l.rival(s, takers)
		}
	}
}

func (l *linter) rival(s *firing.Step, takers [][]*firing.Step) {
	t := l.source(s)
	for _, arc := range s.In[:min(len(s.In), rivalsCompared)] {
		for _, other := range takers[arc.Slot] {
			place := l.code.Places[arc.Slot].Name
			switch {
			case other == s || exclusive(s, other):
			case other.Kind == firing.Immediate:
				l.warn(t, "in", "it competes for %q with the immediate %q, which always goes first and cannot interrupt a hold; use semantics = \"race\" to let it interrupt, or choose with two immediate transitions", place, other.Name())
				return
			case other.Transition < s.Transition && other.Priority == s.Priority && t.Weight == "" && l.source(other).Weight == "":
				l.warn(t, "in", "it competes for %q with %q and neither has a weight, so under hold timing each is chosen equally often however fast it is; give weights, or use semantics = \"race\" to let the first to end win", place, other.Name())
				return
			}
		}
	}
}

// consumes reports whether a step does more than test an input.
func consumes(s *firing.Step, slot int32) bool {
	i, found := slices.BinarySearchFunc(s.Delta, slot, func(c firing.Change, slot int32) int { return int(c.Slot - slot) })
	return s.VariableArcs || found && s.Delta[i].By < 0
}

// exclusive reports whether the bounds of two steps rule out a marking that enables both.
func exclusive(a, b *firing.Step) bool {
	const most = 256 // bounds of each step
	for _, x := range a.Bounds[:min(len(a.Bounds), most)] {
		for _, y := range b.Bounds[:min(len(b.Bounds), most)] {
			if x.Slot == y.Slot && (x.Max < y.Min || y.Max < x.Min) {
				return true
			}
		}
	}
	return false
}

// emptiedPlaces warns of the textbook M/M/1 queue, which hold timing turns into M/M/∞.
func (l *linter) emptiedPlaces() {
	emptier := make([]*firing.Step, l.code.Slots)
	for i := range l.code.Steps {
		s := &l.code.Steps[i]
		if s.Kind == firing.Start && s.Simple && len(s.In) == 1 && len(s.Bounds) == 1 &&
			s.Bounds[0].Min == 1 && s.Bounds[0].Max == firing.Unlimited && l.source(s).Servers == "" {
			emptier[s.In[0].Slot] = s
		}
	}
	read := func(slot int32, reader string, alsoRead []int32) {
		s := emptier[slot]
		if s == nil {
			return
		}
		if _, countsHeld := slices.BinarySearch(alsoRead, s.Busy); !countsHeld {
			emptier[slot] = nil
			l.warn(l.source(s), "in", "under hold timing it takes every token of %q at once, so %s always finds that place empty; for a queue set servers = 1 or use semantics = \"race\", or set servers = \"inf\" if this is meant",
				l.code.Places[slot].Name, reader)
		}
	}
	for _, term := range l.code.Terms {
		for _, slot := range term.X.Reads {
			read(slot, term.Text, term.X.Reads)
		}
	}
	for i := range l.code.Steps {
		s := &l.code.Steps[i]
		for _, arc := range s.Inhibit {
			read(arc.Slot, fmt.Sprintf("the inhibitor of %q", s.Name()), nil)
		}
		for _, b := range s.Bounds {
			if b.Max != firing.Unlimited {
				read(b.Slot, fmt.Sprintf("the guard of %q", s.Name()), nil)
			}
		}
	}
}

func (l *linter) idleKeys(t *Transition, s *firing.Step) {
	idle := func(key string, given bool, reason string) {
		if given {
			l.warn(t, key, "%s has no effect, since %s; remove it", key, reason)
		}
	}
	switch {
	case s.Kind == firing.Immediate:
		const reason = "the transition is immediate"
		idle("servers", t.Servers != "", reason)
		idle("semantics", t.Semantics != "", reason)
		idle("memory", t.Memory != "", reason)
	case s.Kind == firing.Start:
		idle("memory", t.Memory != "", "nothing interrupts a holding transition")
	case s.Memoryless && (t.Rate != "" || strings.HasPrefix(strings.TrimSpace(string(t.Delay)), "exponential")):
		// Another family may be exponential just at these settings, and need the keys at others.
		const reason = "exponential clocks race by their rates and never tie"
		idle("weight", t.Weight != "", reason)
		idle("priority", t.Priority != "", reason)
		idle("memory", t.Memory != "", "an exponential clock has no memory")
	case t.Weight+t.Priority != "" && s.Delay != nil && !s.Delay.Law.Atomic() && isLiteral(t.Delay):
		const reason = "clocks of a continuous distribution never tie"
		idle("weight", t.Weight != "", reason)
		idle("priority", t.Priority != "", reason)
	}
}

// isLiteral reports whether a sound expression is the same at all settings.
func isLiteral(source Expr) bool {
	n, _ := expr.Parse(string(source))
	literal := true
	n.Walk(func(n *expr.Node) { literal = literal && n.Kind != expr.Name })
	return literal
}

// powerOfE warns of a delay that other tools would read as a distribution.
func (l *linter) powerOfE(t *Transition) {
	if !strings.Contains(string(t.Delay), "exp") {
		return
	}
	if n, _ := expr.Parse(string(t.Delay)); n.Kind == expr.Call && n.Text == "exp" {
		l.warn(t, "delay", "the delay %.80s is e to a power, and not random; write exponential(mean) or give a rate, or write \"1 * exp(…)\" if this is meant", n)
	}
}
