package check_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/reachability/check"
)

// philosophers take the fork on either side first. There are 3^n markings, and two are dead.
func philosophers(n int) (places, transitions string) {
	for i := range n {
		places += strings.ReplaceAll("think# = 1; fork# = 1; left# = 0; right# = 0; eat# = 0;", "#", fmt.Sprint(i))
		transitions += strings.NewReplacer("#", fmt.Sprint(i), "@", fmt.Sprint((i+1)%n), "}", `, rate = 1, semantics = "race" }`).Replace(`
a# = { in = ["think#", "fork#"], out = ["left#"] }
b# = { in = ["think#", "fork@"], out = ["right#"] }
c# = { in = ["left#", "fork@"], out = ["eat#"] }
d# = { in = ["right#", "fork#"], out = ["eat#"] }
e# = { in = ["eat#"], out = ["think#", "fork#", "fork@"] }
`)
	}
	return places, transitions
}

func TestCountsPastAnInteger(t *testing.T) {
	const n = 45
	places, transitions := philosophers(n)
	program := compile(t, places, transitions+`greedy = { in = ["eat0", "eat1"], rate = 1, semantics = "race" }`)
	report, err := check.Run(t.Context(), program, check.Options{})
	if err != nil {
		t.Fatal(err)
	}
	want := new(big.Int).Exp(big.NewInt(3), big.NewInt(n), nil).String()
	text, _ := json.Marshal(report.Graph)
	if json := `{"tangible":null,"vanishing":0,"firings":null,"dead":2,"states":null,"complete":true,"exact":true,"markings":"` + want + `"}`; string(text) != json {
		t.Errorf("the graph is %s, not %s", text, json)
	}
	if report.Graph.Tangible != math.MaxInt64 || fmt.Sprint(report.NeverFire, report.MayNeverFire) != "[greedy] []" || len(report.Deadlocks) != 2 {
		t.Errorf("the report has %q", facts(report))
	}
	a := audit{t, report, program, firing.Of(program)}
	a.sequences()
	a.deadlocksInTheSimulator()
}

// In each net, something happens only when a hundred thousand steps have emptied a place.
func TestWhatLiesDeepInALargeGraph(t *testing.T) {
	const deep = `
drain = { in = ["tank"], rate = 1, semantics = "race" }
flip = { in = ["up"], out = ["down"], inhibit = ["stuck"], rate = 1, semantics = "race" }
flop = { in = ["down"], out = ["up"], inhibit = ["stuck"], rate = 1, semantics = "race" }
`
	run := func(last string) (check.Report, error) {
		return check.Run(t.Context(), compile(t, "tank = 100000; up = 30; down = 0; stuck = 0", deep+last), check.Options{})
	}
	report, err := run(`spin = { guard = "tank == 0 && down == 30" }`)
	if err != nil || report.TimelessTrap != check.Yes || check.Describe(report.TimelessTraps[0].Sequence) == "" || report.Graph.Vanishing != 1 {
		t.Errorf("the trap gave %q, %v", facts(report), err)
	}
	_, err = run(`odd = { rate = "tank - 1", semantics = "race" }`)
	if err == nil || !strings.Contains(err.Error(), "rate is -1") || !strings.Contains(err.Error(), "drain ×100000") {
		t.Errorf("the fault gave %v", err)
	}
}
