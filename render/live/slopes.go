package live

import (
	"context"
	"errors"
	"fmt"

	"github.com/tpn/tpn/render"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/engines"
	"github.com/tpn/tpn/solver/markov"
)

type slopesView struct {
	Command  string      `json:"command"`
	Slopes   []slopeView `json:"slopes"`
	Warnings []string    `json:"warnings"`
}

type slopeView struct {
	Measure    string     `json:"measure"`
	Param      string     `json:"param"`
	Value      figureView `json:"value"`
	Elasticity string     `json:"elasticity"`
}

// findSlopes sends the derivative of each measure by each parameter, from an exact formula if there
// is one, and otherwise from the solver.
func findSlopes(ctx context.Context, on subject, _ struct{}, send func(slopesView)) error {
	method := solver.Solve
	if _, ok := on.formula(ctx); ok {
		method = solver.Formula
	}
	ctx, cancel := context.WithTimeout(ctx, patiently.time)
	defer cancel()
	r, err := engines.Slopes(ctx, on.save.model, []string{"all"}, engines.Options{
		Method: method, Overrides: on.overrides, Threads: on.options.Threads, Solve: markov.Options{MaxStates: patiently.states},
	})
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return fmt.Errorf("the slopes took longer than the page's limit of %v; tpn solve can find those of fewer parameters", patiently.time)
	} else if err != nil {
		return fmt.Errorf("slopes need an exact solution: %w", err)
	}
	view := slopesView{Command: on.command(string(method), "--sensitivity", "all"), Warnings: r.Warnings}
	for _, row := range render.Slopes(r) {
		view.Slopes = append(view.Slopes, slopeView{row.Measure, row.Param, figureView{Text: row.Value, Status: row.Status}, row.Elasticity})
	}
	send(view)
	return nil
}
