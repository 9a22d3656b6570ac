package sweep

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/petri"
)

var (
	wildcards = strings.NewReplacer(`\*`, ".*", `\?`, ".")
	classes   = strings.NewReplacer(`\[`, "[", `\]`, "]")
)

// matcher compiles a pattern. Its brackets may be those of a member, or hold characters to choose
// from. A name always matches itself, whatever characters it has, and that of a family its members.
func matcher(pattern string) func(string) bool {
	pattern = norm.NFC.String(strings.TrimSpace(pattern))
	source := func(pattern string) string { return "^(?s:" + wildcards.Replace(regexp.QuoteMeta(pattern)) + ")$" }
	member, _ := regexp.Compile(source(tidy(pattern)))
	choice, _ := regexp.Compile(classes.Replace(source(pattern)))
	return func(name string) bool {
		matches := func(re *regexp.Regexp) bool {
			return re != nil && (re.MatchString(name) || re.MatchString(familyOf(name)))
		}
		return name == pattern || matches(member) || matches(choice)
	}
}

func selectMeasures(models []*model, patterns []string) error {
	var names []string
	for _, m := range models {
		names = union(names, m.measures)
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
		m.selects, m.selected, m.omitted = selects, only(m.measures, selects), map[string]bool{}
		code := firing.Of(m.program)
		for _, measure := range code.Measures {
			if isCostly(code, measure) {
				m.omitted[familyOf(measure.Name)] = true
			}
		}
		if len(m.selected) == 0 {
			return refuse("no measure of %s is selected%s", m.File, suggest.Hint("", m.measures))
		}
	}
	return nil
}

// kept gives a program with the selected measures and the long-run averages, which cost next to
// nothing, so that a later search can read them without new work.
func kept(program *petri.Program, selects func(string) bool) *petri.Program {
	code := firing.Of(program)
	var names []string
	for _, measure := range code.Measures {
		if selects(measure.Name) || !isCostly(code, measure) {
			names = append(names, measure.Name)
		}
	}
	if len(names) < len(code.Measures) {
		program, _ = program.Select(names...) // the names are its own
	}
	return program
}

func isCostly(code *firing.Program, measure firing.Measure) bool {
	return slices.ContainsFunc(measure.Terms, func(term int32) bool { return code.Terms[term].Kind.Analysis() != firing.LongRun })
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
