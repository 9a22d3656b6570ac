// Package passage finds the distribution of the time that a token spends in a sum of places and
// transitions, by following one tagged token from the states that arriving tokens find.
//
// [statespace.Graph.Follow] gives the graph of the net together with the tagged token. The time
// until the token leaves is then found by the method that suits that graph:
//
//   - a Markov chain: uniformization or squaring, in [chain.Hitting];
//   - constant periods alone: probability is carried from instant to instant (timeline.go);
//   - constant periods beside exponential events: the Markov renewal equation is solved piece by
//     piece between the sums of the periods (renewal.go), with no step in time to choose.
//
// Each method keeps what it has found, so that many times cost little more than the furthest.
package passage

import (
	"errors"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// Problem is a graph with its long run.
type Problem struct {
	*work.Job
	Graph     *statespace.Graph
	LongRun   *occupancy.Occupancy
	Tolerance float64 // the relative error aimed at
	MaxStates int     // of the graph with the tagged token
}

// Answer is the value of a term, or the reason why there is none.
type Answer struct {
	// Value is NaN if no token comes, or none leaves by the term's exit. Error is absolute.
	Value, Error float64
	Unavailable  string
	// Short means that the value is 0 only because the graph is truncated.
	Short bool
}

// refusal is the reason why a term cannot be computed.
type refusal string

func (r refusal) Error() string { return string(r) }

// Solve answers terms of the kinds Quantile, Exceeds and Stay, in the order given.
func (p Problem) Solve(terms []*firing.Term) ([]Answer, error) {
	answers := make([]Answer, len(terms))
	all := make([]question, len(terms))
	for i, t := range terms {
		all[i] = question{t, &answers[i]}
	}
	for _, sameSum := range group(all, func(a, b question) bool { return slices.Equal(a.Sum, b.Sum) }) {
		// Each sum leaves some of the budget to the next, and to the other measures.
		part := p
		part.Job = p.Part(p.Left() / 2)
		err := part.follow(sameSum)
		if part.Close(); err != nil {
			return nil, err
		}
	}
	return answers, nil
}

// follow sets the answers of terms that have the same sum.
func (p *Problem) follow(questions []question) error {
	const perStep = 60 // operations
	tagged, err := p.Graph.Follow(p.Ctx, questions[0].Term, statespace.FollowOptions{
		Possible: p.LongRun.Possible, MaxStates: p.MaxStates,
		Progress: func(states int, steps int64) {
			p.Spend(perStep * float64(steps))
			p.Progress("states of a token", int64(states), 0)
		},
	})
	if err != nil {
		return p.refuse(questions, err)
	}
	for _, sameExit := range group(questions, func(a, b question) bool { return slices.Equal(a.Exit, b.Exit) }) {
		if err := p.newJourney(tagged, sameExit[0].Term).answer(sameExit); err != nil {
			return err
		}
	}
	return nil
}

type question struct {
	*firing.Term
	answer *Answer
}

func group(all []question, same func(a, b question) bool) (groups [][]question) {
	for _, q := range all {
		if k := slices.IndexFunc(groups, func(g []question) bool { return same(g[0], q) }); k >= 0 {
			groups[k] = append(groups[k], q)
		} else {
			groups = append(groups, []question{q})
		}
	}
	return groups
}

// refuse gives an error as the reason for some answers, or returns it if it is not a reason.
func (p *Problem) refuse(questions []question, err error) error {
	var reason string
	if p.Exhausted() {
		reason = "following a token would take more work than --max-work allows"
	} else if r, ok := errors.AsType[refusal](err); ok {
		reason = string(r)
	} else if r, ok := errors.AsType[*statespace.FollowError](err); ok {
		reason = r.Reason
	} else if errors.Is(err, chain.ErrTooStiff) {
		reason = err.Error()
	} else if errors.Is(err, chain.ErrNotCertain) {
		reason = "a token may never leave the truncated graph"
	} else {
		return err
	}
	for _, q := range questions {
		*q.answer = Answer{Unavailable: reason}
	}
	return nil
}

// law is the distribution of a token's time. All its values are shares of the tokens that arrive,
// and count only those that leave by a wanted exit.
type law interface {
	// total counts them all, mean adds up their times, and after counts those that stay longer than t.
	total() (share, error)
	mean() (share, error)
	after(t float64) (share, error)
}

// share is a value with its absolute error.
type share struct {
	chain.Bounded
	cut float64 // the part of the error that longer series would remove
}

// answer sets the answers of terms that have the same sum and exits.
func (j *journey) answer(questions []question) error {
	// The first series leave out far less than the tolerance, so that only a far tail needs longer ones.
	const firstCut = 1e-7
	if j.arriving == 0 {
		for _, q := range questions {
			*q.answer = Answer{Value: math.NaN()}
			if len(j.Arrivals) > 0 {
				*q.answer = Answer{Unavailable: "tokens come too rarely to compute with"}
			}
		}
		return nil
	}
	for cut := j.Tolerance * firstCut; len(questions) > 0; {
		l, err := j.newLaw(cut)
		if err != nil {
			return j.refuse(questions, err)
		}
		var again []question
		next := cut
		for _, q := range questions {
			excess, err := j.answerOne(l, q)
			if err != nil {
				if err := j.refuse([]question{q}, err); err != nil {
					return err
				}
			} else if excess > 1 && cut > occupancy.Tiniest {
				// A value that is lost in its error tells nothing of how much smaller it is.
				again, next = append(again, q), min(next, max(cut/excess/1e3, cut*cut))
			}
		}
		questions, cut = again, max(next, occupancy.Tiniest)
	}
	return nil
}

// answerOne sets an answer. It gives the error that comes from cutting series, over what is allowed.
func (j *journey) answerOne(l law, q question) (excess float64, err error) {
	const allowed = 1.0 / 32 // of the tolerance
	total, err := l.total()
	if err != nil {
		return 0, err
	}
	if total.Value == 0 {
		if *q.answer = (Answer{Value: math.NaN()}); total.Error > 0 && !math.IsInf(j.longest(j.Arrivals), -1) {
			*q.answer = Answer{Unavailable: "tokens leave that way too rarely to compute with"}
			return math.Inf(1) * total.cut, nil
		}
		return 0, nil
	}
	var part share
	switch q.Kind {
	case firing.Stay:
		if j.longest(j.Arrivals) == 0 {
			*q.answer = Answer{}
			return 0, nil
		}
		part, err = l.mean()
		value := part.Value / total.Value
		*q.answer = Answer{Value: value, Error: j.ratioError(part, total) + 2*j.LongRun.Err*value}
	case firing.Exceeds:
		d := snap(q.Arg)
		if longest := j.longest(j.Arrivals); d >= longest {
			*q.answer = Answer{Short: j.longest(j.farFromBounds()) < longest}
			return 0, nil
		}
		part, err = l.after(d)
		*q.answer = j.fraction(part, total)
	default:
		*q.answer, err = quantile(q.Arg, j.scale(), func(t float64) (Answer, error) {
			var err error
			part, err = l.after(t)
			return j.fraction(part, total), err
		})
		part.Value = min(q.Arg, 1-q.Arg) * total.Value
	}
	if part.cut > 0 {
		excess = part.cut / part.Value
	}
	return (excess + total.cut/total.Value) / (allowed * j.Tolerance), err
}

// ratioError is the error of part/total, but for the relative error of the long run.
func (j *journey) ratioError(part, total share) float64 {
	value := part.Value / total.Value
	return (part.Error+value*total.Error+(1+value)*j.floor)/total.Value + j.noise*value
}

// fraction gives part/total. An error in the weights of the arrivals moves both alike, and so counts
// for little in a fraction near 1.
func (j *journey) fraction(part, total share) Answer {
	value := min(max(part.Value/total.Value, 0), 1)
	return Answer{Value: value, Error: j.ratioError(part, total) + 2*j.LongRun.Err*value*(1-value)}
}

// snap gives the number nearest to the fraction that a time stands for, so that equal times are equal.
func snap(t float64) float64 {
	if t <= 0 || math.IsInf(t, 1) {
		return t
	}
	t, _ = dist.Fraction(t).Float64()
	return t
}
