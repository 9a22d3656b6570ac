// Package work is what every stage of one exact solution shares: its context, its threads and its
// reports of progress.
package work

import (
	"cmp"
	"context"
	"math"
	"runtime"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/solver"
)

// Job is one exact solution under way.
type Job struct {
	Ctx      context.Context
	Threads  int
	Progress solver.Progress // never nil
}

// New starts a job. Threads of 0 means all cores, and progress may be nil.
func New(ctx context.Context, threads int, progress solver.Progress) *Job {
	if progress == nil {
		progress = func(string, int64, int64) {}
	}
	return &Job{Ctx: ctx, Threads: min(cmp.Or(threads, math.MaxInt), runtime.GOMAXPROCS(0)), Progress: progress}
}

// ChainOptions are the options for solving one chain as a part of the job. The guess may be nil.
func (j *Job) ChainOptions(tolerance float64, guess []float64) chain.Options {
	const steps = 1000 // of a progress bar
	return chain.Options{Tolerance: tolerance, Threads: j.Threads, Guess: guess, Progress: func(p chain.Progress) {
		j.Progress(p.Method, int64(steps*p.Done), steps)
	}}
}
