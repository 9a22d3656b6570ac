package colour

import (
	"fmt"
	"slices"

	"github.com/tpn/tpn/nets/exchange/internal/build"
	"github.com/tpn/tpn/petri/expr"
)

// Multiset is a sum of terms over one domain.
type Multiset []Term

// Term is Count tokens of each tuple that matches Colours and for which If holds.
type Term struct {
	// Colours has an expression for each position, or nil for every colour of its class.
	// Count and If read the colour at such a position as [At].
	Colours   []*expr.Node
	Count, If *expr.Node
}

// At is the colour at a position of the tuple that a term is counting.
func At(position int) *expr.Node { return &expr.Node{Kind: expr.Slot, Index: position} }

// Tuple is one token of each tuple that matches the colours.
func Tuple(colours ...*expr.Node) Multiset {
	return Multiset{{Colours: colours, Count: build.Number(1), If: build.Number(1)}}
}

// All is one token of each tuple of a domain.
func All(domain Domain) Multiset { return Tuple(make([]*expr.Node, len(domain))...) }

// Marking is the tokens that a place holds.
func Marking(place string, domain Domain) Multiset {
	all := All(domain)
	return all.Times(Tokens(place, all[0].tuple()...))
}

// tuple is the colours of a term, with [At] for those that it leaves open.
func (t Term) tuple() []*expr.Node {
	tuple := slices.Clone(t.Colours)
	for i := range tuple {
		if tuple[i] == nil {
			tuple[i] = At(i)
		}
	}
	return tuple
}

// at puts these colours for [At] in n.
func at(n *expr.Node, tuple []*expr.Node) *expr.Node {
	return build.Replace(n, func(n *expr.Node) *expr.Node {
		if n.Kind == expr.Slot {
			return tuple[n.Index]
		}
		return nil
	})
}

// mapped changes each term, and drops those that are left with no tokens.
func (m Multiset) mapped(change func(Term) Term) Multiset {
	var out Multiset
	for _, t := range m {
		if t = change(t); !build.Is(t.Count, 0) && !build.Is(t.If, 0) {
			out = append(out, t)
		}
	}
	return out
}

// Times multiplies each count by a factor, which may read [At].
func (m Multiset) Times(factor *expr.Node) Multiset {
	return m.mapped(func(t Term) Term {
		t.Count = build.Op("*", at(factor, t.tuple()), t.Count)
		return t
	})
}

// Where keeps the tuples for which a condition holds, which may read [At].
func (m Multiset) Where(condition *expr.Node) Multiset {
	return m.mapped(func(t Term) Term {
		t.If = build.And(t.If, at(condition, t.tuple()))
		return t
	})
}

// Product joins each tuple of m to each of the other multiset.
func (m Multiset) Product(other Multiset) Multiset {
	var out Multiset
	for _, a := range m {
		for _, b := range other {
			t := Term{Colours: slices.Concat(a.Colours, b.Colours)}
			moved := t.tuple()[len(a.Colours):]
			t.Count, t.If = build.Op("*", a.Count, at(b.Count, moved)), build.And(a.If, at(b.If, moved))
			out = append(out, t)
		}
	}
	return out
}

// Count is the tokens of one tuple.
func (m Multiset) Count(tuple []*expr.Node) *expr.Node {
	var counts []*expr.Node
	for _, t := range m {
		conditions := []*expr.Node{at(t.If, tuple)}
		for i, colour := range t.Colours {
			if colour != nil && colour.String() != tuple[i].String() {
				conditions = append(conditions, build.Op("==", tuple[i], colour))
			}
		}
		counts = append(counts, build.Op("*", at(t.Count, tuple), build.And(conditions...)))
	}
	return build.Sum(counts...)
}

