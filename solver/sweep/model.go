package sweep

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver/internal/naming"
)

// model is a Model with what the plan makes of it.
type model struct {
	Model
	label   string
	params  []string        // as they are declared, with no subscript
	set     petri.Overrides // those of the plan that it has
	program *petri.Program  // at some setting, for its names
	outline *petri.Net
	// shaping is what the net itself reads, and sizing what its indices read.
	shaping, sizing *mentions
	measures        []string // that any of its points has
	// selects says which measures are shown, and selected lists them.
	selects              func(measure string) bool
	selected, referenced []string
	omitted              map[string]bool // the families and measures that are worked out only if selected
	// endless says whether program has no bound. Only then is each point worth the same question.
	endless func() bool
}

func (s *Sweep) load(source Model) (*model, error) {
	m := &model{Model: source, set: petri.Overrides{}}
	m.endless = sync.OnceValue(func() bool { return isEndless(context.Background(), m.program) })
	var err error
	if m.Parsed == nil {
		if m.Parsed, err = exchange.Read(m.File, m.Text, exchange.Options{Net: m.Net}); err != nil {
			return nil, err
		}
	}
	m.outline = outlineOf(m.Parsed)
	for _, p := range m.outline.Params {
		if name := norm.NFC.String(p.Name); len(m.outline.Indices) > 0 {
			m.params = append(m.params, familyOf(name))
		} else {
			m.params = append(m.params, name)
		}
	}
	for name, value := range s.plan.Set {
		if m.hasParameter(name) {
			m.set[name] = value
		}
	}
	for _, axis := range s.plan.Axes {
		if err := s.checkAxis(m, axis); err != nil {
			return nil, err
		}
	}
	m.findReads(&s.plan)
	// The file's own values of the varied parameters need not go with what is set.
	if m.program, err = m.compile(m.set); err == nil {
		for _, axis := range s.plan.Axes {
			s.doubtComma(m, axis)
		}
	}
	for _, index := range s.probes() {
		if m.program == nil {
			m.program, _ = m.compile(m.overrides(s.plan.Axes, index))
		}
	}
	if m.program == nil {
		return nil, err
	}
	s.listMeasures(m)
	return m, nil
}

// hasParameter takes any member of a family or a list, since which there are may vary.
func (m *model) hasParameter(name string) bool {
	return slices.Contains(m.params, name) || slices.Contains(m.params, familyOf(name))
}

func (m *model) noParameter(name string) error {
	if len(m.params) == 0 {
		return refuse("%s has no parameters; declare %q under [params] and use it", m.File, name)
	}
	return refuse("%s has no parameter named %q%s", m.File, name, suggest.Hint(name, m.params))
}

func (s *Sweep) checkAxis(m *model, axis Axis) error {
	if !m.hasParameter(axis.Name) {
		return m.noParameter(axis.Name)
	}
	unfolds := familyOf(axis.Name) != axis.Name
	for _, value := range axis.Values {
		if isPlainNumber(value) {
			continue
		}
		n, err := expr.Parse(string(value))
		if err == nil && m.needsUnfolding(n) {
			unfolds = true
			continue
		}
		if err == nil {
			_, err = expr.Bind(n, func(n *expr.Node) *expr.Node {
				if n.Kind == expr.Name && n.Text != axis.Name && slices.Contains(m.params, n.Text) {
					return &expr.Node{Kind: expr.Slot}
				}
				return nil
			})
		}
		if unknown, ok := errors.AsType[*expr.UnknownError](err); ok && !unknown.Function {
			return refuse("the value %s of %q reads %q; a value is a number or an expression in the other parameters", value, axis.Name, unknown.Name)
		} else if err != nil {
			return refuse("the value %s of %q: %v", value, axis.Name, err)
		}
	}
	if !unfolds {
		return nil
	}
	// Which members there are is known only at a point, and one such point is enough.
	var err error
	for _, index := range s.probes() {
		if _, err = m.parameters(m.overrides(s.plan.Axes, index)); err == nil {
			break
		}
	}
	return err
}

// isPlainNumber is a quick test for the values of a range, of which there may be millions.
func isPlainNumber(value petri.Expr) bool {
	_, err := strconv.ParseFloat(string(value), 64)
	return err == nil && strings.Trim(string(value), "0123456789.e-") == ""
}

// doubtComma warns of rho=0,5, which is a legal list, where the parameter is not a whole number.
func (s *Sweep) doubtComma(m *model, axis Axis) {
	if len(axis.Values) != 2 || axis.Values[0] != "0" {
		return
	}
	digits, err := strconv.Atoi(string(axis.Values[1]))
	warning := fmt.Sprintf("%s takes the two values 0 and %d; if that is a decimal comma, write 0.%[2]d", axis.Name, digits)
	for _, p := range m.program.Params() {
		if err == nil && digits > 1 && p.Name == axis.Name && p.Value != math.Trunc(p.Value) && !slices.Contains(s.warnings, warning) {
			s.warnings = append(s.warnings, warning)
		}
	}
}

func (m *model) overrides(axes []Axis, index int) petri.Overrides {
	overrides := maps.Clone(m.set)
	for i, value := range settings(axes, index) {
		overrides[axes[i].Name] = value
	}
	return overrides
}

// compile gives a net with no measure one for each place and transition, so that it has columns.
func (m *model) compile(overrides petri.Overrides) (*petri.Program, error) {
	net := m.Parsed.Net
	if net == nil || len(net.Measures) > 0 {
		return m.Parsed.Compile(overrides)
	}
	flat, err := petri.Unfold(m.outline, overrides)
	if err != nil {
		return nil, err
	}
	measured := *net
	measured.Measures = nil
	add := func(function, name string) {
		measured.Measures = append(measured.Measures, petri.Definition{
			Name: naming.Call(function, name, net), Value: petri.Expr(function + "(" + expr.Quote(name) + ")"),
		})
	}
	for _, p := range flat.Places {
		add("mean", p.Name)
	}
	for _, t := range flat.Transitions {
		add("throughput", t.Name)
	}
	return petri.Compile(&measured, overrides)
}
