package sweep

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// model is a Model with what the plan makes of it.
type model struct {
	Model
	label   string
	params  []string
	set     petri.Overrides // those of the plan that it has
	program *petri.Program  // at some setting, for its names
	bare    *petri.Net      // its parameters alone
	shaping *mentions       // what the net itself reads
	// selects says which measures are shown. Those of program are in selected.
	selects        func(measure string) bool
	selected, kept []string
	referenced     []string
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
	var params, measures []petri.Definition
	if q := m.Parsed.Queue; q != nil {
		params, measures = q.Params, q.Measures
	} else {
		params, measures = m.Parsed.Net.Params, m.Parsed.Net.Measures
	}
	m.bare = &petri.Net{Params: params}
	for _, p := range params {
		m.params = append(m.params, norm.NFC.String(p.Name))
	}
	for name, value := range s.plan.Set {
		if slices.Contains(m.params, name) {
			m.set[name] = value
		}
	}
	for _, axis := range s.plan.Axes {
		if err := m.checkAxis(axis); err != nil {
			return nil, err
		}
	}
	m.findShaping(&s.plan, params, measures)
	// The file's own values of the varied parameters need not go with what is set.
	if m.program, err = m.compile(m.set); err != nil {
		for _, index := range []int{0, s.cells / 2, s.cells - 1} {
			if m.program, _ = m.compile(m.overrides(s.plan.Axes, index)); m.program != nil {
				return m, nil
			}
		}
		return nil, err
	}
	for _, axis := range s.plan.Axes {
		s.doubtComma(m, axis)
	}
	return m, nil
}

func (m *model) noParameter(name string) error {
	if len(m.params) == 0 {
		return refuse("%s has no parameters; declare %q under [params] and use it", m.File, name)
	}
	return refuse("%s has no parameter named %q%s", m.File, name, suggest.Hint(name, m.params))
}

func (m *model) checkAxis(axis Axis) error {
	if !slices.Contains(m.params, axis.Name) {
		return m.noParameter(axis.Name)
	}
	for _, value := range axis.Values {
		if isPlainNumber(value) {
			continue
		}
		n, err := expr.Parse(string(value))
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
	return nil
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

// parameters gives their values at a setting, for far less than it takes to compile the net.
func (m *model) parameters(overrides petri.Overrides) ([]petri.Param, error) {
	program, err := petri.Compile(m.bare, overrides)
	if err != nil {
		return nil, err
	}
	return program.Params(), nil
}

// compile gives a net with no measure one for each place and transition, so that it has columns.
func (m *model) compile(overrides petri.Overrides) (*petri.Program, error) {
	net, err := m.Parsed.Build(overrides)
	if err != nil {
		return nil, err
	}
	if len(net.Measures) > 0 {
		return petri.Compile(net, overrides)
	}
	measured := *net
	measured.Measures = nil
	add := func(function, name string) {
		call := function + "(" + expr.Quote(name) + ")"
		measured.Measures = append(measured.Measures, petri.Definition{Name: call, Value: petri.Expr(call)})
	}
	for _, p := range net.Places {
		add("mean", p.Name)
	}
	for _, t := range net.Transitions {
		add("throughput", t.Name)
	}
	return petri.Compile(&measured, overrides)
}

var wildcards = strings.NewReplacer(`\*`, ".*", `\?`, ".", `\[`, "[", `\]`, "]")

// matcher compiles a pattern. A name always matches itself, whatever characters it has.
func matcher(pattern string) func(string) bool {
	pattern = norm.NFC.String(strings.TrimSpace(pattern))
	re, err := regexp.Compile("^(?s:" + wildcards.Replace(regexp.QuoteMeta(pattern)) + ")$")
	return func(name string) bool { return name == pattern || err == nil && re.MatchString(name) }
}

func selectMeasures(models []*model, patterns []string) error {
	var names []string
	for _, m := range models {
		names = union(names, m.program.Measures())
	}
	var matchers []func(string) bool
	for _, pattern := range patterns {
		if matchers = append(matchers, matcher(pattern)); !slices.ContainsFunc(names, matcher(pattern)) {
			return refuse("no measure matches %q%s", pattern, measureHint(pattern, names))
		}
	}
	selects := func(name string) bool {
		return len(matchers) == 0 || slices.ContainsFunc(matchers, func(matches func(string) bool) bool { return matches(name) })
	}
	for _, m := range models {
		m.selects, m.selected, m.kept = selects, only(m.program.Measures(), selects), kept(m.program, selects).Measures()
		for _, measure := range firing.Of(m.program).Measures {
			if measure.Reference != nil {
				m.referenced = append(m.referenced, measure.Name)
			}
		}
		if len(m.selected) == 0 {
			return refuse("no measure of %s is selected%s", m.File, suggest.Hint("", m.program.Measures()))
		}
	}
	return nil
}

// kept gives a program with the selected measures and the long-run averages, which cost next to
// nothing, so that a later search can read them without new work.
func kept(program *petri.Program, selects func(string) bool) *petri.Program {
	code := firing.Of(program)
	isCostly := func(term int32) bool { return code.Terms[term].Kind.Analysis() != firing.LongRun }
	var names []string
	for _, measure := range code.Measures {
		if selects(measure.Name) || !slices.ContainsFunc(measure.Terms, isCostly) {
			names = append(names, measure.Name)
		}
	}
	if len(names) < len(code.Measures) {
		program, _ = program.Select(names...) // the names are its own
	}
	return program
}

func measureHint(pattern string, names []string) string {
	if slices.ContainsFunc(names, matcher(pattern+"*")) && pattern != "" {
		return fmt.Sprintf("; did you mean '%s*'?", pattern)
	}
	if hint := suggest.Hint(pattern, names); hint != "" {
		return hint
	}
	return "; there are " + suggest.List(names)
}

// union appends the names that list lacks.
func union(list, names []string) []string {
	have := map[string]bool{}
	for _, name := range list {
		have[name] = true
	}
	for _, name := range names {
		if !have[name] {
			list, have[name] = append(list, name), true
		}
	}
	return list
}
