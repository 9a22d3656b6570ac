package sweep

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tpn/tpn/internal/sys/atomicfile"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep/internal/folder"
	"github.com/tpn/tpn/solver/sweep/internal/slurm"
)

// SlurmOptions say how a sweep is run on a cluster.
type SlurmOptions struct {
	Dir      string   // the folder, at a path that the nodes share
	Tasks    int      // how many shards the grid is split into
	Program  string   // the tpn command, at a path that the nodes share
	Sbatch   []string // options for sbatch, such as "--partition=short"
	NoWait   bool
	Progress solver.Progress
	Notice   func(string) // is told what was submitted, found or cancelled
	Search   *Search      // as in [Options]
	Brief    bool         // as in [Options]
}

// ErrQueued is what [Sweep.RunOnSlurm] returns under NoWait while points are still to come.
var ErrQueued = errors.New("the sweep is in Slurm's queue")

// taskScript has nothing of the user's in it: all of that is in its arguments.
const taskScript = `#!/bin/sh
# One shard of a sweep. Arguments: the tpn command, the sweep's folder, the number of shards,
# and any further flags.
exec >>"$2/slurm/${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID.log" 2>&1
cpus=${SLURM_CPUS_ON_NODE:-1}
echo "shard $SLURM_ARRAY_TASK_ID/$3 on $SLURMD_NODENAME, CPUs: $cpus"
tpn=$1 dir=$2 shard=$SLURM_ARRAY_TASK_ID/$3
shift 3
exec "$tpn" sweep --dir "$dir" --shard "$shard" --threads "$cpus" -o /dev/null "$@"
`

// ledger remembers what was submitted, for a later command.
type ledger struct {
	Shards int            `json:"shards"`
	Jobs   map[int]string `json:"jobs"` // the last array that had each shard
}

// cluster is the state of one RunOnSlurm.
type cluster struct {
	SlurmOptions
	folder *folder.Folder
	points *collection
	path   string // Dir, absolute
	name   string // of this folder's arrays
	ledger ledger
	jobs   map[string]bool // the arrays that were submitted, or seen in the queue
	told   map[string]bool // the reasons for pending that have been explained
}

// RunOnSlurm submits as one job array the shards that are neither finished nor queued, waits for
// them, and gives every point. If the context ends first, it cancels this folder's arrays.
func (s *Sweep) RunOnSlurm(ctx context.Context, opts SlurmOptions) ([]Point, error) {
	c, err := s.newCluster(ctx, opts)
	if err != nil {
		return nil, err
	}
	if len(c.points.missing()) > 0 {
		err = c.submit(ctx)
	}
	switch {
	case err == nil && opts.NoWait && len(c.points.missing()) > 0:
		err = ErrQueued
	case err == nil:
		err = c.wait(ctx)
	}
	if err != nil && ctx.Err() != nil {
		return c.points.finished(), cmp.Or(c.cancel(ctx), ctx.Err())
	}
	return c.points.finished(), err
}

func (s *Sweep) newCluster(ctx context.Context, opts SlurmOptions) (*cluster, error) {
	switch {
	case opts.Dir == "":
		return nil, refuse("--slurm needs --dir, a folder that the cluster's nodes share")
	case opts.Tasks < 1:
		return nil, refuse("--slurm is %d; give the number of tasks, from 1", opts.Tasks)
	}
	for _, option := range opts.Sbatch {
		if err := slurm.CheckOption(option); err != nil {
			return nil, refuse("--sbatch %q: %v", option, err)
		}
	}
	// A finished folder can be collected anywhere, but with no Slurm none is begun.
	if _, err := folder.Open(opts.Dir); err != nil && slurm.Installed() != nil {
		return nil, slurm.Installed()
	}
	c := &cluster{SlurmOptions: opts, jobs: map[string]bool{}, told: map[string]bool{}}
	if c.Notice == nil {
		c.Notice = func(string) {}
	}
	var err error
	if c.points, err = s.collect(ctx, Shard{1, 1}, Options{Progress: opts.Progress, Search: opts.Search, Brief: opts.Brief}); err != nil {
		return nil, err
	}
	if c.folder, err = s.open(opts.Dir); err != nil {
		return nil, err
	}
	if c.path, err = filepath.Abs(opts.Dir); err != nil {
		return nil, err
	}
	if c.path, err = filepath.EvalSymlinks(c.path); err != nil {
		return nil, err
	}
	c.name = fmt.Sprintf("tpn-%.6x", sha256.Sum256(append([]byte(c.path), c.folder.Plan...)))
	if data, err := os.ReadFile(c.file("jobs.json")); err != nil || json.Unmarshal(data, &c.ledger) != nil || c.ledger.Jobs == nil {
		c.ledger = ledger{Jobs: map[int]string{}} // without it, at worst some work is done twice
	}
	return c, c.points.gather(c.folder, true)
}

