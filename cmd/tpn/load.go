package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/text/source"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// modelArg is the one model of a command, with the flags that say how to take it.
type modelArg struct {
	Model string `arg:"" help:"A file (TOML, PNML, PIPE or PNPRO), - for standard input, or a bundled model's name."`
	modelFlags
}

type modelFlags struct {
	Set []string `placeholder:"NAME=VALUE" sep:"none" help:"Give a parameter another value; may be repeated."`
	Net string   `placeholder:"NAME" help:"Which net to take from a PNML, PIPE or GreatSPN file; the first by default."`
}

// loaded is a model that has been read and compiled.
type loaded struct {
	file      string // its name in messages
	data      []byte
	model     *nets.Model
	overrides petri.Overrides
	program   *petri.Program
}

func (a *modelArg) load(c *console) (*loaded, error) { return a.loadNamed(c, a.Model) }

// loadNamed reads and compiles a model, and prints its reader's notices. Faults in --set are
// reported together with those in the file.
func (f *modelFlags) loadNamed(c *console, name string) (*loaded, error) {
	defer c.loading()()
	var l loaded
	var badSettings, err error
	l.overrides, badSettings = f.overrides()
	if l.file, l.data, err = c.read(name); err == nil {
		l.model, err = f.parse(c, l.file, l.data)
	}
	if err == nil {
		c.warn(l.model.Notices...)
		l.program, err = l.model.Compile(l.overrides)
	}
	if first, ok := errors.AsType[petri.Faults](badSettings); ok {
		more, _ := errors.AsType[petri.Faults](err)
		return nil, slices.Concat(first, more)
	}
	if err != nil {
		return nil, err
	}
	return &l, nil
}

func (f *modelFlags) parse(c *console, file string, data []byte) (*nets.Model, error) {
	read := func(path string) ([]byte, error) { // no output may replace a data file
		if info, err := os.Stat(path); err == nil {
			c.inputs = append(c.inputs, info)
		}
		return netfile.ReadData(path)
	}
	return exchange.Read(file, data, exchange.Options{Net: f.Net, Data: &netfile.DataFiles{Read: read}})
}

// overrides gives the settings that are well formed, and a petri.Faults for any others.
func (f *modelFlags) overrides() (petri.Overrides, error) {
	overrides := petri.Overrides{}
	var faults petri.Faults
	for _, setting := range f.Set {
		name, value, _ := strings.Cut(setting, "=")
		name = strings.TrimSpace(name)
		_, err := expr.Parse(value)
		switch {
		case name == "" || strings.TrimSpace(value) == "" || strings.HasPrefix(value, "="):
			err = errors.New("write NAME=VALUE with no spaces, as in --set rho=0.9")
		case err == nil:
			overrides[name] = petri.Expr(value)
			continue
		case regexp.MustCompile(`[,; ][\pL_][\pL\d_-]*=[^=]`).MatchString(value):
			err = errors.New("give each parameter its own --set")
		case strings.Contains(value, ":") || strings.Count(value, ",") > 1 && !strings.ContainsAny(value, "(["):
			err = errors.New("give one value, or a list in brackets; tpn sweep --vary runs a range or a list")
		}
		faults = append(faults, petri.Fault{Message: fmt.Sprintf("--set %.80q: %v", setting, err), Override: true})
	}
	if faults != nil {
		return overrides, faults
	}
	return overrides, nil
}

// read gives the bytes that MODEL stands for. A file goes before a bundled model of its name.
func (c *console) read(name string) (file string, data []byte, err error) {
	defer c.loading()()
	if name == "-" {
		if stdin, ok := c.in.(*os.File); ok {
			c.noteInput(stdin)
		}
		data, err = source.Read(c.in)
		return "stdin", data, inFile("stdin", err)
	}
	info, err := os.Stat(name)
	if text, bundled := models.Text(name); bundled && (err != nil || info.IsDir()) {
		return name, text, nil
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return "", nil, fmt.Errorf("no file or bundled model named %q%s", name, modelHint(name))
	case err == nil && info.IsDir():
		return "", nil, fmt.Errorf("%s is a folder; name a model file in it", name)
	}
	f, err := os.Open(name)
	if err != nil {
		return "", nil, fmt.Errorf("cannot read %s: %w", name, errors.Unwrap(err))
	}
	defer f.Close()
	c.noteInput(f)
	data, err = source.Read(f)
	return name, data, inFile(name, err)
}

func inFile(name string, err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func modelHint(name string) string {
	if _, err := os.Stat(name + ".toml"); err == nil {
		return fmt.Sprintf("; did you mean %q?", name+".toml")
	}
	name = strings.TrimSuffix(name, ".toml")
	if _, bundled := models.Text(name); !bundled {
		name = suggest.Closest(name, models.Names())
	}
	if name == "" {
		return "; `tpn models` lists the bundled ones"
	}
	return fmt.Sprintf("; did you mean %q?", name)
}
