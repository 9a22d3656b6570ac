package netfile

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/petri"
)

func ExampleParse() {
	_, err := Parse("router.toml", []byte(`
[places]
jobs = 3

[transitions]
serve = { in = ["job"], Rate = 2 }
`))
	fmt.Println(err)
	// Output:
	// router.toml:6: transition "serve": unknown key "Rate"; did you mean "rate"? Keys are in lower case
	// router.toml:6: transition "serve": in: no place named "job"; did you mean "jobs"?
}

const everyKey = `name = "café"
description = """
[places]
x = 1"""
semantics = "race"
[params]
z = 1e-3
a = "2 * z" # = 3
[places]
q = 0x10
"é" = { tokens = "1", label = "l", group = "g" }
[transitions]
i = { in = ["q", "q"], guard = true }
[transitions.t]
in = [
  "é", # ]
]
out.q = 2
inhibit = { q = inf }
delay = "uniform(0, a)"
weight = 0.5
priority = -1
servers = "inf"
semantics = "hold"
memory = "restart"
label = 'm'
group = 'h'
[measures]
m = "mean(é)"
[reference]
m = 1_000
`

func TestParseKeepsOrderAndLines(t *testing.T) {
	want := &petri.Net{
		Name: "café", Description: "[places]\nx = 1", File: "model.toml", Semantics: petri.Race,
		Params: []petri.Definition{{Name: "z", Value: "0.001", Line: 7}, {Name: "a", Value: "2 * z", Line: 8}},
		Places: []petri.Place{{Name: "q", Tokens: "16", Line: 10}, {Name: "é", Tokens: "1", Label: "l", Group: "g", Line: 11}},
		Transitions: []petri.Transition{{Name: "i", In: petri.Arcs("q", "q"), Guard: "1", Line: 13}, {
			Name: "t", In: petri.Arcs("é"), Out: []petri.Arc{{Place: "q", Count: "2"}}, Inhibit: []petri.Arc{{Place: "q", Count: "inf"}},
			Delay: "uniform(0, a)", Weight: "0.5", Priority: "-1", Servers: "inf", Semantics: petri.Hold, Memory: petri.Restart, Label: "m", Group: "h", Line: 14,
			KeyLines: map[string]int{"in": 15, "out": 18, "inhibit": 19, "delay": 20, "weight": 21, "priority": 22, "servers": 23, "semantics": 24, "memory": 25, "label": 26, "group": 27},
		}},
		Measures:   []petri.Definition{{Name: "m", Value: "mean(é)", Line: 29}},
		References: []petri.Definition{{Name: "m", Value: "1000", Line: 31}},
	}
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(everyKey, "\n", "\r\n"))
	legacy, _ := charmap.Windows1252.NewEncoder().String(everyKey)
	for _, text := range []string{everyKey, "\ufeff" + everyKey, wide, legacy, norm.NFD.String(everyKey), strings.ReplaceAll(everyKey, "\n", "\r")} {
		model, err := Parse("model.toml", []byte(text))
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		if !reflect.DeepEqual(model.Net, want) || (model.Notices != nil) != (text == legacy) {
			t.Errorf("%q:\n got %+v\nwant %+v\nnotices %q", text, model.Net, want, model.Notices)
		}
	}
}

// faultsIn reads and compiles a file that must be faulty.
func faultsIn(t *testing.T, text string) petri.Faults {
	t.Helper()
	model, err := Parse("f", []byte(text))
	if err == nil {
		_, err = model.Compile(nil)
	}
	faults, _ := errors.AsType[petri.Faults](err)
	if len(faults) == 0 {
		t.Fatalf("%.200q gave %v", text, err)
	}
	return faults
}

const (
	inParams     = "[places]\np = 1\n[params]\n"
	inTransition = "[places]\np = 1\n[transitions]\n"
	inQueue      = "[queue]\ndiscipline = 'fifo'\n[[queue.class]]\n"
)

