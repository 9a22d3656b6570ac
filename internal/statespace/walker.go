package statespace

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// walker lists the events of one tangible state after another, and where each leads.
// It belongs to one goroutine.
type walker struct {
	instant
	g *Graph

	state    []int32 // all the slots of the state, race clocks too
	schedule *schedule
	events   []event
	key      []byte
}

// event is an exponential event, or the end of the state's period.
type event struct {
	step  int32   // expiry, if it is the end of the period
	clock int32   // the clock of which a phase ends, or -1
	older int32   // how many of the equal clocks there come before it
	rate  float64 // for an expiry, one over the mean period
}

const expiry = -1

func (g *Graph) newWalker(ctx context.Context) *walker {
	r := g.rules
	w := &walker{g: g, state: make([]int32, r.Slots+1)}
	w.ctx, w.cut, w.hashes, w.allowance = ctx, g.cut, map[uint64]int32{}, math.MaxInt64
	w.player = player{rules: r, timers: timerCache{timers: g.timers}, levels: make([]level, len(r.live)), started: make([]*Timer, len(r.Steps))}
	w.point = point{m: make([]int32, r.Width+1), awake: make([]uint64, (len(r.untimed)+63)/64)}
	return w
}

// load makes state i the present one, and lists its events.
func (w *walker) load(i int) error {
	m := w.state
	w.g.table.Get(i, m)
	w.schedule, w.events = idle, w.events[:0]
	if w.delayed {
		w.schedule = w.g.schedules.get(m[w.Width])
	}
	clear(m[w.Width:])
	if w.delayed {
		w.loadClocks()
	}
	events := w.events
	for k := range w.sieves {
		v := &w.sieves[k]
		for passed := v.pass(m); passed != 0; passed &= passed - 1 {
			s := &v.steps[bits.TrailingZeros64(passed)]
			rate := s.rate
			if rate > 0 {
				m[s.busy] = 1
			} else if r, err := w.rateOf(&w.Steps[s.step]); err != nil {
				return err
			} else if rate = r; rate == 0 {
				continue
			}
			events = append(events, event{step: s.step, clock: -1, rate: rate})
		}
	}
	w.events = events
	return nil
}

// rateOf counts the clocks of a memoryless step in the present state, and gives their total rate.
func (w *walker) rateOf(s *firing.Step) (float64, error) {
	n, err := s.Clocks(w.state)
	if w.state[s.Busy] = n; n == 0 {
		return 0, err
	}
	rate, err := s.RateAt(w.state)
	return rate * float64(n), err
}

func (w *walker) loadClocks() {
	for i, c := range w.schedule.clocks {
		if c.Paused {
			continue
		}
		if s := &w.Steps[c.Step]; s.Kind == firing.Race {
			w.state[s.Busy] += c.Count
		}
		if c.Timer.Phases > 1 && w.byAge[c.Step] {
			// Equal clocks are about to differ, and it matters whether the newest is the one ahead.
			for older := range c.Count {
				w.events = append(w.events, event{c.Step, int32(i), older, 1 / c.Timer.Law.Mean})
			}
		} else if c.Timer.Phases > 0 && !math.IsInf(c.Timer.Law.Mean, 1) {
			w.events = append(w.events, event{c.Step, int32(i), 0, float64(c.Count) / c.Timer.Law.Mean})
		}
	}
	if period := w.schedule.period; period != nil {
		w.events = append(w.events, event{step: expiry, clock: -1, rate: 1 / period.Law.Mean})
	}
}

// begin plays out the instant at time 0.
func (w *walker) begin() error {
	w.schedule = idle
	copy(w.m, w.Initial[:w.Width])
	for at := range w.untimed {
		w.awake[at/64] |= 1 << (at % 64)
	}
	w.stale = append(w.stale, w.races...)
	if err := w.updateRaces(-1); err != nil {
		return err
	}
	return w.finish()
}

