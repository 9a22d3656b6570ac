package nets

import (
	"cmp"
	"slices"
	"strconv"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/petri"
)

// Build checks the queue with overrides in place of its parameters, and gives its net. The error is
// a [petri.Faults].
//
// The parameters stay in the net as expressions. The overrides decide only its shape: how many
// classes and sizes there are, whether FIFO must keep the order of its classes, and the unit of
// the tags of SelfClocked.
//
// The packets of class k wait in the place nk, come from the transition arrive and leave through
// serve, whose names end like those of the measures. Where FIFO need not tell its classes apart,
// they wait in one place, named waiting. A name that the user has taken gets an underscore at its end.
func (q *Queue) Build(overrides petri.Overrides) (*petri.Net, error) {
	b, err := q.build(overrides)
	if err != nil {
		return nil, err
	}
	return b.net, nil
}

func (q *Queue) build(overrides petri.Overrides) (*builder, error) {
	c, err := q.check(overrides)
	if err != nil {
		return nil, err
	}
	b := newBuilder(c)
	b.rules.build(b)
	if faults := b.finishMeasures(); faults != nil {
		return nil, faults
	}
	return b, nil
}

// builder collects the net of a checked queue, one section for each class.
type builder struct {
	*checker
	net      *petri.Net
	sections []*section
	merged   bool                 // all classes wait in one place
	taken    map[string]bool      // every name so far, in NFC
	chosen   map[string]string    // the name that a node got, by the one that it asked for
	suspects map[string][]suspect // by the name of a transition
}

// section builds the part of the net that belongs to one class.
type section struct {
	*builder
	*Class // with a Service even if it has a Size
	index  int
	flow   Flow

	waiting   string     // the place that counts toward its capacity
	line      string     // the member of a line that has a token for each of those, if any
	started   string     // the place that a packet passes on its way from there to its service, if any
	serves    []string   // the transitions of that service
	intensity petri.Expr // the rate of its arrivals in a marking
	begin     int        // the index of the transition that starts its turn, if it has turns
	head      head
	trail     *trail
	measures  map[string]petri.Expr // by their names without the ending
}

func newBuilder(c *checker) *builder {
	q := c.queue
	b := &builder{
		checker: c, taken: q.userNames(), chosen: map[string]string{}, suspects: map[string][]suspect{},
		net: &petri.Net{Name: q.Name, Description: q.Description, File: q.File, Params: slices.Clone(q.Params), Indices: slices.Clone(q.Indices), References: q.References},
	}
	for i, class := range q.Classes {
		s := &section{builder: b, Class: &class, index: i, flow: c.system.Flows[i], waiting: counter(i), measures: map[string]petri.Expr{}}
		if b.sections = append(b.sections, s); s.Size != "" {
			s.Service = s.timeOf(s.Size)
		}
	}
	if c.rules.interrupts {
		b.net.Semantics = petri.Race
	}
	return b
}

// timing is the semantics to give a transition that needs some, which is none if the net has it.
func (b *builder) timing(needed petri.Semantics) petri.Semantics {
	if needed == cmp.Or(b.net.Semantics, petri.Hold) {
		return ""
	}
	return needed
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

// common adds a transition that belongs to no class.
func (b *builder) common(wish string, t petri.Transition) {
	t.Name, t.Line = b.free(wish), b.queue.Line
	b.net.Transitions = append(b.net.Transitions, t)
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

// ordered adds a member of a line.
func (s *section) ordered(name, label string) string {
	s.net.Places = append(s.net.Places, petri.Place{Name: name, Ordered: true, Label: label, Group: s.group(), Line: s.Class.Line})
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

// The steps that prepare a choice go before it, and the later of these before the earlier.
const (
	stamping = 1 + iota
	drawing
	loading
)

// ahead is the priority of such a step. No two classes have the same, so that their steps do not
// interleave in many orders.
func (s *section) ahead(stage int) petri.Expr {
	return petri.Num(float64((stage+1)*(len(s.sections)+1) - s.index - 1))
}

func (s *section) backlogged() petri.Expr { return compose("%s > 0", quote(s.waiting)) }

func queuesOf(sections []*section) (queues []string) {
	for _, s := range sections {
		queues = append(queues, s.waiting)
	}
	return queues
}
