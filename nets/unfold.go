package nets

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// Unfold gives the queue that q stands for under some overrides: a class with For becomes one for
// each value, and no expression or measure has a subscript or a "for" left. Params and Indices stay
// as they are. The error is a [petri.Faults].
//
// Where just one class has For, with the index i, its members' names may be written with that
// index: n[i], serve[i], wait[i] and the other measures.
func (q *Queue) Unfold(overrides petri.Overrides) (*Queue, error) {
	probe, faults := q.unfoldingProbe()
	if faults != nil {
		return nil, faults
	}
	net, err := petri.Unfold(probe, overrides)
	if err != nil {
		return nil, q.unfoldingFaults(err, overrides)
	}
	u := unfolder{members: map[string][]petri.Definition{}, renamed: map[string]string{}, params: map[string]bool{}}
	for _, p := range net.Params {
		u.params[p.Name] = true
	}
	flat := *q
	flat.Classes, flat.Measures, flat.References = nil, nil, slices.Clone(net.References)
	roles := q.roles()
	for _, m := range net.Measures {
		if family, _ := petri.SplitMember(m.Name); strings.HasPrefix(family, probeMark) || slices.Contains(roles, family) {
			u.members[family] = append(u.members[family], m)
		} else {
			flat.Measures = append(flat.Measures, m)
		}
	}
	for _, f := range flat.fields() {
		u.take(f, wholeQueue, 0)
	}
	for written := range q.Classes {
		u.addClasses(&flat, written, q.Classes[written], roles)
	}
	u.rename(&flat)
	return &flat, nil
}

// A key is handed to petri as a measure or a transition whose name no user would give.
const (
	probeMark  = "§§"
	wholeQueue = -1 // in place of the index of a class
)

func probeName(class int, key string) string { return probeMark + strconv.Itoa(class) + " " + key }

var probeFault = regexp.MustCompile(`(?s)^\w+ "` + probeMark + `(-?\d+) ([a-z.]+)(?:\[(.*?)\])?": (.*)`)

// splitFault reads whose key a fault of petri's is about, if it is about one.
func splitFault(f petri.Fault) (class int, key, member, message string, ok bool) {
	parts := probeFault.FindStringSubmatch(f.Message)
	if parts == nil {
		return 0, "", "", "", false
	}
	class, _ = strconv.Atoi(parts[1])
	return class, parts[2], parts[3], parts[4], true
}

// roles are the names that may take the index of the one class with For.
func (q *Queue) roles() []string {
	if len(slices.DeleteFunc(slices.Clone(q.Classes), func(c Class) bool { return c.For == "" })) != 1 {
		return nil
	}
	return slices.DeleteFunc(append(q.classMeasures(), "n", "serve"), func(role string) bool { return q.userNames()[role] })
}

// unfoldingProbe is a net with a measure for each key, which petri unfolds like any other.
func (q *Queue) unfoldingProbe() (_ *petri.Net, faults petri.Faults) {
	net := &petri.Net{File: q.File, Params: q.Params, Indices: q.Indices, Measures: slices.Clone(q.Measures), References: q.References}
	add := func(name string, value petri.Expr, line int) {
		if value != "" {
			net.Measures = append(net.Measures, petri.Definition{Name: name, Value: value, Line: line})
		}
	}
	for _, f := range q.fields() {
		add(probeName(wholeQueue, f.name), *f.value, q.lineOf(f.name))
	}
	roles := q.roles()
	for i := range q.Classes {
		c, subscript := &q.Classes[i], ""
		if c.For != "" {
			if !slices.ContainsFunc(q.Indices, func(x petri.Index) bool { return x.Name == c.For }) {
				faults = append(faults, petri.Fault{File: q.File, Line: c.lineOf("for"), Message: fmt.Sprintf(
					`%s: for: no index named %.40q; declare it under [index], as in i = "1..N", and write for = "i"`, q.Title(i), c.For)})
			}
			subscript = "[" + expr.Quote(c.For) + "]"
			add(probeName(i, "for")+subscript, "0", c.lineOf("for"))
			for _, role := range roles {
				add(role+subscript, "0", c.Line)
			}
		}
		for _, f := range c.fields() {
			add(probeName(i, f.name)+subscript, *f.value, c.lineOf(f.name))
		}
	}
	return net, faults
}

