package siderun

import (
	"context"
	"math/rand/v2"

	"github.com/tpn/tpn/solver/simulate/internal/experiment"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// Runner drives a machine through side runs on one thread, and counts their work.
//
// A fault in the model ends a side run, and nothing else: the run itself did not meet it.
type Runner struct {
	X       *machine.Machine
	Faulted bool // since the last Reset or Restore

	ctx          context.Context
	setup        *experiment.Setup
	random       *rand.Rand
	stream       uint64
	spent, limit int64
	patience     int64 // the work after which an episode is given up
	ceiling      int64 // of all work, which nothing may overdraw
}

// NewRunner borrows a machine of the setup until Close, for a round that took some work.
func NewRunner(ctx context.Context, setup *experiment.Setup, work int64) *Runner {
	ceiling := max(setup.Budget+setup.Overdraft()-setup.Spent, setup.Overdraft()/3, 2*searchFloor)
	// An episode may last for some replications, or for a tenth of a second.
	patience := min(max(setup.Budget/128, work/8, optionalFloor), ceiling/4)
	stream := setup.NewStreams()
	return &Runner{X: setup.Machine(0), ctx: ctx, setup: setup, stream: stream, random: rand.New(rand.NewPCG(setup.Seed, stream)), patience: patience, ceiling: ceiling}
}

// Close charges the work to the budget.
func (r *Runner) Close() {
	r.setup.Spent += r.spent
	r.setup.Interrupted = r.setup.Interrupted || r.ctx.Err() != nil
}

// Allow sets the work that is left.
func (r *Runner) Allow(work int64) { r.limit = r.spent + work }

// Left is the work that is left.
func (r *Runner) Left() int64 { return r.limit - r.spent }

// Tired reports whether no work is left.
func (r *Runner) Tired() bool { return !r.before(r.limit) }

// before reports whether work may go on that is to end at some count.
func (r *Runner) before(end int64) bool { return r.spent < min(end, r.ceiling) && r.ctx.Err() == nil }

// Patient gives a function that reports whether an episode that begins now may go on.
func (r *Runner) Patient() func() bool {
	end := r.spent + r.patience
	return func() bool { return r.before(end) }
}

// Reset begins a replication with random numbers of its own.
func (r *Runner) Reset() {
	r.stream++
	r.X.Reset(r.setup.Seed, r.stream)
	r.Faulted, r.spent = false, r.spent+r.X.Work()
}

// Restore goes on from a state with random numbers of its own.
func (r *Runner) Restore(from *machine.State) {
	r.stream++
	r.X.Restore(from)
	r.X.Reseed(r.setup.Seed, r.stream)
	r.Faulted, r.spent = false, r.spent+r.setup.CopyWork(r.X)
}

func (r *Runner) save(into *machine.State) {
	r.X.Save(into)
	r.spent += r.setup.CopyWork(r.X)
}

// Run is [machine.Machine.Run]. It also reports having got there after a fault.
func (r *Runner) Run(until machine.Time, firings int64) (reached bool) {
	before := r.X.Work()
	reached, err := r.X.Run(until, firings)
	r.spent += r.X.Work() - before + 1
	r.Faulted = r.Faulted || err != nil
	return reached || r.Faulted
}

// RunTo runs to a time for as long as goOn says so, and reports whether it got there.
func (r *Runner) RunTo(until machine.Time, goOn func() bool) bool {
	for !r.Run(until, experiment.Stretch(r.X, 1<<10)) {
		if !goOn() {
			return false
		}
	}
	return !r.Faulted
}

// Harvest gives the totals since the last Reset, Restore or Harvest.
func (r *Runner) Harvest(end float64) []float64 {
	totals := make([]float64, r.X.Size)
	r.X.Harvest(end, totals)
	r.spent += int64(len(totals)) // they are kept, and every statistic reads its own
	return totals
}

// Fired lists the transitions that have fired since the last Reset, Restore or Harvest.
func (r *Runner) Fired() (transitions []int32) {
	for i, count := range r.X.Completed() {
		if count > 0 {
			transitions = append(transitions, int32(i))
		}
	}
	r.spent += int64(len(r.X.Code.Transitions) / 32)
	return transitions
}

// Remaining is the least time that a clock of a step had left at the last instant.
func (r *Runner) Remaining(step int32) float64 {
	r.spent += r.setup.CopyWork(r.X)
	return machine.Player{Machine: r.X}.Remaining()[step]
}

// stepWork is the cost of taking one step by hand, which no recording speeds up.
const stepWork = 8

func (r *Runner) options() []machine.Option {
	options, err := machine.Player{Machine: r.X}.Options()
	if r.spent += stepWork; !r.X.Vanishing() {
		r.spent += int64(len(r.X.Code.Steps) / 8)
	}
	r.Faulted = r.Faulted || err != nil
	return options
}

func (r *Runner) play(step int32) {
	_, err := machine.Player{Machine: r.X}.Play(step)
	r.Faulted = r.Faulted || err != nil
}

// draw picks an option by its probability.
func (r *Runner) draw(options []machine.Option) int32 {
	return options[machine.Player{Machine: r.X}.Draw(options)].Step
}

// settle finishes an instant that is under way.
func (r *Runner) settle() {
	if r.X.Vanishing() {
		r.Run(machine.Near(r.X.Now()), 0)
	}
}
