// Package testenv lets a test ask for a program that the machine may lack.
package testenv

import (
	"os"
	"os/exec"
	"testing"
)

// Need gives the path of a program. Without it the test is skipped, or fails where CI=true.
func Need(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatalf("%s is not installed, and no test may skip in CI", program)
	}
	if err != nil {
		t.Skipf("%s is not installed", program)
	}
	return path
}
