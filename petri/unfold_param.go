package petri

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tpn/tpn/petri/expr"
)

// maxWaiting bounds a chain of parameters that shape the net, and so the stack.
const maxWaiting = 10_000

// maxItems bounds the items of all the lists that are written out, each of which is a parameter.
const maxItems = 1_100_000

// param is a parameter, a member of a family of them, or an item of a list.
type param struct {
	at     site
	name   string
	line   int
	source Expr
	tree   *expr.Node // of an item, which has no source
	bound  []binding
	data   *Data

	// flat is the unfolded tree, or nil after a fault. For a list it is a List of its items' names.
	flat     *expr.Node
	items    []*param
	unfolded progress

	value     float64 // NaN after a fault
	evaluated progress
}

func settingSite(name string) site { return site{sort: sortOverride, name: name, override: true} }

// readSettings files each override under the name that it would have with numbers for indices.
func (u *unfolder) readSettings() {
	for _, name := range slices.Sorted(maps.Keys(u.given)) {
		family, indices := SplitMember(name)
		for i, text := range indices {
			if indices[i] = strings.TrimSpace(text); u.named(indices[i]) != nil {
				indices[i] = strconv.Itoa(u.named(indices[i]).position)
			}
		}
		if u.settings[canonical(name)] = name; indices != nil {
			u.settings[canonical(memberName(family, indices))] = name
		}
	}
}

// set gives p the override that is filed under a name, if there is one.
func (u *unfolder) set(p *param, name string) *param {
	if key, ok := u.settings[canonical(name)]; ok {
		*p = param{at: settingSite(key), name: p.name, line: p.line, source: u.given[key], bound: p.bound}
		delete(u.unused, key)
	}
	return p
}

func (u *unfolder) declareParam(written Definition) *declaration {
	at := site{line: written.Line, sort: sortParam, name: written.Name}
	family, _ := at.family()
	if key, ok := u.settings[canonical(family)]; ok && len(u.net.Indices) > 0 && strings.HasPrefix(strings.TrimSpace(string(u.given[key])), "[") {
		at.name = family // a list takes the place of the family
	}
	d := u.declare(at, "")
	if d.definition = written; d.subscripts == nil {
		p := u.set(&param{at: at, name: at.name, line: at.line, source: written.Value, data: written.Data}, at.name)
		u.named(at.name).param, d.members, d.progress = p, []familyMember{{param: p}}, finished
	}
	return d
}

func (u *unfolder) newMemberParam(d *declaration, m *familyMember) *param {
	p := &param{at: d.at, name: m.name, line: d.at.line, source: d.definition.Value, bound: m.bound}
	p.at.name = m.name
	u.set(u.set(p, d.family), d.family+"["+m.key+"]")
	u.names[canonical(m.name)] = &entity{at: p.at, param: p}
	return p
}

// paramNamed finds a parameter by its name in the flat net.
func (u *unfolder) paramNamed(name string) *param {
	if family, isMember := (site{name: name}).family(); isMember && u.named(name) == nil {
		if e := u.named(family); e != nil && e.param != nil {
			u.unfoldParam(e.param)
		} else if e != nil && e.at.sort == sortParam {
			u.directory(e)
		}
	}
	if e := u.named(name); e != nil {
		return e.param
	}
	return nil
}

// waits reports whether work on p may begin, and complains if that work needs itself.
func (u *unfolder) waits(p *param, stage *progress) bool {
	switch {
	case *stage == underWay:
		u.fault(p.at, "it is defined by itself, through %s %q; give one of them a value", u.at.sort, u.at.name)
	case *stage == unstarted && u.depth > maxWaiting:
		u.fault(p.at, "it ends a chain of more than %d definitions that each wait for a later one; turn the chain round", maxWaiting)
	case *stage == unstarted:
		*stage = underWay
		return true
	}
	return false
}

// unfoldParam gives the flat tree of a parameter, and makes a parameter of each item of a list.
func (u *unfolder) unfoldParam(p *param) *expr.Node {
	if !u.waits(p, &p.unfolded) {
		return p.flat
	}
	defer u.enter(p.at, p.bound)()
	defer func() { p.unfolded = finished }()
	switch {
	case p.data != nil:
		p.flat = &expr.Node{Kind: expr.List, Text: p.name, Items: p.data.Values}
		return p.flat
	case p.tree == nil && p.source == "":
		return u.complain("it has no value; give one with --set %s=VALUE", p.name)
	case p.tree == nil:
		if p.tree = u.parsed(p.source); p.tree == nil {
			return nil
		}
	}
	// The items of a list that is written out wait, since one may read another.
	if isWrittenOut(p.tree) {
		p.flat = p.tree
	} else {
		p.flat = u.listOrTree(p.tree)
	}
	switch {
	case p.flat == nil || p.flat.Kind != expr.List:
	case len(p.bound) > 0, p.flat.Text != "":
		p.flat = u.complain("it is a list, which only a parameter of its own can be, and only one that is written out or read from a file")
	case u.items+len(p.flat.Args) > maxItems:
		p.flat = u.complain("the lists that are written out pass the limit of %d items; read a long one from a CSV file", maxItems)
	default:
		u.items += len(p.flat.Args)
		u.addItems(p)
	}
	return p.flat
}

