package petri_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/nets/netfile"
)

func TestWarnings(t *testing.T) {
	const (
		hold   = `t = { in = ["p"], rate = 1 }` + "\n"
		length = "[measures]\nlength = \"mean(p)\""
	)
	for transitions, want := range map[string]string{
		hold + `u = { in = ["p"] }`:                                                        `competes for "p" with the immediate "u"`,
		hold + `u = { in = ["p"], out = ["p"] }`:                                           "",
		hold + `u = { in = ["p"], rate = 9 }`:                                              `neither has a weight`,
		hold + `u = { in = ["p"], rate = 9, weight = 1 }`:                                  "",
		hold + `u = { in = ["p"], rate = 9, priority = 1}`:                                 "",
		`t = { in = ["p", "q"], rate = 1 }` + "\n" + `u = { in = ["p"], inhibit = ["q"] }`: "",

		hold + length: `mean(p) always finds that place empty`,
		hold + `u = { out = ["p"], inhibit = { p = 3 }, rate = 1 }`:        `the inhibitor of "u" always finds`,
		hold + `u = { out = ["p"], guard = "p < 3", rate = 1 }`:            `the guard of "u" always finds`,
		hold + "[measures]\nall = \"mean(p + t)\"":                         "",
		`t = { in = ["p"], rate = 1, servers = "inf" }` + "\n" + length:    "",
		`t = { in = ["p"], rate = 1, semantics = "race" }` + "\n" + length: "",
		`t = { in = ["p", "q"], out = ["q"], rate = 1 }` + "\n" + length:   "",

		`t = { in = ["p"], servers = 2 }`:                                       "servers has no effect",
		`t = { in = ["p"], semantics = "race" }`:                                "semantics has no effect",
		`t = { delay = 1, memory = "resume" }`:                                  "memory has no effect, since nothing interrupts",
		`t = { semantics = "race", rate = 1, weight = 2 }`:                      "weight has no effect",
		`t = { semantics = "race", delay = "exponential(K)", priority = 2 }`:    "priority has no effect",
		`t = { semantics = "race", rate = 1, memory = "resume" }`:               "an exponential clock has no memory",
		`t = { semantics = "race", delay = "uniform(1, 2)", weight = 2 }`:       "continuous distribution never tie",
		`t = { semantics = "race", delay = "uniform(0, K)", weight = 2 }`:       "",
		`t = { semantics = "race", delay = "erlang(1, K)", memory = "resume" }`: "",
		`t = { semantics = "race", delay = 1, weight = 2, memory = "resume" }`:  "",

		`t = { delay = "exp(2)" }`:     "is e to a power, and not random",
		`t = { delay = "1 * exp(2)" }`: "",
	} {
		got := mustCompile(t, "params.K = 1\nplaces = { p = 1, q = 0 }\n[transitions]\n"+transitions, nil).Warnings()
		if want == "" && len(got) > 0 || want != "" && (len(got) != 1 || !strings.HasPrefix(got[0], "m.toml:") || !strings.Contains(got[0], want)) {
			t.Errorf("%s\ngot  %q\nwant %q", transitions, got, want)
		}
	}
}

func TestAFloodOfWarningsIsCounted(t *testing.T) {
	var text strings.Builder
	for i := range 25 {
		fmt.Fprintf(&text, "transitions.t%d = { delay = 1, memory = \"resume\" }\n", i)
	}
	if got := mustCompile(t, text.String(), nil).Warnings(); len(got) != 21 || !strings.HasPrefix(got[20], "and 5 more") {
		t.Errorf("got %q", got)
	}
}

func TestNoBundledModelGivesAWarning(t *testing.T) {
	if len(models.Names()) == 0 {
		t.Fatal("no model is bundled")
	}
	for _, name := range models.Names() {
		text, _ := models.Text(name)
		model, err := netfile.Parse(name, text)
		if err != nil {
			t.Fatal(err)
		}
		program, err := model.Compile(nil)
		if err != nil {
			t.Fatal(err)
		}
		for _, warning := range append(model.Notices, program.Warnings()...) {
			t.Error(warning)
		}
	}
}
