// Package slurm runs sbatch, squeue and scancel for job arrays.
//
// Arrays are found by their name and not by their id, because squeue fails on an id that Slurm has
// forgotten just as it does when Slurm is down, and because ids are used again.
package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Installed returns an error unless Slurm's commands are on the PATH.
func Installed() error {
	for _, program := range []string{"sbatch", "squeue", "scancel"} {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("there is no Slurm here (%s is not on the PATH); use a cluster's login node, or drop --slurm to run on this machine", program)
		}
	}
	return nil
}

// run leaves out the variables by which a user's habits would filter, reformat or block a command.
func run(ctx context.Context, program string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), isHabit)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil && ctx.Err() != nil {
		return "", ctx.Err()
	}
	if text := strings.TrimSpace(stderr.String()); err != nil && text != "" {
		return "", errors.New(text)
	} else if err != nil {
		return "", fmt.Errorf("%s: %w", program, err)
	}
	return string(out), nil
}

var arrayLimit = regexp.MustCompile(`(?m)^(MaxArraySize) *= *(\d+)|(max_array_tasks)=(\d+)`)

// MostTasks is the most tasks, numbered from 1, that an array may have. If scontrol does not say,
// there is no limit here and sbatch has the last word.
func MostTasks(ctx context.Context) int {
	config, _ := run(ctx, "scontrol", "show", "config")
	most := math.MaxInt
	for _, m := range arrayLimit.FindAllStringSubmatch(config, -1) {
		n, _ := strconv.Atoi(m[2] + m[4])
		if m[1] != "" {
			n-- // the highest index is one less than MaxArraySize
		}
		most = min(most, n)
	}
	return most
}

// Array is a job array to submit.
type Array struct {
	Name    string
	Tasks   []int // in rising order
	Options []string
	LogDir  string // gets JOB_TASK.log
	Script  string
	Args    []string // reach the script as they are
}

// Submit gives the array's job id.
func (a *Array) Submit(ctx context.Context) (string, error) {
	// A backslash turns sbatch's patterns off, so there the script must open its own log.
	output := strings.ReplaceAll(a.LogDir, "%", "%%") + "/%A_%a.log"
	if strings.Contains(a.LogDir, `\`) {
		output = os.DevNull
	}
	args := slices.Concat(a.Options,
		[]string{"--open-mode=append", "--parsable", "--job-name=" + a.Name, "--array=" + ranges(a.Tasks), "--output=" + output, a.Script}, a.Args)
	out, err := run(ctx, "sbatch", args...)
	if err != nil {
		return "", err
	}
	// A site's wrapper may print more. The id may be followed by ";" and the cluster.
	ids := jobID.FindAllStringSubmatch(out, -1)
	if ids != nil {
		return ids[len(ids)-1][1], nil
	}
	tasks, _ := Queue(ctx, a.Name) // it was accepted, and must not be left to run unwatched
	if i := slices.IndexFunc(tasks, func(t Task) bool { return t.Index == a.Tasks[0] && t.State != "COMPLETING" }); i >= 0 {
		return tasks[i].Job, nil
	}
	return "", fmt.Errorf("sbatch printed no job id, but %q", out)
}

var jobID = regexp.MustCompile(`(?m)^(\d+)(;.*)?$`)

// ranges writes rising numbers as in "1-3,7".
func ranges(numbers []int) string {
	var parts []string
	for start, i := 0, 0; i < len(numbers); i++ {
		if i+1 < len(numbers) && numbers[i+1] == numbers[i]+1 {
			continue
		}
		part := strconv.Itoa(numbers[start])
		if i > start {
			part += "-" + strconv.Itoa(numbers[i])
		}
		parts, start = append(parts, part), i+1
	}
	return strings.Join(parts, ",")
}

// Task is an element of an array that has not yet left the queue.
type Task struct {
	Job    string
	Index  int
	State  string // such as PENDING, RUNNING or COMPLETING
	Reason string // why it is pending
}

// Queue lists this user's tasks in the arrays of a name.
func Queue(ctx context.Context, name string) ([]Task, error) {
	out, err := run(ctx, "squeue", "--noheader", "--all", "--array", "--user="+strconv.Itoa(os.Getuid()), "--name="+name, "--format=%F|%K|%T|%r")
	var tasks []Task
	for line := range strings.Lines(out) {
		if fields := strings.SplitN(strings.TrimSpace(line), "|", 4); len(fields) == 4 {
			index, _ := strconv.Atoi(fields[1])
			tasks = append(tasks, Task{fields[0], index, fields[2], fields[3]})
		}
	}
	return tasks, err
}

// Cancel ends whole arrays. One that has ended already is no error.
func Cancel(ctx context.Context, jobs []string) error {
	if len(jobs) == 0 {
		return nil
	}
	_, err := run(ctx, "scancel", append([]string{"--quiet"}, jobs...)...)
	return err
}
