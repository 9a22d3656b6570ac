package experiment

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// job is one round's work, split into tasks that do not depend on which worker takes them.
type job struct {
	*Setup
	ctx     context.Context
	streams uint64
	failed  atomic.Int64 // the lowest task with an error, whose successors need not finish

	mu          sync.Mutex // guards done and the calls of Progress
	stage       string
	done, total float64
}

// Task is a worker's hold on one part of a job.
type Task struct {
	*job
	Index, Worker int
	X             *machine.Machine
	Tally
	err      error
	reported float64
	stretch  int64 // firings between looks at whether to go on
}

// Tally is what some replications have cost and covered.
type Tally struct {
	Replications  int
	Firings, Work int64
	Time          float64
}

// Add adds another tally.
func (t *Tally) Add(other Tally) {
	t.Replications += other.Replications
	t.Firings += other.Firings
	t.Work += other.Work
	t.Time += other.Time
}

// RunJob runs the tasks on all workers, and charges their work to the budget. The error is that
// of the lowest task with one, as it would be on a single thread.
func (s *Setup) RunJob(ctx context.Context, stage string, tasks, replications int, do func(*Task)) (Tally, error) {
	j := &job{Setup: s, ctx: ctx, streams: s.NewStreams(), stage: stage, total: float64(replications)}
	j.failed.Store(int64(tasks))
	all := make([]Task, tasks)
	var next atomic.Int64
	var wg sync.WaitGroup
	for w := range min(len(s.workers), tasks) {
		wg.Go(func() {
			for i := int(next.Add(1)) - 1; i < tasks; i = int(next.Add(1)) - 1 {
				t := Task{job: j, Index: i, Worker: w, X: s.Machine(w)}
				do(&t)
				all[i] = t
			}
		})
	}
	wg.Wait()
	var sum Tally
	for _, t := range all {
		if t.err != nil {
			return sum, t.err
		}
		sum.Add(t.Tally)
	}
	s.Spent += sum.Work
	s.Interrupted = s.Interrupted || ctx.Err() != nil
	return sum, nil
}

// Abandoned reports whether the task should stop for a reason outside itself.
func (t *Task) Abandoned() bool {
	return t.ctx.Err() != nil || t.failed.Load() <= int64(t.Index)
}

// Stream is the index of the job's random streams for a replication.
func (t *Task) Stream(replication int) uint64 { return t.streams | uint64(replication) }

// Begin starts a replication.
func (t *Task) Begin(replication int) { t.X.Reset(t.Seed, t.Stream(replication)) }

// End counts a replication of the given length.
func (t *Task) End(time float64) {
	t.Add(Tally{1, t.X.Firings(), t.X.Work(), time})
	if t.Replications%64 == 0 || t.X.Firings() > 1000 {
		t.Report(float64(t.Replications))
	}
}

// Advance runs to a time in short stretches, and reports whether it got there. It gives up on an
// error, when the task is abandoned, or when stop says so.
func (t *Task) Advance(until machine.Time, stop func() bool) bool {
	for {
		reached, err := t.X.Run(until, max(t.stretch, shortestStretch))
		if err != nil {
			t.Fail(err)
		}
		if reached || t.Abandoned() || stop() {
			return reached
		}
		t.stretch = Stretch(t.X, 1<<15)
	}
}

const shortestStretch = 16

// Stretch is the number of firings that take about some work, going by the replication so far.
func Stretch(x *machine.Machine, work int64) int64 {
	return max(int64(float64(work)*float64(x.Firings())/float64(x.Work()+1)), shortestStretch)
}

// Fail ends the job with an error.
func (t *Task) Fail(err error) {
	t.err = err
	for lowest := t.failed.Load(); lowest > int64(t.Index); lowest = t.failed.Load() {
		t.failed.CompareAndSwap(lowest, int64(t.Index))
	}
}

// Report says how many replications this task has done, with a fraction for the current one.
func (t *Task) Report(replications float64) {
	if t.Progress == nil {
		return
	}
	const steps = 1000
	t.mu.Lock()
	defer t.mu.Unlock()
	t.done, t.reported = t.done+replications-t.reported, replications
	t.Progress(t.stage, int64(steps*t.done/t.total), steps)
}

// CopyWork is the cost of saving or restoring the state of a machine.
func (s *Setup) CopyWork(x *machine.Machine) int64 {
	const fixed, wordsPerUnit = 4, 16
	words := int64(s.Code.Slots + len(s.Code.Steps))
	for _, slot := range s.stored {
		words += 4 * int64(x.Marking()[slot])
	}
	return fixed + words/wordsPerUnit
}

// Stores reports whether a state keeps a record for each token or clock in a slot.
func (s *Setup) Stores(slot int32) bool {
	_, found := slices.BinarySearch(s.stored, slot)
	return found
}

// storedSlots lists those of the clocks that have a deadline, and of the tokens that are followed.
func storedSlots(code *firing.Program) (slots []int32) {
	for i := range code.Steps {
		if s := &code.Steps[i]; s.Timed() && !s.Memoryless {
			slots = append(slots, s.Busy)
		}
	}
	for i := range code.Terms {
		if t := &code.Terms[i]; t.Kind == firing.Quantile || t.Kind == firing.Exceeds || t.Kind == firing.Stay {
			slots = append(slots, t.X.Reads...)
		}
	}
	slices.Sort(slots)
	return slices.Compact(slots)
}
