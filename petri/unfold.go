package petri

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tpn/tpn/petri/expr"
)

// Unfold gives the flat net that a net stands for under some overrides: one with no index, family,
// list, "for" or When. Members and the items of lists become ordinary names such as "queue[2]",
// and members are grouped by their first index unless they have a Group. The overrides are written
// into the parameters, which stay in the expressions but no longer change the shape.
//
// The error is a [Faults]. It has only what stands in the way of unfolding; [Compile] finds the rest.
func Unfold(net *Net, overrides Overrides) (*Net, error) {
	u := newUnfolder(net, overrides)
	flat := u.run()
	for _, name := range slices.Sorted(maps.Keys(u.unused)) {
		u.fault(settingSite(name), "no parameter named %q%s", name, u.hint(name, sortParam))
	}
	if u.faults != nil {
		return nil, u.faults
	}
	return flat, nil
}

// Flatten is [Unfold] for a net that is to be written out and edited: it keeps each ordered family
// as a family, and so the indices too.
func Flatten(net *Net, overrides Overrides) (*Net, error) {
	flat, err := Unfold(net, overrides)
	if err != nil || net.Indices == nil || !slices.ContainsFunc(net.Places, func(p Place) bool { return p.Ordered }) {
		return flat, err
	}
	u := newUnfolder(net, overrides)
	u.declareAll()
	for _, index := range net.Indices {
		if x := u.span(u.named(index.Name).index); index.Range != "" && x.names == nil {
			index.Range = Expr(fmt.Sprintf("%d..%d", x.low, x.high))
		}
		flat.Indices = append(flat.Indices, index)
	}
	members := flat.Places
	flat.Places = nil
	for i, p := range net.Places {
		n := len(u.members(u.places[i]))
		if p.Ordered {
			flat.Places = append(flat.Places, p)
		} else {
			flat.Places = append(flat.Places, members[:n]...)
		}
		members = members[n:]
	}
	return flat, nil
}

// SplitMember splits a name such as "move[1,voice]" into its family and its indices. For a name
// that is not a member's, there are no indices.
func SplitMember(name string) (family string, indices []string) {
	family, isMember := site{name: name}.family()
	if !isMember {
		return name, nil
	}
	return family, strings.Split(name[len(family)+1:len(name)-1], ",")
}

// unfolder writes a flat net. It looks only as far into an expression as it must, and leaves names
// that mean nothing to it for the compiler.
type unfolder struct {
	report
	net *Net
	// isFlat means that the net uses nothing that unfolds, so that its text is left alone.
	isFlat bool
	// folds means that a sum of constants may be replaced by its value, which keeps a net that has
	// one in each member linear in size.
	folds bool

	names                                 map[string]*entity
	params, places, transitions, measures []*declaration
	nodes                                 int // the places and transitions so far
	items                                 int // of lists so far
	work                                  int

	settings map[string]string // the key of each override, by its name with numbers for indices
	given    Overrides
	unused   Overrides // those that no parameter has taken yet
	applied  Overrides // the others, unfolded, by the names of the flat net

	surroundings
	trees  map[Expr]*expr.Node
	totals map[*expr.Node]*expr.Node // sums and the like that have been folded
}

// surroundings are where an expression stands.
type surroundings struct {
	at    site
	bound []binding
	// outermost is the lowest position in bound that has been read.
	outermost int
	depth     int // of definitions that wait for each other
}

func newUnfolder(net *Net, overrides Overrides) *unfolder {
	return &unfolder{
		report: report{file: net.File}, net: net, isFlat: isFlat(net, overrides),
		names: map[string]*entity{}, settings: map[string]string{}, trees: map[Expr]*expr.Node{}, totals: map[*expr.Node]*expr.Node{},
		given: overrides, unused: maps.Clone(overrides), applied: Overrides{},
	}
}

