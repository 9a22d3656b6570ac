package check

import (
	"cmp"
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
	*structure
	ticks   []int64 // the delay of each step
	steps   []int32
	running []bool // for each clock, whether it is not suspended
}

// newTimed gives nil unless the delays are constant and whole in some unit that fits an int64.
func newTimed(n *structure) *timed {
	delays, unit := make([]*big.Rat, len(n.Steps)), big.NewInt(1)
	for i := range n.Steps {
		s := &n.Steps[i]
		if s.Kind == firing.Immediate || n.idle[i] && s.Kind == firing.Race {
			continue
		}
		if s.Delay == nil || s.Delay.Args != nil || s.Delay.Kind != dist.Constant || s.Resume && s.Servers > 1 {
			return nil
		}
		delays[i] = dist.Fraction(s.Delay.Law.Mean)
		missing := new(big.Rat).Mul(delays[i], new(big.Rat).SetInt(unit)).Denom()
		if !unit.Mul(unit, missing).IsInt64() {
			return nil
		}
	}
	t := &timed{structure: n, ticks: make([]int64, len(n.Steps))}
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

func (t *timed) look(s *state, candidates []int32, o *outlook) error {
	if t.endHold(s.clocks, o) {
		return nil
	}
	clocks, err := t.updated(s, candidates)
	if err != nil {
		return err
	}
	if t.steps, err = t.instantChoices(s.m, candidates, t.steps[:0]); err != nil {
		return err
	}
	for _, i := range t.steps {
		next := clocks
		if t.Steps[i].Kind == firing.Start {
			end := t.Transitions[t.Steps[i].Transition].Last
			next = slices.Insert(slices.Clone(clocks), firstClock(clocks, end+1), clock{end, t.ticks[end]})
		}
		o.moves = append(o.moves, move{step: i, clocks: next})
	}
	if len(o.moves) > 0 {
		return nil
	}
	if o.tangible = t.advance(clocks); t.endHold(clocks, o) {
		return nil
	}
	return t.fireRace(s.m, clocks, o)
}

func firstClock(clocks []clock, step int32) int {
	k, _ := slices.BinarySearchFunc(clocks, step, func(c clock, step int32) int { return cmp.Compare(c.step, step) })
	return k
}

func without(clocks []clock, k int) []clock { return slices.Concat(clocks[:k], clocks[k+1:]) }

func (t *timed) endHold(clocks []clock, o *outlook) bool {
	k := slices.IndexFunc(clocks, func(c clock) bool { return c.left == 0 && t.Steps[c.step].Kind == firing.End })
	if k >= 0 {
		o.moves = append(o.moves, move{step: clocks[k].step, clocks: without(clocks, k)})
	}
	return k >= 0
}

// mostClocks keeps a race with a great many clocks from filling memory in one state.
const mostClocks = 1 << 16

// updated gives each race as many clocks as its degree: it stops the newest, or starts fresh ones.
func (t *timed) updated(s *state, candidates []int32) ([]clock, error) {
	t.steps = append(t.steps[:0], candidates...)
	for _, c := range s.clocks {
		t.steps = append(t.steps, c.step)
	}
	slices.Sort(t.steps)
	clocks := make([]clock, 0, len(s.clocks)+1)
	t.running = t.running[:0]
	for _, i := range slices.Compact(t.steps) {
		if !t.Steps[i].Timed() || t.idle[i] {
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

// advance runs the clocks until one expires, and reports whether the marking lasts any time.
func (t *timed) advance(clocks []clock) bool {
	wait := int64(noLimit)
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
	return wait > 0
}

func (t *timed) fireRace(m []int32, clocks []clock, o *outlook) error {
	t.steps = t.steps[:0]
	for k, c := range clocks {
		if c.left == 0 && t.running[k] {
			t.steps = t.appendRanked(t.steps, c.step)
		}
	}
	chosen, err := t.weighty(m, slices.Compact(t.steps))
	for _, i := range chosen {
		o.moves = append(o.moves, move{step: i, clocks: without(clocks, firstClock(clocks, i))})
	}
	return err
}
