package statespace

import (
	"testing"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
)

// The values that come of a tagged graph are tested with the solver. This is about its size.
func TestTokensBehindTakeNoStates(t *testing.T) {
	const room = 200
	for _, c := range []struct {
		serve         string
		found, lumped int // the most states on the way, and in the end
	}{
		{"rate = 2", 8 * room, room},
		{"delay = 0.5", 8 * room, room},
		{`rate = "2 + 0 * jobs"`, room * room, room},                  // a rate reads the count, so none is left out
		{`rate = "2 + 1 / jobs"`, room * room, room * (room + 1) / 2}, // and here those behind do matter
	} {
		program, err := petri.Compile(parse(t, `semantics = "race"
places = { jobs = 0 }
measures = { late = "exceeds(jobs, 1)" }
[transitions]
arrive = { out = ["jobs"], rate = 1 }
serve = { in = ["jobs"], `+c.serve+" }"), nil)
		if err != nil {
			t.Fatal(err)
		}
		code := firing.Of(program)
		g, err := Explore(t.Context(), code, Options{MaxStates: 2 * room, Room: []int32{room}})
		if err != nil {
			t.Fatal(err)
		}
		tagged, err := g.Follow(t.Context(), &code.Terms[0], FollowOptions{Possible: func(int) bool { return true }, MaxStates: c.found, Progress: func(int, int64) {}})
		if err != nil {
			t.Fatalf("with %s: %v", c.serve, err)
		}
		if tagged.Len() != c.lumped {
			t.Errorf("with %s there are %d states, want %d", c.serve, tagged.Len(), c.lumped)
		}
	}
}
