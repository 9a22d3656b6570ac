package render

import (
	"fmt"
	"io"
	"math/big"
	"strconv"
	"strings"

	"github.com/tpn/tpn/internal/text/document"
	"github.com/tpn/tpn/internal/text/plain"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/reachability/check"
	"github.com/tpn/tpn/solver/engines"
)

// Check writes what is known of a net, and which engines apply to it. A table cuts long lists short
// unless opts.All is set. Only JSON carries the warnings.
func Check(w io.Writer, r check.Report, applicable []engines.Engine, opts Options) error {
	switch opts.Format {
	case JSON:
		return plain.JSON(w, struct {
			check.Report
			Engines []engines.Engine `json:"engines"`
		}{r, applicable})
	case CSV:
		return plain.CSV(w, checkRows(r, applicable))
	}
	return writeTables(w, checkTable{r, opts.All}.document(applicable), opts.Format)
}

// checkRows has a row for each fact.
func checkRows(r check.Report, applicable []engines.Engine) [][]string {
	rows := [][]string{{"fact", "name", "value", "detail"}}
	add := func(fact, name, value, detail string) {
		rows = append(rows, []string{fact, plain.Cell(name), value, plain.Cell(detail)})
	}
	t, g, counts := checkTable{r, true}, r.Graph, countsOf(r.Graph)
	number := func(n int64) string { return strconv.FormatInt(n, 10) }
	for i, count := range []string{counts.Tangible, counts.Vanishing, counts.Firings, counts.Dead} {
		if name := []string{"tangible", "vanishing", "firings", "dead"}[i]; g.Complete {
			add("graph", name, count, "")
		} else {
			add("graph", name, "", t.unknown())
		}
	}
	add("graph", "exact", strconv.FormatBool(g.Exact), "")
	add("verdict", "unbounded", string(r.Unbounded), "")
	add("verdict", "deadlock", string(r.Deadlock), "")
	add("verdict", "timeless trap", string(r.TimelessTrap), "")
	for _, b := range r.Bounds {
		if b.Limit != nil && *b.Limit == b.Reached {
			add("bound", b.Name, number(b.Reached), "")
		} else {
			add("bound", b.Name, "", t.bound(b))
		}
	}
	for _, w := range r.Deadlocks {
		add("deadlock", t.marking(w.Marking), string(r.Deadlock), check.Describe(w.Sequence))
	}
	for _, w := range r.TimelessTraps {
		add("timeless trap", t.list(w.Transitions, ", "), string(r.TimelessTrap), check.Describe(w.Sequence))
	}
	for _, name := range r.NeverFire {
		add("fires", name, string(check.No), "")
	}
	for _, name := range r.MayNeverFire {
		add("fires", name, string(check.Unknown), "")
	}
	add("place invariants", "complete", strconv.FormatBool(r.PlaceInvariants.Complete), "")
	for _, inv := range r.PlaceInvariants.List {
		add("place invariant", t.sum(inv.Terms), number(*inv.Total), "")
	}
	add("transition invariants", "complete", strconv.FormatBool(r.TransitionInvariants.Complete), "")
	for _, inv := range r.TransitionInvariants.List {
		add("transition invariant", t.sum(inv.Terms), "", "")
	}
	for _, c := range r.Choices {
		add("choice", t.list(c.Places, ", "), string(c.Kind), t.list(c.Transitions, ", "))
	}
	for _, e := range applicable {
		add("engine", e.Name, yesOrNo(e.Applies), e.Reason)
	}
	return rows
}

// countsOf gives the counts of a graph in decimal, also for a report that its maker left without.
func countsOf(g check.Graph) check.Counts {
	if g.Counts != (check.Counts{}) {
		return g.Counts
	}
	return check.Counts{Tangible: fmt.Sprint(g.Tangible), Vanishing: fmt.Sprint(g.Vanishing), Firings: fmt.Sprint(g.Firings), Dead: fmt.Sprint(g.Dead)}
}

