package exchange

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/nets/exchange/internal/colour"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// maxFaults keeps the report of a file that is wrong throughout quick to make.
const maxFaults = 1000

// draft is a net on its way in or out, with what there is to say about it.
type draft struct {
	net     *petri.Net
	colours *colour.Net // laid over the net, if it has any
	faults  petri.Faults
	remarks []remark
	seen    map[string]int // a remark's index, by its text
	choice  string         // the notice that the first of several nets was taken
}

// remark is one notice, with all the names that it concerns.
type remark struct {
	text  string
	names []string
}

func (d *draft) fault(at *element, format string, args ...any) {
	d.faultAt(cmp.Or(at, &element{}).line, format, args...)
}

func (d *draft) faultAt(line int, format string, args ...any) {
	if len(d.faults) < maxFaults {
		d.faults = append(d.faults, petri.Fault{File: d.net.File, Line: line, Message: fmt.Sprintf(format, args...)})
	}
}

func (d *draft) withinLimit(nodes int) bool {
	if nodes > petri.MaxNodes {
		d.fault(nil, "the net has %d places and transitions, past the limit of %d", nodes, petri.MaxNodes)
	}
	return nodes <= petri.MaxNodes
}

func (d *draft) notice(format string, args ...any) { d.remark(fmt.Sprintf(format, args...)) }

// remark adds names to the notice with this text, so that a large net gives few notices.
func (d *draft) remark(text string, names ...string) {
	i, ok := d.seen[text]
	if !ok {
		if d.seen == nil {
			d.seen = map[string]int{}
		}
		i, d.seen[text] = len(d.remarks), len(d.remarks)
		d.remarks = append(d.remarks, remark{text: text})
	}
	d.remarks[i].names = append(d.remarks[i].names, names...)
}

func (d *draft) allNotices() []string {
	var notices []string
	for _, r := range d.remarks {
		if r.names != nil {
			listed := map[string]bool{}
			r.text += ": " + suggest.List(slices.DeleteFunc(r.names, func(name string) bool {
				defer func() { listed[name] = true }()
				return listed[name]
			}))
		}
		notices = append(notices, firing.Where(d.net.File, 0)+r.text)
	}
	return notices
}

// namer keeps the names of one namespace apart. The first claim to a name gets it.
type namer struct {
	reserved map[string]bool // every name that is given out, or that a later claim may ask for
	given    map[string]bool
	tried    map[string]int
}

func newNamer(wanted []string) *namer {
	n := &namer{reserved: map[string]bool{}, given: map[string]bool{}, tried: map[string]int{}}
	for _, name := range wanted {
		n.reserved[name] = true
	}
	return n
}

func (n *namer) claim(name, otherwise string) string {
	if n.given[name] {
		return n.fresh(otherwise)
	}
	n.given[name], n.reserved[name] = true, true
	return name
}

// fresh gives a name like stem that nothing else has or wants.
func (n *namer) fresh(stem string) string {
	name := stem
	for n.reserved[name] {
		n.tried[stem]++
		name = fmt.Sprintf("%s_%d", stem, n.tried[stem]+1)
	}
	n.given[name], n.reserved[name] = true, true
	return name
}

// settle brings a race transition of another tool into our terms, once its arcs are known. Each
// inhibitor blocks by itself there, whereas ours add up.
func (d *draft) settle(t *petri.Transition) {
	var inhibitors []petri.Arc
	counts := map[string][]*expr.Node{}
	for _, arc := range t.Inhibit {
		if counts[arc.Place] == nil {
			inhibitors = append(inhibitors, arc)
		}
		counts[arc.Place] = append(counts[arc.Place], tree(arc.Count, 1))
	}
	for i, arc := range inhibitors {
		if len(counts[arc.Place]) > 1 {
			inhibitors[i].Count = textOf(folded(call("min", counts[arc.Place]...)))
		}
	}
	t.Inhibit = inhibitors
	if t.Servers == "inf" && len(d.totals(t, input)) == 0 {
		t.Servers = ""
		d.remark("with no input place to bound its infinite servers, a transition has one server", t.Name)
	}
}

// dropIdlePriorities leaves out priorities that are all the same number.
func (d *draft) dropIdlePriorities() {
	var priorities []petri.Expr
	for _, t := range d.net.Transitions {
		if t.Priority != "" {
			priorities = append(priorities, t.Priority)
		}
	}
	if len(slices.Compact(priorities)) > 1 {
		return
	}
	for i := range d.net.Transitions {
		d.net.Transitions[i].Priority = ""
	}
}
