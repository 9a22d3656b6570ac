package sweep

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// shapes reports whether a parameter may bear on the net itself, and not only on its measures.
func (m *model) shapes(param string) bool { return m.shaping.has(familyOf(param)) }

// familyOf takes the subscript off a name.
func familyOf(name string) string {
	family, _ := petri.SplitMember(name)
	return family
}

// tidy takes the spaces out of a subscript.
func tidy(name string) string {
	family := familyOf(name)
	return family + strings.ReplaceAll(name[len(family):], " ", "")
}

// mentions holds texts, to say what names they may read. It errs only by finding too many.
type mentions struct {
	words  map[string]bool
	quoted []string // the texts that may have names other than words
}

func endsWord(r rune) bool { return r != '_' && !unicode.In(r, unicode.L, unicode.M, unicode.N) }

func (m *mentions) add(text string) {
	text = norm.NFC.String(text)
	for word := range strings.FieldsFuncSeq(text, endsWord) {
		m.words[word] = true
	}
	if strings.Contains(text, "`") {
		m.quoted = append(m.quoted, text)
	}
}

func (m *mentions) has(name string) bool {
	return m.words[name] || strings.ContainsFunc(name, endsWord) && slices.ContainsFunc(m.quoted, func(text string) bool { return strings.Contains(text, name) })
}

// addFields takes in every text of a description but in the fields that shape nothing. So a key that
// nets or queues gain counts as shaping them, with no word here.
func (m *mentions) addFields(v reflect.Value) {
	switch v.Kind() {
	case reflect.String:
		m.add(v.String())
	case reflect.Pointer, reflect.Interface:
		m.addFields(v.Elem())
	case reflect.Slice, reflect.Array, reflect.Map:
		for _, item := range v.Seq2() {
			m.addFields(item)
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			switch field.Name {
			case "Params", "Measures", "References", "Name", "Description", "File", "Label", "Group":
			default:
				m.addFields(value)
			}
		}
	}
}

// findReads gathers what the net reads and what its indices do, directly or through parameters.
func (m *model) findReads(plan *Plan) {
	var measures []petri.Definition
	if m.Parsed.Queue != nil {
		measures = m.Parsed.Queue.Measures
	} else {
		measures = m.Parsed.Net.Measures
	}
	m.shaping, m.sizing = &mentions{words: map[string]bool{}}, &mentions{words: map[string]bool{}}
	m.shaping.add(plan.Simulate.RareBy) // a run has one way towards the event
	m.sizing.addFields(reflect.ValueOf(m.outline))
	for _, measure := range measures {
		subscript := measure.Name[len(familyOf(measure.Name)):]
		m.shaping.add(subscript)
		m.sizing.add(subscript)
	}
	m.shaping.addFields(reflect.ValueOf(m.Parsed.Net))
	m.shaping.addFields(reflect.ValueOf(m.Parsed.Queue))
	for _, measure := range measures {
		if n, err := expr.Parse(string(measure.Value)); err == nil {
			n.Walk(func(n *expr.Node) {
				if n.Kind == expr.Call && n.Text == "ever" { // which becomes a place and a transition
					m.shaping.add(n.String())
				}
			})
		}
	}
	values := map[string][]petri.Expr{}
	give := func(name string, e ...petri.Expr) {
		family := familyOf(norm.NFC.String(name))
		values[family] = append(values[family], e...)
	}
	for _, p := range slices.Concat(m.outline.Params, measures) {
		give(p.Name, p.Value)
	}
	for name, value := range m.set {
		give(name, value)
	}
	for _, axis := range plan.Axes {
		give(axis.Name, only(axis.Values, func(v petri.Expr) bool { return !isPlainNumber(v) })...)
	}
	m.shaping.follow(maps.Clone(values))
	m.sizing.follow(values)
}

// follow adds the values of the names that are mentioned, and so on. It uses the map up.
func (m *mentions) follow(values map[string][]petri.Expr) {
	for found := true; found; {
		found = false
		for name, texts := range values {
			if m.has(name) {
				for _, text := range texts {
					m.add(string(text))
				}
				delete(values, name)
				found = true
			}
		}
	}
}
