package petri

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
)

func (c *compiler) override(overrides Overrides) {
	for _, name := range slices.Sorted(maps.Keys(overrides)) {
		at := settingSite(name)
		switch s := c.lookup(name); {
		case s == nil && len(c.net.Params) == 0:
			c.fault(at, "the model has no parameters; declare %q under [params] and use it", name)
		case s == nil:
			c.fault(at, "no parameter named %q%s", name, c.hint(name, sortParam))
		case s.sort != sortParam:
			c.fault(at, "%q is a %s, and only a parameter can be set; declare one under [params] and use it there", name, s.sort)
		default:
			s.at, s.source, s.data, c.setBy[at] = at, overrides[name], nil, s
		}
	}
}

func (c *compiler) params() {
	for _, p := range c.net.Params {
		param := firing.Param{Name: p.Name}
		if s := c.lookup(p.Name); s.data != nil {
			param.Value = float64(len(s.data.Values))
		} else if n := c.define(s); n != nil {
			param.Value = n.Value
		}
		c.out.Params = append(c.out.Params, param)
	}
}

// waiting is a parameter or a measure that is parsed, and waits for others of its sort.
type waiting struct {
	*symbol
	tree  *expr.Node
	needs []*symbol
}

// define binds a parameter or a measure, after those that it needs. It gives nil if that has a
// fault, reported once.
//
// The search keeps its own stack, since a chain of definitions can be as long as the file.
func (c *compiler) define(s *symbol) *expr.Node {
	if s.solved {
		return s.bound
	}
	for path := c.descend(nil, s); len(path) > 0; {
		last := &path[len(path)-1]
		if len(last.needs) == 0 {
			c.settle(last)
			path = path[:len(path)-1]
			continue
		}
		next := last.needs[0]
		switch last.needs = last.needs[1:]; {
		case next.solved:
		case next.depth > 0:
			c.fault(next.at, "it is defined by itself: %s; give one of them a value", describeCycle(path[next.depth-1:]))
			next.solved = true
		default:
			path = c.descend(path, next)
		}
	}
	return s.bound
}

func (c *compiler) descend(path []waiting, s *symbol) []waiting {
	w := waiting{symbol: s}
	s.depth = len(path) + 1
	if s.data != nil || c.muted(s.at) {
		return append(path, w)
	} else if s.sort == sortParam && s.source == "" {
		c.fault(s.at, "it has no value; give one with --set %s=VALUE", s.at.name)
	} else if w.tree = c.parse(s.at, s.source); w.tree != nil {
		c.findNeeds(&w, w.tree)
	}
	return append(path, w)
}

func (c *compiler) findNeeds(w *waiting, n *expr.Node) {
	switch {
	case n.Kind == expr.Name:
		if s := c.lookup(n.Text); s != nil && s.sort == w.sort {
			w.needs = append(w.needs, s)
		}
	case n.Kind != expr.Call || measureFunctions[n.Text] == nil:
		for _, arg := range n.Args {
			c.findNeeds(w, arg)
		}
	}
}

func (c *compiler) settle(w *waiting) {
	in := inConstant
	if w.sort == sortMeasure {
		in = inMeasure
	}
	w.bound, w.solved = c.bindNode(w.at, w.tree, in), true
	if w.sort == sortParam && w.bound != nil && math.IsNaN(w.bound.Value) {
		c.badValue(w.at, "%.80q is not a number; avoid 0/0 and the like", w.source)
		w.bound = nil
	}
}

func describeCycle(cycle []waiting) string {
	const most = 8
	var names []string
	for _, w := range cycle[:min(len(cycle), most)] {
		names = append(names, fmt.Sprintf("%.40q", w.at.name))
	}
	if len(cycle) > most {
		names = append(names, "…")
	}
	return strings.Join(append(names, names[0]), " needs ")
}
