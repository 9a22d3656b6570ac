package exchange

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// ownPart is what tpn reads back and GreatSPN passes over: the title, and every measure in our terms.
func (w *pnproWriter) ownPart() *petri.Net {
	own := &petri.Net{Name: w.net.Name, Description: w.net.Description}
	data := map[string]bool{}
	for _, p := range w.net.Params {
		data[nfc(p.Name)] = p.Data != nil
	}
	isData := func(n *expr.Node) bool { return n.Kind == expr.Name && data[nfc(n.Text)] }
	lost := w.lostMeasures(isData)
	for _, m := range w.net.Measures {
		if !lost[nfc(m.Name)] {
			own.Measures = append(own.Measures, petri.Definition{Name: m.Name, Value: textOf(w.renamed(tree(m.Value, 0)))})
		} else {
			w.remark("measures that would have other values in the written net were left out", m.Name)
		}
	}
	for _, r := range w.net.References {
		if !lost[nfc(r.Name)] && !anyNode(tree(r.Value, 0), isData) {
			own.References = append(own.References, petri.Definition{Name: r.Name, Value: textOf(w.renamed(tree(r.Value, 0)))})
		}
	}
	return own
}

// lostMeasures finds the measures that would change their values, and those built on them: they
// count clocks which have become one, follow tokens through race clocks, or read a list of data.
func (w *pnproWriter) lostMeasures(isData func(*expr.Node) bool) map[string]bool {
	users := map[string][]string{}
	lost, anyMerged := maps.Clone(w.merged), len(w.merged) > 0
	for _, m := range w.net.Measures {
		lost[nfc(m.Name)] = anyNode(tree(m.Value, 0), func(n *expr.Node) bool {
			return len(w.busy) > 0 && w.staysInClocks(n) || w.leavesByHold(n) || anyMerged && followsTokens(n) || isData(n)
		})
		counted(tree(m.Value, 0), func(n *expr.Node) *expr.Node {
			users[nfc(n.Text)] = append(users[nfc(n.Text)], nfc(m.Name))
			return n
		})
	}
	for queue := slices.Collect(maps.Keys(lost)); len(queue) > 0; queue = queue[1:] {
		for _, user := range users[queue[0]] {
			if lost[queue[0]] && !lost[user] {
				lost[user], queue = true, append(queue, user)
			}
		}
	}
	return lost
}

// staysInClocks reports whether n is the time spent in a sum that has a race transition. A hold
// deposits its tokens and then clocks start and stop, whereas its end there does both in one step,
// in which a rise and a fall of the sum cancel.
func (w *pnproWriter) staysInClocks(n *expr.Node) bool {
	return n.Kind == expr.Call && (n.Text == "wait" || followsTokens(n)) && n.Args[0].Kind != expr.Name &&
		anyNode(n.Args[0], func(n *expr.Node) bool { return n.Kind == expr.Name && w.racing[nfc(n.Text)] })
}

// transitionArgument gives, for each function of a measure that can name a transition for its
// firings and not for its occurrences in progress, the position of that argument.
var transitionArgument = map[string]int{"throughput": 0, "fired": 1, "wait": 1, "quantile": 2, "exceeds": 2}

// followsTokens reports whether the value of n depends on which token a step takes.
func followsTokens(n *expr.Node) bool {
	return n.Kind == expr.Call && (n.Text == "quantile" || n.Text == "exceeds" || n.Text == "wait" && len(n.Args) > 1)
}

// leavesByHold reports whether n picks tokens by a holding transition, which has become two there.
func (w *pnproWriter) leavesByHold(n *expr.Node) bool {
	at := transitionArgument[n.Text]
	return followsTokens(n) && at < len(n.Args) && anyNode(n.Args[at], func(n *expr.Node) bool { return w.busy[nfc(n.Text)] != "" })
}

// counted changes each name in a measure that stands for a value.
func counted(n *expr.Node, change func(*expr.Node) *expr.Node) *expr.Node {
	if n.Kind == expr.Name {
		return change(n)
	}
	at, has := transitionArgument[n.Text]
	return withArgs(n, func(arg *expr.Node) *expr.Node {
		if has && at < len(n.Args) && arg == n.Args[at] {
			return arg
		}
		return counted(arg, change)
	})
}

// overPlaces makes a measure count the occurrences of a holding transition in its place.
func (w *pnproWriter) overPlaces(n *expr.Node) *expr.Node {
	return counted(n, func(n *expr.Node) *expr.Node { return named(cmp.Or(w.busy[nfc(n.Text)], n.Text)) })
}

func (w *pnproWriter) renamed(measure *expr.Node) *expr.Node {
	var rename func(*expr.Node) *expr.Node
	rename = func(n *expr.Node) *expr.Node {
		switch name := nfc(n.Text); {
		case n.Kind != expr.Name:
			return withArgs(n, rename)
		case w.frozen[name]:
			return number(w.values[name])
		default:
			return named(cmp.Or(w.ids[name], name))
		}
	}
	return rename(w.overPlaces(measure))
}

func (w *pnproWriter) measuresPage() {
	w.element("assignments", nil)
	if w.needsDSPN {
		w.element("mc4cslta", nil)
	} else {
		w.element("greatspn", nil)
	}
	w.element("formulas", func() {
		w.element("formula", nil, "language", "ALL", "comment", "Tokens in every place, and the throughput of every transition")
		for _, m := range w.net.Measures {
			if index := w.index(w.overPlaces(tree(m.Value, 0))); w.err == nil {
				w.element("formula", nil, "language", "PERFORMANCE_INDEX", "expr", index, "comment", m.Name)
			} else {
				w.remark("GreatSPN has only sums of means, probabilities and throughputs, so it will not show the measures", m.Name)
			}
			w.err = nil
		}
	})
}

// index prints a measure as a performance index.
func (w *pnproWriter) index(n *expr.Node) string {
	isUnknown := func(n *expr.Node) bool {
		_, constant := w.constant(n)
		return n.Kind == expr.Name && !constant && !w.isPlace(n.Text)
	}
	switch {
	case isSum(n) && !slices.ContainsFunc(n.Args, func(n *expr.Node) bool { return n.Kind != expr.Call }):
		text := w.index(n.Args[0])
		for i, op := range n.Ops {
			text += " " + op + " " + w.index(n.Args[i+1])
		}
		return text
	case n.Kind != expr.Call:
	case n.Text == "throughput":
		return "X{" + w.id(n.Args[0].Text) + "}"
	case anyNode(n, isUnknown):
	case n.Text == "prob", n.Text == "mean" && isCondition(n.Args[0]):
		return "P{" + w.condition(n.Args[0]) + "}"
	case n.Text == "mean" && w.fitsInteger(n.Args[0]):
		return "E{" + w.integer(n.Args[0]) + "}"
	}
	return w.fail("it is not a performance index")
}
