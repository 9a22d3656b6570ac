package check

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
)

// clock is the time left to a step, in ticks. A state lists its clocks by step, oldest first.
type clock struct {
	step int32
	left int64
}

// timed is the exact rule for a net whose delays are all constant. Its race clocks are brought up
// to date when a state is looked at, since holds that end together count as one change.
type timed struct {
	*subject
	ticks   []int64 // the delay of each step
	steps   []int32
	running []bool // for each clock, whether it is not suspended
	due     []firing.Option
	choice  firing.Choice
}

// newTimed gives nil unless the delays are constant and whole in some unit that fits an int64.
func newTimed(n *subject) *timed {
	delays, unit := make([]*big.Rat, len(n.Steps)), big.NewInt(1)
	for i := range n.Steps {
		s := &n.Steps[i]
		if s.Kind == firing.Immediate || n.Idle[i] && s.Kind == firing.Race {
			continue
		}
		if s.Delay == nil || s.Delay.Args != nil || s.Delay.Kind != dist.Constant || s.Servers > 1 && (s.Resume || s.Interrupt == firing.Random) {
			return nil
		}
		delays[i] = dist.Fraction(s.Delay.Law.Mean)
		missing := new(big.Rat).Mul(delays[i], new(big.Rat).SetInt(unit)).Denom()
		if !unit.Mul(unit, missing).IsInt64() {
			return nil
		}
	}
	t := &timed{subject: n, ticks: make([]int64, len(n.Steps))}
	for i, delay := range delays {
		if delay == nil {
			continue
		}
		ticks := delay.Mul(delay, new(big.Rat).SetInt(unit)).Num()
		if !ticks.IsInt64() {
			return nil
		}
		t.ticks[i] = ticks.Int64()
	}
	return t
}

func (t *timed) look(s *state, candidates []int32, o *outlook) (err error) {
	clocks := s.clocks
	if t.running = t.running[:0]; !slices.ContainsFunc(clocks, t.endsNow) {
		if clocks, err = t.updated(s, candidates); err != nil {
			return err
		}
	}
	if err := t.next(s.m, candidates, clocks); err != nil {
		return err
	}
	if o.tangible = len(t.choice.Options) == 0; o.tangible {
		t.advance(clocks)
		if err := t.next(s.m, nil, clocks); err != nil {
			return err
		}
	}
	for _, option := range t.choice.Options {
		mv := move{step: option.Step, clocks: clocks}
		switch step := &t.Steps[option.Step]; {
		case step.Timed():
			k := firstClock(clocks, step.Index)
			mv.clocks = slices.Concat(clocks[:k], clocks[k+1:])
		case step.Kind == firing.Start:
			end := t.Transitions[step.Transition].Last
			mv.clocks = slices.Insert(slices.Clone(clocks), firstClock(clocks, end+1), clock{end, t.ticks[end]})
		}
		mv.together = t.choice.Together() && slices.ContainsFunc(mv.clocks, t.endsNow)
		if o.moves = append(o.moves, mv); t.choice.Together() {
			break // one after another, since their order means nothing
		}
	}
	return nil
}

func (t *timed) endsNow(c clock) bool { return c.left == 0 && t.Steps[c.step].Kind == firing.End }

func (t *timed) next(m, candidates []int32, clocks []clock) error {
	t.due = t.due[:0]
	for k, c := range clocks {
		if t.endsNow(c) || c.left == 0 && k < len(t.running) && t.running[k] {
			t.due = append(t.due, firing.Option{Step: c.step, Clocks: 1})
		}
	}
	return t.Next(&t.choice, m, candidates, t.due)
}

func firstClock(clocks []clock, step int32) int {
	k, _ := slices.BinarySearchFunc(clocks, step, func(c clock, step int32) int { return cmp.Compare(c.step, step) })
	return k
}

// mostClocks keeps a race with a great many clocks from filling memory in one state.
const mostClocks = 1 << 16

// updated gives each race as many clocks as its degree.
func (t *timed) updated(s *state, candidates []int32) ([]clock, error) {
	t.steps = append(t.steps[:0], candidates...)
	for _, c := range s.clocks {
		t.steps = append(t.steps, c.step)
	}
	slices.Sort(t.steps)
	clocks := make([]clock, 0, len(s.clocks)+1)
	t.running = t.running[:0]
	for _, i := range slices.Compact(t.steps) {
		if !t.Steps[i].Timed() || t.Idle[i] {
			continue
		}
		count, err := t.Steps[i].Clocks(s.m)
		if err != nil {
			return nil, err
		}
		if len(clocks)+int(count) > mostClocks {
			return nil, errTooManyClocks
		}
		old := s.clocks[firstClock(s.clocks, i):firstClock(s.clocks, i+1)]
		if count == 0 && len(old) > 0 && t.Steps[i].Resume {
			clocks, t.running = append(clocks, old[0]), append(t.running, false)
		}
		if extra := int32(len(old)) - count; extra > 0 {
			first, _ := t.Steps[i].Stopped(int32(len(old)), extra)
			old = slices.Concat(old[:first], old[first+extra:])
		}
		for k := range int(count) {
			c := clock{i, t.ticks[i]}
			if k < len(old) {
				c = old[k]
			}
			clocks, t.running = append(clocks, c), append(t.running, true)
		}
	}
	return clocks, nil
}

// advance runs the clocks until one expires.
func (t *timed) advance(clocks []clock) {
	wait := int64(math.MaxInt64)
	for k, c := range clocks {
		if t.running[k] {
			wait = min(wait, c.left)
		}
	}
	for k := range clocks {
		if t.running[k] {
			clocks[k].left -= wait
		}
	}
}
