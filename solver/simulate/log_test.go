package simulate_test

import (
	"context"
	"encoding/csv"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver/simulate"
)

func logOf(t *testing.T, text string, time float64) (string, error) {
	t.Helper()
	var b strings.Builder
	err := simulate.Log(t.Context(), &b, compile(t, text), 3, time)
	return b.String(), err
}

func TestLogHasARowForEachStepUpToItsTime(t *testing.T) {
	got, err := logOf(t, `
[places]
time = 2
"=a,b" = 0
[transitions]
"say \"go\"" = { in = ["time"], out = ["=a,b"], delay = 0.1 }
back = { in = ["=a,b"], delay = 0.2, semantics = "race" }
[measures]
m = "time_to(ever(time == 1))"
`, 0.3)
	const want = `time,transition,kind,time (place),"'=a,b"
0,,initial,2,0
0,"say ""go""",start,1,0
0,"say ""go""",start,0,0
0.1,"say ""go""",end,0,1
0.1,"say ""go""",end,0,2
0.3,back,fire,0,1
`
	if got != want || err != nil {
		t.Errorf("got %v and\n%s", err, got)
	}
}

func TestLogIsTheRunOfTheGame(t *testing.T) {
	const net = "[places]\nq = 0\n[transitions]\na = { out = ['q'], rate = 1 }\ns = { in = ['q'], delay = 'uniform(0, 1)', servers = 1 }"
	text, err := logOf(t, net, 100)
	rows, _ := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil || len(rows) < 200 {
		t.Fatalf("%d rows, and %v", len(rows), err)
	}
	g, _ := simulate.NewGame(compile(t, net), 3)
	for _, row := range rows[2:] {
		e, _ := g.Step(-1)
		if want := fmt.Sprint([]any{e.Time, e.Moves[0].Name, e.Moves[0].Kind, g.State().Tokens[0]}); fmt.Sprint(row) != want {
			t.Fatalf("the log has %v, and the game %v", row, want)
		}
	}
	if e, _ := g.Step(-1); e.Time <= 100 {
		t.Errorf("the log lacks the step at %v", e.Time)
	}
}

func TestLogKeepsItsRowsUpToAFault(t *testing.T) {
	const net = "semantics = 'race'\n[places]\nq = 0\n[transitions]\na = { out = ['q'], delay = '1.5 - q' }"
	if got, err := logOf(t, net, 5); err == nil || !strings.HasSuffix(got, "1.5,a,fire,1\n") {
		t.Errorf("got %v and\n%s", err, got)
	}
	if _, err := logOf(t, net, 1.9); err != nil {
		t.Errorf("a fault after the end was reported: %v", err)
	}
}

func TestTheGameShowsALine(t *testing.T) {
	g, err := simulate.NewGame(compile(t, `
semantics = "race"
[places]
"line[1]" = { ordered = true }
"line[2]" = { ordered = true, tokens = 1 }
[transitions]
short = { out = ["line[1]"], delay = 2 }
long = { out = ["line[2]"], delay = 3.1 }
first = { in = ["line[1]"], delay = 0.1 }
second = { in = ["line[2]"], delay = 4.5 }
`), 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"[1 0]", "[1 0 1]", "[1 0 1 0]", "[0 1 0]", "[1 0]"} {
		event, _ := g.Step(-1)
		if state := g.State(); fmt.Sprint(state.Lines[0]) != want || len(state.Tokens) != 2 || len(event.Changes) != 1 {
			t.Fatalf("after %v the state is %v, want the line %s", event, state, want)
		}
	}
}

func ExampleLog() {
	program, err := petri.Compile(&petri.Net{
		Places:      []petri.Place{{Name: "queue", Tokens: "2"}},
		Transitions: []petri.Transition{{Name: "send", In: petri.Arcs("queue"), Delay: "1.5", Servers: "1"}},
	}, nil)
	if err == nil {
		err = simulate.Log(context.Background(), os.Stdout, program, simulate.DefaultSeed, 2)
	}
	if err != nil {
		fmt.Println(err)
	}
	// Output:
	// time,transition,kind,queue
	// 0,,initial,2
	// 0,send,start,1
	// 1.5,send,end,1
	// 1.5,send,start,0
}
