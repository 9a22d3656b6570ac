package simulate

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// Game is the token game: a net taken one step at a time under the real firing rules, by the
// simulator's own machine. The same seed and choices give the same game.
type Game struct {
	code    *firing.Program
	x       machine.Player
	options []machine.Option
	places  int // that are shown
	steps   int
	err     error
}

// MoveKind says what a transition does in a [Move].
type MoveKind string

// A holding transition starts and later ends; any other fires.
const (
	Fire  MoveKind = "fire"
	Start MoveKind = "start"
	End   MoveKind = "end"
)

// Move is a step that can happen, or has.
type Move struct {
	Transition  int      `json:"transition"` // its index in the net
	Name        string   `json:"name"`
	Kind        MoveKind `json:"kind"`
	Probability float64  `json:"probability"`
}

// GameClock describes the occurrences in progress, or the running clocks, of a transition.
type GameClock struct {
	Transition int
	Count      int
	Remaining  float64 // until the first expires; NaN for exponential clocks, which have no memory; +Inf if none ever does
}

// GameState is a game between two steps.
type GameState struct {
	Time    float64
	Steps   int
	Tokens  []int // by place
	Clocks  []GameClock
	Enabled []int  // transitions, whether or not it is their turn
	Moves   []Move // what can happen next; none in a deadlock
	// Lines has, for each ordered line of several members, the place of each of its tokens from the
	// front, up to [MaxShownInLine].
	Lines [][]int
}

// MaxShownInLine is the most tokens of a line that a [GameState] lists.
const MaxShownInLine = 1000

// TokenChange is what a step did to a place.
type TokenChange struct {
	Place int    `json:"place"`
	Name  string `json:"name"`
	By    int    `json:"by"`
}

// Event is one step of a game.
type Event struct {
	Time    float64       `json:"time"`
	Moves   []Move        `json:"moves"` // several where holds end together
	Changes []TokenChange `json:"changes"`
}

// NewGame starts at the initial marking, before the steps of time 0.
func NewGame(program *petri.Program, seed uint64) (*Game, error) {
	g := &Game{code: firing.Of(program).Bare()}
	g.places, _ = g.code.Shown()
	g.x = machine.NewPlayer(machine.NewLayout(g.code.WithMeasures(nil)), seed)
	if g.options, g.err = g.x.Options(); g.err != nil {
		return nil, g.err
	}
	return g, nil
}

func (g *Game) move(step int32, probability float64) Move {
	s := &g.code.Steps[step]
	return Move{int(s.Transition), s.Name(), moveKind(s), probability}
}

func moveKind(s *firing.Step) MoveKind {
	return [...]MoveKind{firing.Immediate: Fire, firing.Start: Start, firing.End: End, firing.Race: Fire}[s.Kind]
}

// State describes the game as it stands.
func (g *Game) State() GameState {
	state := GameState{Time: g.x.Now(), Steps: g.steps}
	m, remaining := slices.Clone(g.x.Marking()), g.x.Remaining()
	// A count that is invalid in a vanishing marking is only shown as 0; Step reports real faults.
	_ = g.code.CountClocks(m)
	for _, tokens := range m[:g.places] {
		state.Tokens = append(state.Tokens, int(tokens))
	}
	for i, t := range g.code.Transitions {
		if t.Busy >= 0 && m[t.Busy] > 0 {
			state.Clocks = append(state.Clocks, GameClock{i, int(m[t.Busy]), remaining[t.Last]})
		}
		if enabled, _ := g.code.Steps[t.First].Enabled(m); enabled {
			state.Enabled = append(state.Enabled, i)
		}
	}
	for line := range g.code.Lines {
		order := []int{}
		for slot := range g.x.Line(line) {
			if order = append(order, int(slot)); len(order) == MaxShownInLine {
				break
			}
		}
		state.Lines = append(state.Lines, order)
	}
	for _, o := range g.options {
		state.Moves = append(state.Moves, g.move(o.Step, o.Probability))
	}
	return state
}

// ErrDeadlock is what [Game.Step] returns when no move is left.
var ErrDeadlock = errors.New("deadlock: nothing can happen any more")

// Step makes the move at an index of the state's Moves or, given -1, one drawn at random.
// After a fault in the model the game is over, and every further step returns that fault.
func (g *Game) Step(choice int) (Event, error) {
	switch {
	case g.err != nil:
		return Event{}, g.err
	case len(g.options) == 0:
		return Event{}, ErrDeadlock
	case choice < -1 || choice >= len(g.options):
		return Event{}, fmt.Errorf("there is no move %d; there are %d", choice, len(g.options))
	}
	// Draw in any case, so that making the choice that chance would have made changes nothing.
	if drawn := g.x.Draw(g.options); choice == -1 {
		choice = drawn
	}
	option, before := g.options[choice], slices.Clone(g.x.Marking()[:g.places])
	steps, err := g.x.Play(option.Step)
	event := Event{Time: g.x.Now(), Changes: []TokenChange{}}
	for _, step := range steps {
		event.Moves = append(event.Moves, g.move(step, option.Probability))
	}
	for place, had := range before {
		if by := g.x.Marking()[place] - had; by != 0 {
			event.Changes = append(event.Changes, TokenChange{place, g.code.Places[place].Name, int(by)})
		}
	}
	g.steps++
	if g.options, g.err = nil, err; err == nil {
		g.options, g.err = g.x.Options()
	}
	return event, g.err
}
