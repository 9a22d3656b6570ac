package evaluate

import (
	"fmt"
	"math"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/transient"
)

// addTransients sets the terms that look at the net from time 0 on, and names the method of those
// that have a time. These share one run, but for each condition of within, which stops the net.
func (p *Problem) addTransients(a *Answer, g *statespace.Graph, tolerance float64) (method string, err error) {
	var batches [][]int
	batchOf := map[string]int{}
	for i := range p.Code.Terms {
		t, key := &p.Code.Terms[i], ""
		switch {
		case stages[t.Kind] != transientStage:
			continue
		case t.Kind == firing.TimeTo:
			if a.Terms[i], err = p.timeTo(a, g, t, tolerance); err != nil {
				return "", err
			}
			continue
		case t.Kind == firing.Within:
			key = subject(t)
		}
		if _, known := batchOf[key]; !known {
			batchOf[key], batches = len(batches), append(batches, nil)
		}
		batches[batchOf[key]] = append(batches[batchOf[key]], i)
	}
	for _, terms := range batches {
		b := &batch{Problem: p, g: g, parts: map[string][]part{}}
		if method, err = b.solve(a, terms, tolerance); err != nil {
			return "", err
		}
	}
	return method, nil
}

// subject is the same for terms that differ only in their times, or in being accumulated.
func subject(t *firing.Term) string {
	if t.Kind == firing.Fired {
		return fmt.Sprint("fired ", t.Transition)
	}
	return fmt.Sprint(t.X.Const, " ", t.X.Node)
}

// batch is the terms that one run from time 0 serves.
type batch struct {
	*Problem
	g       *statespace.Graph
	stop    []bool
	rewards []transient.Reward
	parts   map[string][]part // of each subject
}

// part is a reward that a term has with a sign. A sign of NaN marks the states in which the term has
// no value.
type part struct {
	reward       int
	sign, offset float64
}

func (b *batch) solve(a *Answer, terms []int, tolerance float64) (method string, err error) {
	if first := &b.Code.Terms[terms[0]]; first.Kind == firing.Within {
		if b.stop, err = b.holds(a, b.g, first); err != nil {
			return "", err
		}
	}
	var questions []chain.Question
	furthest := 0.0
	for _, i := range terms {
		t := &b.Code.Terms[i]
		if err := b.findParts(t); err != nil {
			return "", err
		}
		for _, part := range b.parts[subject(t)] {
			questions = append(questions, chain.Question{Reward: part.reward, Time: t.Arg, Accumulated: t.Kind == firing.Integral || t.Kind == firing.Fired})
		}
		furthest = max(furthest, t.Arg)
	}
	bounded := occupancy.Reached(b.g)
	for _, slot := range bounded {
		questions = append(questions, chain.Question{Reward: b.addLeak(slot), Time: furthest, Accumulated: true})
	}
	replies, method, err := transient.Rewards(b.Job, b.g, b.stop, b.rewards, questions, tolerance)
	if err != nil {
		return "", err
	}
	for _, i := range terms {
		parts := b.parts[subject(&b.Code.Terms[i])]
		b.set(a, i, parts, replies[:len(parts)])
		replies = replies[len(parts):]
	}
	for k, slot := range bounded {
		if leak := replies[k].Value / furthest; leak > 0 {
			a.Leaks.Add(slot, leak)
		}
	}
	return method, nil
}

func (b *batch) add(reward transient.Reward) int {
	b.rewards = append(b.rewards, reward)
	return len(b.rewards) - 1
}

// findParts splits the subject of a term into rewards that are finite and not negative.
func (b *batch) findParts(t *firing.Term) error {
	key := subject(t)
	if _, known := b.parts[key]; known {
		return nil
	}
	b.Spend(100 * float64(b.g.Len()+b.g.Rates.Edges()/4))
	if t.Kind == firing.Fired {
		f, err := b.g.FiringsOf(b.Ctx, b.Code.Transitions[t.Transition].Last)
		b.parts[key] = []part{{b.add(transient.Reward{PerTime: f.PerTime, PerExpiry: f.PerExpiry}), 1, f.AtStart}}
		return err
	}
	signs, rewards := [...]float64{1, -1, math.NaN()}, [3][]float64{}
	err := b.g.Each(b.Ctx, func(i int, m []int32) {
		x, which := t.X.At(m), 0
		switch {
		case b.stop != nil && !b.stop[i], x == 0:
			return
		case b.stop != nil:
			x = 1
		case math.IsNaN(x) || math.IsInf(x, 0):
			x, which = 1, 2
		case x < 0:
			x, which = -x, 1
		}
		if rewards[which] == nil {
			rewards[which] = make([]float64, b.g.Len())
		}
		rewards[which][i] = x
	})
	b.parts[key] = nil
	for which, reward := range rewards {
		if reward != nil {
			b.parts[key] = append(b.parts[key], part{b.add(transient.Reward{PerTime: reward}), signs[which], 0})
		}
	}
	return err
}

// addLeak adds the reward whose mean over time is the leak of a slot.
func (b *batch) addLeak(slot int32) int {
	reward := make([]float64, b.g.Len())
	for _, f := range b.g.Overflows {
		if f.Slot == slot && (b.stop == nil || !b.stop[f.State]) {
			reward[f.State] = f.Probability
		}
	}
	return b.add(transient.Reward{PerTime: reward, Rough: true})
}

// set makes the estimate of a term from the replies about its parts.
func (b *batch) set(a *Answer, term int, parts []part, replies []chain.Bounded) {
	value, bound := 0.0, 0.0
	for k, part := range parts {
		reply := replies[k]
		if math.IsNaN(reply.Value) {
			b.Refuse(a, term, "its time is too long, beside the fastest events of the net, for the work that --max-work allows")
			return
		}
		if size := part.offset + reply.Value; size > 0 || !math.IsNaN(part.sign) {
			value, bound = value+part.sign*size, bound+reply.Error+(10*b.g.Error+2*occupancy.Roundoff)*size
		}
	}
	if t := &b.Code.Terms[term]; t.Condition && t.Kind != firing.Integral {
		value = min(value, 1)
	}
	a.Terms[term] = Estimate(value, bound)
}