func (q *Queue) unfoldingFaults(err error, overrides petri.Overrides) error {
	if _, own := petri.Compile(&petri.Net{File: q.File, Params: q.Params, Indices: q.Indices}, overrides); own != nil {
		return own
	}
	faults, _ := errors.AsType[petri.Faults](err)
	for i, f := range faults {
		switch class, key, member, message, ok := splitFault(f); {
		case !ok:
		case class == wholeQueue:
			faults[i].Message = fmt.Sprintf("queue: %s: %s", key, message)
		case member == "":
			faults[i].Message = fmt.Sprintf("%s: %s: %s", q.Title(class), key, message)
		case member == q.Classes[class].For: // about all its members
			faults[i].Message = fmt.Sprintf("the classes for %s: %s", member, message)
		default:
			faults[i].Message = fmt.Sprintf("the class for %s = %s: %s: %s", q.Classes[class].For, member, key, message)
		}
	}
	return slices.Compact(faults)
}

// unfolder makes a queue of an unfolded probe.
type unfolder struct {
	members map[string][]petri.Definition // of each key and each role
	renamed map[string]string             // "n2" by "n[2]"
	params  map[string]bool
}

func (u *unfolder) take(f field, class, member int) {
	if *f.value != "" {
		*f.value = u.members[probeName(class, f.name)][member].Value
	}
	if n := call(*f.value, "sequence"); n != nil && len(n.Args) == 1 {
		*f.value = rewrite(*f.value, u.listName)
	}
}

// listName gives the name of a list back to its items, which keeps a long sequence readable.
func (u *unfolder) listName(n *expr.Node) petri.Expr {
	if n.Kind != expr.List || len(n.Args) == 0 {
		return ""
	}
	list, _ := petri.SplitMember(n.Args[0].Text)
	item := func(i int) string { return fmt.Sprintf("%s[%d]", list, i+1) }
	for i, arg := range n.Args {
		if arg.Kind != expr.Name || arg.Text != item(i) {
			return ""
		}
	}
	if u.params[item(len(n.Args))] || u.params[item(-1)] {
		return ""
	}
	return quote(list)
}

func (u *unfolder) addClasses(flat *Queue, written int, c Class, roles []string) {
	members := u.members[probeName(written, "for")]
	if c.For == "" {
		members = make([]petri.Definition, 1)
	}
	for k, member := range members {
		class := c
		for _, f := range class.fields() {
			u.take(f, written, k)
		}
		if flat.Classes = append(flat.Classes, class); c.For == "" {
			continue
		}
		position := len(flat.Classes) - 1
		_, label := petri.SplitMember(member.Name)
		added := &flat.Classes[position]
		added.For, added.family, added.Name = "", written+1, memberName(c.Name, label[0])
		for _, role := range roles {
			if u.renamed[u.members[role][k].Name] = flat.NameOf(role, position); role == "n" {
				u.renamed[u.members[role][k].Name] = counter(position)
			}
		}
	}
}

// memberName is the name of a class that came of an index: voice, up_voice, up2, or none.
func memberName(name, label string) string {
	_, err := strconv.Atoi(label)
	switch numbered := err == nil; {
	case name == "" && numbered:
		return ""
	case name == "" || numbered:
		return name + label
	}
	return name + "_" + label
}

func (u *unfolder) rename(flat *Queue) {
	if len(u.renamed) == 0 {
		return
	}
	rename := func(source *petri.Expr) {
		*source = rewrite(*source, func(n *expr.Node) petri.Expr {
			if name := u.renamed[n.Text]; name != "" && n.Kind == expr.Name {
				return quote(name)
			}
			return ""
		})
	}
	for i := range flat.Classes {
		for _, f := range flat.Classes[i].fields() {
			rename(f.value)
		}
	}
	rename(&flat.Jump)
	for i := range flat.Measures {
		rename(&flat.Measures[i].Value)
	}
	for i, r := range flat.References {
		flat.References[i].Name = cmp.Or(u.renamed[r.Name], r.Name)
	}
}
