package formula

import (
	"fmt"
	"math"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/internal/assemble"
)

// outcome is what a formula says of a class. Its other measures follow by Little's law.
type outcome struct {
	throughput, drop float64
	busy             float64 // servers in use
	queue            float64 // packets present, less busy; infinite if that has no mean
	delay            float64 // ctd, under the discipline that has it
	saturated        bool
	growth           float64 // packets gained per unit of time
	waitUnknown      bool
	// slack is how far the load that it meets is below 1, or 0 if its wait does not rest on that.
	slack float64
}

// stable is a class that carries all its traffic, with this mean wait.
func stable(f nets.Flow, wait, slack float64) outcome {
	if f.Rate == 0 {
		return outcome{}
	}
	return outcome{throughput: f.Rate, busy: f.Load(), queue: f.Rate * wait, slack: slack}
}

// saturated is a class whose queue grows, if it has any traffic.
func saturated(f nets.Flow, carried float64) outcome {
	if f.Rate == 0 {
		return outcome{}
	}
	return outcome{throughput: carried, busy: carried * f.Mean, queue: math.Inf(1), saturated: true, growth: f.Rate - carried}
}

const (
	// roundoff is the relative error of one operation.
	roundoff = 0x1p-53
	// tolerance is the relative error past which a measure is imprecise, as by default in the exact solver.
	tolerance = 1e-8
)

// number gives a value that has a relative error.
func number(x, rounding float64) solver.Estimate {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return solver.None(solver.Undefined)
	}
	return solver.Estimate{Value: x, Error: rounding * math.Abs(x), Status: solver.OK}
}

// rounding is the relative error of a formula: some roundings for each class, and for the terms of
// its sums over the servers and the capacities.
func (p *problem) rounding() float64 {
	terms := float64(p.System.Servers)
	for _, f := range p.Flows {
		if !math.IsInf(f.Capacity, 1) {
			terms += 1e4 * f.Capacity // whose logarithms are up to some hundreds
		}
	}
	return roundoff * (8 + 2*float64(len(p.Flows)) + 4*math.Sqrt(terms))
}

// amplified is the relative error of a wait, in which the rounding of the load is divided by what
// it lacks of 1.
func (o outcome) amplified(rounding float64) float64 {
	if o.slack <= 0 {
		return rounding
	}
	return rounding + 4*roundoff/o.slack
}

func (o outcome) measures(servers int, rounding float64) map[string]solver.Estimate {
	waiting := func(x float64) solver.Estimate {
		switch {
		case o.waitUnknown:
			return solver.None(solver.Unavailable)
		case math.IsInf(o.queue, 1):
			return solver.None(solver.Growing)
		}
		return number(x, o.amplified(rounding))
	}
	number := func(x float64) solver.Estimate { return number(x, rounding) }
	return map[string]solver.Estimate{
		"util": number(o.busy / float64(servers)), "throughput": number(o.throughput), "drop": number(o.drop),
		"queue": waiting(o.queue), "present": waiting(o.queue + o.busy),
		"wait": waiting(o.queue / o.throughput), "sojourn": waiting((o.queue + o.busy) / o.throughput),
		"ctd": number(o.delay),
	}
}

// report fills in a blank result.
func (p *problem) report(r *solver.Result, outcomes []outcome) {
	sheet := sheet{problem: p, outcomes: outcomes, exact: r.Run.Exact, known: map[string]*expr.Node{}, pending: map[string]petri.Expr{}, counters: map[string]int{}}
	for class, o := range outcomes {
		for name, estimate := range o.measures(p.System.Servers, p.rounding()) {
			if name != "ctd" || p.Discipline == nets.Jump {
				sheet.known[norm.NFC.String(p.NameOf(name, class))] = sheet.slot(estimate)
			}
		}
		sheet.counters[fmt.Sprintf("n%d", class+1)] = class
	}
	for _, param := range r.Params {
		sheet.known[norm.NFC.String(param.Name)] = &expr.Node{Kind: expr.Number, Value: param.Value}
	}
	for _, m := range p.Measures {
		sheet.pending[norm.NFC.String(m.Name)] = m.Value
	}
	var unavailable, imprecise []string
	for i, m := range r.Measures {
		if r.Measures[i].Estimate = sheet.value(sheet.named(m.Name)); r.Measures[i].Status == solver.Unavailable {
			unavailable = append(unavailable, m.Name)
		} else if r.Measures[i].Status == solver.Imprecise {
			imprecise = append(imprecise, m.Name)
		}
	}
	r.Places = sheet.places(r.Places, outcomes)
	r.Warnings = p.caveats(outcomes)
	if imprecise != nil {
		r.Warn(solver.Warning{Text: fmt.Sprintf("rounding leaves %s with a relative error above %g, and each has only the digits that its error allows", suggest.List(imprecise), tolerance)})
	}
	if unavailable != nil {
		r.Warn(solver.Warning{Kind: solver.Referral, Text: fmt.Sprintf("the formula %s does not give %s; try `tpn simulate` or `tpn solve`", r.Run.Formula, suggest.List(unavailable))})
	}
}

