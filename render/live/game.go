package live

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tpn/tpn/solver/simulate"
)

// A game is played again from its start for each request, which is what lets the page step back
// and the server forget it. These bound that work.
const (
	maxSteps   = 10_000
	replayTime = 10 * time.Second
)

// stepsListed is how many of the latest steps the page is told.
const stepsListed = 12

// atRandom is the choice that leaves a move to chance.
const atRandom = -1

type gameQuery struct {
	Seed    seed  `json:"seed"`
	Choices []int `json:"choices"` // for each step an index into its moves, or atRandom
}

// seed may come as a string, since JavaScript's numbers cannot hold every one.
type seed uint64

func (s *seed) UnmarshalJSON(data []byte) error {
	n, err := strconv.ParseUint(strings.Trim(string(data), `"`), 10, 64)
	*s = seed(n)
	return err
}

// positionView is a game between two steps. Places and transitions are given by their indices.
type positionView struct {
	Time    string      `json:"time"`
	Steps   int         `json:"steps"`
	Tokens  []int       `json:"tokens"`
	Lines   [][]int     `json:"lines"` // of ordered places: the place of each token, from the front
	Enabled []int       `json:"enabled"`
	Moves   []moveView  `json:"moves"`
	Clocks  []clockView `json:"clocks"`
	History []stepView  `json:"history"` // the latest first
	Ended   string      `json:"ended"`   // why there is no next step
	Command string      `json:"command"` // empty after a move chosen by hand
}

type moveView struct {
	Transition int               `json:"transition"`
	Kind       simulate.MoveKind `json:"kind"`
	Chance     string            `json:"chance"`
}

type clockView struct {
	Transition int    `json:"transition"`
	Count      int    `json:"count"`
	Remaining  string `json:"remaining"`
}

type stepView struct {
	Step    int                    `json:"step"`
	Time    string                 `json:"time"`
	Moves   []moveView             `json:"moves"`
	Changes []simulate.TokenChange `json:"changes"`
}

// play makes the choices as far as the game goes, and sends the position that it comes to.
func play(ctx context.Context, on subject, query gameQuery, send func(positionView)) error {
	ctx, cancel := context.WithTimeout(ctx, replayTime)
	defer cancel()
	game, err := simulate.NewGame(on.program, uint64(query.Seed))
	if err != nil {
		return err
	}
	var latest []simulate.Event
	var fault error
	for _, choice := range query.Choices[:min(len(query.Choices), maxSteps)] {
		if ctx.Err() != nil {
			return fmt.Errorf("playing this far takes longer than the page's limit of %v; tpn simulate --trace has no such limit", replayTime)
		}
		event, err := game.Step(choice)
		if event.Moves != nil {
			latest = append(latest[max(len(latest)-stepsListed+1, 0):], event)
		}
		if errors.Is(err, simulate.ErrDeadlock) {
			break
		} else if err != nil && len(game.State().Moves) > 0 {
			return err // the choice was wrong, and the game is as it was
		} else if fault = err; fault != nil {
			break
		}
	}
	view := newPositionView(game.State(), latest)
	switch {
	case fault != nil:
		view.Ended = fault.Error()
	case len(view.Moves) == 0:
		view.Ended = "Deadlock: nothing can happen any more."
	case view.Steps >= maxSteps:
		view.Moves, view.Ended = nil, fmt.Sprintf("The page's limit is %d steps; tpn simulate --trace goes further.", maxSteps)
	}
	if !slices.ContainsFunc(query.Choices, func(choice int) bool { return choice != atRandom }) {
		flags := []string{"--trace", strconv.Itoa(max(view.Steps, 1))}
		if query.Seed != simulate.DefaultSeed {
			flags = append(flags, "--seed", strconv.FormatUint(uint64(query.Seed), 10))
		}
		view.Command = on.command("simulate", flags...)
	}
	send(view)
	return nil
}

// clock shows a time to six digits, or to thousandths where that is more, so that it is still seen
// to move late in a game.
func clock(time float64) string {
	const least, most, decimals = 6, 15, 3
	return digits(time, int(min(max(math.Floor(math.Log10(time))+1+decimals, least), most)))
}

func newPositionView(state simulate.GameState, latest []simulate.Event) positionView {
	v := positionView{
		Time: clock(state.Time), Steps: state.Steps,
		Tokens: state.Tokens, Lines: state.Lines, Enabled: state.Enabled, Moves: moveViews(state.Moves),
	}
	for _, c := range state.Clocks {
		remaining := "exponential"
		if math.IsInf(c.Remaining, 1) {
			remaining = "never ends"
		} else if !math.IsNaN(c.Remaining) {
			remaining = clock(c.Remaining)
		}
		v.Clocks = append(v.Clocks, clockView{c.Transition, c.Count, remaining})
	}
	for _, e := range slices.Backward(latest) {
		v.History = append(v.History, stepView{state.Steps - len(v.History), clock(e.Time), moveViews(e.Moves), e.Changes})
	}
	return v
}

func moveViews(moves []simulate.Move) (views []moveView) {
	for _, m := range moves {
		chance := digits(100*m.Probability, 3)
		if chance == "100" && m.Probability < 1 {
			chance = ">99.9"
		}
		views = append(views, moveView{m.Transition, m.Kind, chance + "%"})
	}
	return views
}