// nearMisses have one fault each, on line 4.
var nearMisses = map[string]string{
	inParams + "rho = 0,9":                               "0,9 has a decimal comma; write 0.9",
	inParams + "rho = '0,9'":                             "decimal comma",
	inTransition + "t = { rate = 1,5, in = ['p'] }":      "write 1.5",
	inParams + "n = 1.000,5":                             "only digits and a decimal point",
	inParams + "n = 10 000":                              "only digits and a decimal point",
	inParams + "rho = .5":                                "a digit on each side",
	inParams + "rho = “1 / 2”":                           "straight quotes",
	inParams + "rho = \"1 / 2”":                          "straight quotes",
	inParams + "“rho” = 1":                               "straight quotes",
	inTransition + "t = { in = [‘p’] }":                  "straight quotes",
	inParams + "rho\u00a0= 1":                            "no-break",
	inParams + "rho = 1/3":                               `needs quotes; write "1/3"`,
	inTransition + "t = { delay = uniform(0, 2) }":       `write "uniform(0, 2)"`,
	inTransition + "t = { in = [p] }":                    `write "p"`,
	inParams + "rho = '1' / 3":                           "the whole of an expression inside the quotes",
	inParams + "λ = 1":                                   `write "λ"`,
	inParams + "my rate = 1":                             `write "my rate"`,
	inParams + "rho: 1":                                  "write key = value",
	inParams + "rho =":                                   "the value is missing",
	inParams + "rho = ''":                                "the expression is empty",
	inParams + "rho = nan":                               "not a number",
	inParams + "rho = 2024-01-02":                        "not a date",
	inParams + "// note":                                 `starts with "#"`,
	inParams + "```":                                     "Markdown",
	inParams + "[measures":                               "not closed",
	inParams + "rho = 'a":                                "not closed",
	inTransition + "t = { guard = True }":                "write true in lower case",
	inTransition + "t = { rate = 1 in = 2 }":             "a comma is missing",
	inTransition + "t = { in = ['p' 'p'] }":              `a comma or a closing "]" is missing`,
	inTransition + "t = { Rate = 1 }":                    `did you mean "rate"? Keys are in lower case`,
	inTransition + "t = { dealy = 1 }":                   `did you mean "delay"?`,
	inTransition + "t = { in = 'p' }":                    `a list of places such as ["queue"]`,
	inTransition + "t = 3":                               "expected a table",
	inTransition + "t = { rate = 1, memory = 'Resume' }": `did you mean "resume"?`,
	inParams + "[Transitions]\nt = { in = ['q'] }":       "Keys are in lower case",
	inParams + "[[transitions]]\nrate = 1":               "double brackets",
	inParams + "[places]":                                `duplicate name: "places" is already defined on line 1`,
	"[places]\np = 1\n\np = 2":                           `duplicate name: "p" is already defined on line 2`,
	"[places]\n'é' = 1\n\n'e\u0301' = 2":                 "duplicate name",
	inTransition + "p = {}":                              "duplicate name",
	"\n\n\nplaces = 3":                                   "a section headed [places]",
	inQueue + "servers = 2\nrate = 1\nservice = 0.5":     "put it under [queue]",
	"[queue]\ndiscipline = 'fifo'\n\n[queue.class]":      "in double brackets",
}

func TestNearMissesNameCauseAndFix(t *testing.T) {
	for text, want := range nearMisses {
		if faults := faultsIn(t, text); len(faults) != 1 || faults[0].File != "f" || faults[0].Line != 4 || !strings.Contains(faults[0].Message, want) {
			t.Errorf("%q:\n%v\nwant one fault on line 4, with %q", text, faults, want)
		}
	}
}

func TestFaultsOfAWholeFile(t *testing.T) {
	for text, want := range map[string]string{
		"":                       "the file is empty",
		"\ufeff \r\n# nothing":   "the file is empty",
		"name = 'x'":             "the model is empty",
		"\x89PNG\r\n\x1a\n\x00a": "not a text file",
		"name = \"\x83\\\x83\"":  "not UTF-8", // Shift JIS, in which half a character is a backslash
		inParams + "a = 0,1\nb = 1\nλ = 2\nc = “3”": "f:6: the key λ",
	} {
		if got := faultsIn(t, text).Error(); !strings.Contains(got, want) {
			t.Errorf("%q: no %q in\n%s", text, want, got)
		}
	}
}
