package petri

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/petri/expr"
)

// entity is what a name stands for while a net is unfolded.
type entity struct {
	at       site
	index    *index
	position int // of a name in an index, from 1
	param    *param
	family   []*declaration
	members  map[string]string // the names of a family's members by their keys, once they are listed
}

// progress is how far something has come that is worked out when first needed.
type progress uint8

const (
	unstarted progress = iota
	underWay
	finished
)

// index is an Index with its range.
type index struct {
	at        site
	source    Expr
	names     []string
	low, high int
	progress
}

// declaration is a key of the file: a family, some members of one, or a plain name.
type declaration struct {
	at         site
	family     string
	subscripts []*expr.Node // nil for a plain name
	when       Expr
	members    []familyMember
	progress

	definition Definition // of a parameter
}

type familyMember struct {
	name  string
	key   string // its indices as numbers: "2,1"
	group string
	bound []binding
	param *param
}

func (u *unfolder) named(name string) *entity { return u.names[canonical(name)] }

func (u *unfolder) hint(name string, sorts ...sort) string {
	var names []string
	for known, e := range u.names {
		if len(u.faults) <= faultsShown && slices.Contains(sorts, e.at.sort) {
			names = append(names, known)
		}
	}
	slices.Sort(names)
	if hint := suggest.Hint(name, names); hint != "" || sorts[0] != sortIndex {
		return hint
	}
	return `; declare it under [index], as in ` + expr.Quote(name) + ` = "1..N"`
}

func (u *unfolder) declareAll() {
	for _, x := range u.net.Indices {
		u.declareIndex(x)
	}
	u.readSettings()
	for _, p := range u.net.Params {
		u.params = append(u.params, u.declareParam(p))
	}
	if u.isFlat {
		return
	}
	for _, p := range u.net.Places {
		u.places = append(u.places, u.declare(site{line: p.Line, sort: sortPlace, name: p.Name}, p.When))
	}
	for i := range u.net.Transitions {
		t := &u.net.Transitions[i]
		u.transitions = append(u.transitions, u.declare(t.site(""), t.When))
	}
	for _, m := range u.net.Measures {
		u.measures = append(u.measures, u.declare(site{line: m.Line, sort: sortMeasure, name: m.Name}, ""))
	}
}

// claim gives a name to an entity, unless another has it.
func (u *unfolder) claim(name string, e *entity) {
	if first := u.named(name); first != nil {
		u.duplicate(e.at, first.at)
		return
	}
	u.names[canonical(name)] = e
}

func (u *unfolder) declareIndex(x Index) {
	at := site{line: x.Line, sort: sortIndex, name: x.Name}
	u.claim(x.Name, &entity{at: at, index: &index{at: at, source: x.Range, names: x.Names, low: 1, high: len(x.Names)}})
	if x.Range != "" && x.Names != nil {
		u.fault(at, "it has both a range and names; keep one")
	}
	for i, name := range x.Names {
		switch first := u.named(name); {
		case strings.TrimSpace(name) == "" || strings.ContainsAny(name, "[],") || strings.Trim(name, "-.0123456789") == "":
			u.fault(at, "%.40q cannot name a member; give a name that is not a number and has no bracket or comma, or a range such as \"1..N\"", name)
		case first == nil || first.position != i+1: // two indices may run over the same names
			u.claim(name, &entity{at: site{line: x.Line, sort: sortIndexName, name: name}, position: i + 1})
		}
	}
}

func (u *unfolder) newDeclaration(at site, when Expr) *declaration {
	d := &declaration{at: at, family: at.name, when: when}
	family, isMember := at.family()
	if !isMember || len(u.net.Indices) == 0 {
		return d
	}
	list, err := expr.Parse(at.name[len(family):])
	if err != nil || list.Kind != expr.List || len(list.Args) == 0 || strings.TrimSpace(family) == "" {
		u.fault(at, `in a model with [index], brackets in a name make a family; write it like "queue[i]" or "move[i,j]", or without brackets`)
		return d
	}
	d.family, d.subscripts = strings.TrimSpace(family), list.Args
	return d
}

// declare notes a key. Several may make up one family, as "buffer[0]" and "buffer[i]" do.
func (u *unfolder) declare(at site, when Expr) *declaration {
	d := u.newDeclaration(at, when)
	switch e := u.named(d.family); {
	case d.subscripts == nil:
		u.claim(d.family, &entity{at: at})
	case e != nil && e.family != nil && e.at.sort == at.sort:
		e.family = append(e.family, d)
	default:
		u.claim(d.family, &entity{at: at, family: []*declaration{d}})
	}
	return d
}

// span gives an index with its range worked out. After a fault that is empty.
func (u *unfolder) span(x *index) *index {
	if x.progress == underWay {
		u.fault(x.at, "its range depends on itself; give it from parameters that are not in a family over it")
	}
	if x.source == "" || x.progress != unstarted {
		return x
	}
	defer u.enter(x.at, nil)()
	x.progress = underWay
	if other := u.named(strings.TrimSpace(string(x.source))); other != nil && other.index != nil {
		same := u.span(other.index)
		x.low, x.high, x.names = same.low, same.high, same.names
	} else if low, high, err := expr.ParseRange(string(x.source)); err != nil {
		u.complain("in %.80q, %v", x.source, err)
	} else if low, high, ok := u.ends(low, high); ok {
		x.low, x.high = low, high
	}
	x.progress = finished
	return x
}

func (u *unfolder) ends(from, to *expr.Node) (low, high int, ok bool) {
	if low, ok = u.whole(from, "the start of a range"); ok {
		high, ok = u.whole(to, "the end of a range")
	}
	return low, max(high, low-1), ok
}

