package exchange

import (
	"fmt"
	"math"

	"github.com/tpn/tpn/nets/internal/arcs"
	"github.com/tpn/tpn/petri"
)

// pnmlGrid is the distance between neighbouring nodes, in pixels.
const pnmlGrid = 90

// pnmlWriter writes a standard place/transition net with the counts worked out, and beside each
// part what we need to read it back the same.
type pnmlWriter struct {
	*export
	arcs []pnmlArc
}

type pnmlArc struct {
	petri.Arc
	sort       arcSort
	transition string // its id
	shown      float64
}

func writePNML(x *export) {
	w := &pnmlWriter{export: x}
	places, transitions := layOut(x.net)
	x.document("pnml", func() {
		x.element("net", func() {
			if name := oneLine(x.net.Name); name != "" {
				x.label("name", name)
			}
			x.ownNet(x.net)
			x.element("page", func() {
				for i := range x.net.Places {
					w.place(&x.net.Places[i], places[i])
				}
				for i := range x.net.Transitions {
					w.transition(&x.net.Transitions[i], fmt.Sprint("t", i+1), transitions[i])
				}
				for i, arc := range w.arcs {
					w.arc(arc, fmt.Sprint("a", i+1))
				}
			}, "id", "page")
		}, "id", "net", "type", "http://www.pnml.org/version-2009/grammar/ptnet")
	}, "xmlns", "http://www.pnml.org/version-2009/grammar/pnml")
}

func (w *pnmlWriter) placeID(name string) string { return fmt.Sprint("p", w.places[nfc(name)]+1) }

// node writes a name and a position, and gives the field for a name whose spaces a label would lose.
func (w *pnmlWriter) node(name string, at cell) []field {
	w.label("name", oneLine(name))
	w.element("graphics", func() {
		w.element("position", nil, "x", fmt.Sprint((at.column+1)*pnmlGrid), "y", fmt.Sprint((at.row+1)*pnmlGrid))
	})
	if oneLine(name) != name {
		return []field{{"name", &name}}
	}
	return nil
}

// count writes a number as a label, and gives the fields for the expression behind it.
func (w *pnmlWriter) count(tag string, count petri.Expr, value, byDefault float64) []field {
	shown := expressCount(math.Abs(value))
	if math.Round(value) != byDefault {
		w.label(tag, shown)
	}
	if count == "" || string(count) == shown {
		return nil
	}
	return []field{{"count", (*string)(&count)}, {"shown", &shown}}
}

func (w *pnmlWriter) place(p *petri.Place, at cell) {
	w.element("place", func() {
		tokens := float64(w.code.Initial[w.places[nfc(p.Name)]])
		fields := append(w.node(p.Name, at), placeFields(p)...)
		w.ownElement(append(fields, w.count("initialMarking", p.Tokens, tokens, 0)...), nil)
	}, "id", w.placeID(p.Name))
}

func (w *pnmlWriter) transition(t *petri.Transition, id string, at cell) {
	const unseen = "other tools will not see guards or counts that read the marking, which standard PNML lacks, in"
	if holds, constant := w.constant(tree(t.Guard, 1)); !constant || holds == 0 {
		w.remark(unseen, t.Name)
	}
	w.element("transition", func() {
		w.ownElement(append(w.node(t.Name, at), transitionFields(t)...), func() {
			for sort, tag := range sortNames {
				for _, arc := range arcs.Merge(*arcSort(sort).of(t)) {
					value, constant := w.constant(tree(arc.Count, 1))
					if !constant {
						value = 1
						w.remark(unseen, t.Name)
					}
					if math.IsInf(value, 1) || value < 0.5 && arcSort(sort) != inhibitor {
						w.element(tag, nil, "place", w.placeID(arc.Place), "count", string(arc.Count))
					} else {
						w.arcs = append(w.arcs, pnmlArc{arc, arcSort(sort), id, value})
					}
				}
			}
		})
	}, "id", id)
}

func (w *pnmlWriter) arc(arc pnmlArc, id string) {
	source, target := w.placeID(arc.Place), arc.transition
	if arc.sort == output {
		source, target = target, source
	}
	inside := func() {
		if arc.sort == inhibitor {
			w.element("type", nil, "value", "inhibitor")
			w.label("arctype", "inhibitor") // the only spelling that PM4Py reads
		}
		w.ownElement(w.count("inscription", arc.Count, arc.shown, 1), nil)
	}
	if arc.sort != inhibitor && (arc.Count == "" || arc.Count == "1") {
		inside = nil
	}
	w.element("arc", inside, "id", id, "source", source, "target", target)
}
