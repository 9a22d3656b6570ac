// Package experiment holds what the experiments of one simulation share: the workers that run
// replications, the budget, and the rule by which rounds grow and stop.
package experiment

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/influence"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
	"github.com/tpn/tpn/solver/simulate/internal/possible"
)

// Settings are the options of a simulation, with no default left open.
type Settings struct {
	Seed                  uint64
	Precision, Confidence float64
	Budget                int64 // in units of [machine.Machine.Work]
	SearchToEnd           bool  // an unseen measure is looked for until the budget is spent
	Rare                  bool  // splitting will estimate the terms that are seldom seen
	Focus                 []firing.Measure
	Threads               int
	Progress              solver.Progress
}

// Setup is the state of one simulation.
type Setup struct {
	Settings
	Code     *firing.Program
	Layout   *machine.Layout
	Net      *influence.Graph
	Possible *possible.Facts
	Judge    *estimate.Judge
	Units    int // the number of independent observations behind an interval

	Spent       int64 // of the budget
	Interrupted bool

	workers []*machine.Machine
	streams uint64  // sets of random numbers handed out so far
	stored  []int32 // see Stores
}

// Observations behind an interval: as a rule, and where each is costly to run or to keep.
const UsualUnits, FewUnits = 32, 12

// New prepares a program for simulation.
func New(code *firing.Program, settings Settings) *Setup {
	const manyTotals = 20_000 // each unit keeps every total four times over
	s := &Setup{
		Settings: settings, Code: code, Layout: machine.NewLayout(code), Net: influence.New(code),
		Judge: estimate.NewJudge(settings.Confidence), Units: UsualUnits, stored: storedSlots(code),
	}
	if s.Layout.Size > manyTotals {
		s.Units = FewUnits
	}
	s.Possible = possible.New(code, s.Net)
	s.workers = make([]*machine.Machine, min(s.Threads, s.Units))
	return s
}

// Workers is the most tasks that run at once.
func (s *Setup) Workers() int { return len(s.workers) }

// Machine is that of a worker. Between jobs, side runs borrow the first.
func (s *Setup) Machine(worker int) *machine.Machine {
	if s.workers[worker] == nil {
		s.workers[worker] = machine.New(s.Layout, true)
	}
	return s.workers[worker]
}

// NewStreams gives the first of 2^48 indices of random streams that nothing has used.
func (s *Setup) NewStreams() uint64 {
	s.streams++
	return s.streams << 48
}

// RewindStreams makes the next job repeat the replications of the first.
func (s *Setup) RewindStreams() { s.streams = 0 }

// Affordable is how many times over the rest of the budget could pay for some work. A part is kept
// back for the side runs and the exact check that follow the last round.
func (s *Setup) Affordable(work int64) float64 {
	const keptBack = 32
	return float64(s.Budget-s.Budget/keptBack-s.Spent) / float64(max(work, 1))
}

// Overdraft is the work beyond the budget that a run may take to finish a round, or to weigh one.
func (s *Setup) Overdraft() int64 { return s.Budget / 4 }

// taught gives the experiment for each kind of term that simulation serves. Any other is unavailable.
var taught = map[firing.TermKind]estimate.Experiment{
	firing.Mean: estimate.LongRun, firing.Inflow: estimate.LongRun, firing.Throughput: estimate.LongRun,
	firing.Quantile: estimate.LongRun, firing.Exceeds: estimate.LongRun, firing.Stay: estimate.LongRun,
	firing.At: estimate.Transient, firing.Within: estimate.Transient, firing.Integral: estimate.Transient,
	firing.Fired: estimate.Transient, firing.TimeTo: estimate.Transient,
}

// For gives the experiment that estimates a term, or Pending if none does.
func For(t *firing.Term) estimate.Experiment { return taught[t.Kind] }

// Need is what the measures in focus still ask of an experiment.
type Need struct {
	Shortfall float64   // the factor by which its work falls short of the precision
	ByTerm    []float64 // the same, of the measures that read each term
	Unseen    bool      // one of them has yet to move from 0
}

// Need judges the measures in focus for one experiment, given the statistics of all terms so far.
func (s *Setup) Need(terms []estimate.Statistic, e estimate.Experiment, affordable float64) (need Need) {
	// A term of a measure whose other terms are still to come leaves room for them.
	const shareOfPrecision = 0.4
	need.ByTerm = make([]float64, len(terms))
	ask := func(f estimate.Formula, precision float64, reads ...int32) {
		shortfall := s.Judge.Shortfall(f, e, precision, affordable)
		need.Shortfall = max(need.Shortfall, shortfall)
		for _, term := range reads {
			need.ByTerm[term] = max(need.ByTerm[term], shortfall)
		}
		need.Unseen = need.Unseen || s.Judge.Verdict(f, precision).Status == solver.Unseen
	}
	for i := range s.Focus {
		m := &s.Focus[i]
		from := func(e estimate.Experiment) func(int32) bool {
			return func(term int32) bool { return terms[term].Experiment == e }
		}
		switch {
		case !slices.ContainsFunc(m.Terms, from(e)):
		case !slices.ContainsFunc(m.Terms, from(estimate.Pending)):
			ask(estimate.Measure(s.Code, m, terms), s.Precision, m.Terms...)
		default:
			for _, term := range m.Terms {
				if from(e)(term) {
					ask(estimate.Single(terms[term]), shareOfPrecision*s.Precision, term)
				}
			}
		}
	}
	return need
}

// LeaveToSplitting gives the terms, with those pending that splitting is to estimate: it has been
// asked for, it serves them, and an experiment that took this work says that they are seldom seen.
func (s *Setup) LeaveToSplitting(terms []estimate.Statistic, e estimate.Experiment, work int64) []estimate.Statistic {
	const (
		worthSplitting = 3e7  // the work, about a second, that a plain run would need
		seldom         = 0.01 // a probability
	)
	if !s.Rare {
		return terms
	}
	terms = slices.Clone(terms)
	for i, st := range terms {
		t := &s.Code.Terms[i]
		served := t.Kind == firing.Throughput || t.Kind == firing.Within || t.Kind == firing.Mean && IsIndicator(t)
		if !served || st.Experiment != e || !st.Status.HasValue() || st.Certain && st.Value == 0 || t.Kind != firing.Throughput && st.Value > seldom {
			continue
		}
		if relative := s.Judge.HalfWidth(st) / st.Value / s.Precision; !(relative*relative*float64(work) < worthSplitting) {
			terms[i] = estimate.Without(solver.Unavailable, estimate.Pending)
		}
	}
	return terms
}

// IsIndicator reports whether the expression of a term is a condition, or has one as a factor.
func IsIndicator(t *firing.Term) bool { return t.Condition || Indicator(t) != t.X.Node }

// Indicator is the part of a term's expression that is 0 unless the event is on.
func Indicator(t *firing.Term) *expr.Node {
	if n := t.X.Node; n != nil && n.Kind == expr.Chain && !slices.ContainsFunc(n.Ops, func(op string) bool { return op != "*" }) {
		if i := slices.IndexFunc(n.Args, (*expr.Node).IsTest); i >= 0 {
			return n.Args[i]
		}
	}
	return t.X.Node
}