func isWrittenOut(n *expr.Node) bool {
	return n.Kind == expr.List && (len(n.Args) == 0 || n.Args[0].Kind != expr.Each)
}

func (u *unfolder) addItems(list *param) {
	opening := list.name + "["
	if list.source == "" { // it is an item itself
		opening = strings.TrimSuffix(list.name, "]") + ","
	}
	trees := list.flat.Args
	list.flat = &expr.Node{Kind: expr.List}
	for i, tree := range trees {
		name := opening + strconv.Itoa(i+1) + "]"
		p := &param{at: list.at, name: name, line: list.line, tree: tree}
		if !p.at.override {
			p.at.name = name
		}
		if u.set(p, name).tree == nil {
			p.tree, p.source = u.parsed(p.source), ""
		}
		u.names[canonical(name)] = &entity{at: p.at, param: p}
		list.items, list.flat.Args = append(list.items, p), append(list.flat.Args, &expr.Node{Kind: expr.Name, Text: name})
	}
	list.unfolded = finished
	for i, p := range list.items {
		if p.tree != nil && p.tree.Kind == expr.List {
			list.flat.Args[i] = u.unfoldParam(p)
		}
	}
	if slices.Contains(list.flat.Args, nil) {
		list.flat = nil
	}
}

// flatParams gives a definition for each parameter that is a number or measured data.
func (u *unfolder) flatParams() (flat []Definition) {
	var add func(p *param)
	add = func(p *param) {
		d := Definition{Name: p.name, Value: p.source, Line: p.line, Data: p.data}
		if !u.isFlat && p.data == nil {
			tree := u.unfoldParam(p)
			for _, item := range p.items {
				add(item)
			}
			if tree == nil || tree.Kind == expr.List {
				return
			} else if tree != p.tree || p.source == "" {
				d.Value = Expr(tree.String())
			}
		}
		if flat = append(flat, d); p.at.override {
			u.applied[p.name] = d.Value
		}
	}
	for _, d := range u.params {
		before := len(u.faults)
		for _, m := range u.members(d) {
			if len(u.faults) == before {
				add(m.param)
			}
		}
	}
	return flat
}

// valueOf is NaN after a fault.
func (u *unfolder) valueOf(p *param) float64 {
	if !u.waits(p, &p.evaluated) {
		if p.evaluated != finished {
			return math.NaN()
		}
		return p.value
	}
	p.value = math.NaN()
	if tree := u.unfoldParam(p); tree != nil {
		defer u.enter(p.at, p.bound)()
		if x, ok := u.evaluate(tree, "a parameter"); ok {
			p.value = x
		}
	}
	p.evaluated = finished
	return p.value
}

// constant unfolds and evaluates an expression that shapes the net, and so cannot read the marking.
func (u *unfolder) constant(n *expr.Node, what string) (float64, bool) {
	if n = u.tree(n); n == nil {
		return 0, false
	}
	return u.evaluate(n, what)
}

// evaluate takes a flat tree.
func (u *unfolder) evaluate(n *expr.Node, what string) (float64, bool) {
	if n.Kind == expr.Number {
		return n.Value, true
	}
	sound := true
	bound, err := expr.Bind(n, func(name *expr.Node) *expr.Node {
		if name.Kind != expr.Name {
			return nil
		}
		family, _ := site{name: name.Text}.family()
		value := &expr.Node{Kind: expr.Number, Value: math.NaN()}
		if p := u.paramNamed(name.Text); p != nil {
			value.Value = u.valueOf(p)
		} else if e := u.named(family); e != nil {
			u.complain("%q is a %s, and %s cannot depend on the marking; use indices and parameters there, and a guard for the rest", name.Text, e.at.sort, what)
		} else {
			return nil
		}
		sound = sound && !math.IsNaN(value.Value)
		return value
	})
	switch unknown, isUnknown := errors.AsType[*expr.UnknownError](err); {
	case isUnknown && len(u.net.Indices) == 0 && strings.Contains(u.at.name, "["+unknown.Name+"]"):
		u.complain("no index named %q%s", unknown.Name, u.hint(unknown.Name, sortIndex))
	case isUnknown:
		u.complain("%v%s", unknown, u.hint(unknown.Name, sortParam, sortIndex, sortIndexName))
	case err != nil:
		u.complain("%v", err)
	case sound && math.IsNaN(bound.Value):
		u.complain("%.80s is not a number; avoid 0/0 and the like", n)
	case sound:
		return bound.Value, true
	}
	return 0, false
}

// isConstant reports whether a flat tree reads only parameters.
func (u *unfolder) isConstant(n *expr.Node) bool {
	switch n.Kind {
	case expr.Name:
		return u.paramNamed(n.Text) != nil || u.named(n.Text) == nil && slices.Contains([]string{"inf", "true", "false"}, n.Text)
	case expr.List:
		return false
	case expr.Call:
		if !slices.Contains(functionNames, n.Text) {
			return false
		}
	}
	return !slices.ContainsFunc(n.Args, func(arg *expr.Node) bool { return !u.isConstant(arg) })
}
