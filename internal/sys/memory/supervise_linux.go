package memory

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"runtime"
	"strconv"
	"syscall"
)

// supervised is the variable that gives the child the descriptor of the real standard error.
const supervised = "TPN_SUPERVISED"

// outOfMemory matches the ways in which Go's runtime dies when the system refuses it memory.
var outOfMemory = regexp.MustCompile(`(?i)out of memory|cannot allocate memory|cannot (map|reserve)|failed to (reserve|allocate|create new OS thread)|pthread_create failed|malloc failed`)

var parentStderr, _ = strconv.Atoi(os.Getenv(supervised))

// Supervised reports whether this process is the child of [Supervise].
func Supervised() bool { return parentStderr > 0 }

// Supervise turns a crash under `ulimit -v` or `ulimit -d` into an [ExhaustedError]. A Go program
// cannot survive an allocation that the system refuses, so under such a limit the program is run
// again as a child, and this process reads what the child's runtime has to say.
//
// It must be called first in main. If done, the work is over, and the status or
// the error is its outcome. The first interruption is passed on, and a second Ctrl-C ends both processes.
func Supervise() (done bool, status int, err error) {
	if Supervised() {
		os.Unsetenv(supervised)
		syscall.CloseOnExec(parentStderr)
		os.Stderr = os.NewFile(uintptr(parentStderr), "/dev/stderr")
		return false, 0, nil
	}
	room := addressRoom()
	program, err := os.Executable()
	if room == unlimited || err != nil {
		return false, 0, nil
	}
	// Where the C library is linked, it would take 64 MiB of addresses for each thread.
	if _, set := os.LookupEnv("MALLOC_ARENA_MAX"); !set {
		_ = syscall.Exec(program, os.Args, append(os.Environ(), "MALLOC_ARENA_MAX=1")) // failing costs only room
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, func() { signal.Reset(os.Interrupt) })
	// A copy is inherited where it is, while ExtraFiles would displace what the shell has passed on.
	stderr, err := syscall.Dup(syscall.Stderr)
	if err != nil {
		return false, 0, nil
	}
	defer syscall.Close(stderr)
	var crash bytes.Buffer
	child := exec.CommandContext(ctx, program)
	child.Args = os.Args
	child.Env = append(os.Environ(), supervised+"="+strconv.Itoa(stderr))
	child.Stdin, child.Stdout, child.Stderr = os.Stdin, os.Stdout, &crash
	child.Cancel = func() error { return child.Process.Signal(os.Interrupt) }
	child.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	runtime.LockOSThread() // Pdeathsig follows the thread
	defer runtime.UnlockOSThread()
	if child.Start() != nil {
		return false, 0, nil
	}
	_ = child.Wait() // the state says it all
	status = child.ProcessState.ExitCode()
	if status != 0 && outOfMemory.Match(crash.Bytes()) {
		return true, status, &ExhaustedError{room}
	}
	_, _ = os.Stderr.Write(crash.Bytes())
	if state, ok := child.ProcessState.Sys().(syscall.WaitStatus); ok && state.Signal() == syscall.SIGPIPE {
		return true, 128 + int(syscall.SIGPIPE), nil // as a shell reports it
	} else if status < 0 {
		err = cmp.Or(ctx.Err(), errors.New("ended by "+child.ProcessState.String()))
	}
	return true, status, err
}
