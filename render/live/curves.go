package live

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver/simulate"
	"github.com/tpn/tpn/solver/sweep"
)

// curve is a plot that needs nothing written in the model: the page adds a parameter for its axis,
// and a measure that reads it for each expression.
type curve struct {
	axis    string
	measure string // a format for the axis, and then the expression
	// offers says in which argument of the model's own measure functions an expression worth
	// following stands.
	offers map[string]int
}

var curves = map[string]curve{
	"time": {"t", "at(%s, %s)", map[string]int{"at": 1, "integral": 1, "mean": 0, "prob": 0}},
	"wait": {"d", "exceeds(%[2]s, %[1]s)", map[string]int{"wait": 0, "quantile": 0, "exceeds": 0}},
}

// curvePrecision is all that a simulated curve needs for the eye. Its tail sets the cost.
const curvePrecision = 0.05

// maxOffered is as many expressions as the page lists.
const maxOffered = 500

// offered lists what a curve might follow: first what the measures of a flat net read, and then
// each place.
func (c curve) offered(net *petri.Net, hadFamilies bool) (offered []string) {
	add := func(text string) {
		if hadFamilies {
			text = expr.UnquoteMembers(text)
		}
		if len(offered) < maxOffered && !slices.Contains(offered, text) {
			offered = append(offered, text)
		}
	}
	var search func(*expr.Node)
	search = func(n *expr.Node) {
		if k, ok := c.offers[n.Text]; ok && n.Kind == expr.Call && k < len(n.Args) {
			add(n.Args[k].String())
			return
		}
		for _, arg := range n.Args {
			search(arg)
		}
	}
	for _, m := range net.Measures[:min(len(net.Measures), maxOffered)] {
		if n, err := expr.Parse(string(m.Value)); err == nil {
			search(n)
		}
	}
	for _, p := range net.Places {
		add(expr.Quote(p.Name))
	}
	return offered
}

// curvePlan sweeps a copy of the net that has the curve's measures in place of its own.
func curvePlan(on subject, kind string, axis sweep.Axis, expressions []string) (sweep.Plan, sweepView, error) {
	c, ok := curves[kind]
	if !ok {
		return sweep.Plan{}, sweepView{}, fmt.Errorf("no curve named %q", kind)
	}
	written, err := on.save.model.Build(on.overrides)
	if err != nil {
		return sweep.Plan{}, sweepView{}, err
	}
	net := *written
	axis.Name = unusedName(written, c.axis)
	net.Params = append(slices.Clone(net.Params), petri.Definition{Name: axis.Name, Value: axis.Values[0]})
	net.Measures, net.References = nil, nil
	var calls []string
	for _, text := range expressions {
		n, err := expr.Parse(text)
		if err != nil {
			return sweep.Plan{}, sweepView{}, fieldError{"other", fmt.Sprintf("%s: %v", text, err)}
		}
		if call := fmt.Sprintf(c.measure, axis.Name, n); !slices.Contains(calls, call) {
			calls, net.Measures = append(calls, call), append(net.Measures, petri.Definition{Name: call, Value: petri.Expr(call)})
		}
	}
	recipe := fmt.Sprintf("For tpn sweep to give this, add %s under [params] and %s under [measures], and vary %[1]s.", axis.Name, strings.Join(calls, " and "))
	model := sweep.Model{File: on.file.name, Parsed: &nets.Model{Net: &net}}
	return sweep.Plan{
		Models: []sweep.Model{model}, Set: on.overrides, Axes: []sweep.Axis{axis},
		Simulate: simulate.Options{Precision: curvePrecision, Budget: pointBudget},
	}, sweepView{Recipe: recipe}, nil
}

// unusedName adds underscores to a name until the net has no such.
func unusedName(net *petri.Net, name string) string {
	used := map[string]bool{}
	use := func(name string) {
		family, _ := petri.SplitMember(name)
		used[family] = true
	}
	for _, p := range net.Params {
		use(p.Name)
	}
	for _, index := range net.Indices {
		for _, name := range append([]string{index.Name}, index.Names...) {
			use(name)
		}
	}
	for _, p := range net.Places {
		use(p.Name)
	}
	for i := range net.Transitions {
		use(net.Transitions[i].Name)
	}
	for used[name] {
		name += "_"
	}
	return name
}
