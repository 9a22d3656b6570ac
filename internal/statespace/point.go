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

// player applies the firing rule to a point.
type player struct {
	*rules
	point
	timers  timerCache
	actions []action
	log     []count
	levels  []level // of the live inflows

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
		if a.kind == fireClock {
			a.p *= p.due(a.index)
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

// due counts the expired clocks of a race from its first one on. Each has the race's weight.
func (p *player) due(first int32) (n float64) {
	for _, c := range p.clocks[first:] {
		if c.Step == p.clocks[first].Step && c.Timer == expired && !c.Paused {
			n += float64(c.Count)
		}
	}
	return n
}

func (p *player) stepOf(a action) int32 {
	if a.kind == fireClock {
		return p.clocks[a.index].Step
	}
	return a.index
}

func (p *player) perform(a action) error {
	if a.kind == drawClock {
		p.clocks = p.retime(p.clocks, int(a.index), 0, a.timer)
		return nil
	}
	if p.live == nil {
		return p.take(a)
	}
	if err := p.followLive(tokenPart|clockPart, false); err != nil {
		return err
	}
	if err := p.take(a); err != nil {
		return err
	}
	return p.followLive(tokenPart|clockPart, true)
}

// take is perform for an action that fires steps.
func (p *player) take(a action) error {
	step, fired := p.stepOf(a), int32(-1)
	switch a.kind {
	case endExpired:
		return p.endExpired()
	case fireClock:
		p.clocks[a.index].Count--
		p.stale, fired = append(p.stale, step), step
	}
	if s := &p.Steps[step]; s.Kind == firing.Start && s.Delay != nil {
		if err := p.startClocks(len(p.clocks), p.Transitions[s.Transition].Last, 1); err != nil {
			return err
		}
		p.clocks = p.tidy(p.clocks)
	}
	if err := p.fire(step); err != nil {
		return err
	}
	return p.updateRaces(fired)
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
	p.clocks = p.tidy(p.clocks)
	return p.updateRaces(-1)
}

// fire changes the marking, and notes what the change may affect.
func (p *player) fire(step int32) error {
	s := &p.Steps[step]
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
	if s.Kind == firing.End && p.live != nil {
		return p.followLive(tokenPart, true) // race clocks follow once all holds have ended
	}
	return nil
}

// updateRaces starts and stops race clocks to match the marking. If a race has just fired, its
// clock starts afresh before any paused one resumes.
func (p *player) updateRaces(fired int32) error {
	if len(p.stale) == 0 {
		return nil
	}
	for _, step := range p.stale {
		s := &p.Steps[step]
		degree, err := s.Clocks(p.m)
		if err != nil {
			return err
		}
		if step == fired && s.Resume {
			if err := p.replaceFired(step, degree); err != nil {
				return err
			}
			fired = -1
		}
		var lacking int32
		if p.clocks, lacking = setRunning(s, step, p.clocks, degree); lacking > 0 {
			if err := p.startClocks(len(p.clocks), step, lacking); err != nil {
				return err
			}
		}
	}
	p.stale, p.clocks = p.stale[:0], p.tidy(p.clocks)
	return nil
}

func (p *player) replaceFired(step, degree int32) error {
	for i, c := range p.clocks {
		if c.Step == step && c.Paused && degree > 0 {
			return p.startClocks(i, step, 1)
		} else if c.Step == step {
			degree -= c.Count
		}
	}
	return nil
}

// startClocks puts n new clocks of a step at a position in the list.
func (p *player) startClocks(at int, step, n int32) error {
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
	p.clocks = slices.Insert(p.clocks, at, Clock{Timer: timer, Step: step, Count: n})
	return nil
}