func (c *cluster) file(name string) string { return filepath.Join(c.path, "slurm", name) }

func (c *cluster) save(name string, data []byte) error {
	if err := os.MkdirAll(c.file(""), 0o777); err != nil {
		return err
	}
	return atomicfile.Write(c.file(name), func(w io.Writer) error { _, err := w.Write(data); return err })
}

func (c *cluster) saveLedger() error {
	data, _ := json.Marshal(c.ledger) // numbers and strings always encode
	return c.save("jobs.json", data)
}

// look reads the queue and then the folder, so that a task that has left has its points counted.
func (c *cluster) look(ctx context.Context) ([]slurm.Task, error) {
	tasks, err := slurm.Queue(ctx, c.name)
	for _, t := range tasks {
		if c.jobs[t.Job] = true; t.Obstacle() != "" && !c.told[t.Reason] && ctx.Err() == nil {
			c.told[t.Reason] = true
			c.Notice(fmt.Sprintf("Slurm job %s cannot start as it is: %s (%s); change it with scontrol, or cancel it and give other --sbatch options", t.Job, t.Obstacle(), t.Reason))
		}
	}
	return tasks, cmp.Or(err, c.points.gather(c.folder, false))
}

// abandoned gives the shards that lack points and have no task.
func (c *cluster) abandoned(tasks []slurm.Task) []int {
	shards := map[int]bool{}
	for _, index := range c.points.missing() {
		shards[shardOf(c.points.sweep.unitOf(index), c.ledger.Shards)] = true
	}
	for _, t := range tasks {
		delete(shards, t.Index)
	}
	return slices.Sorted(maps.Keys(shards))
}

func (c *cluster) submit(ctx context.Context) error {
	if err := slurm.Installed(); err != nil {
		return err
	}
	tasks, err := c.look(ctx)
	if err != nil {
		return err
	}
	tasks = slices.DeleteFunc(tasks, func(t slurm.Task) bool { return t.State == "COMPLETING" })
	if c.ledger.Shards > 0 && len(c.ledger.Jobs) > 0 {
		if lost := c.abandoned(tasks); len(lost) > 0 {
			c.Notice("earlier tasks ended before their points were done:" + c.describe(lost))
		}
	}
	if len(tasks) > 0 {
		c.Notice(fmt.Sprintf("%d of %d points are done, and Slurm job %s is still queued: %s", c.points.count, len(c.points.wanted), tasks[0].Job, summary(tasks)))
	}
	// While tasks are queued the split stays as it is, or new shards would overlap theirs.
	if len(tasks) == 0 || c.ledger.Shards < 1 {
		if c.ledger.Shards, err = c.split(ctx); err != nil {
			return err
		}
		clear(c.ledger.Jobs)
	}
	shards := c.abandoned(tasks)
	if len(shards) == 0 {
		return nil
	}
	if err := slurm.CheckEnvironment(); err != nil {
		return refuse("%v", err)
	}
	if err := cmp.Or(c.folder.Prepare(), c.saveLedger(), c.save("task.sh", []byte(taskScript))); err != nil {
		return err
	}
	array := slurm.Array{
		Name: c.name, Tasks: shards, Options: c.Sbatch, LogDir: c.file(""),
		Script: c.file("task.sh"), Args: []string{c.Program, c.path, strconv.Itoa(c.ledger.Shards)},
	}
	if q := c.Search; q != nil && len(c.points.wanted) < c.points.sweep.Len() {
		array.Args = append(array.Args, "--where="+q.goal.Where)
	}
	job, err := array.Submit(ctx)
	if err != nil {
		return err
	}
	c.jobs[job] = true
	for _, shard := range shards {
		c.ledger.Jobs[shard] = job
	}
	c.Notice(fmt.Sprintf("submitted Slurm job %s, with %d of %d shards", job, len(shards), c.ledger.Shards))
	return c.saveLedger()
}

