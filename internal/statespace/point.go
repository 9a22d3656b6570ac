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
	pick  pick
}

type actionKind uint8

const (
	fireStep   actionKind = iota // an untimed step
	fireClock                    // the race step of an expired clock
	drawClock                    // give a clock one branch of its mixture
	stopClock                    // one of the clocks of a race, where that is drawn
	endExpired                   // every hold whose clock has expired
)

// player applies the firing rule to a point.
type player struct {
	*rules
	point
	timers  timerCache
	tagger  *tagger // nil unless a token is followed
	choice  firing.Choice
	actions []action
	log     []count
	levels  []level // of the live inflows

	started []*Timer // by step, for delays that do not read the marking
	changes []firing.Change
	args    []float64
	queue   firing.Queue
	stale   []int32 // races whose degree may have changed
}

// choose sets the actions among which the instant chooses next. With none, the point is tangible.
func (p *player) choose() error {
	if p.tagger != nil {
		return p.tagger.choose(p)
	}
	return p.listActions()
}

func (p *player) listActions() error {
	p.actions = p.actions[:0]
	p.choice.Reset()
	for i := range p.clocks {
		switch c := &p.clocks[i]; {
		case c.Timer.branches != nil:
			for _, b := range c.Timer.branches {
				p.actions = append(p.actions, action{kind: drawClock, index: int32(i), p: b.p, timer: b.timer})
			}
			return nil
		case c.Timer == expired && !c.Paused:
			p.choice.Offer(&p.Steps[c.Step], c.Count)
		}
	}
	for _, step := range p.drawing {
		if err := p.chooseStop(step); err != nil || len(p.actions) > 0 {
			return err
		}
	}
	if p.choice.Together() {
		p.actions = append(p.actions, action{kind: endExpired, p: 1})
		return nil
	}
	if err := p.offerUntimed(); err != nil {
		return err
	}
	err := p.choice.Weigh(p.m)
	for _, o := range p.choice.Options {
		a := action{kind: fireStep, index: o.Step, p: o.P}
		if p.Steps[o.Step].Kind == firing.Race {
			a.kind, a.index = fireClock, int32(slices.IndexFunc(p.clocks, func(c Clock) bool { return c.Step == o.Step && c.Timer == expired && !c.Paused }))
		}
		p.actions = append(p.actions, a)
	}
	return err
}

// offerUntimed offers the enabled steps of the first rank that has any.
func (p *player) offerUntimed() error {
	rank := int32(-1)
	for w, word := range p.awake {
		for ; word != 0; word &= word - 1 {
			bit := bits.TrailingZeros64(word)
			at := w*64 + bit
			if rank >= 0 && p.rank[at] != rank {
				return nil
			}
			s := &p.Steps[p.untimed[at]]
			switch enabled, err := s.Enabled(p.m); {
			case err != nil:
				return err
			case enabled:
				rank = p.rank[at]
				p.choice.Offer(s, 1)
			default:
				p.awake[w] &^= 1 << bit
			}
		}
	}
	return nil
}

// chooseStop lists the clocks of a race that has more than its degree, one of which is to stop.
func (p *player) chooseStop(step int32) error {
	running, _ := clocksOf(p.clocks, step)
	if degree, err := p.Steps[step].Clocks(p.m); err != nil || running <= degree {
		return err
	}
	for i, c := range p.clocks {
		if c.Step == step && !c.Paused {
			p.actions = append(p.actions, action{kind: stopClock, index: int32(i), p: float64(c.Count) / float64(running)})
		}
	}
	return nil
}

func (p *player) stepOf(a action) int32 {
	if a.kind == fireClock {
		return p.clocks[a.index].Step
	}
	return a.index
}

func (p *player) perform(a action) error {
	if p.tagger != nil {
		return p.tagger.perform(p, a)
	}
	return p.act(a)
}

func (p *player) act(a action) error {
	if a.kind == drawClock {
		p.clocks = p.retime(p.clocks, int(a.index), 0, a.timer)
		return nil
	}
	if a.kind == stopClock {
		step := p.clocks[a.index].Step
		older, _ := clocksOf(p.clocks[:a.index], step)
		running, _ := clocksOf(p.clocks, step)
		p.clocks = p.tidy(stop(p.clocks, &p.Steps[step], running, older, 1))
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
	p.note(changes)
	p.log = append(p.log, count{step, 1})
	if s.VariableArcs {
		p.log = p.appendRises(p.log, changes)
	}
	if s.Kind == firing.End && p.live != nil {
		return p.followLive(tokenPart, true) // race clocks follow once all holds have ended
	}
	return nil
}

// note marks what some changes may affect.
func (p *player) note(changes []firing.Change) {
	for _, c := range changes {
		for _, at := range p.wakes[c.Slot] {
			p.awake[at/64] |= 1 << (at % 64)
		}
		if p.races != nil {
			p.stale = append(p.stale, p.resets[c.Slot]...)
		}
	}
}

// updateRaces brings the lines up to date, and then starts and stops race clocks to match the
// marking. It leaves a stop that is drawn to [player.choose].
func (p *player) updateRaces(fired int32) (err error) {
	if p.Lines != nil {
		if p.changes, err = p.LineUp(p.m, &p.queue, p.changes[:0]); err != nil {
			return err
		}
		p.note(p.changes)
	}
	if len(p.stale) == 0 {
		return nil
	}
	for _, step := range p.stale {
		if err := p.reclock(&p.Steps[step], step == fired); err != nil {
			return err
		}
	}
	p.stale, p.clocks = p.stale[:0], p.tidy(p.clocks)
	return nil
}

func (p *player) reclock(s *firing.Step, fired bool) error {
	degree, err := s.Clocks(p.m)
	running, paused := clocksOf(p.clocks, s.Index)
	if err != nil || degree == running {
		return err
	}
	r := s.Reclock(running, paused, degree, fired)
	if r.Stop > 0 {
		if first, drawn := s.Stopped(running, r.Stop); !drawn {
			p.clocks = stop(p.clocks, s, running, first, r.Stop)
		}
		return nil
	}
	var at int
	p.clocks, at = split(p.clocks, s.Index, running)
	if err := p.startClocks(at, s.Index, r.Afresh); err != nil {
		return err
	}
	if r.Resume > 0 {
		p.clocks = resume(p.clocks, s.Index, running+r.Afresh+r.Resume)
	}
	return p.startClocks(len(p.clocks), s.Index, r.Start)
}

// startClocks puts n new clocks of a step at a position in the list.
func (p *player) startClocks(at int, step, n int32) error {
	for s := &p.Steps[step]; n > 0; at++ {
		clock := Clock{Timer: p.started[step], Step: step, Count: n}
		if clock.Timer == nil {
			law, err := s.LawAt(p.m, &p.args)
			if err != nil {
				return err
			}
			if clock.Timer = p.timers.of(&law); s.Delay.Args == nil {
				p.started[step] = clock.Timer
			}
		}
		if s.Delay.Items != nil {
			clock.Count = 1
			s.Delay.Advance(p.m)
		}
		p.clocks, n = slices.Insert(p.clocks, at, clock), n-clock.Count
	}
	return nil
}
