package live

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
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

// maxOffered is as many expressions as the page lists.
const maxOffered = 500

// offered lists what a curve might follow: first what the measures of a flat net read, and then
// each place.
func (c curve) offered(net *petri.Net) (offered []string) {
	add := func(text string) {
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
	flat, set, err := on.flatNet()
	if err != nil {
		return sweep.Plan{}, sweepView{}, err
	}
	net := *flat
	axis.Name = unusedName(flat, c.axis)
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
	return sweep.Plan{Models: []sweep.Model{model}, Set: set, Axes: []sweep.Axis{axis}}, sweepView{Recipe: recipe}, nil
}

// unusedName adds underscores to a name until the net has no such.
func unusedName(net *petri.Net, name string) string {
	used := map[string]bool{}
	for _, d := range slices.Concat(net.Params, net.Measures) {
		used[d.Name] = true
	}
	for _, p := range net.Places {
		used[p.Name] = true
	}
	for i := range net.Transitions {
		used[net.Transitions[i].Name] = true
	}
	for used[name] {
		name += "_"
	}
	return name
}

// flatNet gives the net with no families, and the overrides that it still needs.
func (on subject) flatNet() (*petri.Net, petri.Overrides, error) {
	net, err := on.save.model.Build(on.overrides)
	return net, on.overrides, err
}