// split gives the number of shards: as asked, but within the points and the cluster's limit.
func (c *cluster) split(ctx context.Context) (int, error) {
	shards, most := min(c.Tasks, len(c.points.sweep.units(c.points.wanted))), slurm.MostTasks(ctx)
	if most < 1 {
		return 0, errors.New("this cluster allows no job arrays (MaxArraySize); submit a job for each --shard instead")
	}
	if shards > most {
		c.Notice(fmt.Sprintf("this cluster's limit for a job array (MaxArraySize, max_array_tasks) is %d tasks, so the points are split into %[1]d shards", most))
	}
	return min(shards, most), nil
}

func (c *cluster) describe(shards []int) string {
	const most = 20
	var b strings.Builder
	for _, shard := range shards[:min(len(shards), most)] {
		task := fmt.Sprintf("%s_%d", cmp.Or(c.ledger.Jobs[shard], "*"), shard)
		log := filepath.Join(c.Dir, "slurm", task+".log")
		if _, err := os.Stat(log); err != nil {
			log += " (not written: it never started, or its node cannot see the folder)"
		}
		fmt.Fprintf(&b, "\n  task %s, log %s", task, log)
	}
	if len(shards) > most {
		fmt.Fprintf(&b, "\n  and %d more", len(shards)-most)
	}
	return b.String()
}

func summary(tasks []slurm.Task) string {
	counts := map[string]int{}
	for _, t := range tasks {
		state := strings.ToLower(t.State)
		if t.State == "PENDING" && t.Reason != "None" {
			state += " (" + t.Reason + ")"
		}
		counts[state]++
	}
	var parts []string
	for _, state := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[state], state))
	}
	return strings.Join(parts, ", ")
}

const (
	// The folder is read at every tick. Slurm's manual asks that squeue be spared, so it is asked
	// ever more rarely.
	tick, rarest = 500 * time.Millisecond, 30 * time.Second
	// settle is how long a shared file system may take to show what a task that has left wrote.
	settle = 3 * time.Second
	// outage is how long squeue may fail, as when the controller restarts.
	outage = 5 * time.Minute
)

func (c *cluster) wait(ctx context.Context) error {
	start, stage := time.Now(), "Slurm"
	next, answered, busy := start, start, start
	for c.points.count < len(c.points.wanted) {
		if now := time.Now(); !now.Before(next) {
			next = now.Add(min(2*tick+now.Sub(start)/10, rarest))
			switch tasks, err := c.look(ctx); {
			case err != nil && now.Sub(answered) > outage:
				return fmt.Errorf("%w\nthe tasks were not cancelled; the same command collects them later", err)
			case err != nil:
				stage = "Slurm does not answer"
			case len(tasks) > 0:
				answered, busy, stage = now, next, "Slurm, "+summary(tasks)
			case now.Sub(busy) >= settle && len(c.points.missing()) > 0:
				return fmt.Errorf("%d of %d points are missing, as these tasks ended early:%s\nthe same command does what is missing",
					len(c.points.missing()), len(c.points.wanted), c.describe(c.abandoned(nil)))
			}
		}
		c.points.report(stage)
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(tick):
		}
		if err := c.points.gather(c.folder, false); err != nil {
			return err
		}
	}
	return nil
}

// cancel looks at the queue again, since sbatch may have been stopped before it gave its id.
func (c *cluster) cancel(ctx context.Context) error {
	ctx, stop := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
	defer stop()
	_, _ = c.look(ctx) // if it fails, the arrays that are known can still be cancelled
	jobs := slices.Sorted(maps.Keys(c.jobs))
	if err := slurm.Cancel(ctx, jobs); err != nil {
		return fmt.Errorf("interrupted, but Slurm job %s could not be cancelled: %w", strings.Join(jobs, ", "), err)
	}
	if len(jobs) > 0 {
		c.Notice("cancelled Slurm job " + strings.Join(jobs, ", "))
	}
	return nil
}
