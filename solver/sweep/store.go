package sweep

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tpn/tpn/internal/sys/parallel"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/sweep/internal/folder"
)

// folderFormat must rise whenever the same plan would give other points, or store them another way.
const folderFormat = 1

// storedPlan is plan.json.
type storedPlan struct {
	Format   int             `json:"format"`
	Models   []storedModel   `json:"models"`
	Set      petri.Overrides `json:"set,omitempty"`
	Axes     []Axis          `json:"axes"`
	Methods  []solver.Method `json:"methods,omitempty"`
	Formulas []string        `json:"formulas,omitempty"`
	Measures []string        `json:"measures,omitempty"`
	Options  engineOptions   `json:"options"`
}

// storedModel has its text where a person can read it, unless that is not UTF-8.
type storedModel struct {
	File  string       `json:"file"`
	Net   string       `json:"net,omitempty"`
	Text  string       `json:"text,omitempty"`
	Bytes []byte       `json:"bytes,omitempty"`
	Data  []storedData `json:"data,omitempty"`
}

func (s *Sweep) encodePlan() ([]byte, error) {
	p := &s.plan
	stored := storedPlan{folderFormat, nil, p.Set, p.Axes, p.Methods, p.Formulas, p.Measures, optionsOf(p)}
	for series := range slices.Chunk(s.series, len(s.series)/len(p.Models)) {
		m := series[0].model
		kept := storedModel{File: m.File, Net: m.Net, Data: m.data()}
		switch {
		case m.Text == nil:
			return nil, refuse("a folder keeps the text of each model, and %s has none", m.File)
		case utf8.Valid(m.Text):
			kept.Text = string(m.Text)
		default:
			kept.Bytes = m.Text
		}
		stored.Models = append(stored.Models, kept)
	}
	return json.MarshalIndent(stored, "", " ")
}

// record is a point in a folder.
type record struct {
	Result solver.Result `json:"result"`
	Error  string        `json:"error,omitempty"`
	Short  bool          `json:"short_of_memory,omitempty"`
}

// releasedShortage is all that marks a shortage of memory in the records of the first release.
const releasedShortage = "MiB of memory available"

// Load gives the sweep whose plan is in a folder, so that a shard needs no other file.
func Load(dir string) (*Sweep, error) {
	f, err := folder.Open(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, refuse("%s holds no sweep; name a model and --vary to begin one", dir)
	} else if err != nil {
		return nil, err
	}
	return decodePlan(dir, f.Plan)
}

func decodePlan(dir string, data []byte) (*Sweep, error) {
	var stored storedPlan
	err := json.Unmarshal(data, &stored)
	switch {
	case stored.Format != 0 && stored.Format != folderFormat:
		return nil, fmt.Errorf("%s has format version %d, and this tpn reads version %d; use the tpn that wrote it, or a new folder", dir, stored.Format, folderFormat)
	case err != nil || stored.Format == 0:
		return nil, fmt.Errorf("the plan.json in %s is damaged, or not a sweep's; use a new folder", dir)
	}
	plan := Plan{Set: stored.Set, Axes: stored.Axes, Methods: stored.Methods, Formulas: stored.Formulas, Measures: stored.Measures, Sparse: true}
	for _, m := range stored.Models {
		model, err := m.parse()
		if err != nil {
			return nil, err
		}
		plan.Models = append(plan.Models, model)
	}
	stored.Options.apply(&plan)
	return New(plan)
}

// open begins a folder, or checks that it holds this sweep.
func (s *Sweep) open(dir string) (*folder.Folder, error) {
	plan, err := s.encodePlan()
	if err != nil {
		return nil, err
	}
	f, err := folder.Create(dir, plan)
	if err != nil {
		return nil, fmt.Errorf("cannot use the folder %s: %w", dir, err)
	}
	if bytes.Equal(f.Plan, plan) {
		return f, nil
	}
	old, err := decodePlan(dir, f.Plan)
	if err != nil {
		return nil, err
	}
	if what := s.difference(old); what != "" {
		return nil, fmt.Errorf("%s holds a different sweep: %s; use a new folder, or the command that began this one", dir, what)
	}
	return f, nil
}

