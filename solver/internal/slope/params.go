package slope

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
)

// All is the name that stands for every parameter but the lists from files, unless one is so named.
const All = "all"

// Params finds the parameters of a program by name. The name of a list stands for its items. The
// error is a [solver.ParamError].
func Params(model *nets.Model, program *petri.Program, names []string) (params []petri.Param, err error) {
	var definitions []petri.Definition
	if model.Queue != nil {
		definitions = model.Queue.Params
	} else {
		definitions = model.Net.Params
	}
	all, known := program.Params(), []string{All}
	for _, p := range all {
		known = append(known, p.Name)
	}
	for _, name := range names {
		found, wanted := false, norm.NFC.String(strings.TrimSpace(name))
		every := wanted == All && !slices.Contains(known[1:], All)
		for _, p := range all {
			own := norm.NFC.String(p.Name)
			family, _ := petri.SplitMember(own)
			if own != wanted && family != wanted && (!every || slices.ContainsFunc(definitions, func(d petri.Definition) bool { return d.Name == p.Name && d.Data != nil })) {
				continue
			}
			if found = true; !slices.ContainsFunc(params, func(other petri.Param) bool { return other.Name == p.Name }) {
				params = append(params, p)
			}
		}
		if !found && !every {
			return nil, &solver.ParamError{Name: name, Hint: suggest.Hint(name, known)}
		}
	}
	return params, nil
}

// compileAt compiles the model with another value of a parameter.
func (p *Problem) compileAt(param string, value float64) (*petri.Program, petri.Overrides, error) {
	overrides := petri.Overrides{}
	for name, setting := range p.Overrides {
		if norm.NFC.String(name) != norm.NFC.String(param) {
			overrides[name] = setting
		}
	}
	overrides[param] = petri.Num(value)
	program, err := p.Model.Compile(overrides)
	return program, overrides, err
}

// setsShape reports whether a parameter sets a count or the shape of the net: whether it must be
// whole, or changes them when it moves a little or a lot. The net of a queue has counts of its own
// making, so only its measures are compared.
func (p *Problem) setsShape(param petri.Param) bool {
	const little = 1e-6
	step, valid := little*cmp.Or(math.Abs(param.Value), 1), false
	for k, value := range []float64{param.Value - step, param.Value + step, param.Value + 1, 2 * param.Value} {
		program, _, err := p.compileAt(param.Name, value)
		if err != nil {
			continue
		}
		if !slices.Equal(program.Measures(), p.Program.Measures()) || p.Model.Queue == nil && !sameCounts(firing.Of(program), firing.Of(p.Program)) {
			return true
		}
		valid = valid || k < 2
	}
	return !valid
}

func sameCounts(a, b *firing.Program) bool {
	sameArc := func(x, y firing.Arc) bool { return x.Slot == y.Slot && x.Count.Const == y.Count.Const }
	return slices.Equal(a.Initial, b.Initial) && slices.EqualFunc(a.Steps, b.Steps, func(s, t firing.Step) bool {
		return s.Servers == t.Servers && slices.Equal(s.Bounds, t.Bounds) && slices.EqualFunc(s.In, t.In, sameArc) && slices.EqualFunc(s.Out, t.Out, sameArc)
	})
}
