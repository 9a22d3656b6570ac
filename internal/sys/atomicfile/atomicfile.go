// Package atomicfile replaces a file with a whole result, or leaves it as it was.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write puts what fill writes at path. It follows a symbolic link and keeps the permissions of the
// file that it replaces. A device or a pipe, such as /dev/stdout, is written directly.
func Write(path string, fill func(io.Writer) error) error {
	target, old, err := resolve(path)
	if err != nil {
		return explain(path, err)
	}
	if old != nil && !old.Mode().IsRegular() {
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return explain(path, err)
		}
		return errors.Join(buffered(f, fill), f.Close())
	}
	f, err := createBeside(target)
	if err != nil {
		return explain(path, err)
	}
	defer os.Remove(f.Name())
	defer f.Close()
	if err := buffered(f, fill); err != nil {
		if failed, ok := errors.AsType[*fs.PathError](err); ok && failed.Path == f.Name() {
			return explain(path, err)
		}
		return err
	}
	if old != nil {
		_ = f.Chmod(old.Mode().Perm()) // some file systems have no permissions to keep
	}
	if err := errors.Join(f.Sync(), f.Close()); err != nil {
		return explain(path, err)
	}
	return explain(path, os.Rename(f.Name(), target))
}

// Check reports whether Write could create path, so that a command can refuse before it works.
func Check(path string) error {
	target, old, err := resolve(path)
	if err != nil || old != nil && !old.Mode().IsRegular() {
		return explain(path, err)
	}
	f, err := createBeside(target)
	if err != nil {
		return explain(path, err)
	}
	return errors.Join(f.Close(), os.Remove(f.Name()))
}

// resolve gives the file behind path, and what is there now, if anything.
func resolve(path string) (target string, old fs.FileInfo, err error) {
	old, err = os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		link, err := os.Readlink(path)
		if err != nil {
			return path, nil, nil
		}
		if !filepath.IsAbs(link) { // not Join, which would cancel ".." against a linked folder
			folder, _ := filepath.Split(path)
			link = folder + link
		}
		return resolve(link)
	case err != nil:
		return "", nil, err
	case old.IsDir():
		return "", nil, errors.New("it is a folder; name a file in it")
	case !old.Mode().IsRegular():
		return path, old, nil
	case old.Mode().Perm()&0o222 == 0:
		return "", nil, errors.New("it is read-only")
	}
	target, err = filepath.EvalSymlinks(path)
	return target, old, err
}

func createBeside(target string) (*os.File, error) {
	folder, _ := filepath.Split(target)
	return os.OpenFile(folder+".tpn-"+rand.Text()+".tmp", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

func buffered(w io.Writer, fill func(io.Writer) error) error {
	b := bufio.NewWriter(w)
	if err := fill(b); err != nil {
		return err
	}
	return b.Flush()
}

// explain names the user's path, and not the temporary one.
func explain(path string, err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("cannot write %s: there is no folder %s; create it first", path, filepath.Dir(path))
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
