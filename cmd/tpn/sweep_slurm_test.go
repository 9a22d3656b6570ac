//go:build linux

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/testkit/testenv"
)

// TestSlurm starts a private cluster, and runs itself again beside it.
func TestSlurm(t *testing.T) {
	if os.Getenv("WITH_SLURM") != "" {
		t.Run("cancelled task", testCancelledTask)
		t.Run("interrupt", testInterruptedArray)
		return
	}
	for _, program := range []string{"sbatch", "slurmctld", "slurmd", "munged", "ip", "unshare"} {
		testenv.Need(t, program)
	}
	if err := exec.Command("unshare", "--net", "true").Run(); err != nil || os.Geteuid() != 0 {
		if os.Getenv("CI") == "true" {
			t.Fatal("a private Slurm needs root and a network namespace, and no test may skip in CI")
		}
		t.Skip("a private Slurm needs root and a network namespace")
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command("../../scripts/with-slurm", self, "-test.run=^TestSlurm$", "-test.v", "-test.timeout=4m")
	cmd.Env = append(os.Environ(), "MAX_ARRAY_SIZE=4")
	if out, err := cmd.CombinedOutput(); err != nil || strings.Count(string(out), "--- PASS: TestSlurm/") != 2 {
		t.Fatalf("%v\n%s", err, out)
	}
}

func submittedJob(t *testing.T, c *child) string {
	t.Helper()
	m := regexp.MustCompile(`submitted Slurm job (\d+)`).FindStringSubmatch(c.err.String())
	if m == nil {
		t.Fatalf("nothing was submitted:\n%s", &c.err)
	}
	return m[1]
}

func queued(t *testing.T) string {
	t.Helper()
	return strings.Join(strings.Fields(startChild(t, "squeue", "--noheader", "--array", "--sort=i", "--format=%i").finish(t, 0)), " ")
}

func testCancelledTask(t *testing.T) {
	dir := filepath.Join(t.TempDir(), `it's "50%j" of $HOME; a b`)
	args := []string{"--set", "K=max(3, 2 * 2)", "--dir", dir, "--slurm", "2"}
	first := startSweep(t, append(args, "--no-wait", "--sbatch=--hold", "--sbatch=--partition=main")...)
	first.finish(t, 0)
	job := submittedJob(t, first)
	startSweep(t, append(args, "--no-wait")...).finish(t, 0, "still queued: 2 pending")
	if got, want := queued(t), job+"_1 "+job+"_2"; got != want {
		t.Fatalf("the queue has %s, want %s", got, want)
	}

	waiter := startSweep(t, args...)
	startChild(t, "scontrol", "release", job+"_1").finish(t, 0)
	eventually(t, "a point", func() bool { return pointsIn(dir) > 0 })
	startChild(t, "scancel", job+"_1").finish(t, 0)
	startChild(t, "scontrol", "release", job+"_2").finish(t, 0)
	log := filepath.Join(dir, "slurm", job+"_1.log")
	waiter.finish(t, 1, "points are missing", "task "+job+"_1, log "+log+"\n")
	if text, _ := os.ReadFile(log); !strings.Contains(string(text), "CPUs: 1") || !strings.Contains(string(text), "CANCELLED") {
		t.Errorf("the log reads %q", text)
	}

	resumed := startSweep(t, append(args, "--threads", "2")...)
	if resumed.finish(t, 0, "with 1 of 2 shards") != startSweep(t, args[:2]...).finish(t, 0) {
		t.Error("the cluster's result differs from a local run's")
	}
	if text, _ := os.ReadFile(filepath.Join(dir, "slurm", submittedJob(t, resumed)+"_1.log")); !strings.Contains(string(text), "CPUs: 2") {
		t.Errorf("the log reads %q", text)
	}
	eventually(t, "an empty queue", func() bool { return queued(t) == "" })
}

func testInterruptedArray(t *testing.T) {
	startSweep(t, "--dir", t.TempDir(), "--slurm", "1", "--sbatch=--partition=none").finish(t, 1, "invalid partition")
	startSweep(t, "--dir", t.TempDir(), "--slurm", "1", "--sbatch=--hold", "--no-wait").finish(t, 0)
	other := queued(t)
	c := startSweep(t, "--dir", t.TempDir(), "--slurm", "9", "--sbatch=--hold")
	eventually(t, "the array", func() bool { return queued(t) != other })
	if err := c.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	c.finish(t, 1, "split into 3 shards", "cancelled Slurm job")
	if got := queued(t); got != other || other == "" {
		t.Errorf("the queue has %q, want only the other sweep's %q", got, other)
	}
}
