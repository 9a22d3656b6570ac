package live

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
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
	Seed    uint64 `json:"seed"`
	Choices []int  `json:"choices"` // for each step an index into its moves, or atRandom
}

// positionView is a game between two steps. Places and transitions are given by their indices.
type positionView struct {
	Time    string      `json:"time"`
	Steps   int         `json:"steps"`
	Tokens  []int       `json:"tokens"`
	Enabled []int       `json:"enabled"`
	Moves   []moveView  `json:"moves"`
	Clocks  []clockView `json:"clocks"`
	History []stepView  `json:"history"` // the latest first
	Ended   string      `json:"ended"`   // why there is no next step
	Command string      `json:"command"`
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
	game, err := simulate.NewGame(on.program, query.Seed)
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
	flags := []string{"--trace", strconv.Itoa(max(view.Steps, 1))}
	if query.Seed != simulate.DefaultSeed {
		flags = append(flags, "--seed", strconv.FormatUint(query.Seed, 10))
	}
	view.Command = on.command("simulate", flags...)
	send(view)
	return nil
}

// clockDigits is the number of digits that a trace gives a time.
const clockDigits = 6

func newPositionView(state simulate.GameState, latest []simulate.Event) positionView {
	v := positionView{
		Time: digits(state.Time, clockDigits), Steps: state.Steps,
		Tokens: state.Tokens, Enabled: state.Enabled, Moves: moveViews(state.Moves),
	}
	for _, c := range state.Clocks {
		remaining := "exponential"
		if !math.IsNaN(c.Remaining) {
			remaining = digits(c.Remaining, clockDigits)
		}
		v.Clocks = append(v.Clocks, clockView{c.Transition, c.Count, remaining})
	}
	for _, e := range slices.Backward(latest) {
		v.History = append(v.History, stepView{state.Steps - len(v.History), digits(e.Time, clockDigits), moveViews(e.Moves), e.Changes})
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