// isFlat reports whether a net has nothing to unfold.
func isFlat(net *Net, overrides Overrides) bool {
	flat := len(net.Indices) == 0
	look := func(isParam bool, sources ...Expr) {
		for _, source := range sources {
			if text := string(source); !flat || !strings.Contains(text, "[") && !strings.Contains(text, "for") && !strings.Contains(text, "len") && !strings.Contains(text, "sum") {
				continue
			}
			if tree, err := expr.Parse(string(source)); err == nil {
				tree.Walk(func(n *expr.Node) {
					flat = flat && n.Kind != expr.Subscript && n.Kind != expr.Each && !(isParam && n.Kind == expr.List) &&
						!(n.Kind == expr.Call && (n.Text == "len" || n.Text == "sum"))
				})
			}
		}
	}
	look(true, slices.Collect(maps.Values(overrides))...)
	for i, definitions := range [][]Definition{net.Params, net.Measures, net.References} {
		for _, d := range definitions {
			look(i == 0, d.Value)
		}
	}
	for _, p := range net.Places {
		flat = flat && p.When == ""
		look(false, p.Tokens)
	}
	for i := range net.Transitions {
		t := &net.Transitions[i]
		flat = flat && t.When == ""
		look(false, t.Guard, t.Rate, t.Delay, t.Weight, t.Priority, t.Servers)
		for _, arcs := range [][]Arc{t.In, t.Out, t.Inhibit} {
			for _, arc := range arcs {
				look(false, arc.Count)
			}
		}
	}
	return flat
}

func (u *unfolder) run() *Net {
	flat := *u.net
	u.declareAll()
	if u.isFlat {
		flat.Params = u.flatParams()
		return &flat
	}
	for _, index := range u.net.Indices {
		if e := u.named(index.Name); e.index != nil {
			u.span(e.index)
		}
	}
	for _, d := range slices.Concat(u.places, u.transitions) {
		u.members(d)
	}
	if u.faults != nil {
		return nil
	}
	flat.Indices, flat.Params = nil, u.flatParams()
	flat.Places = unfoldAll(u, u.places, u.net.Places, u.place)
	flat.Transitions = unfoldAll(u, u.transitions, u.net.Transitions, u.transition)
	flat.Measures = unfoldAll(u, u.measures, u.net.Measures, u.definition)
	flat.References = u.references()
	return &flat
}

// unfoldAll gives the members of each declaration, up to the first at fault.
func unfoldAll[T any](u *unfolder, declarations []*declaration, written []T, unfold func(T, *familyMember) T) (flat []T) {
	count := 0
	for _, d := range declarations {
		count += len(u.members(d))
	}
	flat = slices.Grow(flat, count)
	for i, d := range declarations {
		before, members := len(u.faults), u.members(d)
		for k := 0; k < len(members) && len(u.faults) == before; k++ {
			u.surroundings = surroundings{at: d.at, bound: members[k].bound}
			u.at.name = members[k].name
			flat = append(flat, unfold(written[i], &members[k]))
		}
	}
	return flat
}

func (u *unfolder) definition(d Definition, m *familyMember) Definition {
	d.Name, d.Value = m.name, u.text(d.Value)
	return d
}

// references leaves out those for a member that these settings do not give its family.
func (u *unfolder) references() []Definition {
	var declarations []*declaration
	for _, r := range u.net.References {
		declarations = append(declarations, u.newDeclaration(site{line: r.Line, sort: sortReference, name: r.Name}, ""))
	}
	flat := unfoldAll(u, declarations, u.net.References, func(r Definition, m *familyMember) Definition {
		family, _ := site{name: m.name}.family()
		if e := u.named(family); m.key != "" && e != nil && e.family != nil && e.at.sort == sortMeasure {
			if m.name = u.directory(e)[m.key]; m.name == "" {
				return Definition{}
			}
		}
		return u.definition(r, m)
	})
	return slices.DeleteFunc(flat, func(r Definition) bool { return r == Definition{} })
}

