// Package folder keeps a sweep's plan and its finished points on disk, for any number of processes
// on a shared file system and with no lock.
//
// Each writer appends to a file of its own in points/, a line for each point:
//
//	CHECKSUM INDEX JSON
//
// The checksum covers the plan and the rest of the line. A line that is torn, damaged or from
// another plan therefore counts as missing, and a point that is there twice is the same twice.
package folder

import (
	"bufio"
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/crc64"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/tpn/tpn/internal/sys/atomicfile"
)

const (
	planFile  = "plan.json"
	pointsDir = "points"
	suffix    = ".log"
	// syncEvery bounds what a crash of the machine can lose, and how late other machines see a point.
	syncEvery = time.Second
)

// Folder is an open folder. Add is safe for concurrent use.
type Folder struct {
	Plan []byte // as it is on disk

	dir   string
	table *crc64.Table
	seed  uint64
	read  map[string]int64 // how far Scan has got in each file

	mu     sync.Mutex
	file   *os.File
	synced time.Time
}

// Open opens a folder that has a plan.
func Open(dir string) (*Folder, error) {
	plan, err := os.ReadFile(filepath.Join(dir, planFile))
	if err != nil {
		return nil, err
	}
	table := crc64.MakeTable(crc64.ECMA)
	return &Folder{Plan: plan, dir: dir, table: table, seed: crc64.Checksum(plan, table), read: map[string]int64{}}, nil
}

// Create opens a folder, and first puts plan in it if it has none. The caller must compare the
// Plan that it gets, since another process may have been first.
func Create(dir string, plan []byte) (*Folder, error) {
	if f, err := Open(dir); !errors.Is(err, fs.ErrNotExist) {
		return f, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	draft, final := filepath.Join(dir, ".plan-"+rand.Text()), filepath.Join(dir, planFile)
	if err := atomicfile.Write(draft, func(w io.Writer) error { _, err := w.Write(plan); return err }); err != nil {
		return nil, err
	}
	defer os.Remove(draft)
	// A link never replaces a file. Where there are no links, the checksums still keep plans apart.
	if err := os.Link(draft, final); err != nil && !errors.Is(err, fs.ErrExist) {
		if err := os.Rename(draft, final); err != nil {
			return nil, err
		}
	}
	return Open(dir)
}

func (f *Folder) checksum(body []byte) []byte {
	return fmt.Appendf(nil, "%016x", crc64.Update(f.seed, f.table, body))
}

// Scan visits each whole record that it has not visited before. The visitor may keep the bytes.
func (f *Folder) Scan(visit func(index int, record []byte)) error {
	entries, err := os.ReadDir(filepath.Join(f.dir, pointsDir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, entry := range entries {
		if !entry.IsDir() && strings.HasSuffix(entry.Name(), suffix) {
			err = errors.Join(err, f.scanFile(entry.Name(), visit))
		}
	}
	return err
}

func (f *Folder) scanFile(name string, visit func(int, []byte)) error {
	file, err := os.Open(filepath.Join(f.dir, pointsDir, name))
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := file.Seek(f.read[name], io.SeekStart); err != nil {
		return err
	}
	for lines := bufio.NewReaderSize(file, 1<<16); ; {
		line, err := lines.ReadBytes('\n')
		if err == io.EOF {
			return nil // a line with no end may still be on its way
		} else if err != nil {
			return err
		}
		f.read[name] += int64(len(line))
		sum, body, _ := bytes.Cut(line[:len(line)-1], []byte(" "))
		number, record, _ := bytes.Cut(body, []byte(" "))
		if index, err := strconv.Atoi(string(number)); err == nil && bytes.Equal(sum, f.checksum(body)) {
			visit(index, record)
		}
	}
}

// Prepare makes the folder of the points. If another machine made it, NFS would remember for long
// that a Scan here had not found it.
func (f *Folder) Prepare() error { return os.MkdirAll(filepath.Join(f.dir, pointsDir), 0o777) }

// Begin makes this process's file, so that a folder that cannot be written is found before any work.
func (f *Folder) Begin() (err error) {
	if err := f.Prepare(); err != nil {
		return err
	}
	f.file, err = os.OpenFile(filepath.Join(f.dir, pointsDir, rand.Text()+suffix), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	f.synced = time.Now()
	return err
}

// Add appends a record, which must have no line end, between Begin and End.
func (f *Folder) Add(index int, record []byte) error {
	body := fmt.Appendf(nil, "%d %s", index, record)
	line := fmt.Appendf(nil, "%s %s\n", f.checksum(body), body)
	f.mu.Lock()
	defer f.mu.Unlock()
	if _, err := f.file.Write(line); err != nil || time.Since(f.synced) < syncEvery {
		return err
	}
	f.synced = time.Now()
	return f.file.Sync()
}

// End puts the records on disk.
func (f *Folder) End() error { return errors.Join(f.file.Sync(), f.file.Close()) }
