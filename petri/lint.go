package petri

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
	"github.com/tpn/tpn/petri/expr"
)

const (
	// warningsShown keeps a generated net from burying its results.
	warningsShown = 20
	// rivalsCompared bounds the pairs tried at one place, so that checking grows in step with the net.
	rivalsCompared = 16
	// mostCompared is the most slots that a step may read and still be compared with others.
	mostCompared = 256
)

// lint finds what is legal but probably not meant: mostly hold timing in the hands of someone who
// expects a race.
func lint(net *Net, code *firing.Program) []string {
	l := linter{net: net, code: code, arcs: structure.NewArcs(code), warned: map[site]bool{}}
	l.competition()
	l.interruptions()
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
	arcs     *structure.Arcs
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
	for slot := range takers {
		for _, i := range l.arcs.Takers[slot] {
			if s := &l.code.Steps[i]; !s.Timed() && len(takers[slot]) < rivalsCompared && len(s.Reads) <= mostCompared {
				takers[slot] = append(takers[slot], s)
			}
		}
	}
	for i := range l.code.Steps {
		if s := &l.code.Steps[i]; s.Kind == firing.Start && len(s.Reads) <= mostCompared {
			l.rival(s, takers)
		}
	}
}

// interruptions warns of a race that may lose one of several clocks, and does not say which.
func (l *linter) interruptions() {
	var limits []int64
	for i := range l.code.Steps {
		s := &l.code.Steps[i]
		if s.Kind != firing.Race || s.Memoryless || l.source(s).Interrupt != "" || !l.arcs.MayLoseSomeClocks(s) {
			continue
		}
		if limits == nil {
			limits = structure.Of(context.Background(), l.code).Limits
		}
		if !slices.ContainsFunc(s.In, func(arc firing.Arc) bool { return float64(limits[arc.Slot]) < 2*arc.Count.Const }) {
			l.warn(l.source(s), "servers", `another transition can take one of its tokens while several of its clocks run, and the newest then stops; say which with interrupt = "newest", "oldest" (served in order) or "random" (whatever its age)`)
		}
	}
}

func (l *linter) rival(s *firing.Step, takers [][]*firing.Step) {
	t := l.source(s)
	for _, arc := range s.In[:min(len(s.In), rivalsCompared)] {
		for _, other := range takers[arc.Slot] {
			place := l.code.Places[arc.Slot].Name
			switch {
			case other == s, other.Kind != firing.Immediate && !l.unweighted(other, s), structure.Exclusive(s, other):
			case other.Kind == firing.Immediate:
				l.warn(t, "in", "it competes for %q with the immediate %q, which always goes first and cannot interrupt a hold; use semantics = \"race\" to let it interrupt, or choose with two immediate transitions", place, other.Name())
				return
			default:
				l.warn(t, "in", "it competes for %q with %q and neither has a weight, so under hold timing each is chosen equally often however fast it is; give weights, or use semantics = \"race\" to let the first to end win", place, other.Name())
				return
			}
		}
	}
}

// unweighted reports whether a comes before b in the file, and nothing says how they share a choice.
func (l *linter) unweighted(a, b *firing.Step) bool {
	return a.Transition < b.Transition && a.Priority == b.Priority && l.source(a).Weight == "" && l.source(b).Weight == ""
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
		idle("interrupt", t.Interrupt != "", reason)
	case s.Kind == firing.Start:
		idle("memory", t.Memory != "", "nothing interrupts a holding transition")
		idle("interrupt", t.Interrupt != "", "nothing interrupts a holding transition")
	case s.Memoryless && (t.Rate != "" || strings.HasPrefix(strings.TrimSpace(string(t.Delay)), "exponential")):
		// Another family may be exponential just at these settings, and need the keys at others.
		const reason = "exponential clocks race by their rates and never tie"
		idle("weight", t.Weight != "", reason)
		idle("priority", t.Priority != "", reason)
		idle("memory", t.Memory != "", "an exponential clock has no memory")
		idle("interrupt", t.Interrupt != "", "exponential clocks are all alike")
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