// longCount words a count in decimal. One that would fill the line is rounded, unless all is to be shown.
func (t checkTable) longCount(digits string) string {
	const longest = 27
	if x, ok := new(big.Float).SetString(digits); ok && len(digits) > longest && !t.all {
		return "about " + strings.Replace(x.Text('e', 5), "e+", "e", 1)
	}
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

func yesOrNo(b bool) string {
	if b {
		return string(check.Yes)
	}
	return string(check.No)
}

// checkTable words a report.
type checkTable struct {
	check.Report
	all bool
}

// A table shows this many rows of a section and names in a row, unless it is to show all.
const checkRowsShown, checkNamesShown = 20, 24

func (t checkTable) document(applicable []engines.Engine) document.Document {
	timing := ""
	if t.Timing != "" {
		timing = t.Timing + " timing"
	}
	var engineRows, choiceRows [][]string
	for _, e := range applicable {
		engineRows = append(engineRows, []string{e.Name, yesOrNo(e.Applies) + ": " + e.Reason})
	}
	for _, c := range t.Choices {
		choiceRows = append(choiceRows, []string{string(c.Kind), t.list(c.Transitions, ", ") + " share " + t.list(c.Places, ", ")})
	}
	return document.Document{
		document.Heading(t.Model, timing, "checked"),
		{Rows: t.summary()},
		t.section("deadlocks", t.witnesses(t.Deadlocks)),
		t.section("timeless traps", t.witnesses(t.TimelessTraps)),
		t.section("growth", t.growth()),
		t.section("bounds", t.bounds()),
		t.invariants("place invariants", t.PlaceInvariants),
		t.invariants("transition invariants", t.TransitionInvariants),
		t.section("choices", choiceRows),
		t.section("engines", engineRows),
	}
}

func (t checkTable) section(title string, rows [][]string) document.Section {
	switch {
	case len(rows) == 0:
		return document.Section{}
	case t.all || len(rows) <= checkRowsShown+1:
		return document.Section{Title: title, Rows: rows}
	}
	more := fmt.Sprintf("and %s more; --all shows them", grouped(int64(len(rows)-checkRowsShown)))
	return document.Section{Title: title, Rows: rows[:checkRowsShown], Notes: more}
}

func (t checkTable) list(names []string, separator string) string {
	if t.all || len(names) <= checkNamesShown+1 {
		return strings.Join(names, separator)
	}
	return fmt.Sprintf("%s%s… (%s in all)", strings.Join(names[:checkNamesShown], separator), separator, grouped(int64(len(names))))
}

func (t checkTable) unknown() string { return "unknown after " + grouped(t.Graph.States) + " states" }

func (t checkTable) summary() [][]string {
	g, c := t.Graph, countsOf(t.Graph)
	rows := [][]string{{"markings", t.unknown() + ": " + g.Stopped}}
	if g.Complete {
		rows = [][]string{
			{"markings", fmt.Sprintf("%s tangible, %s vanishing, %s dead", t.longCount(c.Tangible), t.longCount(c.Vanishing), t.longCount(c.Dead))},
			{"firings", t.longCount(c.Firings)},
		}
		if !g.Exact {
			rows[0][1] += "; timing may rule some out"
		}
	}
	return append(rows,
		[]string{"bounded", t.boundedness()},
		[]string{"deadlock", t.verdict(t.Deadlock)},
		[]string{"timeless trap", t.verdict(t.TimelessTrap)},
		[]string{"never fire", t.idle()})
}

func (t checkTable) verdict(v check.Verdict) string {
	switch {
	case v == check.No:
		return "none"
	case v == check.Possible:
		return "possible, unless timing rules it out"
	case v == check.Unknown && t.Graph.Complete:
		return "unknown: it depends on timing"
	case v == check.Unknown:
		return t.unknown()
	}
	return string(v)
}

func (t checkTable) boundedness() string {
	var growing, rising []string
	for _, b := range t.Bounds {
		if b.Unbounded == check.Yes {
			growing = append(growing, b.Name)
		} else if b.Rising {
			rising = append(rising, b.Name)
		}
	}
	text := "yes"
	if t.Unbounded == check.Yes {
		text = "no: " + t.list(growing, ", ") + " can grow without bound"
	} else if t.Unbounded == check.Unknown {
		text = t.unknown()
	}
	if rising != nil {
		text += "; " + t.list(rising, ", ") + " may grow"
	}
	return text
}

func (t checkTable) idle() string {
	var parts []string
	if len(t.NeverFire) > 0 {
		parts = append(parts, t.list(t.NeverFire, ", "))
	}
	if len(t.MayNeverFire) > 0 {
		parts = append(parts, "perhaps "+t.list(t.MayNeverFire, ", ")+" ("+t.verdict(check.Unknown)+")")
	}
	if parts == nil {
		return "none"
	}
	return strings.Join(parts, "; ")
}

func (t checkTable) marking(terms []check.Term) string {
	parts := make([]string, len(terms))
	for i, term := range terms {
		parts[i] = fmt.Sprintf("%s = %d", expr.Quote(term.Name), term.Count)
	}
	return "{" + t.list(parts, ", ") + "}"
}

func (t checkTable) sum(terms []check.Term) string {
	parts := make([]string, len(terms))
	for i, term := range terms {
		if parts[i] = expr.Quote(term.Name); term.Count != 1 {
			parts[i] = fmt.Sprintf("%d * %s", term.Count, parts[i])
		}
	}
	return t.list(parts, " + ")
}

func (t checkTable) witnesses(witnesses []check.Witness) (rows [][]string) {
	for _, w := range witnesses {
		where, how := t.marking(w.Marking), "reached by "+check.Describe(w.Sequence)
		if w.Transitions != nil {
			where = "endless firing of " + t.list(w.Transitions, ", ") + " from " + where
		}
		if len(w.Sequence) == 0 {
			how = "which is the initial marking"
		}
		rows = append(rows, []string{where}, []string{"  " + how})
	}
	return rows
}

func (t checkTable) growth() (rows [][]string) {
	for _, g := range t.Growth {
		how := "by repeating " + check.Describe(g.Repeat)
		if len(g.After) > 0 {
			how += " after " + check.Describe(g.After)
		}
		rows = append(rows, []string{t.list(g.Places, ", "), how})
	}
	return rows
}

func (t checkTable) bound(b check.Bound) string {
	switch {
	case b.Unbounded == check.Yes:
		return "unbounded"
	case b.Limit == nil:
		return fmt.Sprintf("%d or more", b.Reached)
	case *b.Limit > b.Reached:
		return fmt.Sprintf("%d to %d", b.Reached, *b.Limit)
	}
	return fmt.Sprint(b.Reached)
}

// bounds has a row for each bound, with the places that have it.
func (t checkTable) bounds() (rows [][]string) {
	names := map[string][]string{}
	for _, b := range t.Bounds {
		text := t.bound(b)
		if names[text] == nil {
			rows = append(rows, []string{text, ""})
		}
		names[text] = append(names[text], b.Name)
	}
	for _, row := range rows {
		row[1] = t.list(names[row[0]], ", ")
	}
	return rows
}

func (t checkTable) invariants(title string, invariants check.Invariants) document.Section {
	var rows [][]string
	for _, inv := range invariants.List {
		text := t.sum(inv.Terms)
		if inv.Total != nil {
			text += fmt.Sprint(" = ", *inv.Total)
		}
		rows = append(rows, []string{text})
	}
	if invariants.LeftOut != nil {
		title += " without " + t.list(invariants.LeftOut, ", ") + ", whose arcs read the marking"
	}
	switch {
	case !invariants.Complete && rows == nil:
		rows = [][]string{{"none found before the search reached its limit"}}
	case !invariants.Complete:
		title += " (incomplete: the search reached its limit)"
	case rows == nil:
		rows = [][]string{{"none"}}
	}
	return t.section(title, rows)
}
