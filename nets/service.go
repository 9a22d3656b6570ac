package nets

import (
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

func serviceKey(c *Class) string {
	if c.Size != "" {
		return "size"
	}
	return "service"
}

// largest is the size of the largest packet of a class whose sizes are whole.
func (c *checker) largest(class int) float64 { return slices.Max(c.value(class, "size").atoms()) }

// head is what the net knows of the first packet of a class. Most know nothing, and draw its time
// when it starts.
type head struct {
	size  petri.Expr // defined for every count, so that it has a range; 0 until it has been drawn
	cases []headCase
	sizes []petri.Expr // all that it may have, if those are few
}

// headCase is a first packet that has transitions of its own.
type headCase struct {
	member int // from 1, where there are several cases
	size   petri.Expr
	holds  petri.Expr  // the condition that this is the case
	takes  []petri.Arc // what its service must take, to make way for the next
}

// member adds the transition with some role for one case, as a member of a family if there are several.
func (s *section) member(role string, h headCase, t petri.Transition) string {
	s.transition(role, serviceKey(s.Class), t)
	added := &s.net.Transitions[len(s.net.Transitions)-1]
	if h.member > 0 {
		added.Name = fmt.Sprintf("%s[%d]", added.Name, h.member)
	}
	return added.Name
}

// serve adds the service with the arcs of t, and gives the number of its packets in service.
func (s *section) serve(t petri.Transition) petri.Expr {
	if s.head.cases == nil && s.trail != nil {
		s.replay()
	}
	if s.head.cases == nil {
		t.Delay = timed(s.Service)
		s.serves = []string{s.member("serve", headCase{}, t)}
	}
	for _, h := range s.head.cases {
		own := t
		own.In, own.Guard, own.Delay = slices.Concat(t.In, h.takes), all(t.Guard, h.holds), timed(s.timeOf(h.size))
		s.serves = append(s.serves, s.member("serve", h, own))
	}
	return total(s.serves)
}

// timeOf turns a size, or a distribution of sizes, into the time to send it.
func (s *section) timeOf(size petri.Expr) petri.Expr {
	if s.Size == "" || s.queue.Speed == "1" {
		return size
	}
	over := func(n *expr.Node) *expr.Node { return parsed(compose("%s / %s", text(n), s.queue.Speed)) }
	n := parsed(size)
	kind, isLaw := dist.Named(n.Text)
	if n.Kind != expr.Call || !isLaw && n.Text != "sequence" {
		return text(over(n))
	}
	if list := n.Args[0]; kind == dist.Discrete && list.Kind == expr.List && s.queue.readsCounters(list) { // arithmetic takes only a constant list
		for i := range list.Args {
			list.Args[i] = over(list.Args[i])
		}
	} else if n.Args[0] = over(list); kind == dist.Uniform {
		n.Args[1] = over(n.Args[1])
	}
	return text(n)
}

const (
	// mostCases is the most sizes that each get their own transitions. Those have constant arcs and
	// delays, which a simulation runs fastest; more would crowd a drawing.
	mostCases = 4
	// mostDrawn is the most sizes in one choice. More are drawn in two steps, first a band of them.
	mostDrawn = 32
)

// heads makes the net know the size of the first packet whenever it waits and a condition holds.
// Sizes that are independent may be drawn that late. The place head has the position of the size
// in their list, or nothing.
func (s *section) heads(when petri.Expr) {
	if s.flow.Replayed {
		s.replay()
		return
	}
	sizes, weights := s.sizes()
	if len(sizes) == 1 {
		s.head = head{sizes[0], []headCase{{size: sizes[0]}}, sizes}
		return
	}
	place := s.place(s.name("head"))
	position := quote(place)
	first := petri.Transition{Inhibit: petri.Arcs(place), Guard: all(when, s.backlogged()), Priority: s.ahead(drawing)}
	draws, band := slices.Repeat([]petri.Transition{first}, len(sizes)), int(math.Sqrt(float64(len(sizes))))
	for from := 0; from < len(sizes) && len(sizes) > mostDrawn; from += band {
		to, h, t := min(from+band, len(sizes)), headCase{member: from/band + 1}, first
		t.Out, t.Weight = petri.Arcs(s.place(fmt.Sprintf("%s[%d]", s.name("band"), h.member))), sum(weights[from:to])
		s.member("aim", h, t)
		for i := from; i < to; i++ {
			draws[i] = petri.Transition{In: t.Out, Priority: s.ahead(loading)}
		}
	}
	size := compose("item(%s, %s)", list(sizes), position)
	s.head.size = compose("item(%s, %s + 1)", list(append([]petri.Expr{"0"}, sizes...)), position)
	for i, t := range draws {
		h := headCase{member: i + 1, size: sizes[i], holds: compose("%s == %s", position, petri.Num(float64(i+1))), takes: []petri.Arc{{Place: place, Count: petri.Num(float64(i + 1))}}}
		t.Out, t.Weight = h.takes, weights[i]
		s.member("draw", h, t)
		s.head.cases = append(s.head.cases, h)
	}
	if len(sizes) <= mostCases {
		s.head.sizes = sizes
	} else {
		s.head.cases = []headCase{{size: size, holds: compose("%s > 0", position), takes: []petri.Arc{flush(place)}}}
	}
}

// sizes lists the sizes of a class with their weights: as they were written if they are few, so that
// they follow the parameters, and otherwise as numbers, each once.
func (s *section) sizes() (sizes, weights []petri.Expr) {
	v := s.value(s.index, "size")
	if sizes, weights = writtenOut(s.Size); sizes != nil && len(sizes) <= mostDrawn {
		return sizes, weights
	} else if n := parsed(s.Size); !isLaw(n) {
		return []petri.Expr{s.Size}, nil
	}
	for _, size := range v.atoms() {
		sizes = append(sizes, petri.Num(size))
	}
	for _, weight := range v.law.Weights {
		weights = append(weights, petri.Num(weight))
	}
	return sizes, weights
}

// trail is the arrivals of a class whose times are a sequence, and which may drop some. Those that
// were dropped since the last one to be admitted are counted in missed, modulo the length of the
// sequence. They join the line as tokens of lost, just before the next token of kept.
type trail struct{ missed, lost, kept string }

func (s *section) newTrail() *trail {
	line := s.free(fmt.Sprintf("trail%d", s.index+1))
	return &trail{s.place(s.name("missed")), s.ordered(line+"[1]", "lost"), s.ordered(line+"[2]", "kept")}
}

// sequence gives the list of a class whose sizes or times are one, and its length.
func (s *section) sequence() (list, length petri.Expr) {
	written := s.Service
	if s.Size != "" {
		written = s.Size
	}
	n := parsed(written).Args[0]
	length = petri.Num(float64(len(s.value(s.index, serviceKey(s.Class)).items)))
	if n.Kind == expr.Name {
		length = compose("len(%s)", text(n))
	}
	return text(n), length
}

// replay keeps the position of the first packet in the sequence. That moves on by one for each
// packet that was dropped before it, and once more for the packet itself.
func (s *section) replay() {
	list, length := s.sequence()
	position, loaded := s.place(s.name("position")), s.place(s.name("loaded"))
	s.net.Places[len(s.net.Places)-2].Tokens = length
	wrap := petri.Arc{Place: position, Count: compose("if(%s == %s, %[2]s, 0)", quote(position), length)}
	within := bounded(position, length)
	load := petri.Transition{In: []petri.Arc{wrap}, Out: petri.Arcs(position, loaded), Inhibit: petri.Arcs(loaded), Guard: all(s.backlogged(), within), Priority: s.ahead(loading)}
	if s.trail != nil {
		load.In, load.Guard = []petri.Arc{{Place: s.trail.kept}, wrap}, within
		s.transition("omit", "", petri.Transition{In: []petri.Arc{{Place: s.trail.lost}, wrap}, Out: petri.Arcs(position), Inhibit: petri.Arcs(loaded), Guard: within, Priority: load.Priority})
	}
	s.transition("load", "", load)
	size := compose("item(%s, %s)", list, quote(position))
	s.head = head{size: compose("item(%s, min(max(%s, 1), %s))", list, quote(position), length), cases: []headCase{{size: size, takes: petri.Arcs(loaded)}}}
}
