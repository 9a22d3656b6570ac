package netfile

import (
	"strings"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

var (
	fileKeys       = []string{"name", "description", "semantics", "params", "index", "places", "transitions", "queue", "measures", "reference"}
	placeKeys      = []string{"tokens", "when", "ordered", "label", "group"}
	transitionKeys = []string{"when", "in", "out", "inhibit", "guard", "rate", "delay", "weight", "priority", "servers", "semantics", "memory", "interrupt", "label", "group"}
)

func (d *decoder) model(root entry) *nets.Model {
	net := &petri.Net{File: d.file}
	var queue *entry
	for _, e := range d.table(root, "a table") {
		switch e.key {
		case "name":
			net.Name = d.text(e)
		case "description":
			net.Description = d.text(e)
		case "semantics":
			net.Semantics = d.semantics(e)
		case "params":
			for _, param := range d.section(e) {
				net.Params = append(net.Params, d.param(param))
			}
		case "index":
			for _, index := range d.section(e) {
				net.Indices = append(net.Indices, d.index(index))
			}
		case "measures":
			net.Measures = d.definitions(e, "measure")
		case "reference":
			net.References = d.definitions(e, "reference")
		case "queue":
			queue = &e
		case "places":
			for _, place := range d.section(e) {
				net.Places = append(net.Places, d.place(place))
			}
		case "transitions":
			for _, transition := range d.section(e) {
				net.Transitions = append(net.Transitions, d.transition(transition))
			}
		default:
			d.unknown(e, fileKeys)
			d.shapeless = d.shapeless || len(e.outline.keys)+len(e.outline.items) > 0
		}
	}
	if queue != nil {
		return d.queueModel(root, *queue, net)
	}
	if len(net.Places)+len(net.Transitions) == 0 && d.faults == nil {
		d.shapeless = true
		d.fault(root, "the model is empty; it needs [places] and [transitions], or a [queue]")
	}
	return &nets.Model{Net: net}
}

func (d *decoder) section(e entry) []entry {
	entries := d.table(e, "a section headed ["+e.key+"]")
	d.shapeless = d.shapeless || entries == nil
	return entries
}

func (d *decoder) definitions(section entry, sort string) []petri.Definition {
	var definitions []petri.Definition
	for _, e := range d.section(section) {
		definitions = append(definitions, petri.Definition{Name: e.key, Value: d.condition(e.as(sort)), Line: e.line()})
	}
	return definitions
}

func (d *decoder) param(e entry) petri.Definition {
	if _, isTable := e.value.(map[string]any); isTable {
		return petri.Definition{Name: e.key, Data: d.data(e.as("parameter")), Line: e.line()}
	}
	return petri.Definition{Name: e.key, Value: d.listOrNumber(e.as("parameter")), Line: e.line()}
}

// listOrNumber gives an array as the text of a list.
func (d *decoder) listOrNumber(e entry) petri.Expr {
	if _, isList := e.value.([]any); !isList {
		return d.condition(e)
	}
	var items []string
	for _, item := range d.list(e, "a list") {
		text := string(d.listOrNumber(item))
		if _, isText := item.value.(string); isText {
			if _, err := expr.Parse(text); err != nil { // such as "1,5", which would pass for two items
				d.fault(item, "in %.80q, %v", text, err)
				text = "1"
			}
		}
		items = append(items, text)
	}
	return petri.Expr("[" + strings.Join(items, ", ") + "]")
}

func (d *decoder) index(e entry) petri.Index {
	const wanted = `a range in quotes such as "1..N", or a list of names such as ["voice", "data"]`
	index := petri.Index{Name: e.key, Line: e.line()}
	e = e.as("index")
	if text, isText := e.value.(string); isText && strings.TrimSpace(text) != "" {
		index.Range = petri.Expr(text)
		return index
	}
	for _, item := range d.list(e, wanted) {
		if name, isText := item.value.(string); isText {
			index.Names = append(index.Names, name)
		} else {
			d.mistyped(item, wanted)
			d.shapeless = true
		}
	}
	return index
}

func (d *decoder) semantics(e entry) petri.Semantics {
	return petri.Semantics(d.choice(e, string(petri.Hold), string(petri.Race)))
}

func (d *decoder) place(e entry) petri.Place {
	p := petri.Place{Name: e.key, Line: e.line()}
	e = e.as("place")
	if _, isTable := e.value.(map[string]any); !isTable {
		p.Tokens = d.expr(e)
		return p
	}
	for _, e := range d.table(e, "a table") {
		switch e.key {
		case "tokens":
			p.Tokens = d.expr(e)
		case "when":
			p.When = d.condition(e)
		case "ordered":
			p.Ordered = d.truth(e)
		case "label":
			p.Label = d.text(e)
		case "group":
			p.Group = d.text(e)
		default:
			d.unknown(e, placeKeys)
		}
	}
	return p
}

func (d *decoder) transition(e entry) petri.Transition {
	t := petri.Transition{Name: e.key, Line: e.line()}
	for _, e := range d.table(e.as("transition"), `a table such as { in = ["queue"], rate = 1 }`) {
		if e.line() != t.Line {
			if t.KeyLines == nil {
				t.KeyLines = map[string]int{}
			}
			t.KeyLines[e.key] = e.line()
		}
		d.transitionKey(&t, e)
	}
	return t
}

func (d *decoder) transitionKey(t *petri.Transition, e entry) {
	switch e.key {
	case "when":
		t.When = d.condition(e)
	case "interrupt":
		t.Interrupt = petri.Interrupt(d.choice(e, string(petri.Newest), string(petri.Oldest), string(petri.Random)))
	case "in":
		t.In = d.arcs(e)
	case "out":
		t.Out = d.arcs(e)
	case "inhibit":
		t.Inhibit = d.arcs(e)
	case "guard":
		t.Guard = d.condition(e)
	case "rate":
		t.Rate = d.expr(e)
	case "delay":
		t.Delay = d.expr(e)
	case "weight":
		t.Weight = d.expr(e)
	case "priority":
		t.Priority = d.expr(e)
	case "servers":
		t.Servers = d.expr(e)
	case "semantics":
		t.Semantics = d.semantics(e)
	case "memory":
		t.Memory = petri.Memory(d.choice(e, string(petri.Restart), string(petri.Resume)))
	case "label":
		t.Label = d.text(e)
	case "group":
		t.Group = d.text(e)
	default:
		d.unknown(e, transitionKeys)
	}
}

func (d *decoder) arcs(e entry) []petri.Arc {
	const wanted = `a list of places such as ["queue"], or a table of counts such as { queue = 2 }`
	var arcs []petri.Arc
	if _, isTable := e.value.(map[string]any); isTable {
		e.owner += e.key + ": "
		for _, count := range d.table(e, wanted) {
			arcs = append(arcs, petri.Arc{Place: count.key, Count: d.expr(count)})
		}
		return arcs
	}
	for _, item := range d.list(e, wanted) {
		if place, ok := item.value.(string); ok {
			arcs = append(arcs, petri.Arc{Place: place})
		} else {
			d.mistyped(item, wanted)
		}
	}
	return arcs
}
