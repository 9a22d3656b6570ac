package nets

import (
	"cmp"
	"slices"
	"strconv"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/petri"
)

// Build checks the queue with overrides in place of its parameters, and gives its net. The
// parameters stay in the net as expressions, and the net is right for every value of them that the
// queue accepts. The error is a [petri.Faults].
//
// The packets of class k wait in the place nk, come from the transition arrive and leave through
// serve, whose names end like those of the measures. Where FIFO has several classes, they wait in
// one place, named waiting. A name that the user has taken gets an underscore at its end.
func (q *Queue) Build(overrides petri.Overrides) (*petri.Net, error) {
	system, err := q.Evaluate(overrides)
	if err != nil {
		return nil, err
	}
	b := newBuilder(q, system)
	switch {
	case q.merged():
		b.fifo()
	case q.Discipline == FIFO, q.Discipline == Strict:
		b.strict()
	case q.Discipline == Preemptive:
		b.preemptive()
	case q.Discipline == Weighted:
		b.weighted()
	case q.Discipline == Fair:
		b.fair()
	case q.Discipline == Jump:
		b.jump()
	}
	if faults := b.finishMeasures(); faults != nil {
		return nil, faults
	}
	return b.net, nil
}

// builder collects a net, one section for each class.
type builder struct {
	queue    *Queue
	system   *System
	net      *petri.Net
	sections []*section
	taken    map[string]bool   // every name so far, in NFC
	chosen   map[string]string // the name that a node got, by the one that it asked for
}

// section builds the part of the net that belongs to one class.
type section struct {
	*builder
	*Class
	index    int
	waiting  string                // the place that counts toward its capacity
	measures map[string]petri.Expr // by their names without the ending
}

func newBuilder(q *Queue, system *System) *builder {
	b := &builder{
		queue: q, system: system, taken: map[string]bool{}, chosen: map[string]string{},
		net: &petri.Net{Name: q.Name, Description: q.Description, File: q.File, Params: slices.Clone(q.Params), References: slices.Clone(q.References)},
	}
	for _, d := range slices.Concat(q.Params, q.Measures) {
		b.taken[norm.NFC.String(d.Name)] = true
	}
	for i := range q.Classes {
		b.sections = append(b.sections, &section{builder: b, Class: &q.Classes[i], index: i, waiting: counter(i), measures: map[string]petri.Expr{}})
	}
	if q.Discipline.Interrupts() {
		b.net.Semantics = petri.Race
	}
	return b
}

// free gives a name that nothing else has: always the same one for the same wish.
func (b *builder) free(wish string) string {
	if b.chosen[wish] == "" {
		name := wish
		for b.taken[norm.NFC.String(name)] {
			name += "_"
		}
		b.chosen[wish], b.taken[norm.NFC.String(name)] = name, true
	}
	return b.chosen[wish]
}

// shared adds a place that belongs to no class.
func (b *builder) shared(wish string, tokens petri.Expr) string {
	b.net.Places = append(b.net.Places, petri.Place{Name: b.free(wish), Tokens: tokens, Line: b.queue.Line})
	return b.free(wish)
}

// name is the name of the class's node with some role.
func (s *section) name(role string) string { return s.free(s.queue.NameOf(role, s.index)) }

// measure is how an expression refers to one of the class's measures.
func (s *section) measure(name string) petri.Expr { return quote(s.queue.NameOf(name, s.index)) }

func (s *section) group() string { return cmp.Or(s.Class.Name, s.queue.Title(s.index)) }

func (s *section) place(name string) string {
	s.net.Places = append(s.net.Places, petri.Place{Name: name, Group: s.group(), Line: s.Class.Line})
	return name
}

// transition adds a transition. A fault that it meets in a run points to the line of key.
func (s *section) transition(role, key string, t petri.Transition) petri.Expr {
	t.Name, t.Group, t.Line = s.name(role), s.group(), cmp.Or(t.Line, s.Class.lineOf(key))
	s.net.Transitions = append(s.net.Transitions, t)
	return quote(t.Name)
}

// rank is a priority that puts the class before those below it.
func (s *section) rank() petri.Expr {
	if len(s.sections) == 1 {
		return ""
	}
	return petri.Expr(strconv.Itoa(len(s.sections) - s.index))
}

// delay is the service as the delay of a timed transition, which a literal 0 would make immediate.
func (s *section) delay() petri.Expr {
	if (&petri.Transition{Delay: s.Service}).Immediate() {
		return "exponential(0)"
	}
	return s.Service
}