// caveats explain the queues that have no mean although no more arrives than leaves.
func (p *problem) caveats(outcomes []outcome) []string {
	var critical, heavy []string
	for class, o := range outcomes {
		if name := p.NameOf("wait", class); o.saturated && o.growth == 0 {
			critical = append(critical, name)
		} else if !o.saturated && math.IsInf(o.queue, 1) {
			heavy = append(heavy, name)
		}
	}
	var caveats []string
	if critical != nil {
		caveats = append(caveats, "no mean for "+suggest.List(critical)+": the load is exactly what can be carried, so the queue grows without bound, though more slowly than time")
	}
	if heavy != nil {
		caveats = append(caveats, "no mean for "+suggest.List(heavy)+": a service time has an infinite second moment, so the mean wait is infinite even though the load is below 1")
	}
	return caveats
}

// sheet works out the measures of a model from those of its classes. A slot of its trees is an
// index of estimates.
type sheet struct {
	*problem
	outcomes  []outcome
	exact     bool
	estimates []solver.Estimate
	scratch   []float64
	known     map[string]*expr.Node // parameters and measures, by their names in NFC
	pending   map[string]petri.Expr // the user's measures
	counters  map[string]int        // the class of each of n1, n2, …
}

func (s *sheet) slot(e solver.Estimate) *expr.Node {
	s.estimates, s.scratch = append(s.estimates, e), append(s.scratch, 0)
	return &expr.Node{Kind: expr.Slot, Index: len(s.estimates) - 1}
}

func (s *sheet) value(n *expr.Node) solver.Estimate {
	e := assemble.Exact(n, firing.CompileMeasure(n), firing.SlotsOf(n), s.estimates, s.scratch)
	if e.Error > tolerance*math.Abs(e.Value) {
		e.Status = solver.Imprecise
	}
	return e
}

// named gives the tree of a parameter or a measure, or nil. The model has compiled, so its measures
// parse, use only known names, and have no cycle.
func (s *sheet) named(name string) *expr.Node {
	name = norm.NFC.String(name)
	if source, ok := s.pending[name]; ok && s.known[name] == nil {
		parsed, _ := expr.Parse(string(source))
		s.known[name], _ = expr.Bind(parsed, s.resolve)
	}
	return s.known[name]
}

func (s *sheet) resolve(n *expr.Node) *expr.Node {
	if n.Kind == expr.Name {
		return s.named(n.Text)
	}
	if meaning := s.function(n.Text, n.Args[0]); meaning != nil {
		return meaning
	}
	return s.slot(s.distribution(n))
}

// function gives the wait of one of n1, n2, … or the mean of their sum, and nil for anything else.
func (s *sheet) function(name string, x *expr.Node) *expr.Node {
	measures := map[string]string{"mean": "queue", "wait": "wait"}
	if s.Discipline.Interrupts() {
		measures = map[string]string{"mean": "present", "wait": "sojourn"}
	}
	if class, ok := s.counters[x.Text]; ok && x.Kind == expr.Name && measures[name] != "" {
		return s.named(s.NameOf(measures[name], class))
	}
	if name != "mean" || x.Kind != expr.Chain || x.Ops[0] != "+" && x.Ops[0] != "-" {
		return nil
	}
	sum := &expr.Node{Kind: expr.Chain, Ops: x.Ops}
	for _, arg := range x.Args {
		term := s.function(name, arg)
		if term == nil {
			return nil
		}
		sum.Args = append(sum.Args, term)
	}
	return sum
}

// places gives the queues among the places of the net. Where classes share one, it comes first.
func (s *sheet) places(all []solver.Place, outcomes []outcome) []solver.Place {
	var places []solver.Place
	add := func(place solver.Place, growth float64) {
		if growth > 0 {
			place.Growth = new(number(growth, 0))
		}
		places = append(places, place)
	}
	if !slices.ContainsFunc(all, func(place solver.Place) bool { return place.Name == "n1" }) {
		var whole outcome
		for _, o := range outcomes {
			whole.queue, whole.throughput, whole.growth = whole.queue+o.queue, whole.throughput+o.throughput, whole.growth+o.growth
			whole.slack = max(whole.slack, o.slack)
		}
		measures := whole.measures(1, s.rounding())
		add(solver.Place{Name: all[0].Name, Mean: measures["queue"], Wait: measures["wait"]}, whole.growth)
		return places
	}
	for _, place := range all {
		if class, ok := s.counters[place.Name]; ok {
			counter := &expr.Node{Kind: expr.Name, Text: place.Name}
			place.Mean, place.Wait = s.value(s.function("mean", counter)), s.value(s.function("wait", counter))
			add(place, outcomes[class].growth)
		}
	}
	return places
}
