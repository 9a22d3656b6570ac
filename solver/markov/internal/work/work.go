// Package work is what every stage of one exact solution shares: its context, its threads, its
// reports of progress, and its budget of work.
//
// Work is counted in operations of about a nanosecond. Each stage counts what it does from the
// sizes of things and never from a clock, so that the same input ends in the same way.
package work

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"sync/atomic"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/sys/memory"
	"github.com/tpn/tpn/solver"
)

// Job is one exact solution under way, or a part of one.
type Job struct {
	// Ctx ends with the context that the job was given, or once its budget is spent.
	Ctx      context.Context
	Threads  int
	Progress solver.Progress // never nil
	// Experience is shared with the solutions at nearby settings, if there are to be any.
	Experience *chain.Experience

	parent *Job
	limit  float64
	spent  atomic.Int64
	cancel context.CancelFunc
}

// New starts a job that may spend so many operations. Threads of 0 means all cores, and progress
// may be nil. The caller must [Job.Close] it.
func New(ctx context.Context, threads int, progress solver.Progress, limit float64) *Job {
	if progress == nil {
		progress = func(string, int64, int64) {}
	}
	j := &Job{Threads: min(cmp.Or(threads, math.MaxInt), runtime.GOMAXPROCS(0)), Progress: progress, limit: limit}
	j.Ctx, j.cancel = context.WithCancel(ctx)
	return j
}

// Part starts a part of the job, which may spend so many operations of those that are left. The
// job outlives a part that runs out, unless that leaves it nothing.
func (j *Job) Part(limit float64) *Job {
	part := New(j.Ctx, j.Threads, j.Progress, min(limit, j.Left()))
	part.parent, part.Experience = j, j.Experience
	return part
}

// Close releases the context.
func (j *Job) Close() { j.cancel() }

// Spend counts work. It is safe for concurrent use.
func (j *Job) Spend(operations float64) {
	const most = 1e16 // keeps the count from wrapping round
	for ; j != nil; j = j.parent {
		if float64(j.spent.Add(int64(min(operations, most)))) > j.limit {
			j.cancel()
		}
	}
}

// Spent is the work so far.
func (j *Job) Spent() float64 { return float64(j.spent.Load()) }

// Left is the work that may still be spent.
func (j *Job) Left() float64 { return j.limit - j.Spent() }

// Exhausted reports whether the budget has run out, so that what was under way is worthless.
func (j *Job) Exhausted() bool { return j.Left() < 0 }

// Fits reports whether so many more bytes can be had.
func (j *Job) Fits(bytes float64) bool {
	return new(memory.Allowance).Fits(j.Ctx, int64(min(bytes, math.MaxInt64/2)))
}

// ChainOptions are the options for solving one chain as a part of the job. The guess may be nil.
func (j *Job) ChainOptions(tolerance float64, guess []float64) chain.Options {
	const steps = 1000 // of a progress bar
	return chain.Options{Tolerance: tolerance, Threads: j.Threads, Guess: guess, Budget: j, Experience: j.Experience, Progress: func(p chain.Progress) {
		j.Progress(p.Method, int64(steps*p.Done), steps)
	}}
}

// ErrTooMuch is the error of a stage that knows beforehand that it would exhaust the budget.
var ErrTooMuch = errors.New("it would take more work than --max-work allows")
