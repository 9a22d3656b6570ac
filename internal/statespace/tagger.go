package statespace

import (
	"bytes"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// With a tagged token, a point has these counts after the marking and the number of its schedule.
const (
	// atHolder is 0 before the token has come, then 1 + its holder, and -1 once it has left.
	atHolder   = iota + 1
	atPosition // in its row; or once it has left, the transition
	atRows     // the number of the rows, if they have ages
	atSurplus  // a bit for each surplus of which tokens have been left out
	atPending  // 1 + the memoryless step that is about to fire, of whose clocks one is yet to be picked
	tagCounts
)

// tagger follows one token through the actions of a player. Before a token is tagged, it notes each
// one that enters, with the point from which the instant would go on with it.
type tagger struct {
	mover
	entries   []point
	surpluses []surplus

	ageRows   []string // the rows of each number, joined by 0
	ageNumber map[string]int32
	// coarse means that a pick matters only by whether it falls before, on or after the tagged token.
	coarse bool
	races  []*firing.Step // that have a claim and a delay
	apart  []bool         // by step: it can neither move a token of the population nor stop one of its clocks

	// Scratch.
	counts    []int32 // of each holder before the action
	transfers []transfer
	changes   []firing.Change
	variants  []action
	saved     point
}

// pick settles what an action leaves open and a tagged token can tell apart.
type pick struct {
	fired   int32 // which of the clocks of a memoryless step
	stopped int32 // which of those of a race that stops one at random
}

func newTagger(pop *population) *tagger {
	t := &tagger{mover: mover{population: pop, rows: make(rows, len(pop.holders))}, ageNumber: map[string]int32{}, coarse: !pop.ages}
	for _, h := range pop.holders {
		for _, c := range h.claims {
			if c.Kind == firing.Race && !c.Memoryless && !slices.Contains(t.races, c.Step) {
				t.races, t.coarse = append(t.races, c.Step), t.coarse && c.Servers == 1
			}
		}
	}
	within := func(a firing.Arc) bool { return pop.term.Weight(a.Slot) > 0 }
	for i := range pop.code.Steps {
		s := &pop.code.Steps[i]
		t.apart = append(t.apart, t.races == nil && !pop.countsClocks() && !slices.ContainsFunc(s.In, within) && !slices.ContainsFunc(s.Out, within))
	}
	return t
}

// choose is [player.choose] with each action split by its picks. The instant ends for a token that has left.
func (t *tagger) choose(p *player) error {
	tag := p.m[p.Width:]
	switch {
	case tag[atHolder] < 0:
		p.actions = p.actions[:0]
		return nil
	case tag[atPending] > 0:
		p.actions = append(p.actions[:0], action{kind: fireStep, index: tag[atPending] - 1, p: 1})
		if err := t.pickFired(p); err != nil {
			return err
		}
	default:
		if err := p.listActions(); err != nil || tag[atHolder] == 0 {
			return err
		}
	}
	if !slices.ContainsFunc(t.races, func(s *firing.Step) bool { return s.Interrupt == firing.Random && s.Servers > 1 }) {
		return nil
	}
	return t.pickStopped(p)
}

// pickFired splits the one action, which fires a memoryless step, by which of its clocks that is.
func (t *tagger) pickFired(p *player) error {
	a, tag := p.actions[0], p.m[p.Width:]
	n, err := p.Steps[a.index].Clocks(p.m)
	add := func(first, end int32) {
		if first < min(end, n) {
			a.pick.fired, a.p = first, float64(min(end, n)-first)/float64(n)
			p.actions = append(p.actions, a)
		}
	}
	claims := t.holders[tag[atHolder]-1].claims
	p.actions = p.actions[:0]
	if k := slices.IndexFunc(claims, func(c claim) bool { return c.Index == a.index }); t.coarse && k >= 0 {
		own := tag[atPosition] / claims[k].size
		add(0, own)
		add(own, own+1)
		add(own+1, n)
	} else if t.coarse {
		add(0, n)
	} else {
		for clock := range n {
			add(clock, clock+1)
		}
	}
	return err
}

// pickStopped splits each action after which a race must stop a clock at random. The token that a step
// takes depends on that draw, so the action is tried first.
func (t *tagger) pickStopped(p *player) error {
	t.saved.set(&p.point)
	t.variants = append(t.variants[:0], p.actions...)
	p.actions = p.actions[:0]
	for _, a := range t.variants {
		logged, choices := len(p.log), int32(1)
		if err := p.act(a); err != nil {
			return err
		}
		for _, s := range t.races {
			running, _ := clocksOf(p.clocks, s.Index)
			degree, err := s.Clocks(p.m)
			switch {
			case err != nil:
				return err
			case running <= degree || a.kind == stopClock || a.kind == drawClock:
			case running > degree+1 || choices > 1:
				return &FollowError{"one step can stop several clocks at random, among them one of \"" + s.Name() + "\""}
			default:
				choices = running
			}
		}
		p.set(&t.saved)
		p.log, a.p = p.log[:logged], a.p/float64(choices)
		for a.pick.stopped = 0; a.pick.stopped < choices; a.pick.stopped++ {
			p.actions = append(p.actions, a)
		}
	}
	return nil
}

// perform is [player.perform], and moves the tokens too.
func (t *tagger) perform(p *player, a action) error {
	tag := p.m[p.Width:]
	if a.kind == drawClock || a.kind == stopClock {
		return p.act(a)
	}
	if a.kind == fireStep && t.apart[a.index] {
		if err := p.act(a); err != nil {
			return err
		}
		return t.checkSurpluses(p.m, tag[atHolder])
	}
	if a.kind == fireStep && p.Steps[a.index].Timed() && tag[atHolder] > 0 && tag[atPending] == 0 {
		tag[atPending] = a.index + 1
		return nil
	}
	tag[atPending] = 0
	if err := t.countAll(p.m); err != nil {
		return err
	}
	if err := t.act(p, a); err != nil {
		return err
	}
	if was := tag[atHolder]; was > 0 {
		if len(t.transfers) > 0 {
			if err := t.move(tag, -1); err != nil {
				return err
			}
		}
		return t.checkSurpluses(p.m, was)
	}
	entering := int32(0)
	for _, tr := range t.transfers {
		entering += max(t.total(tr.puts)-t.total(tr.takes), 0)
	}
	for k := range int(entering) {
		t.entries = slices.Grow(t.entries, 1)[:len(t.entries)+1]
		entry := &t.entries[len(t.entries)-1]
		entry.set(&p.point)
		p.log = append(p.log, count{int32(p.counters() + len(t.entries) - 1), 1})
		if err := t.move(entry.m[p.Width:], k); err != nil {
			return err
		}
	}
	return nil
}

func (t *tagger) total(changes []firing.Change) (tokens int32) {
	for _, c := range changes {
		tokens += c.By * int32(t.term.Weight(c.Slot))
	}
	return tokens
}

func (t *tagger) countAll(m []int32) error {
	t.counts = t.counts[:0]
	for i := range t.holders {
		n, err := t.count(&t.holders[i], m)
		if err != nil {
			return err
		}
		t.counts = append(t.counts, n)
	}
	return nil
}

// addTransfer begins one with the changes to the marking. It reuses the memory of earlier ones.
func (t *tagger) addTransfer(s *firing.Step, fired int32, changes []firing.Change) *transfer {
	t.transfers = slices.Grow(t.transfers, 1)[:len(t.transfers)+1]
	tr := &t.transfers[len(t.transfers)-1]
	if *tr = (transfer{s, tr.takes[:0], tr.puts[:0], fired, tr.stops[:0]}); s != nil {
		tr.takes, tr.puts = s.Transfer(t.term, changes, tr.takes, tr.puts)
	}
	return tr
}

// act performs an action that fires steps, and sets the transfers that it makes.
func (t *tagger) act(p *player, a action) error {
	t.transfers = t.transfers[:0]
	var last *transfer
	if a.kind == endExpired {
		for i, c := range p.clocks {
			if s := &p.Steps[c.Step]; c.Timer == expired && s.Kind == firing.End {
				position := int32(0) // among those that have not just ended
				for _, earlier := range p.clocks[:i] {
					if earlier.Step == c.Step && earlier.Timer != expired {
						position += earlier.Count
					}
				}
				for range c.Count {
					t.addTransfer(s, position, s.Delta)
				}
			}
		}
		last = t.addTransfer(nil, 0, nil)
	} else {
		s, fired := &p.Steps[p.stepOf(a)], a.pick.fired
		if a.kind == fireClock {
			fired, _ = clocksOf(p.clocks[:a.index], s.Index)
		}
		changes, err := s.Changes(p.m, &t.changes)
		if err != nil {
			return err
		}
		if last = t.addTransfer(s, fired, changes); s.Kind == firing.End {
			last = t.addTransfer(nil, 0, nil) // race clocks follow a hold afterwards
		}
	}
	for _, s := range t.races {
		running, _ := clocksOf(p.clocks, s.Index)
		last.stops = append(last.stops, stopping{step: s, running: running})
	}
	if err := p.act(a); err != nil {
		return err
	}
	if err := t.addClocks(p, last, a.pick); err != nil {
		return err
	}
	if len(t.transfers) == 1 && len(last.takes)+len(last.puts)+len(last.stops) == 0 {
		t.transfers = t.transfers[:0]
	}
	return nil
}

// addClocks completes a transfer with what has since become of the clocks of races.
func (t *tagger) addClocks(p *player, tr *transfer, picked pick) error {
	arcs := len(tr.puts)
	for i := range t.holders {
		if h := &t.holders[i]; int(h.slot) >= p.Width {
			switch n, err := t.count(h, p.m); {
			case err != nil:
				return err
			case n > t.counts[i]:
				tr.puts = append(tr.puts, firing.Change{Slot: h.slot, By: n - t.counts[i]})
			case n < t.counts[i]:
				tr.takes = append(tr.takes, firing.Change{Slot: h.slot, By: t.counts[i] - n})
			}
		}
	}
	if len(tr.puts) > arcs+1 && t.total(tr.takes) > t.total(tr.puts[:arcs]) {
		return &FollowError{"one step starts clocks of several races in the sum, and no arc says which of them a token goes on to"}
	}
	for i := range tr.stops {
		s := &tr.stops[i]
		degree, err := s.step.Clocks(p.m)
		if err != nil {
			return err
		}
		running := s.running
		if s.step == tr.step {
			running--
		}
		first, drawn := s.step.Stopped(running, running-degree)
		if drawn = drawn && running > degree; drawn && p.m[p.Width+atHolder] > 0 {
			first = picked.stopped
			p.clocks = p.tidy(stop(p.clocks, s.step, running, first, 1))
		}
		for clock := first; clock < first+running-degree; clock++ {
			if s.stopped = append(s.stopped, clock); s.step == tr.step && clock >= tr.fired {
				s.stopped[len(s.stopped)-1]++
			}
		}
	}
	return nil
}

// move applies the transfers to a tag. If that is before the token has come, it is the one of those
// that enter with the given number.
func (t *tagger) move(tag []int32, chosen int) error {
	t.load(tag)
	t.fresh, t.chosen, t.left = 0, chosen, false
	for i := range t.transfers {
		if err := t.apply(&t.transfers[i]); err != nil {
			return err
		}
	}
	t.store(tag)
	return nil
}

// load sets the rows to those of a tag, each as long as its count. One that is too long loses its end.
func (t *tagger) load(tag []int32) {
	var known []byte
	if t.ages && tag[atHolder] > 0 {
		known = []byte(t.ageRows[tag[atRows]])
	}
	for i, h := range t.holders {
		var row []byte
		row, known, _ = bytes.Cut(known, []byte{0})
		n := int(t.counts[i] * h.weight)
		t.rows[i] = append(t.rows[i][:0], row[:min(n, len(row))]...)
		for len(t.rows[i]) < n {
			t.rows[i] = append(t.rows[i], olderTokens[:min(n-len(t.rows[i]), len(olderTokens))]...)
		}
		if int(tag[atHolder]) == i+1 && int(tag[atPosition]) < n {
			t.rows[i][tag[atPosition]] = tagged
		}
	}
}

var olderTokens = bytes.Repeat([]byte{older}, 256)

func (t *tagger) store(tag []int32) {
	holder, position := t.rows.find()
	if holder < 0 {
		if tag[atHolder], tag[atPosition], tag[atRows] = -1, noTransition, 0; t.left {
			tag[atPosition] = t.exit
		}
		return
	}
	if tag[atHolder], tag[atPosition] = int32(holder+1), int32(position); t.ages {
		key := string(bytes.Join(t.rows, []byte{0}))
		number, known := t.ageNumber[key]
		if !known {
			number = int32(len(t.ageRows))
			t.ageNumber[key], t.ageRows = number, append(t.ageRows, key)
		}
		tag[atRows] = number
	}
}
