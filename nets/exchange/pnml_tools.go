package exchange

import (
	"encoding/xml"
	"slices"
)

// pnmlNets gives the nets of a PNML document, wherever their tools put them.
func (d *draft) pnmlNets(root *element) []*element {
	nets := root.all("net")
	for _, module := range root.all("module") { // ProM's
		nets = append(nets, module.all("net")...)
	}
	if shared := slices.Concat(root.all("shared-place"), root.all("shared-transition")); shared != nil && nets != nil {
		return []*element{d.joinComponents(root, shared, nets)}
	}
	return nets
}

// joinComponents makes one net of TAPAAL's components. Each becomes a page with ids of its own, on
// which a node with the name of a shared one is a reference to that.
func (d *draft) joinComponents(root *element, shared, components []*element) *element {
	whole := &element{tag: "net", line: root.line}
	references := map[[2]string]string{}
	var unused []*element
	for _, e := range shared {
		node := e.with("id", e.attr("name"))
		node.tag = e.tag[len("shared-"):]
		references[[2]string{node.tag, e.attr("name")}] = map[string]string{"place": "referencePlace", "transition": "referenceTransition"}[node.tag]
		unused = append(unused, node)
	}
	used := map[string]bool{}
	for _, component := range components {
		if component.attr("active") == "false" {
			d.remark("components that are not active in TAPAAL were left out", component.attr("id"))
			continue
		}
		page, prefix := &element{tag: "page", line: component.line}, component.attr("id")+"."
		for _, e := range component.children {
			own := e.with("id", prefix+e.attr("id"))
			if tag := references[[2]string{e.tag, e.name()}]; tag != "" {
				own = (&element{tag: tag, line: e.line}).with("id", own.attr("id")).with("ref", e.name())
				used[e.name()] = true
			} else if e.tag == "arc" {
				own = own.with("source", prefix+e.attr("source")).with("target", prefix+e.attr("target"))
			}
			page.children = append(page.children, own)
		}
		whole.children = append(whole.children, page)
	}
	// A shared transition that no component has would fire for ever, with no arcs.
	whole.children = append(slices.DeleteFunc(unused, func(e *element) bool { return !used[e.attr("name")] }), whole.children...)
	return whole
}

// with copies an element with one attribute set.
func (e *element) with(name, value string) *element {
	changed := *e
	changed.attrs = slices.DeleteFunc(slices.Clone(e.attrs), func(a xml.Attr) bool { return a.Name.Local == name })
	changed.attrs = append(changed.attrs, xml.Attr{Name: xml.Name{Local: name}, Value: value})
	return &changed
}
