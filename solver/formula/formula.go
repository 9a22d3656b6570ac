// Package formula answers a queue from queueing theory, where a formula applies to it.
package formula

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/internal/assemble"
)

// Options choose a formula and the setting of the parameters.
type Options struct {
	// Name is one of [Names]. By default it is the first exact formula that applies.
	Name      string
	Overrides petri.Overrides
}

// formula is one result of the theory, with what it assumes.
type formula struct {
	name        string
	exact       bool
	disciplines []nets.Discipline
	assumes     []assumption
	solve       func(context.Context, *problem) ([]outcome, error)
}

// formulas is in the order of preference.
var formulas = []formula{
	{"fifo", true, []nets.Discipline{nets.FIFO}, []assumption{oneServer, endless, independent, poisson, fixedTraffic}, pollaczekKhinchine},
	{"cobham", true, []nets.Discipline{nets.Strict}, []assumption{oneServer, endless, independent, poisson, fixedTraffic}, batch},
	{"preemptive", true, []nets.Discipline{nets.Preemptive}, []assumption{endless, independent, fixedTraffic}, preemptive},
	{"multi-server", true, []nets.Discipline{nets.Strict, nets.FIFO}, []assumption{endless, independent, poisson, fixedTraffic, oneRate}, multiServer},
	{"batch", true, []nets.Discipline{nets.Strict}, []assumption{oneServer, endless, independent, fixedTraffic}, batch},
	{"polya", false, []nets.Discipline{nets.Strict}, []assumption{oneServer, endless, independent, fixedTraffic}, polya},
	{"merging", false, []nets.Discipline{nets.Jump}, []assumption{fixedTraffic, jumpsByLowQueue}, merging},
	{"shares", true, []nets.Discipline{nets.Weighted, nets.Fair, nets.Deficit, nets.SelfClocked}, []assumption{endless, fixedTraffic, fixedWeights}, shares},
}

// Names lists the formulas.
func Names() []string {
	var names []string
	for _, f := range formulas {
		names = append(names, f.name)
	}
	return names
}

// Refusal is the error of a model that breaks an assumption of the formulas.
type Refusal struct {
	File   string
	Reason string // one line
}

func (r *Refusal) Error() string {
	return firing.Where(r.File, 0) + r.Reason + "; try `tpn solve` or `tpn simulate`"
}

// problem is an unfolded queue with its numbers.
type problem struct {
	*nets.Queue
	*nets.System
}

func newProblem(q *nets.Queue, overrides petri.Overrides) (*problem, error) {
	if q == nil {
		return nil, &Refusal{Reason: "no formula applies, since the model is a net and not a [queue]"}
	}
	system, err := q.Evaluate(overrides)
	if err == nil {
		q, err = q.Unfold(overrides)
	}
	return &problem{q, system}, err
}

// Evaluate gives the measures of a queue by a formula. The error is a [*Refusal] if the queue is
// nil or the formula does not apply, and a [petri.Faults] if the queue is wrong.
//
// Of the places the result has only the queues, and it has no transitions.
func Evaluate(ctx context.Context, q *nets.Queue, opts Options) (solver.Result, error) {
	p, err := newProblem(q, opts.Overrides)
	if err != nil {
		return solver.Result{}, err
	}
	model := &nets.Model{Queue: q}
	program, err := model.Compile(opts.Overrides)
	if err != nil {
		return solver.Result{}, err
	}
	f, err := p.choose(opts.Name)
	if err != nil {
		return solver.Result{}, err
	}
	outcomes, err := f.solve(ctx, p)
	if err = errors.Join(err, ctx.Err()); err != nil {
		return solver.Result{}, err
	}
	r := assemble.Blank(program, solver.Formula)
	r.Timing, r.Transitions, r.Run.Derivation = "", nil, solver.Derivation{Formula: f.name, Exact: f.exact}
	p.report(&r, outcomes)
	r.AddShares(model, opts.Overrides)
	return r, nil
}

// Applicable lists the formulas that apply to a queue, exact or not, best first. It leaves out
// those that would only repeat a simpler one. If there is none, the error is that of [Evaluate].
func Applicable(q *nets.Queue, overrides petri.Overrides) ([]string, error) {
	p, err := newProblem(q, overrides)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, f := range p.applicable() {
		if f.name != "batch" && f.name != "polya" || poisson(p) != "" {
			names = append(names, f.name)
		}
	}
	if names == nil {
		return nil, p.refusal()
	}
	return names, nil
}

func (p *problem) applicable() []formula {
	return slices.DeleteFunc(slices.Clone(formulas), func(f formula) bool { return !p.covers(f) || p.broken(f) != "" })
}

// covers reports whether a formula is for the queue's discipline. With one class and no
// interruption, all disciplines are the same.
func (p *problem) covers(f formula) bool {
	if len(p.Classes) == 1 && !p.Discipline.Interrupts() && !f.disciplines[0].Interrupts() && f.name != "shares" {
		return true
	}
	return slices.Contains(f.disciplines, p.Discipline)
}

// broken names the first assumption of a formula that fails.
func (p *problem) broken(f formula) string {
	for _, assumed := range f.assumes {
		if reason := assumed(p); reason != "" {
			return reason
		}
	}
	return ""
}

func (p *problem) choose(name string) (formula, error) {
	if name != "" {
		return p.named(name)
	}
	applicable := p.applicable()
	// A formula of the discipline itself goes before one that holds because there is one class.
	for _, own := range []bool{!p.Discipline.HasWeights(), false} {
		for _, f := range applicable {
			if f.exact && (!own || slices.Contains(f.disciplines, p.Discipline)) {
				return f, nil
			}
		}
	}
	if len(applicable) > 0 {
		return formula{}, &Refusal{p.File, fmt.Sprintf("no exact formula applies to %q; --name %s gives an approximation", p.Discipline, applicable[0].name)}
	}
	return formula{}, p.refusal()
}

func (p *problem) named(name string) (formula, error) {
	i := slices.Index(Names(), name)
	switch {
	case i < 0:
		return formula{}, fmt.Errorf("no formula named %q%s", name, suggest.Hint(name, Names()))
	case !p.covers(formulas[i]):
		return formula{}, &Refusal{p.File, fmt.Sprintf("the formula %s assumes the discipline %q, but this queue is %q", name, formulas[i].disciplines[0], p.Discipline)}
	case p.broken(formulas[i]) != "":
		return formula{}, &Refusal{p.File, fmt.Sprintf("the formula %s assumes %s", name, p.broken(formulas[i]))}
	}
	return formulas[i], nil
}

// refusal gives each reason why the formulas of the discipline fail, with the first that it stops.
func (p *problem) refusal() error {
	var reasons, parts []string
	for _, f := range formulas {
		if reason := p.broken(f); p.covers(f) && !slices.Contains(reasons, reason) {
			reasons, parts = append(reasons, reason), append(parts, f.name+" assumes "+reason)
		}
	}
	if parts == nil {
		parts = []string{fmt.Sprintf("none is for the discipline %q", p.Discipline)}
	}
	return &Refusal{p.File, "no formula applies: " + strings.Join(parts, "; ")}
}
