package structure_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
	"github.com/tpn/tpn/nets/netfile"
)

func program(t *testing.T, transitions string) *firing.Program {
	t.Helper()
	model, err := netfile.Parse("m.toml", []byte("semantics = 'race'\nplaces = { a = 2, b = 0, c = 0 }\n[transitions]\n"+transitions))
	if err != nil {
		t.Fatal(err)
	}
	compiled, err := model.Compile(nil)
	if err != nil {
		t.Fatal(err)
	}
	return firing.Of(compiled)
}

func TestLimits(t *testing.T) {
	const none = structure.NoLimit
	for transitions, want := range map[string][]int64{
		`t = { out = ["b"], rate = 1 }`:                                        {2, none, 0},
		`t = { in = { a = "a" }, out = { b = "3 * a" }, rate = 1 }`:            {2, 6, 0},
		`t = { out = { b = 2 }, guard = "b + c < 5", rate = 1 }`:               {2, 6, 0},
		`t = { out = ["b"], inhibit = { b = "3 + a" }, rate = 1 }`:             {2, 5, 0},
		`t = { out = ["b"], guard = "b < 5 || a > 0", rate = 1 }`:              {2, none, 0},
		`t = { in = { a = "a" }, out = ["b"], inhibit = { b = 4 }, rate = 1 }`: {2, 4, 0},
		`t = { out = { b = "b + 1" }, inhibit = { b = 4 }, rate = 1 }`:         {2, none, 0},
	} {
		if got := structure.Of(t.Context(), program(t, transitions)).Limits; !slices.Equal(got, want) {
			t.Errorf("%s has the limits %v, want %v", transitions, got, want)
		}
	}
}

// Exclusive must never be wrong, and must see the pairs that negate each other.
func TestExclusiveAgainstEveryMarking(t *testing.T) {
	guards := []string{"a < b", "b <= a", "a == b", "a + b > 2", "2 >= a + b", "a + b == 1", "a + b < 1", "!(a + b)", "a * c", "a * c == 0",
		"a > 1 && b + c < 2", "!(a > 1 && b > 0)", "!(a < b || c > 1)", "a == 0", "a + b != 1"}
	found := map[string]bool{}
	for _, x := range guards {
		for _, y := range guards {
			code := program(t, fmt.Sprintf("x = { guard = %q }\ny = { guard = %q }", x, y))
			found[x+", "+y] = structure.Exclusive(&code.Steps[0], &code.Steps[1])
			for i := range int32(64) {
				m := []int32{i % 4, i / 4 % 4, i / 16}
				first, _ := code.Steps[0].Enabled(m)
				second, _ := code.Steps[1].Enabled(m)
				if first && second && found[x+", "+y] {
					t.Fatalf("%s and %s are called exclusive, but both hold in %v", x, y, m)
				}
			}
		}
	}
	for _, pair := range []string{"a < b, b <= a", "a + b > 2, 2 >= a + b", "a + b == 1, a + b > 2", "a * c, a * c == 0", "a * c, a == 0", "a < b, !(a < b || c > 1)"} {
		if !found[pair] {
			t.Errorf("%s: not seen to be exclusive", pair)
		}
	}
}
