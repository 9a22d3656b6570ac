package slurm

import "testing"

func TestRanges(t *testing.T) {
	if got := ranges([]int{1, 2, 3, 7, 9, 10}); got != "1-3,7,9-10" {
		t.Error(got)
	}
}

func TestCheckOption(t *testing.T) {
	for option, allowed := range map[string]bool{
		"--partition=short": true, "-pshort": true, "--comment=a b; $c": true, "--wait-all-nodes=1": true,
		"script.sh": false, "-p short": false, "--": false, "--array=1-9": false, "-Jname": false, "--wait": false,
		"--hold": true, "-Hv": true, "-Hpshort": true, "--exclusive": true, "--exclusive=user": true, "--part=short": true, "--time=5": true,
		"--quiet": false, "-Q": false, "-HW": false, "-vJname": false, "--arr=1-9": false, "--job=x": false, "--cluster=x": false,
		"--partition": false, "-p": false, "-Hp": false, "--comment": false, "--test": false, "--=x": false,
	} {
		if err := CheckOption(option); (err == nil) != allowed {
			t.Errorf("%s: %v", option, err)
		}
	}
}
