package live

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/tpn/tpn/internal/text/source"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
)

// The file is polled, and its bytes compared. Unlike events or times of modification, that works
// on every file system, through renames and links, and for two saves within one tick of a clock.
const (
	pollEvery   = 80 * time.Millisecond
	pollPerByte = 40 * time.Nanosecond   // so that a large file is read less often
	settleTime  = 25 * time.Millisecond  // a change must last this long, or it may be half written
	absenceTime = 700 * time.Millisecond // an editor may leave the file missing or empty while it saves
)

// contents is what one look at the file found.
type contents struct {
	data    []byte
	problem string // why it could not be read
	inputs  []input
}

// input is a data file that the model names. Only the model's own text ever gives a path.
type input struct {
	path   string
	size   int
	digest [sha256.Size]byte // of its bytes, or of why it could not be read
}

func readInput(path string) (input, []byte, error) {
	data, err := netfile.ReadData(path)
	if err != nil {
		return input{path, 0, sha256.Sum256([]byte(err.Error()))}, nil, err
	}
	return input{path, len(data), sha256.Sum256(data)}, data, nil
}

func (c contents) equal(d contents) bool {
	return c.problem == d.problem && bytes.Equal(c.data, d.data) && slices.Equal(c.inputs, d.inputs)
}

// sizes gives the bytes of the smallest file, and those of all.
func (c contents) sizes() (least, all int) {
	least, all = len(c.data), len(c.data)
	for _, in := range c.inputs {
		least, all = min(least, in.size), all+in.size
	}
	return least, all
}

// look reads the model, and the data files that it named when it was last parsed.
func look(path string, inputs []input) (c contents) {
	var err error
	if c.data, err = readRegular(path); errors.Is(err, fs.ErrNotExist) {
		return contents{problem: "the file is gone; the page will go on when it is back"}
	} else if err != nil {
		return contents{problem: err.Error()}
	}
	for _, known := range inputs {
		now, _, _ := readInput(known.path)
		c.inputs = append(c.inputs, now)
	}
	return c
}

// readRegular does not open a pipe or a device, which might never answer.
func readRegular(path string) ([]byte, error) {
	if info, err := os.Stat(path); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() {
		return nil, errors.New("this is not an ordinary file")
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return source.Read(f)
}

// save is one version of the file.
type save struct {
	contents
	id    string      // follows from the contents, so it outlasts a restart of the server
	model *nets.Model // nil if the save is broken
	err   error

	replaced context.Context // ends at the next save
	replace  context.CancelFunc
}

// follower knows the newest save, and the newest that was sound.
type follower struct {
	name    string
	options Options

	mu           sync.Mutex
	newest, good *save // good is nil until there is one
}

func newFollower(model Model, options Options) (*follower, error) {
	f, first := &follower{name: model.Name, options: options}, contents{data: model.Text}
	if model.Text == nil {
		data, err := readRegular(model.Name)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", model.Name, err)
		}
		first.data = data
	} else if model.Name == "-" {
		f.name = "stdin"
	}
	f.accept(first)
	if f.good != nil && len(options.Overrides) > 0 {
		if _, err := f.good.model.Compile(options.Overrides); inOverrides(err) {
			return nil, err
		}
	}
	return f, nil
}

// inOverrides reports whether an error blames the overrides alone.
func inOverrides(err error) bool {
	faults, ok := errors.AsType[petri.Faults](err)
	return ok && !slices.ContainsFunc(faults, func(f petri.Fault) bool { return !f.Override })
}

func (f *follower) saves() (newest, good *save) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.newest, f.good
}

// follow accepts each change of the file that lasts, until the context ends.
func (f *follower) follow(ctx context.Context) {
	newest, _ := f.saves()
	seen, since := newest.contents, time.Now()
	for {
		pause := settleTime
		least, all := seen.sizes()
		if seen.equal(newest.contents) {
			pause = pollEvery + time.Duration(all)*pollPerByte
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		switch now := look(f.name, newest.inputs); {
		case !now.equal(seen):
			seen, since = now, time.Now()
		case !now.equal(newest.contents) && (least > 0 || time.Since(since) >= absenceTime):
			newest = f.accept(now)
		}
	}
}

// accept makes a save the newest, which stops all work on the one before.
func (f *follower) accept(c contents) *save {
	next := &save{contents: contents{data: c.data, problem: c.problem}}
	next.replaced, next.replace = context.WithCancel(context.Background())
	next.model, next.err = f.parse(&next.contents)
	digest := sha256.Sum256(fmt.Append([]byte(c.problem), string(c.data), next.inputs))
	next.id = fmt.Sprintf("%x", digest[:12])

	f.mu.Lock()
	defer f.mu.Unlock()
	if f.newest != nil {
		f.newest.replace()
	}
	if f.newest = next; next.err == nil {
		f.good = next
	}
	return next
}

// parse gives a model that compiles, as written or with the overrides of the command line. It
// notes the data files that the model asks for, whether or not they can be read.
func (f *follower) parse(c *contents) (*nets.Model, error) {
	if c.problem != "" {
		return nil, petri.Faults{{File: f.name, Message: c.problem}}
	}
	files := &netfile.DataFiles{Read: func(path string) ([]byte, error) {
		in, data, err := readInput(path)
		c.inputs = append(c.inputs, in)
		return data, err
	}}
	model, err := exchange.Read(f.name, c.data, exchange.Options{Net: f.options.Net, Data: files})
	if err != nil {
		return nil, err
	}
	if _, err = model.Compile(nil); err != nil && len(f.options.Overrides) > 0 {
		if _, overridden := model.Compile(f.options.Overrides); overridden == nil {
			err = nil
		}
	}
	if err != nil {
		return nil, err
	}
	return model, nil
}
