package petri

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
)

// Fault is one thing wrong with a model.
type Fault struct {
	File     string
	Line     int    // 0 if unknown
	Message  string // the name at fault, what is wrong, and a likely fix
	Override bool   // the fault is in one of the Overrides, not in the net
}

func (f Fault) Error() string { return firing.Where(f.File, f.Line) + f.Message }

// Faults is everything wrong with a model. It is the error that [Compile] returns.
type Faults []Fault

// site is where a fault lies: `transition "serve": rate` on line 15.
type site struct {
	line     int
	header   int // the line of the name, if the key may have another
	sort     sort
	name     string
	key      string
	override bool
}

func (s site) String() string {
	switch {
	case s.sort == "":
		return ""
	case s.key == "":
		return fmt.Sprintf("%s %q: ", s.sort, s.name)
	}
	return fmt.Sprintf("%s %q: %s: ", s.sort, s.name, s.key)
}

// family is the name of the family that the site is a member of, if it is one.
func (s site) family() (string, bool) {
	name, _, found := strings.Cut(s.name, "[")
	return name, found && strings.HasSuffix(s.name, "]")
}

// report gathers faults. Of the members of a family, which were written on one line, it keeps only
// those of the first at fault.
type report struct {
	file    string
	faults  Faults
	culprit map[site]string // by the site of a family, that member
}

func familySite(at site) (site, bool) {
	name, isMember := at.family()
	return site{line: cmp.Or(at.header, at.line), sort: at.sort, name: name}, isMember && !at.override
}

// muted reports whether another member of the site's family is at fault.
func (r *report) muted(at site) bool {
	if r.culprit == nil {
		return false
	}
	family, isMember := familySite(at)
	culprit, found := r.culprit[family]
	return isMember && found && culprit != at.name
}

func (r *report) fault(at site, format string, args ...any) {
	if r.muted(at) {
		return
	}
	if family, isMember := familySite(at); isMember {
		if r.culprit == nil {
			r.culprit = map[site]string{}
		}
		r.culprit[family] = at.name
	}
	f := Fault{Message: at.String() + fmt.Sprintf(format, args...), Override: at.override}
	if !at.override {
		f.File, f.Line = r.file, at.line
	}
	if len(r.faults) == 0 || r.faults[len(r.faults)-1] != f {
		r.faults = append(r.faults, f)
	}
}

func (r *report) duplicate(at, first site) {
	if first.line > 0 {
		r.fault(at, "duplicate name: it is already the %s on line %d; rename one of them", first.sort, first.line)
	} else {
		r.fault(at, "duplicate name: it is already a %s; rename one of them", first.sort)
	}
}

// faultsShown keeps the report of a file that is wrong throughout readable, and quick to make.
const faultsShown = 100

// Error has a line for each fault, in the order of the file.
func (fs Faults) Error() string {
	sorted := slices.Clone(fs)
	slices.SortStableFunc(sorted, func(a, b Fault) int { return cmp.Compare(a.Line, b.Line) })
	var lines []string
	for _, f := range sorted[:min(len(fs), faultsShown)] {
		lines = append(lines, f.Error())
	}
	if len(fs) > faultsShown {
		lines = append(lines, fmt.Sprintf("and %d more faults", len(fs)-faultsShown))
	}
	return strings.Join(lines, "\n")
}
