package exchange

import (
	"errors"
	"slices"
	"strings"
	"unicode"

	"github.com/tpn/tpn/nets/exchange/internal/colour"
	"github.com/tpn/tpn/nets/internal/arcs"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// lowerColours turns a coloured net that was read whole into one of ours.
func (d *draft) lowerColours() {
	net, fixed, err := d.colours.Lower(d.parameterValues())
	if err != nil {
		d.faults, _ = errors.AsType[petri.Faults](err)
		return
	}
	if d.net = net; fixed != nil {
		d.remark("the net has too many bindings or too long a marking for families, so it was unfolded with these parameters worked in; edit the file to change", fixed...)
	}
}

// parameterValues gives the parameters that have a value, or none if one is at fault.
func (d *draft) parameterValues() values {
	bound := slices.DeleteFunc(slices.Clone(d.net.Params), func(d petri.Definition) bool { return d.Value == "" })
	if program, err := petri.Compile(&petri.Net{Params: bound}, nil); err == nil {
		return valuesOf(program)
	}
	return values{}
}

// domain gives the classes of a place's tokens, and nil if they are plain.
func (d *draft) domain(place string) colour.Domain {
	if d.colours == nil || d.colours.Places[place] == nil {
		return nil
	}
	return d.colours.Places[place].Domain
}

// held is the tokens in a place, of all colours together.
func (d *draft) held(place string) *expr.Node {
	if domain := d.domain(place); domain != nil {
		return d.colours.Size(colour.Marking(place, domain), domain)
	}
	return named(place)
}

// addColoured adds an arc to a coloured place.
func (d *draft) addColoured(t *petri.Transition, sort arcSort, place string, tokens colour.Multiset) {
	list := &d.colours.Transition(t.Name).Arcs[sort]
	*list = append(*list, colour.Arc{Place: place, Tokens: tokens})
}

// totals gives one arc for each place, which counts all colours together.
func (d *draft) totals(t *petri.Transition, sort arcSort) []petri.Arc {
	all := slices.Clone(*sort.of(t))
	if d.colours != nil {
		for _, arc := range d.colours.Transition(t.Name).Arcs[sort] {
			all = append(all, petri.Arc{Place: arc.Place, Count: textOf(d.colours.Size(arc.Tokens, d.domain(arc.Place)))})
		}
	}
	return arcs.Merge(all)
}

// identifier makes a name fit to head a family, or to stand between its brackets.
func identifier(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) {
			return r
		}
		return '_'
	}, name)
	if expr.Quote(name) != name {
		return "_" + name
	}
	return name
}