func (u *unfolder) place(p Place, m *familyMember) Place {
	p.Name, p.When, p.Tokens = m.name, "", u.text(p.Tokens)
	p.Label, p.Group = u.caption(p.Label), cmp.Or(u.caption(p.Group), m.group)
	return p
}

func (u *unfolder) transition(t Transition, m *familyMember) Transition {
	t.Name, t.When = m.name, ""
	t.Label, t.Group = u.caption(t.Label), cmp.Or(u.caption(t.Group), m.group)
	for _, side := range []struct {
		key  string
		arcs *[]Arc
	}{{"in", &t.In}, {"out", &t.Out}, {"inhibit", &t.Inhibit}} {
		u.at = t.site(side.key)
		*side.arcs = u.arcs(*side.arcs)
	}
	delay := t.Delay
	for _, field := range []struct {
		key   string
		value *Expr
	}{{"guard", &t.Guard}, {"rate", &t.Rate}, {"delay", &t.Delay}, {"weight", &t.Weight}, {"priority", &t.Priority}, {"servers", &t.Servers}} {
		if *field.value != "" {
			u.at = t.site(field.key)
			*field.value = u.text(*field.value)
		}
	}
	if t.Delay != delay && t.Delay == "0" { // only a literal 0 makes a transition immediate
		t.Delay = "0 + 0"
	}
	return t
}

// caption puts the value of each index in place of its name in brackets.
func (u *unfolder) caption(text string) string {
	for _, b := range u.bound {
		if strings.Contains(text, "[") {
			text = strings.ReplaceAll(text, "["+b.name+"]", "["+b.label()+"]")
		}
	}
	return text
}

func (u *unfolder) arcs(written []Arc) (flat []Arc) {
	for _, arc := range written {
		add := func(target *expr.Node) bool {
			if place := u.tree(target); place == nil {
				return false
			} else if place.Kind == expr.Name {
				flat = append(flat, Arc{place.Text, u.text(arc.Count)})
				return true
			}
			u.complain("%.80q is not a place; an arc must lead to one", arc.Place)
			return false
		}
		switch target := u.arcTarget(arc.Place); {
		case target == nil:
		case target.Kind == expr.Each:
			u.each(target, func() bool { return add(target.Args[0]) })
		default:
			add(target)
		}
	}
	return flat
}

// arcTarget parses where an arc leads. The name of the place needs no backticks there.
func (u *unfolder) arcTarget(text string) *expr.Node {
	end := len(text)
	for _, mark := range []string{"[", " for ", " if "} {
		if i := strings.Index(text, mark); i >= 0 {
			end = min(end, i)
		}
	}
	if end == len(text) || u.named(text) != nil || len(u.net.Indices) == 0 && u.named(strings.TrimSpace(text[:end])) == nil {
		return &expr.Node{Kind: expr.Name, Text: text}
	}
	source := text
	if text[0] != '`' {
		source = expr.Quote(strings.TrimSpace(text[:end])) + text[end:]
	}
	key := Expr("\x00" + source) // apart from expressions
	if u.trees[key] == nil {
		tree, err := expr.ParseEach(source)
		if err != nil {
			u.complain("in %.80q, %v", text, err)
		}
		u.trees[key] = tree
	}
	return u.trees[key]
}

// binding is the value of an index.
type binding struct {
	name  string
	value int
	names []string // of the index's values, if it has any
}

func (b binding) label() string {
	if b.names != nil {
		return b.names[b.value-1]
	}
	return strconv.Itoa(b.value)
}

// complain is a fault in the expression at hand. It gives nil, which stands for such a fault.
func (u *unfolder) complain(format string, args ...any) *expr.Node {
	u.fault(u.at, format, args...)
	return nil
}

// enter moves to other surroundings, and gives the way back.
func (u *unfolder) enter(at site, bound []binding) (leave func()) {
	outer := u.surroundings
	u.surroundings = surroundings{at: at, bound: slices.Clip(bound), depth: outer.depth + 1}
	return func() { u.surroundings = outer }
}