// difference compares what two plans mean, so that a path or a pattern may be spelled another way.
func (s *Sweep) difference(old *Sweep) string {
	same := func(equal func(a, b Series) bool) bool { return slices.EqualFunc(s.series, old.series, equal) }
	switch {
	case len(s.plan.Models) != len(old.plan.Models):
		return "it has another number of models"
	case !same(func(a, b Series) bool { return a.Method == b.Method && a.Formula == b.Formula }):
		return "its plan has other methods"
	case !same(func(a, b Series) bool {
		return bytes.Equal(a.model.Text, b.model.Text) && a.model.Net == b.model.Net && a.model.program.Name() == b.model.program.Name()
	}):
		return "its model is another, or has been edited"
	case !same(func(a, b Series) bool { return reflect.DeepEqual(a.model.data(), b.model.data()) }):
		return "a data file of its model has changed (with --dir alone, it goes on with the data that it kept)"
	case !reflect.DeepEqual(s.plan.Axes, old.plan.Axes):
		return "its plan has another grid (--vary)"
	case !maps.Equal(s.plan.Set, old.plan.Set):
		return "its plan has other settings (--set)"
	case !same(func(a, b Series) bool { return slices.Equal(a.Measures, b.Measures) }):
		return "its plan selects other measures (--measure)"
	case !optionsOf(&s.plan).matches(optionsOf(&old.plan)):
		was, _ := json.Marshal(optionsOf(&old.plan)) // it came from JSON
		return "its plan has other options, " + string(was)
	}
	return ""
}

// resume works out what the folder lacks, and adds it there.
func (c *collection) resume(ctx context.Context) error {
	f, err := c.sweep.open(c.opts.Dir)
	if err != nil {
		return err
	}
	if err := c.gather(f, true); err != nil || c.count == len(c.wanted) {
		return err
	}
	if err := f.Begin(); err != nil {
		return fmt.Errorf("cannot use the folder %s: %w", c.opts.Dir, err)
	}
	err = c.work(ctx, f)
	return cmp.Or(err, f.End())
}

func store(f *folder.Folder, o outcome) error {
	data, err := json.Marshal(record{o.Result, o.Error, o.short})
	if err != nil {
		return err
	}
	return f.Add(o.Index, data)
}

// gather takes in the points that have come into a folder since the last time. On resuming it
// leaves out those that ran short of memory, which are to be tried again.
func (c *collection) gather(f *folder.Folder, resuming bool) error {
	return scan(f, c.opts.Threads, c.lacks, func(o outcome) {
		if c.lacks(o.Index) && !(resuming && o.short) {
			c.add(o.Point)
		}
	})
}

// scan visits the wanted points that have come into a folder since the last time. Decoding them is
// most of the work, so it is done in batches on several cores.
func scan(f *folder.Folder, threads int, wanted func(index int) bool, visit func(outcome)) error {
	const batchSize = 512
	type line struct {
		index int
		data  []byte
		record
		err error
	}
	var batch []line
	decode := func() {
		parallel.For(threads, len(batch), func(_, i int) { batch[i].err = json.Unmarshal(batch[i].data, &batch[i].record) })
		for _, l := range batch {
			if l.err == nil {
				visit(outcome{Point{l.index, l.Result, l.Error}, l.Short || strings.Contains(l.Error, releasedShortage)})
			}
		}
		batch = batch[:0]
	}
	defer decode()
	return f.Scan(func(index int, data []byte) {
		if wanted(index) {
			batch = append(batch, line{index: index, data: data})
		}
		if len(batch) == batchSize {
			decode()
		}
	})
}
