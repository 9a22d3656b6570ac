package live

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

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

type paramView struct {
	Name    string `json:"name"`
	Written string `json:"written"` // in the file
	Value   string `json:"value"`   // with the changes; empty if they are wrong
}

type netView struct {
	Save         string   `json:"save"`
	Name         string   `json:"name"`
	Description  string   `json:"description"`
	Places       []string `json:"places"`
	Tokens       []int32  `json:"tokens"`
	Transitions  []string `json:"transitions"`
	Measures     []string `json:"measures"` // that a sweep can plot
	Warnings     []string `json:"warnings"`
	Command      string   `json:"command"` // that simulates it
	SolveCommand string   `json:"solveCommand"`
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
	view.Faults = faultViews(err, newest.data)
	line[fileView]{Value: &view}.send(w)
}

// fill adds the parameters and the net, and drops the changes to parameters that are gone.
func (v *fileView) fill(on subject) error {
	on.overrides = petri.Overrides{}
	left := map[string]petri.Expr{}
	for name, value := range v.Set {
		left[norm.NFC.String(name)] = value
	}
	for _, p := range on.save.outline().Params {
		v.Params = append(v.Params, paramView{Name: p.Name, Written: string(p.Value)})
		if value, ok := left[norm.NFC.String(p.Name)]; ok {
			on.overrides[p.Name] = value
			delete(left, norm.NFC.String(p.Name))
		}
	}
	v.Set = on.overrides
	var err error
	if on.program, err = on.save.model.Compile(on.overrides); err != nil {
		return err
	}
	for i, p := range on.program.Params()[:len(v.Params)] {
		v.Params[i].Value = expr.Format(p.Value)
	}
	v.Net = on.netView()
	for _, name := range slices.Sorted(maps.Keys(left)) {
		v.Net.Warnings = append(v.Net.Warnings, fmt.Sprintf("the file has no parameter %q now, so the value set for it is dropped", name))
	}
	return nil
}

// outline has the description and the parameters that the user wrote. A queue's net may add others.
func (s *save) outline() *petri.Net {
	if q := s.model.Queue; q != nil {
		return &petri.Net{Description: q.Description, Params: q.Params}
	}
	return s.model.Net
}

func (on subject) netView() *netView {
	code := firing.Of(on.program)
	v := &netView{
		Save: on.save.id, Name: code.Name, Description: on.save.outline().Description,
		Tokens: code.Initial[:len(code.Places)], Measures: on.program.Measures(),
		Warnings: slices.Concat(on.save.model.Notices, code.Warnings), Command: on.command("simulate"),
		SolveCommand: on.command("solve"), Curves: map[string][]string{},
	}
	if flat, _, err := on.flatNet(); err == nil { // as it is for any net that compiles
		for kind, c := range curves {
			v.Curves[kind] = c.offered(flat)
		}
	}
	for _, p := range code.Places {
		v.Places = append(v.Places, p.Name)
	}
	for _, t := range code.Transitions {
		v.Transitions = append(v.Transitions, t.Name)
	}
	if len(v.Measures) == 0 { // a sweep then has these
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

// faultViews lists what is wrong in the order of the file, each fault with its line.
func faultViews(err error, data []byte) (views []faultView) {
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
		if f.Line >= 1 && f.Line <= len(lines) {
			view.Source = fmt.Sprintf("%.*s", maxSourceLine, strings.TrimSpace(lines[f.Line-1]))
		}
		views = append(views, view)
	}
	if len(faults) > maxFaults {
		views = append(views, faultView{Text: fmt.Sprintf("and %d more faults", len(faults)-maxFaults)})
	}
	return views
}
