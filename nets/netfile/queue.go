package netfile

import (
	"slices"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
)

var (
	queueKeys = []string{"discipline", "servers", "lookahead", "jump", "class"}
	classKeys = []string{"name", "rate", "service", "weight", "capacity", "peakedness"}
)

// queueModel reads a file that has a [queue]. The net has what it shares with any other file.
func (d *decoder) queueModel(root, section entry, net *petri.Net) *nets.Model {
	for _, e := range d.table(root, "a table") {
		if e.key == "places" || e.key == "transitions" || e.key == "semantics" {
			d.fault(e, "a [queue] makes its own net; remove this, or write the net out with `tpn convert` and edit that")
		}
	}
	q := &nets.Queue{
		Name: net.Name, Description: net.Description, File: net.File,
		Params: net.Params, Measures: net.Measures, References: net.References,
		Line: section.line(), KeyLines: map[string]int{},
	}
	for _, e := range d.section(section) {
		e.owner, q.KeyLines[e.key] = "queue: ", e.line()
		d.queueKey(q, e)
	}
	return &nets.Model{Queue: q}
}

func (d *decoder) queueKey(q *nets.Queue, e entry) {
	before := len(d.faults)
	switch e.key {
	case "discipline":
		q.Discipline = nets.Discipline(d.text(e))
		d.shapeless = d.shapeless || len(d.faults) > before
	case "servers":
		q.Servers = d.expr(e)
	case "jump":
		q.Jump = d.expr(e)
	case "lookahead":
		var isBool bool
		if q.Lookahead, isBool = e.value.(bool); !isBool {
			d.mistyped(e, "true or false")
		}
	case "class":
		classes := d.list(e, "a section headed [[queue.class]], in double brackets, for each class")
		d.shapeless = d.shapeless || len(d.faults) > before
		for _, class := range classes {
			d.class(q, class)
		}
	case "name", "rate", "service", "weight", "capacity", "peakedness":
		d.fault(e, "it belongs to a class; put it under a [[queue.class]]")
	default:
		d.unknown(e, queueKeys)
		d.shapeless = d.shapeless || len(e.outline.items) > 0
	}
}

func (d *decoder) class(q *nets.Queue, table entry) {
	q.Classes = append(q.Classes, nets.Class{Line: table.line(), KeyLines: map[string]int{}})
	index := len(q.Classes) - 1
	class := &q.Classes[index]
	if keys, isTable := table.value.(map[string]any); isTable {
		class.Name, _ = keys["name"].(string) // messages need it first, wherever it stands
	} else {
		d.shapeless = true
	}
	table.owner, table.key = q.Title(index)+": ", ""
	values := map[string]*petri.Expr{"rate": &class.Rate, "service": &class.Service, "weight": &class.Weight, "capacity": &class.Capacity, "peakedness": &class.Peakedness}
	for _, e := range d.table(table, "a table such as { rate = 0.3, service = 1 }") {
		switch class.KeyLines[e.key] = e.line(); {
		case values[e.key] != nil:
			*values[e.key] = d.expr(e)
		case e.key == "name" && e.value == "":
			d.fault(e, "it is empty; give a name, or remove the key")
		case e.key == "name":
			d.text(e)
		case slices.Contains(queueKeys, e.key):
			d.fault(e, "it belongs to the whole queue; put it under [queue], above the first class")
		default:
			d.unknown(e, classKeys)
		}
	}
}
