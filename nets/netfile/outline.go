package netfile

import (
	"fmt"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/tpn/tpn/petri"
)

// outline is the shape of a TOML value: what the parser does not tell, the line and the order of
// each key.
type outline struct {
	line     int
	depth    int
	room     int // how much deeper a model can nest here; negative where no model has anything
	spelled  int // the length of its key with those above it
	assigned bool
	hasValue bool // from key = value, so that nothing may be added to it
	keys     []string
	children map[string]*outline
	items    []*outline
}

// scanner outlines a document before it is parsed. It is lenient: what it cannot read, it notes as
// a near miss, and goes on with the next line.
type scanner struct {
	rest    string
	line    int
	misses  petri.Faults
	twice   bool         // a miss is a key defined twice, some of which the parser lets through
	refusal petri.Faults // why the scan ended early, and the text must not be parsed

	spelled    int // of all outlines so far
	strays     int // the outlines where no model has anything
	firstStray petri.Fault
}

func scanOutline(text string) (*outline, *scanner) {
	s := &scanner{rest: text, line: 1}
	root := &outline{}
	for table := root; s.skipBlank(); {
		before := len(s.misses)
		if s.accept("[") {
			table = s.header(root)
		} else {
			s.pair(table)
		}
		if extra := strings.TrimSpace(s.until("#\n")); extra != "" && len(s.misses) == before {
			s.miss("%.40q follows the value; put one key on a line, the whole of an expression inside the quotes, and a comment after \"#\"", extra)
		}
	}
	return root, s
}

func (s *scanner) miss(format string, args ...any) {
	if n := len(s.misses); n == 0 || s.misses[n-1].Line != s.line {
		s.misses = append(s.misses, petri.Fault{Line: s.line, Message: fmt.Sprintf(format, args...)})
	}
	if len(s.misses) >= maxFaults {
		s.refuse(s.misses...)
	}
}

func (s *scanner) refuse(faults ...petri.Fault) {
	if s.rest = ""; s.refusal == nil {
		s.refusal = faults
	}
}

func (s *scanner) take(n int) string {
	taken := s.rest[:min(n, len(s.rest))]
	s.rest, s.line = s.rest[len(taken):], s.line+strings.Count(taken, "\n")
	return taken
}

func (s *scanner) accept(prefix string) bool {
	ok := strings.HasPrefix(s.rest, prefix)
	if ok {
		s.take(len(prefix))
	}
	return ok
}

func (s *scanner) until(stops string) string {
	if n := strings.IndexAny(s.rest, stops); n >= 0 {
		return s.take(n)
	}
	return s.take(len(s.rest))
}

func (s *scanner) skipSpace() { s.rest = strings.TrimLeft(s.rest, " \t") }

// skipBlank passes spaces, line ends and comments, and reports whether anything follows.
func (s *scanner) skipBlank() bool {
	for s.skipSpace(); s.rest != ""; s.skipSpace() {
		if s.rest[0] == '#' {
			s.until("\n")
		} else if !s.accept("\n") {
			return true
		}
	}
	return false
}

// path reads a dotted key, and gives the outline that it leads to with its last part.
func (s *scanner) path(o *outline) (*outline, string) {
	for {
		if n := len(o.items); n > 0 {
			o = o.items[n-1]
		}
		key := s.key()
		if o.children[key] == nil {
			if o.children == nil {
				o.children = map[string]*outline{}
			}
			o.children[key], o.keys = s.below(o, key), append(o.keys, key)
		}
		o = o.children[key]
		if s.skipSpace(); !s.accept(".") {
			return o, key
		} else if o.hasValue {
			s.duplicate(o, key)
		}
	}
}

