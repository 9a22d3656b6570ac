package simulate_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tpn/tpn/solver/simulate"
)

// story plays a game at random, and tells each step as time:moves.
func story(t *testing.T, text string, steps int) string {
	t.Helper()
	g, err := simulate.NewGame(compile(t, text), 1)
	if err != nil {
		t.Fatal(err)
	}
	var told []string
	for range steps {
		event, err := g.Step(-1)
		if errors.Is(err, simulate.ErrDeadlock) {
			return strings.Join(append(told, "dead"), " ")
		} else if err != nil {
			t.Fatal(err)
		}
		var moves []string
		for _, m := range event.Moves {
			moves = append(moves, map[simulate.MoveKind]string{simulate.Start: "+", simulate.End: "-"}[m.Kind]+m.Name)
		}
		told = append(told, fmt.Sprintf("%.4g:%s", event.Time, strings.Join(moves, ",")))
	}
	return strings.Join(told, " ")
}

// Each story is worked out by hand from the firing rules; + is a start and - an end.
func TestFiringRules(t *testing.T) {
	for name, c := range map[string]struct{ places, transitions, want string }{
		"an instant serves ends, immediates, starts and races in turn": {"a = 1\nb = 0\nc = 0\nd = 1", `
			race = { in = ["d"], delay = 2, semantics = "race" }
			next = { in = ["c"], delay = 1 }
			pass = { in = ["b"], out = ["c"] }
			hold = { in = ["a"], out = ["b"], delay = 2 }`,
			"0:+hold 2:-hold 2:pass 2:+next 2:race 3:-next dead"},
		"holds that end together deposit together": {"a = 1\nb = 1\nx = 0\ny = 0", `
			one = { in = ["a"], out = ["x"], delay = 1, priority = 1 }
			two = { in = ["b"], out = ["y"], delay = 1 }
			alone = { in = ["x"], inhibit = ["y"] }
			both = { in = ["x", "y"] }`,
			"0:+one 0:+two 1:-one,-two 1:both dead"},
		"constants add as fractions": {"a = 1\nb = 0\nc = 1", `
			first = { in = ["a"], out = ["b"], delay = 0.1, priority = 1 }
			second = { in = ["b"], delay = 0.2 }
			whole = { in = ["c"], delay = 0.3 }`,
			"0:+first 0:+whole 0.1:-first 0.1:+second 0.3:-second,-whole dead"},
		"a marking that lasts no time still restarts a clock": {"a = 1\nb = 0\nonce = 1", `
			slow = { in = ["a"], delay = 3, semantics = "race" }
			borrow = { in = ["a", "once"], out = ["b"], delay = 1, semantics = "race" }
			back = { in = ["b"], out = ["a"] }`,
			"1:borrow 1:back 4:slow dead"},
		"resume keeps what was left": {"a = 1\nb = 0\nonce = 1", `
			slow = { in = ["a"], delay = 3, semantics = "race", memory = "resume" }
			borrow = { in = ["a", "once"], out = ["b"], delay = 1, semantics = "race" }
			back = { in = ["b"], out = ["a"], delay = 5, semantics = "race" }`,
			"1:borrow 6:back 8:slow dead"},
		"a fall of the degree stops the newest clock": {"a = 1\nfirst = 1\nsecond = 1", `
			work = { in = ["a"], delay = 5, servers = "inf", semantics = "race" }
			add = { in = ["first"], out = ["a"], delay = 1, semantics = "race" }
			take = { in = ["second", "a"], delay = 2, semantics = "race" }`,
			"1:add 2:take 5:work dead"},
		"a delay is drawn before the tokens are taken": {"a = 2", `
			work = { in = ["a"], delay = "a", servers = 1 }`,
			"0:+work 2:-work 2:+work 3:-work dead"},
		"a weight of 0 disables a hold": {"a = 1", `
			never = { in = ["a"], delay = 1, weight = "a - 1" }`,
			"dead"},
	} {
		if got := story(t, "[places]\n"+c.places+"\n[transitions]"+c.transitions, 20); got != c.want {
			t.Errorf("%s:\ngot  %s\nwant %s", name, got, c.want)
		}
	}
}

func TestPlayerMakesAChoice(t *testing.T) {
	program := compile(t, `
semantics = "race"
[places]
sent = 1
acked = 0
[transitions]
ack = { in = ["sent"], out = ["acked"], rate = 0.5 }
timeout = { in = ["sent"], delay = 2 }`)
	for choice, wantAcked := range []int{1, 0} {
		g, err := simulate.NewGame(program, 1)
		if err != nil {
			t.Fatal(err)
		}
		state := g.State()
		if len(state.Moves) != 2 || math.Abs(state.Moves[1].Probability-math.Exp(-1)) > 1e-15 || state.Clocks[1].Remaining != 2 {
			t.Fatalf("state is %+v", state)
		}
		if _, err := g.Step(2); err == nil {
			t.Error("a move that is not offered was made")
		}
		event, err := g.Step(choice)
		if err != nil || g.State().Tokens[1] != wantAcked || (event.Time < 2) != (wantAcked == 1) {
			t.Errorf("choice %d gives %+v, %v", choice, event, err)
		}
	}
}
