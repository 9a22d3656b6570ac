package simulate

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// job is one round's work, split into tasks that do not depend on which worker takes them.
type job struct {
	s      *session
	ctx    context.Context
	round  uint64
	failed atomic.Int64 // the lowest task with an error, whose successors need not finish

	mu          sync.Mutex // guards done and the calls of Progress
	stage       string
	done, total float64
}

// task is a worker's hold on one part of a job.
type task struct {
	*job
	index, worker int
	x             *machine.Machine
	tally
	err      error
	reported float64 // of the current replication
}

// tally is what some replications have cost and covered.
type tally struct {
	replications  int
	firings, work int64
	time          float64
}

func (t *tally) add(other tally) {
	t.replications += other.replications
	t.firings += other.firings
	t.work += other.work
	t.time += other.time
}

// runJob runs the tasks on all workers, and charges their work to the budget. The error is that
// of the lowest task with one, as it would be on a single thread.
func (s *session) runJob(ctx context.Context, stage string, tasks, replications int, do func(*task)) (tally, error) {
	s.rounds++
	j := &job{s: s, ctx: ctx, round: s.rounds, stage: stage, total: float64(replications)}
	j.failed.Store(int64(tasks))
	all := make([]task, tasks)
	var next atomic.Int64
	var wg sync.WaitGroup
	for w := range min(len(s.workers), tasks) {
		wg.Go(func() {
			if s.workers[w] == nil {
				s.workers[w] = machine.New(s.layout, true)
			}
			for i := int(next.Add(1)) - 1; i < tasks; i = int(next.Add(1)) - 1 {
				t := task{job: j, index: i, worker: w, x: s.workers[w]}
				do(&t)
				all[i] = t
			}
		})
	}
	wg.Wait()
	var sum tally
	for _, t := range all {
		if t.err != nil {
			return sum, t.err
		}
		sum.add(t.tally)
	}
	s.spent += sum.work
	s.interrupted = s.interrupted || ctx.Err() != nil
	return sum, nil
}

// abandoned reports whether the task should stop for a reason outside itself.
func (t *task) abandoned() bool {
	return t.ctx.Err() != nil || t.failed.Load() <= int64(t.index)
}

// begin starts a replication, and end counts it.
func (t *task) begin(replication int) { t.x.Reset(*t.s.Seed, t.stream(replication)) }

func (t *task) stream(replication int) uint64 { return t.round<<48 | uint64(replication) }

func (t *task) end(time float64) {
	t.tally.add(tally{1, t.x.Firings(), t.x.Work(), time})
	if t.replications%64 == 0 || t.x.Firings() > 1000 {
		t.report(float64(t.replications))
	}
}

// advance runs to a time in short stretches, and reports whether it got there. It gives up on an
// error, when the task is abandoned, or when stop says so.
func (t *task) advance(until machine.Time, stop func() bool) bool {
	const stretch = 1 << 16 // firings
	for {
		reached, err := t.x.Run(until, stretch)
		if err != nil {
			t.fail(err)
		}
		if reached || t.abandoned() || stop() {
			return reached
		}
	}
}

func (t *task) fail(err error) {
	t.err = err
	for lowest := t.failed.Load(); lowest > int64(t.index); lowest = t.failed.Load() {
		t.failed.CompareAndSwap(lowest, int64(t.index))
	}
}

// report says how many replications this task has done, with a fraction for the current one.
func (t *task) report(replications float64) {
	if t.s.Progress == nil {
		return
	}
	const steps = 1000
	t.mu.Lock()
	defer t.mu.Unlock()
	t.done, t.reported = t.done+replications-t.reported, replications
	t.s.Progress(t.stage, int64(steps*t.done/t.total), steps)
}
