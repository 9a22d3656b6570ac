//go:build unix

package atomicfile_test

import (
	"errors"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/tpn/tpn/internal/sys/atomicfile"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func writeNew(w io.Writer) error {
	_, err := io.WriteString(w, "new")
	return err
}

// expect checks a file's text, and the number of files in the folder, so that none is left over.
func expect(t *testing.T, path, text string, files int) {
	t.Helper()
	data, err := os.ReadFile(path)
	entries, _ := os.ReadDir(".")
	if err != nil || string(data) != text || len(entries) != files {
		t.Errorf("%s has %.20q (%v) among %v; want %q among %d files", path, data, err, entries, text, files)
	}
}

func TestReplacesAFileAndKeepsItsPermissions(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("out", []byte("the old text"), 0o600), atomicfile.Check("out"))
	expect(t, "out", "the old text", 1)
	must(t, atomicfile.Write("out", writeNew))
	expect(t, "out", "new", 1)
	if info, _ := os.Stat("out"); info.Mode().Perm() != 0o600 {
		t.Errorf("the permissions are %v", info.Mode())
	}
}

func TestAFailureLeavesTheFileWhole(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("out", []byte("old"), 0o644))
	failure := errors.New("half way")
	for _, path := range []string{"out", "absent"} {
		err := atomicfile.Write(path, func(w io.Writer) error {
			_, err := w.Write(make([]byte, 1<<16))
			return errors.Join(err, failure)
		})
		if !errors.Is(err, failure) {
			t.Errorf("got %v", err)
		}
		expect(t, "out", "old", 1)
	}
}

func TestFollowsLinks(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Mkdir("links", 0o755), os.WriteFile("there", nil, 0o644))
	must(t, os.Symlink("../there", "links/a"), os.Symlink("../not-yet", "links/b"))
	must(t, atomicfile.Write("links/a", writeNew), atomicfile.Write("links/b", writeNew))
	expect(t, "there", "new", 3)
	expect(t, "not-yet", "new", 3)
}

func TestWritesIntoAPipe(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, syscall.Mkfifo("pipe", 0o644), atomicfile.Check("pipe"))
	reader, err := os.OpenFile("pipe", os.O_RDONLY|syscall.O_NONBLOCK, 0)
	must(t, err)
	defer reader.Close()
	must(t, atomicfile.Write("pipe", writeNew))
	if data, err := io.ReadAll(reader); string(data) != "new" {
		t.Errorf("the pipe gives %q (%v)", data, err)
	}
}

func TestRefusals(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("locked", []byte("old"), 0o444), os.Symlink("loop", "loop"))
	for path, want := range map[string]string{
		".":        "cannot write .: it is a folder",
		"no/out":   "cannot write no/out: there is no folder no",
		"locked":   "cannot write locked: it is read-only",
		"locked/x": "cannot write locked/x: not a directory",
		"loop":     "cannot write loop: too many levels",
	} {
		for _, err := range []error{atomicfile.Check(path), atomicfile.Write(path, writeNew)} {
			if err == nil || !strings.HasPrefix(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
	}
	expect(t, "locked", "old", 2)
}
