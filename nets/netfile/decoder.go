package netfile

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/petri"
)

// entry is a key of the file with its value, as the TOML parser gives it, and its outline.
type entry struct {
	key     string
	value   any
	owner   string // how a message about it starts: `transition "serve": `
	outline *outline
}

func (e entry) line() int { return e.outline.line }

// as names the entry for messages about it and its keys.
func (e entry) as(sort string) entry {
	e.owner, e.key = fmt.Sprintf("%s %.200q: ", sort, e.key), ""
	return e
}

// decoder turns entries into a model. After a fault it goes on with a harmless value, so that it
// finds the others too.
type decoder struct {
	file      string
	files     DataFiles
	texts     map[string]string // of the data files so far, by their paths
	faults    petri.Faults
	shapeless bool // a whole section is lost, so that compiling the rest would only mislead
}

func (d *decoder) fault(e entry, format string, args ...any) {
	if len(d.faults) >= maxFaults {
		return
	}
	message := fmt.Sprintf(format, args...)
	if e.key != "" {
		message = e.key + ": " + message
	}
	d.faults = append(d.faults, petri.Fault{File: d.file, Line: e.line(), Message: e.owner + message})
}

func (d *decoder) mistyped(e entry, wanted string) {
	found := "a date"
	switch v := e.value.(type) {
	case string:
		found = fmt.Sprintf("the text %.40q", v)
	case int64, float64, bool:
		found = fmt.Sprint(v)
	case []any:
		found = "a list"
	case []map[string]any:
		found = "a list of tables (double brackets)"
	case map[string]any:
		found = "a table"
	}
	d.fault(e, "expected %s, not %s", wanted, found)
}

// unknown reports a key that has no meaning in its table.
func (d *decoder) unknown(e entry, known []string) {
	if key := e.key; len(d.faults) < maxFaults {
		e.key = ""
		d.fault(e, "%s", unknownKey(key, known))
	}
}

func unknownKey(key string, known []string) string {
	hint := suggest.Hint(key, known)
	if slices.Contains(known, strings.ToLower(key)) {
		hint += " Keys are in lower case"
	}
	return fmt.Sprintf("unknown key %.80q%s", key, hint)
}

// table gives the entries of a table in the order of the file.
func (d *decoder) table(e entry, wanted string) []entry {
	values, ok := e.value.(map[string]any)
	if !ok {
		d.mistyped(e, wanted)
		return nil
	}
	entries := make([]entry, 0, len(values))
	for _, key := range e.outline.keys {
		if value, ok := values[key]; ok {
			entries = append(entries, entry{key, value, e.owner, e.outline.children[key]})
		}
	}
	if len(entries) == len(values) {
		return entries
	}
	// Should the outline ever miss a key, it loses only its line and its turn.
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if e.outline.children[key] == nil {
			entries = append(entries, entry{key, values[key], e.owner, &outline{line: e.line()}})
		}
	}
	return entries
}

// list gives the items of an array, or of an array of tables.
func (d *decoder) list(e entry, wanted string) []entry {
	var items []entry
	add := func(value any) {
		item := entry{e.key, value, e.owner, &outline{line: e.line()}}
		if i := len(items); i < len(e.outline.items) {
			item.outline = e.outline.items[i]
		}
		items = append(items, item)
	}
	switch values := e.value.(type) {
	case []any:
		for _, value := range values {
			add(value)
		}
	case []map[string]any:
		for _, value := range values {
			add(value)
		}
	default:
		d.mistyped(e, wanted)
	}
	return items
}

func (d *decoder) text(e entry) string {
	s, ok := e.value.(string)
	if !ok {
		d.mistyped(e, "text in quotes")
	}
	return s
}

func (d *decoder) truth(e entry) bool {
	truth, ok := e.value.(bool)
	if !ok {
		d.mistyped(e, "true or false")
	}
	return truth
}

// expr reads a number, or a string with an expression.
func (d *decoder) expr(e entry) petri.Expr {
	switch v := e.value.(type) {
	case int64:
		return petri.Expr(strconv.FormatInt(v, 10))
	case float64:
		if !math.IsNaN(v) {
			return petri.Num(v)
		}
		d.fault(e, "nan is not a number; give a value")
	case string:
		if strings.TrimSpace(v) != "" {
			return petri.Expr(v)
		}
		d.fault(e, "the expression is empty; give a value, or remove the key")
	default:
		d.mistyped(e, "a number, or an expression in quotes")
	}
	return "1"
}

// condition is expr that also takes true and false.
func (d *decoder) condition(e entry) petri.Expr {
	switch truth, ok := e.value.(bool); {
	case truth:
		return "1"
	case ok:
		return "0"
	}
	return d.expr(e)
}

// choice reads one of a few words. It gives "" after a fault.
func (d *decoder) choice(e entry, words ...string) string {
	word, isText := e.value.(string)
	switch {
	case !isText:
		d.mistyped(e, "one of "+suggest.List(words))
	case !slices.Contains(words, word):
		d.fault(e, "%.40q is unknown%s", word, suggest.Hint(word, words))
	default:
		return word
	}
	return ""
}
