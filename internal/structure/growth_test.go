package structure_test

import (
	"slices"
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
	"github.com/tpn/tpn/petri"
)

func TestOnlySlotsThatCanGrowAreUnbounded(t *testing.T) {
	step := func(name string, in, out []petri.Arc) petri.Transition {
		return petri.Transition{Name: name, In: in, Out: out, Rate: "1", Semantics: petri.Race}
	}
	fork, join := step("fork", petri.Arcs("a"), petri.Arcs("b", "c")), step("join", petri.Arcs("b", "c"), petri.Arcs("a"))
	source, capped := step("source", nil, petri.Arcs("c")), step("source", nil, petri.Arcs("c"))
	capped.Inhibit = []petri.Arc{{Place: "c", Count: "1000"}}
	all := func(place string) []petri.Arc { return []petri.Arc{{Place: place, Count: petri.Expr(place)}} }
	for name, c := range map[string]struct {
		transitions []petri.Transition
		want        []int32
	}{
		"fork and join":           {[]petri.Transition{fork, join}, nil},
		"a fork used up":          {[]petri.Transition{fork}, nil},
		"a fork never joined":     {[]petri.Transition{fork, step("back", petri.Arcs("b"), petri.Arcs("a"))}, []int32{2}},
		"arcs that empty a place": {[]petri.Transition{step("on", petri.Arcs("a"), petri.Arcs("b")), step("flush", all("b"), []petri.Arc{{Place: "a", Count: "b"}})}, nil},
		"a count with a range":    {[]petri.Transition{{Name: "fill", Out: []petri.Arc{{Place: "b", Count: "2 * a"}}, Inhibit: petri.Arcs("b")}, step("use", petri.Arcs("b"), nil)}, nil},
		"a count with none":       {[]petri.Transition{source, {Name: "fill", Out: []petri.Arc{{Place: "b", Count: "2 * c"}}, Inhibit: petri.Arcs("b")}}, []int32{1, 2}},
		"a source":                {[]petri.Transition{source, step("on", petri.Arcs("c"), petri.Arcs("b"))}, []int32{1, 2}},
		"a capped source":         {[]petri.Transition{capped, step("on", petri.Arcs("c"), petri.Arcs("b"))}, []int32{1}},
	} {
		program, err := petri.Compile(&petri.Net{Places: []petri.Place{{Name: "a", Tokens: "500"}, {Name: "b"}, {Name: "c"}}, Transitions: c.transitions}, nil)
		if err != nil {
			t.Fatal(err)
		}
		if got := structure.UnboundedSlots(t.Context(), firing.Of(program)); !slices.Equal(got, c.want) {
			t.Errorf("%s: the slots are %v, want %v", name, got, c.want)
		}
	}
}
