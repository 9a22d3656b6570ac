package live

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/source"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// fileView is the state of the file, for a page with some parameters changed.
type fileView struct {
	File     string          `json:"file"`
	Followed bool            `json:"followed"`
	Broken   bool            `json:"broken"` // the faults are the file's, and Net is from an earlier save
	Faults   []faultView     `json:"faults"`
	Set      petri.Overrides `json:"set"`    // the changes that still name a parameter
	Params   []paramView     `json:"params"` // of the last good save
	Net      *netView        `json:"net"`    // nil if there is none that compiles with Set
}

type faultView struct {
	Text   string `json:"text"`
	Line   int    `json:"line"`
	Source string `json:"source"` // the text of that line
}

type netView struct {
	Save         string      `json:"save"`
	Name         string      `json:"name"`
	Description  string      `json:"description"`
	Places       []string    `json:"places"`
	Tokens       []int32     `json:"tokens"`
	Transitions  []string    `json:"transitions"`
	Measures     []string    `json:"measures"` // that a sweep can plot
	Warnings     []string    `json:"warnings"`
	Command      string      `json:"command"` // that simulates it
	SolveCommand string      `json:"solveCommand"`
	Numbers      []paramView `json:"numbers"` // that a sweep can vary
	Foldable     bool        `json:"foldable"`
	// Curves has, for each kind of curve, the expressions that it might follow.
	Curves map[string][]string `json:"curves"`
}

// describe answers with a fileView. A page that has just opened sends no changes, and gets those
// of the command line.
func (s *Server) describe(w http.ResponseWriter, r *http.Request) {
	asked, ok := decode[request[struct{}]](w, r)
	if !ok {
		return
	}
	newest, good := s.file.saves()
	view := fileView{File: s.file.name, Followed: s.model.Text == nil, Broken: newest != good, Set: petri.Overrides{}}
	if maps.Copy(view.Set, asked.Set); asked.Set == nil {
		maps.Copy(view.Set, s.options.Overrides)
	}
	err := newest.err
	if good != nil {
		err = cmp.Or(err, view.fill(subject{Server: s, save: good}))
	}
	view.Faults = faultViews(err, s.file.name, newest.data)
	line[fileView]{Value: &view}.send(w)
}

// fill adds the parameters and the net, and drops the changes to parameters that are gone.
func (v *fileView) fill(on subject) error {
	var dropped []string
	v.Params, v.Set, dropped = paramViews(on.save.outline().Params, v.Set)
	on.overrides = v.Set
	var err error
	if on.program, err = on.save.model.Compile(on.overrides); err != nil {
		return err
	}
	v.Net = on.netView()
	values := map[string]string{}
	for _, p := range v.Net.Numbers {
		values[p.Name] = p.Value
	}
	for i := range v.Params {
		p := &v.Params[i]
		_, indices := petri.SplitMember(p.Name)
		p.Value = values[p.Name]
		p.Fixed = p.Fixed || indices != nil && p.Value == "" && v.Set[p.Name] == ""
	}
	for _, name := range dropped {
		v.Net.Warnings = append(v.Net.Warnings, fmt.Sprintf("the file has no parameter %q now, so the value set for it is dropped", name))
	}
	return nil
}

// outline has the description and the parameters that the user wrote. A queue's net may add others.
func (s *save) outline() *petri.Net {
	if q := s.model.Queue; q != nil {
		return &petri.Net{Description: q.Description, Params: q.Params, Indices: q.Indices}
	}
	return s.model.Net
}

func (on subject) netView() *netView {
	code := firing.Of(on.program)
	places, transitions := code.Shown()
	v := &netView{
		Save: on.save.id, Name: code.Name, Description: on.save.outline().Description,
		Tokens: code.Initial[:places], Numbers: numbers(on.save.outline().Params, on.program),
		Warnings: slices.Concat(on.save.model.Notices, code.Warnings), Command: on.command("simulate"),
		SolveCommand: on.command("solve"), Curves: map[string][]string{},
	}
	if net, flat, err := on.nets(); err == nil { // as it is for any net that compiles
		v.Foldable = len(net.Indices) > 0
		for kind, c := range curves {
			v.Curves[kind] = c.offered(flat, v.Foldable)
		}
	}
	for _, p := range code.Places[:places] {
		v.Places = append(v.Places, p.Name)
	}
	for _, t := range code.Transitions[:transitions] {
		v.Transitions = append(v.Transitions, t.Name)
	}
	for _, name := range on.program.Measures() {
		if v.Foldable { // a family is plotted whole, since a sweep may change what members it has
			name, _ = petri.SplitMember(name)
		}
		v.Measures = append(v.Measures, name)
	}
	if v.Measures = slices.Compact(v.Measures); len(v.Measures) == 0 { // a sweep then has these
		for _, name := range v.Places {
			v.Measures = append(v.Measures, "mean("+expr.Quote(name)+")")
		}
		for _, name := range v.Transitions {
			v.Measures = append(v.Measures, "throughput("+expr.Quote(name)+")")
		}
	}
	return v
}

// The most faults listed, and the most characters shown of a line.
const maxFaults, maxSourceLine = 50, 240

// faultViews lists what is wrong in the order of the file, each fault of the model's own file with
// its line.
func faultViews(err error, file string, data []byte) (views []faultView) {
	if err == nil {
		return nil
	}
	faults, ok := errors.AsType[petri.Faults](err)
	if !ok {
		faults = petri.Faults{{Message: err.Error()}}
	}
	faults = slices.SortedStableFunc(slices.Values(faults), func(a, b petri.Fault) int { return cmp.Compare(a.Line, b.Line) })
	text, _, _ := source.Decode(data) // what is not text has no lines to show
	lines := strings.Split(text, "\n")
	for _, f := range faults[:min(len(faults), maxFaults)] {
		view := faultView{Text: f.Error(), Line: f.Line}
		if f.File == file && f.Line >= 1 && f.Line <= len(lines) {
			view.Source = fmt.Sprintf("%.*s", maxSourceLine, strings.TrimSpace(lines[f.Line-1]))
		}
		views = append(views, view)
	}
	if len(faults) > maxFaults {
		views = append(views, faultView{Text: fmt.Sprintf("and %d more faults", len(faults)-maxFaults)})
	}
	return views
}