func (s *scanner) key() string {
	if s.skipSpace(); !s.atQuote() {
		const stops = "=.]}#,\n"
		key := s.until(stops)
		// The indices of a family belong to its name, and so to the advice to quote it.
		if end := strings.IndexAny(s.rest, "]=#\n"); strings.Contains(key, "[") && end >= 0 && s.rest[end] == ']' {
			key += s.take(end+1) + s.until(stops)
		}
		key = strings.TrimRight(key, " \t")
		if problem := bareKeyProblem(key); problem != "" {
			s.miss("%s", problem)
		}
		return key
	}
	quoted := s.quoted()
	if strings.Contains(quoted, `\`) {
		var unescaped struct{ Key string }
		if _, err := toml.Decode("key = "+quoted, &unescaped); err == nil {
			return unescaped.Key
		}
	}
	return strings.TrimSuffix(quoted[1:], quoted[:1])
}

func (s *scanner) header(root *outline) *outline {
	isArray := s.accept("[")
	table, key := s.path(root)
	if isArray {
		table.items = append(table.items, s.below(table, ""))
		table = table.items[len(table.items)-1]
	}
	s.assign(table, key)
	if !s.accept("]") || isArray && !s.accept("]") {
		s.miss("the header of %q is not closed; add \"]\"", key)
	}
	return table
}

func (s *scanner) assign(o *outline, key string) {
	if o.assigned {
		s.duplicate(o, key)
	}
	o.assigned = true
}

func (s *scanner) duplicate(o *outline, key string) {
	s.twice = true
	s.miss("duplicate name: %q is already defined on line %d; rename one, or merge the two", key, o.line)
}

func (s *scanner) pair(table *outline) {
	o, key := s.path(table)
	o.assigned = o.assigned || o.children != nil || o.items != nil
	s.assign(o, key)
	if o.hasValue = true; !s.accept("=") {
		s.miss("%.40q has no value; write key = value", key)
		return
	}
	s.value(o, key, false)
}

func (s *scanner) value(o *outline, key string, inArray bool) {
	switch s.skipSpace(); {
	case s.atQuote():
		s.quoted()
	case s.accept("{"):
		s.sequence(key, "}", func() { s.pair(o) })
	case s.accept("["):
		s.sequence(key, "]", func() {
			item := s.below(o, "")
			o.items = append(o.items, item)
			s.value(item, key, true)
		})
	default:
		bare := strings.TrimRight(s.take(bareLength(s.rest, inArray)), " \t")
		if problem := bareValueProblem(key, bare); problem != "" {
			s.miss("%s", problem)
		}
	}
}

// sequence reads the elements of an array or an inline table, up to its closing bracket.
func (s *scanner) sequence(key, closing string, element func()) {
	for before := len(s.misses); s.skipBlank() && !s.accept(closing); {
		element()
		rest, line := s.rest, s.line
		if s.skipBlank(); !s.accept(",") && !strings.HasPrefix(s.rest, closing) {
			s.rest, s.line = rest, line
			if len(s.misses) == before {
				s.miss("in %q, a comma or a closing %q is missing", key, closing)
			}
			return
		}
	}
}

func (s *scanner) atQuote() bool { return s.rest != "" && (s.rest[0] == '"' || s.rest[0] == '\'') }

// quoted passes a string of any of the four sorts, and gives it with its quotes.
func (s *scanner) quoted() string {
	quote := s.rest[:1]
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(s.rest, triple) {
		quote = triple
	}
	i := len(quote)
	for ; i < len(s.rest) && (s.rest[i] != '\n' || len(quote) == 3); i++ {
		if s.rest[i] == '\\' && quote[0] == '"' {
			i++
		} else if strings.HasPrefix(s.rest[i:], quote) {
			for len(quote) == 3 && strings.HasPrefix(s.rest[i+1:], quote) {
				i++
			}
			return s.take(i + len(quote))
		}
	}
	if strings.ContainsAny(s.rest[:min(i, len(s.rest))], curlyQuotes) {
		s.miss("%s", curlyAdvice)
	}
	s.miss("a string is not closed; end it with %s", quote)
	return s.take(i)
}
