package petri

import (
	"errors"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/petri/expr"
)

var functionNames = []string{"min", "max", "abs", "floor", "ceil", "sqrt", "exp", "log", "if"}

// foreignFunction says how to write a function that other tools have.
func foreignFunction(name string) string {
	switch strings.ToLower(name) {
	case "constant", "const", "deterministic", "det", "fixed", "dirac":
		return "a constant delay is a bare number, as in delay = 2"
	case "normal", "gaussian":
		return "a normal delay could be negative, so use gamma(mean, cv) or lognormal(mean, cv)"
	case "poisson":
		return "for Poisson arrivals give the transition a rate, as in rate = 2"
	case "pow", "power":
		return "write a ^ b"
	case "ln":
		return "log is the natural logarithm"
	case "round":
		return "write floor(x + 0.5)"
	case "mod":
		return "write a % b"
	case "not":
		return `write "!" for "not"`
	case "avg", "average", "e":
		return "an average is the measure mean(x)"
	case "p", "pr":
		return "a probability is the measure prob(condition)"
	}
	return ""
}

// remedy ends the message about an unknown name or function.
func (c *compiler) remedy(err error, in scope) string {
	unknown, ok := errors.AsType[*expr.UnknownError](err)
	if !ok {
		return ""
	}
	name := unknown.Name
	law, isLaw := dist.Named(name)
	switch {
	case !unknown.Function && isLaw:
		return "; the distribution is written " + law.Usage()
	case !unknown.Function && slices.Contains([]string{"inf", "infinite", "infinity", "unlimited"}, strings.ToLower(name)):
		return `; did you mean "inf"?`
	case !unknown.Function:
		return c.hint(name, visible[in]...)
	case foreignFunction(name) != "":
		return "; " + foreignFunction(name)
	case in == inMeasure:
		return suggest.Hint(name, slices.Concat(measureNames, functionNames))
	}
	if closest := suggest.Closest(name, slices.Concat(functionNames, dist.Names[1:])); closest != "" {
		return suggest.Hint(name, []string{closest})
	}
	return "; the functions are " + strings.Join(functionNames, ", ") + ", and a delay may be " + strings.Join(dist.Names[1:], ", ")
}

// names lists the names of these sorts, while faults are few enough to be worth a remedy.
func (c *compiler) names(sorts ...sort) []string {
	if len(c.faults) > faultsShown {
		return nil
	}
	if c.known == nil {
		c.known = map[sort][]string{}
		for _, s := range c.symbols {
			c.known[s.sort] = append(c.known[s.sort], s.at.name)
		}
	}
	var names []string
	for _, s := range sorts {
		names = append(names, c.known[s]...)
	}
	slices.Sort(names)
	return names
}

// hint suggests a name of one of these sorts.
func (c *compiler) hint(name string, sorts ...sort) string {
	if hint := suggest.Hint(name, c.names(sorts...)); hint != "" {
		return hint
	}
	return "; declare it as a " + string(sorts[0])
}

// hyphenated reports each name in n such as in-service, which TOML takes bare but which an
// expression reads as a subtraction. It is asked only about a tree that has a fault.
func (c *compiler) hyphenated(at site, n *expr.Node) (found bool) {
	const mostParts = 6
	n.Walk(func(n *expr.Node) {
		for first := range n.Ops {
			name := edge(n.Args[first], -1)
			for i := first; i < min(len(n.Ops), first+mostParts) && n.Ops[i] == "-"; i++ {
				if name += "-" + edge(n.Args[i+1], 0); c.lookup(name) != nil {
					c.fault(at, "%s reads as a subtraction; put the name in backticks: %s", name, expr.Quote(name))
					found = true
				}
			}
		}
	})
	return found
}

// edge is the text of the first (0) or last (-1) operand in n.
func edge(n *expr.Node, side int) string {
	switch n.Kind {
	case expr.Chain, expr.Unary:
		return edge(n.Args[(len(n.Args)+side)%len(n.Args)], side)
	case expr.Number:
		return expr.Format(n.Value)
	}
	return n.Text
}
