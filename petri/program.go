package petri

import (
	"fmt"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
)

// Program is a checked net, ready for an engine. It is immutable and safe to share.
type Program struct{ handle }

type handle = firing.Handle

// Param is a parameter with its value.
type Param struct {
	Name  string
	Value float64
}

// Name is the name of the net.
func (p *Program) Name() string { return firing.Of(p).Name }

// Params gives every parameter's value after overrides, in the order of the net.
func (p *Program) Params() []Param {
	var params []Param
	for _, param := range firing.Of(p).Params {
		params = append(params, Param(param))
	}
	return params
}

// Measures gives the names of the measures, in the order of the net.
func (p *Program) Measures() []string {
	var names []string
	for _, m := range firing.Of(p).Measures {
		names = append(names, m.Name)
	}
	return names
}

// Warnings describe what is legal in the net but probably not meant.
func (p *Program) Warnings() []string { return slices.Clone(firing.Of(p).Warnings) }

// Select gives a program with only the named measures, in the order of the net. The name of a
// family stands for all its members. An engine then spends nothing on the others.
func (p *Program) Select(measures ...string) (*Program, error) {
	code, known := firing.Of(p), p.Measures()
	for _, name := range measures {
		if !slices.ContainsFunc(known, func(measure string) bool { return selects(name, measure) }) {
			return nil, fmt.Errorf("no measure named %q%s", name, suggest.Hint(name, known))
		}
	}
	kept := slices.DeleteFunc(slices.Clone(code.Measures), func(m firing.Measure) bool {
		return !slices.ContainsFunc(measures, func(name string) bool { return selects(name, m.Name) })
	})
	return &Program{firing.Wrap(code.WithMeasures(kept))}, nil
}

func selects(name, measure string) bool {
	family, isMember := site{name: measure}.family()
	return name == measure || isMember && name == family
}