// whole evaluates a number that shapes the net.
func (u *unfolder) whole(n *expr.Node, what string) (int, bool) {
	x, ok := u.constant(n, what)
	if rounded := math.Round(x); !ok || math.Abs(x-rounded) <= 1e-9 && math.Abs(x) <= 1e15 {
		return int(rounded), ok
	}
	u.complain("%s, %.60s, is %s; it must be a whole number", what, n, expr.Format(x))
	return 0, false
}

// members lists the members of a declaration, with the last index changing fastest.
func (u *unfolder) members(d *declaration) []familyMember {
	if d.progress == underWay {
		u.fault(d.at, "which members it has depends on itself")
	}
	if d.progress != unstarted {
		return d.members
	}
	defer u.enter(d.at, nil)()
	defer func() { d.progress = finished }()
	d.progress = underWay
	loop, candidates := &expr.Node{Kind: expr.Each, Args: []*expr.Node{nil}}, 1.0
	for i, s := range d.subscripts {
		e := u.named(s.Text)
		if s.Kind == expr.Name && e == nil {
			u.complain("no index named %q%s", s.Text, u.hint(s.Text, sortIndex))
			return nil
		}
		if s.Kind == expr.Name && e.index != nil && !slices.ContainsFunc(d.subscripts[:i], func(n *expr.Node) bool { return n.Text == s.Text }) {
			x := u.span(e.index)
			loop.Args, candidates = append(loop.Args, &expr.Node{Kind: expr.For, Text: s.Text}), candidates*float64(x.high-x.low+1)
		}
	}
	if d.when != "" {
		u.at.key = "when"
		condition := u.parsed(d.when)
		if loop.Args = append(loop.Args, condition); condition == nil {
			return nil
		}
	} else if !u.hasRoom(d, candidates) {
		return nil
	}
	if d.when == "" {
		d.members = make([]familyMember, 0, int(candidates))
	}
	u.each(loop, func() bool { return u.hasRoom(d, 1) && u.addMember(d) })
	return d.members
}

// hasRoom reports whether a declaration may have so many more members.
func (u *unfolder) hasRoom(d *declaration, more float64) bool {
	have, what := len(d.members), string(d.at.sort)+"s"
	if d.at.sort == sortPlace || d.at.sort == sortTransition {
		have, what = u.nodes, "places and transitions"
	}
	if float64(have)+more <= MaxNodes {
		return true
	}
	if u.work <= maxWork {
		u.fault(d.at, "its members take the net to %.0f %s or more, past the limit of %d; narrow the range of an index", float64(have)+more, what, MaxNodes)
	}
	u.work = maxWork + 1 // nothing more is unfolded
	return false
}

func (u *unfolder) addMember(d *declaration) bool {
	m := familyMember{name: d.at.name, bound: slices.Clip(slices.Clone(u.bound))}
	if d.subscripts != nil {
		values, ok := u.subscripts(d.subscripts)
		if !ok {
			return false
		}
		labels := u.labels(d.subscripts, values)
		m.name, m.key, m.group = memberName(d.family, labels), memberKey(values), labels[0]
	}
	switch d.at.sort {
	case sortPlace, sortTransition:
		u.nodes++
	case sortParam:
		m.param = u.newMemberParam(d, &m)
	}
	d.members = append(d.members, m)
	return true
}

func (u *unfolder) subscripts(written []*expr.Node) (values []int, ok bool) {
	values = make([]int, len(written))
	for i, s := range written {
		if values[i], ok = u.whole(s, "an index"); !ok {
			return nil, false
		}
	}
	return values, true
}

// labels shows the values of subscripts: as names where they were written so.
func (u *unfolder) labels(written []*expr.Node, values []int) []string {
	labels := make([]string, len(values))
	for i, s := range written {
		if labels[i] = strconv.Itoa(values[i]); s.Kind != expr.Name {
			continue
		}
		if b := u.binding(s.Text); b != nil {
			labels[i] = b.label()
		} else if e := u.named(s.Text); e != nil && e.position > 0 {
			labels[i] = s.Text
		}
	}
	return labels
}

func memberName(family string, labels []string) string {
	return family + "[" + strings.Join(labels, ",") + "]"
}

func memberKey(values []int) string {
	var key []byte
	for _, v := range values {
		key = append(strconv.AppendInt(key, int64(v), 10), ',')
	}
	return string(key[:len(key)-1])
}

// directory gives the names of a family's members by their keys.
func (u *unfolder) directory(e *entity) map[string]string {
	if e.members != nil {
		return e.members
	}
	members := make(map[string]string, len(u.members(e.family[0])))
	for _, d := range e.family {
		for _, m := range u.members(d) {
			if first := members[m.key]; first != "" && first != m.name { // the compiler finds a name that repeats
				u.fault(d.at, "%q and %q are the same member; keep one", first, m.name)
			}
			members[m.key] = m.name
		}
	}
	e.members = members
	return members
}

// extent says which members a family has, for a message.
func (u *unfolder) extent(e *entity) string {
	var parts []string
	for _, d := range e.family[:min(len(e.family), 3)] {
		part := d.at.name
		for i, s := range d.subscripts {
			if x := u.named(s.Text); s.Kind == expr.Name && x != nil && x.index != nil {
				values := fmt.Sprintf("%d..%d", x.index.low, x.index.high)
				if x.index.names != nil {
					values = suggest.List(x.index.names)
				}
				part += fmt.Sprintf(" %s %s in %s", []string{"for", "and"}[min(i, 1)], s.Text, values)
			}
		}
		if d.when != "" {
			part += fmt.Sprintf(" when %.60s", d.when)
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", and ")
}
