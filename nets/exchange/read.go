// Package exchange reads the nets of other tools, and writes ours for them.
//
// [Read] takes ISO PNML, PIPE 4 and 5, GreatSPN's PNPRO and our own TOML, told apart by content.
// [Write] gives TOML, PNML or PNPRO. Neither drops what changes a net's behaviour: what cannot be
// carried over is refused by name, and what had to be assumed is said in a notice.
package exchange

import (
	"fmt"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/text/source"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
)

// Options say how to read a file.
type Options struct {
	// Net picks one of a file's nets by its name or id. By default the first is taken, and a
	// notice lists the others.
	Net string
	// Data has a say in how the data files of a TOML model are read.
	Data *netfile.DataFiles
}

// Read gives the model in a file of any format and any common encoding. The name of the file
// serves messages, and the paths of data files start from its folder. The error is a [petri.Faults].
func Read(file string, data []byte, options Options) (*nets.Model, error) {
	d := &draft{net: &petri.Net{File: file, Semantics: petri.Race}}
	options.Net = norm.NFC.String(options.Net)
	if !isXML(data) {
		return d.toml(data, options.Net, options.Data)
	}
	switch root := d.parseXML(data); {
	case root == nil:
	case root.tag == "pnml":
		if net := d.choose(root, d.pnmlNets(root), "net", options.Net); net != nil {
			readPNML(d, root, net)
		}
	case root.tag == "project":
		if page := d.choose(root, d.gspnPages(root, options.Net), "gspn", options.Net); page != nil {
			readPNPRO(d, root, page)
		}
	default:
		d.fault(root, "this XML starts with <%.40s>; a net in PNML or from PIPE starts with <pnml>, and one from GreatSPN with <project>", root.tag)
	}
	if d.faults == nil && d.colours != nil {
		d.lowerColours()
	}
	if d.faults == nil && len(d.net.Places)+len(d.net.Transitions) == 0 {
		d.fault(nil, "the net is empty: it has no places and no transitions")
	}
	if d.faults != nil {
		if d.choice != "" { // another of the nets may do
			d.faults = append(d.faults, petri.Fault{File: file, Message: d.choice})
		}
		return nil, d.faults
	}
	return &nets.Model{Net: d.net, Notices: d.allNotices()}, nil
}

func (d *draft) toml(data []byte, wanted string, files *netfile.DataFiles) (*nets.Model, error) {
	model, err := netfile.ParseWith(d.net.File, data, files)
	if err != nil {
		text, _, _ := source.Decode(data)
		if advice := unreadFormat(text); advice != "" {
			d.fault(nil, "%s", advice)
			return nil, d.faults
		}
	}
	if err == nil && wanted != "" && (model.Net == nil || wanted != model.Net.Name) {
		d.noSuchNet(wanted, "; a TOML file holds one net, so there is none to pick")
		return nil, d.faults
	}
	return model, err
}

// choose picks one of a document's nets, which have this tag. It gives nil after a fault.
func (d *draft) choose(root *element, candidates []*element, tag, wanted string) *element {
	if d.faults != nil {
		return nil
	}
	if len(candidates) == 0 {
		d.fault(root, "the file holds no net: there is no <%s> in <%s>", tag, root.tag)
		return nil
	}
	// An id goes first, since only ids are unique.
	chosen := slices.IndexFunc(candidates, func(e *element) bool { return wanted == "" || e.attr("id") == wanted })
	var names []string
	seen := map[string]bool{}
	for i, e := range candidates {
		name := e.name()
		if name == "" || seen[name] {
			name = e.attr("id")
		}
		if name == "" || seen[name] {
			name = fmt.Sprint(i + 1)
		}
		if names, seen[name] = append(names, name), true; chosen < 0 && name == wanted {
			chosen = i
		}
	}
	if chosen < 0 {
		d.noSuchNet(wanted, "; the file has "+suggest.List(names))
		return nil
	}
	if wanted == "" && len(names) > 1 {
		d.choice = fmt.Sprintf("of %d nets the first, %q, was taken; --net picks another: %s", len(names), names[0], suggest.List(names[1:]))
		d.notice("%s", d.choice)
	}
	d.net.Name = candidates[chosen].name()
	return candidates[chosen]
}

func (d *draft) noSuchNet(wanted, advice string) {
	d.faults = append(d.faults, petri.Fault{File: d.net.File, Message: fmt.Sprintf("no net named %q%s", wanted, advice), Override: true})
}
