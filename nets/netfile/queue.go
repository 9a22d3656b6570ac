package netfile

import (
	"slices"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
)

var (
	queueKeys  = []string{"discipline", "servers", "lookahead", "jump", "speed", "capacity", "class"}
	classKeys  = []string{"name", "for", "rate", "gap", "peakedness", "on", "off", "sources", "police", "admit", "capacity", "service", "size", "weight", "express"}
	policeKeys = []string{"rate", "burst"}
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
		Params: net.Params, Indices: net.Indices, Measures: net.Measures, References: net.References,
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
	case "speed":
		q.Speed = d.expr(e)
	case "capacity":
		q.Capacity = d.expr(e)
	case "lookahead":
		q.Lookahead = d.truth(e)
	case "class":
		classes := d.list(e, "a section headed [[queue.class]], in double brackets, for each class")
		d.shapeless = d.shapeless || len(d.faults) > before
		for _, class := range classes {
			d.class(q, class)
		}
	default:
		if slices.Contains(classKeys, e.key) {
			d.fault(e, "it belongs to a class; put it under a [[queue.class]]")
			return
		}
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
	values := map[string]*petri.Expr{
		"rate": &class.Rate, "gap": &class.Gap, "peakedness": &class.Peakedness, "on": &class.On, "off": &class.Off, "sources": &class.Sources,
		"admit": &class.Admit, "capacity": &class.Capacity, "service": &class.Service, "size": &class.Size, "weight": &class.Weight,
	}
	for _, e := range d.table(table, "a table such as { rate = 0.3, service = 1 }") {
		switch class.KeyLines[e.key] = e.line(); {
		case values[e.key] != nil:
			*values[e.key] = d.expr(e)
		case e.key == "express":
			class.Express = d.truth(e)
		case e.key == "police":
			d.police(class, e)
		case (e.key == "name" || e.key == "for") && e.value == "":
			d.fault(e, "it is empty; give a name, or remove the key")
		case e.key == "name":
			d.text(e)
		case e.key == "for":
			class.For = d.text(e)
			d.shapeless = d.shapeless || class.For == ""
		case slices.Contains(queueKeys, e.key):
			d.fault(e, "it belongs to the whole queue; put it under [queue], above the first class")
		default:
			d.unknown(e, classKeys)
		}
	}
}

func (d *decoder) police(class *nets.Class, table entry) {
	const wanted = "a table such as { rate = 2500, burst = 20 }"
	before := len(d.faults)
	keys := d.table(table, wanted)
	if len(keys) == 0 && len(d.faults) == before {
		d.fault(table, "it is empty; write %s, or remove the key", wanted)
	}
	class.KeyLines["police.rate"], class.KeyLines["police.burst"] = table.line(), table.line()
	for _, e := range keys {
		e.owner += "police: "
		switch class.KeyLines["police."+e.key] = e.line(); e.key {
		case "rate":
			class.Police.Rate = d.expr(e)
		case "burst":
			class.Police.Burst = d.expr(e)
		default:
			d.unknown(e, policeKeys)
		}
	}
}