// Minus takes away the tokens of another multiset, down to none.
func (m Multiset) Minus(other Multiset, domain Domain) Multiset {
	if !m.disjoint() {
		all := All(domain)
		m = all.Times(m.Count(all[0].tuple()))
	}
	return m.mapped(func(t Term) Term {
		switch taken := other.Count(t.tuple()); {
		case build.Is(taken, 0):
		case build.Is(t.Count, 1) && (taken.IsTest() || taken.Kind == expr.Number):
			t.If = build.And(t.If, build.Not(taken))
		default:
			t.Count = build.Op("-", t.Count, taken)
			t.If = build.And(t.If, build.Op(">", t.Count, build.Number(0)))
		}
		return t
	})
}

// disjoint reports whether no two terms can count the same tuple, since their constants differ.
func (m Multiset) disjoint() bool {
	seen := map[string]bool{}
	var constant []int
	for i := 0; len(m) > 0 && i < len(m[0].Colours); i++ {
		if !slices.ContainsFunc(m, func(t Term) bool { return t.Colours[i] == nil || t.Colours[i].Kind != expr.Number }) {
			constant = append(constant, i)
		}
	}
	for _, t := range m {
		key := ""
		for _, i := range constant {
			key += fmt.Sprint(t.Colours[i].Value, ",")
		}
		if seen[key] {
			return false
		}
		seen[key] = true
	}
	return true
}

// Size is the tokens of all tuples together.
func (n *Net) Size(m Multiset, domain Domain) *expr.Node {
	var sizes []*expr.Node
	for _, t := range m {
		size := build.Op("*", t.Count, t.If)
		for i, class := range slices.Backward(domain) {
			isHere := func(n *expr.Node) bool { return n.Kind == expr.Slot && n.Index == i }
			switch {
			case t.Colours[i] != nil:
			case build.Any(size, isHere):
				tuple := All(domain)[0].tuple()
				tuple[i] = build.Name(n.summand(size))
				size = build.Call(sumCall, tuple[i], class.First, class.Last, at(size, tuple))
			default:
				size = build.Op("*", size, class.size())
			}
		}
		sizes = append(sizes, size)
	}
	return build.Sum(sizes...)
}

// summand names the variable of a sum, apart from those of the sums inside it.
func (n *Net) summand(body *expr.Node) string {
	for i := 0; ; i++ {
		if i == len(n.summands) {
			n.summands = append(n.summands, n.Fresh("j"))
		}
		if !mentions(body, n.summands[i]) {
			return n.summands[i]
		}
	}
}

func mentions(n *expr.Node, name string) bool {
	return build.Any(n, func(n *expr.Node) bool { return n.Kind == expr.Name && n.Text == name })
}

// condensed gives [All] for a multiset that lists each tuple of its domain with one count.
func (m Multiset) condensed(domain Domain) Multiset {
	size := build.Number(1)
	for _, class := range domain {
		size = build.Op("*", size, class.size())
	}
	irregular := func(t Term) bool {
		return !build.Is(t.If, 1) || t.Count.Kind != expr.Number || t.Count.Value != m[0].Count.Value ||
			slices.ContainsFunc(t.Colours, func(c *expr.Node) bool { return c == nil || c.Kind != expr.Number })
	}
	if len(m) < 2 || !build.Is(size, float64(len(m))) || slices.ContainsFunc(m, irregular) || !m.disjoint() {
		return m
	}
	return All(domain).Times(m[0].Count)
}

// rewritten changes every expression of a multiset.
func (m Multiset) rewritten(change func(*expr.Node) *expr.Node) Multiset {
	return m.mapped(func(t Term) Term {
		t = Term{slices.Clone(t.Colours), change(t.Count), change(t.If)}
		for i, colour := range t.Colours {
			if colour != nil {
				t.Colours[i] = change(colour)
			}
		}
		return t
	})
}

// Reads reports whether any expression of the multiset has a name that passes the test.
func (m Multiset) Reads(test func(name string) bool) bool {
	found := false
	m.rewritten(func(n *expr.Node) *expr.Node {
		found = found || build.Any(n, func(n *expr.Node) bool { return n.Kind == expr.Name && test(n.Text) })
		return n
	})
	return found
}
