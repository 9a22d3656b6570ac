package statespace

import (
	"math/bits"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// point is a state within an instant.
type point struct {
	m      []int32 // the slots of the state, and room for the number of a schedule
	clocks []Clock
	// awake has a bit for each untimed step, which is clear only if the step is not enabled.
	awake []uint64
}

func (p *point) set(q *point) {
	p.m = append(p.m[:0], q.m...)
	p.clocks = append(p.clocks[:0], q.clocks...)
	p.awake = append(p.awake[:0], q.awake...)
}

// action is one way in which an instant can go on.
type action struct {
	kind  actionKind
	index int32 // of a step, or of a clock
	p     float64
	timer *Timer
}

type actionKind uint8

const (
	fireStep   actionKind = iota // an untimed step
	fireClock                    // the race step of an expired clock
	drawClock                    // give a clock one branch of its mixture
	endExpired                   // every hold whose clock has expired
)

// count is an entry in the log of an instant. The counters are the firings of each step, then
// the rises of each place and of each term that do not follow from those.
type count struct {
	counter int32
	by      float64
}

func (r *rules) placeCounter(slot int32) int32 { return int32(len(r.Steps)) + slot }
func (r *rules) termCounter(term int32) int32  { return int32(len(r.Steps)+r.Width) + term }
func (r *rules) counters() int                 { return len(r.Steps) + r.Width + len(r.Terms) }

// player applies the firing rule to a point.
type player struct {
	*rules
	point
	timers  timerCache
	actions []action
	log     []count
	levels  []float64 // of the live inflows

	started []*Timer // by step, for delays that do not read the marking
	changes []firing.Change
	args    []float64
	stale   []int32 // races whose degree may have changed
}

// choose sets the actions among which the instant chooses next. With none, the point is tangible.
func (p *player) choose() error {
	p.actions = p.actions[:0]
	ends, races := false, false
	for i := range p.clocks {
		switch c := &p.clocks[i]; {
		case c.Timer.branches != nil:
			for _, b := range c.Timer.branches {
				p.actions = append(p.actions, action{drawClock, int32(i), b.p, b.timer})
			}
			return nil
		case c.Timer == expired:
			ends, races = ends || p.Steps[c.Step].Kind == firing.End, true
		}
	}
	if ends {
		p.actions = append(p.actions, action{kind: endExpired, p: 1})
		return nil
	}
	if err := p.chooseUntimed(); err != nil {
		return err
	}
	if len(p.actions) == 0 && races {
		p.chooseRace()
	}
	return p.weigh()
}

func (p *player) chooseUntimed() error {
	rank := int32(-1)
	for w, word := range p.awake {
		for ; word != 0; word &= word - 1 {
			bit := bits.TrailingZeros64(word)
			at := w*64 + bit
			if rank >= 0 && p.rank[at] != rank {
				return nil
			}
			enabled, err := p.Steps[p.untimed[at]].Enabled(p.m)
			switch {
			case err != nil:
				return err
			case enabled:
				rank, p.actions = p.rank[at], append(p.actions, action{kind: fireStep, index: p.untimed[at]})
			default:
				p.awake[w] &^= 1 << bit
			}
		}
	}
	return nil
}

func (p *player) chooseRace() {
	var best *firing.Step
	for i, c := range p.clocks {
		s := &p.Steps[c.Step]
		if c.Timer != expired || c.Paused || s == best || best != nil && best.Outranks(s) {
			continue
		}
		if best == nil || s.Outranks(best) {
			p.actions = p.actions[:0]
		}
		best, p.actions = s, append(p.actions, action{kind: fireClock, index: int32(i)})
	}
}

// weigh gives the actions their probabilities, and drops those that have none.
func (p *player) weigh() (err error) {
	if len(p.actions) <= 1 {
		for i := range p.actions {
			p.actions[i].p = 1
		}
		return nil
	}
	heaviest, total := 0.0, 0.0
	for i := range p.actions {
		a := &p.actions[i]
		if a.p, err = p.Steps[p.stepOf(*a)].WeightAt(p.m); err != nil {
			return err
		}
		heaviest = max(heaviest, a.p)
	}
	for i := range p.actions {
		if a := &p.actions[i]; heaviest == 0 {
			a.p = 1
		} else {
			a.p /= heaviest // so that the total cannot overflow
		}
		total += p.actions[i].p
	}
	for i := range p.actions {
		p.actions[i].p /= total
	}
	p.actions = slices.DeleteFunc(p.actions, func(a action) bool { return a.p == 0 })
	return nil
}

func (p *player) stepOf(a action) int32 {
	if a.kind == fireClock {
		return p.clocks[a.index].Step
	}
	return a.index
}

func (p *player) perform(a action) error {
	step := p.stepOf(a)
	switch a.kind {
	case drawClock:
		p.clocks = retime(p.Program, p.clocks, int(a.index), a.timer)
		return nil
	case endExpired:
		return p.endExpired()
	case fireClock:
		p.clocks[a.index].Count--
		p.stale = append(p.stale, step)
	}
	if s := &p.Steps[step]; s.Kind == firing.Start && s.Delay != nil {
		if err := p.startClocks(p.Transitions[s.Transition].Last, 1); err != nil {
			return err
		}
		p.clocks = tidy(p.Program, p.clocks)
	}
	if err := p.fire(step); err != nil {
		return err
	}
	return p.updateRaces()
}

// endExpired deposits all outputs before any race clock sees the marking.
func (p *player) endExpired() error {
	for i := range p.clocks {
		for c := &p.clocks[i]; c.Timer == expired && p.Steps[c.Step].Kind == firing.End && c.Count > 0; c.Count-- {
			if err := p.fire(c.Step); err != nil {
				return err
			}
		}
	}
	p.clocks = tidy(p.Program, p.clocks)
	return p.updateRaces()
}

// fire changes the marking, and notes what the change may affect.
func (p *player) fire(step int32) error {
	s := &p.Steps[step]
	if err := p.measureLive(false); err != nil {
		return err
	}
	changes, err := s.Fire(p.m, &p.changes)
	if err != nil {
		return err
	}
	for _, c := range changes {
		for _, at := range p.wakes[c.Slot] {
			p.awake[at/64] |= 1 << (at % 64)
		}
		if p.races != nil {
			p.stale = append(p.stale, p.resets[c.Slot]...)
		}
	}
	p.log = append(p.log, count{step, 1})
	if s.VariableArcs {
		p.log = p.appendRises(p.log, changes)
	}
	return p.measureLive(true)
}

// appendRises logs what a step adds to each place, and to each inflow that is not live.
func (r *rules) appendRises(log []count, changes []firing.Change) []count {
	for _, c := range changes {
		if c.By > 0 {
			log = append(log, count{r.placeCounter(c.Slot), float64(c.By)})
		}
	}
	for _, term := range r.inflows {
		rise := 0.0
		for _, part := range r.Terms[term].Sum {
			for _, c := range changes {
				if c.Slot == part.Slot {
					rise += part.By * float64(c.By)
				}
			}
		}
		if rise > 0 {
			log = append(log, count{r.termCounter(term), rise})
		}
	}
	return log
}

// measureLive takes the level of each live inflow, and if asked logs its rise since last time.
func (p *player) measureLive(log bool) error {
	for k, term := range p.live {
		level := 0.0
		for _, part := range p.Terms[term].Sum {
			n, err := p.slot(part.Slot)
			if err != nil {
				return err
			}
			level += part.By * float64(n)
		}
		if log && level > p.levels[k] {
			p.log = append(p.log, count{p.termCounter(term), level - p.levels[k]})
		}
		p.levels[k] = level
	}
	return nil
}

// slot reads any slot, and so may have to count the clocks of a race.
func (p *player) slot(slot int32) (int32, error) {
	if int(slot) < p.Width {
		return p.m[slot], nil
	}
	return p.Steps[p.raceOf[int(slot)-p.Width]].Clocks(p.m)
}

// updateRaces starts and stops race clocks to match the marking.
func (p *player) updateRaces() error {
	if len(p.stale) == 0 {
		return nil
	}
	for _, step := range p.stale {
		s := &p.Steps[step]
		degree, err := s.Clocks(p.m)
		if err != nil {
			return err
		}
		var lacking int32
		if p.clocks, lacking = setRunning(s, step, p.clocks, degree); lacking > 0 {
			if err := p.startClocks(step, lacking); err != nil {
				return err
			}
		}
	}
	p.stale, p.clocks = p.stale[:0], tidy(p.Program, p.clocks)
	return nil
}

func (p *player) startClocks(step, n int32) error {
	timer := p.started[step]
	if timer == nil {
		s := &p.Steps[step]
		law, err := s.LawAt(p.m, &p.args)
		if err != nil {
			return err
		}
		if timer = p.timers.of(&law); s.Delay.Args == nil {
			p.started[step] = timer
		}
	}
	p.clocks = append(p.clocks, Clock{Timer: timer, Step: step, Count: n})
	return nil
}