// play plays out the instant that an event of the present state begins.
func (w *walker) play(e event) error {
	copy(w.m, w.state[:w.Width])
	clear(w.awake)
	w.clocks, w.log = append(w.clocks[:0], w.schedule.clocks...), w.log[:0]
	for i := range w.clocks {
		if c := &w.clocks[i]; c.general() && e.step == expiry && c.Timer != outlasting {
			c.Timer = w.timers.after(c.Timer, w.schedule.period)
		} else {
			c.aged = c.general()
		}
	}
	switch {
	case e.step == expiry:
		w.clocks = w.tidy(w.clocks)
	case e.clock >= 0:
		w.clocks = w.retime(w.clocks, int(e.clock), e.older, w.timers.after(w.clocks[e.clock].Timer, nil))
	default:
		if err := w.perform(action{kind: fireStep, index: e.step}); err != nil {
			return err
		}
	}
	return w.finish()
}

// land visits the states that a tangible node stands for, each with the number of its schedule, and
// with what the event did to the period. It is here that a net proves to have no exact method.
func (w *walker) land(n *node, e event, visit func(m []int32, p float64, kind Kind)) error {
	kind := Restart
	if e.step == expiry {
		kind = Expire
	}
	if !w.delayed {
		visit(n.m, n.visits, kind)
		return nil
	}
	continues, contested, err := w.checkClocks(n, e)
	if err != nil {
		return err
	} else if continues {
		kind = Continue
	}
	for i := range n.clocks {
		n.clocks[i].aged = false
	}
	enter := func(clocks []Clock, p float64) {
		if n.m[w.Width] = w.schedule.id; !slices.Equal(clocks, w.schedule.clocks) {
			n.m[w.Width] = w.g.schedules.intern(clocks, &w.key).id
		}
		visit(n.m, p, kind)
	}
	if n.clocks = w.tidy(n.clocks); !contested {
		enter(n.clocks, n.visits)
		return nil
	}
	for _, winner := range w.timers.contest(n.clocks) {
		enter(w.decide(n.clocks, winner), n.visits*winner.p)
	}
	return nil
}

// checkClocks makes sure that the time left on every general clock is known, either now or as of
// the start of a period that goes on. It reports the latter, and whether several clocks have just
// started of which it is open which expires first.
func (w *walker) checkClocks(n *node, e event) (continues, contested bool, err error) {
	var before, aged, running, kinds int64
	constant := true
	for _, c := range w.schedule.clocks {
		if c.general() {
			before += int64(c.Count)
		}
	}
	for _, c := range n.clocks {
		switch {
		case c.Paused && c.aged:
			return false, false, w.resumed(c.Step)
		case c.Timer.Phases > 0 && math.IsInf(float64(c.Count)/c.Timer.Law.Mean, 1), math.IsInf(1/c.Timer.Law.Mean, 1) && !c.Paused:
			return false, false, w.Steps[c.Step].Fault(n.m, "delay is too short to compute with; change the unit of time")
		case !c.general():
			continue
		case c.Timer.Exact == nil && c.Timer.density == nil && c.Timer != outlasting:
			return false, false, w.unsupported(c.Step)
		}
		if running, constant = running+int64(c.Count), constant && c.Timer.Exact != nil; c.Timer.Exact == nil {
			kinds++
		}
		if c.aged {
			aged += int64(c.Count)
		}
	}
	switch {
	case aged > 0 && (aged < before || e.step == expiry):
		return false, false, w.overlap(w.state, w.schedule.clocks)
	case aged > 0 && running > aged:
		return false, false, w.overlap(n.m, n.clocks)
	case kinds*running > mostFactors:
		return false, false, NoMethod(w.Program, generalSteps(n.clocks), fmt.Sprintf("%d non-exponential clocks of %%s start together, which is too many to integrate", running))
	}
	return aged > 0, aged == 0 && running > 1 && !constant, nil
}

// outcomes calls visit with each state that an event leads to, and its probability.
func (w *walker) outcomes(e event, visit func(m []int32, p float64, kind Kind)) error {
	if err := w.play(e); err != nil {
		return err
	}
	return w.eachTangible(e, visit)
}

func (w *walker) eachTangible(e event, visit func(m []int32, p float64, kind Kind)) error {
	for i := range w.nodes {
		if n := &w.nodes[i]; n.tangible {
			if err := w.land(n, e, visit); err != nil {
				return err
			}
		}
	}
	return nil
}
