package slurm

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
)

var (
	// ownOptions are those of sbatch that an Array sets, or that would hide it or its id.
	ownOptions = []string{
		"--array", "-a", "--job-name", "-J", "--output", "-o", "--error", "-e", "--wrap", "--wait", "-W", "--clusters", "-M",
		"--test-only", "--quiet", "-Q", "--help", "-h", "--usage", "--version", "-V",
	}
	// switches are the options that need no value. Any other would take the next argument for one.
	switches = []string{
		"--consolidate-segments", "--contiguous", "--exclusive", "--get-user-env", "--hold", "-H", "--ignore-pbs", "--nice",
		"--no-kill", "-k", "--no-requeue", "--oom-kill-step", "--overcommit", "-O", "--oversubscribe", "-s", "--parsable",
		"--propagate", "--reboot", "--requeue", "--spread-job", "--spread-segments", "--stepmgr", "--use-min-nodes", "--verbose", "-v",
	}
	// ownVariables stand for some of ownOptions, and are kept from sbatch.
	ownVariables = []string{"SBATCH_ARRAY_INX", "SBATCH_JOB_NAME", "SBATCH_OUTPUT", "SBATCH_ERROR", "SBATCH_WAIT"}
)

// CheckOption refuses what cannot be passed on to sbatch. It reads an option as sbatch does: a long
// one may be cut short, and short ones may be joined.
func CheckOption(option string) error {
	name, _, hasValue := strings.Cut(option, "=")
	if len(name) < 2 || name[0] != '-' || name == "--" || strings.Contains(name, " ") {
		return errors.New("give one option of sbatch at a time, as in --sbatch=--partition=short --sbatch=--time=2:00:00")
	}
	joined := name + "=VALUE"
	if option[1] != '-' {
		name, hasValue, joined = option[:2], len(option) > 2, option[:2]+"VALUE"
		if hasValue && name != "-k" && slices.Contains(switches, name) { // -k may have a value
			return CheckOption("-" + option[2:])
		}
	}
	meant := func(full string) bool { return strings.HasPrefix(full, name) }
	if i := slices.IndexFunc(ownOptions, meant); i >= 0 {
		return fmt.Errorf("the sweep could not follow its tasks with %s; leave it out", ownOptions[i])
	}
	// Of an abbreviation it is not known what else it may stand for.
	if !hasValue && !slices.Contains(switches, name) {
		return fmt.Errorf("%s has no value; write --sbatch=%s, or spell in full an option that takes none", name, joined)
	}
	return nil
}

// CheckEnvironment refuses a variable that would send an array out of sight. To overlook it would
// send the array to a cluster that the user did not mean.
func CheckEnvironment() error {
	if os.Getenv("SBATCH_CLUSTERS") != "" {
		return errors.New("the sweep could not follow its tasks with SBATCH_CLUSTERS set; unset it, and run the sweep on that cluster's login node")
	}
	return nil
}

// isHabit reports whether a variable would filter, reformat or block a command.
func isHabit(setting string) bool {
	name, _, _ := strings.Cut(setting, "=")
	return strings.HasPrefix(name, "SQUEUE_") || strings.HasPrefix(name, "SCANCEL_") || slices.Contains(ownVariables, name)
}
