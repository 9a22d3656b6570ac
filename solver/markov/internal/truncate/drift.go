package truncate

import (
	"errors"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/structure"
	"github.com/tpn/tpn/solver/markov/internal/evaluate"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// A rate, a weight, a delay or a count that reads a queue may turn its drift round far past any
// bound, as when service slows with the backlog. So the net is also solved with the queue held above
// a floor, at floors up to farCount. If its tokens then gather at the top, it is overloaded there.

// checkDrift looks at the drift of the queues past their bounds. Where one is overloaded only for a
// stretch, its horizon is put past that. The error is an [UnsettledError] if one is so to the end.
func (t *truncation) checkDrift() error {
	const leastWork = 2e9 // that the look may take, however cheap the rounds were
	var suspects [][]*queue
	var all []*queue
	for _, q := range t.queues {
		if q.reached && q.bound > q.netHorizon && (q.steers || q.servers > q.bound && !q.phased) && !t.emptied(q) {
			suspects, all = append(suspects, []*queue{q}), append(all, q)
		}
	}
	if len(all) > 1 {
		suspects = append(suspects, all)
	}
	job := t.Part(max(leastWork, t.Spent()-t.began))
	defer job.Close()
	for _, queues := range suspects {
		d := drift{truncation: t, job: job, queues: queues, lastShare: math.NaN()}
		if err := d.scan(); err != nil {
			return err
		}
	}
	return t.Ctx.Err()
}

// emptied reports whether a step takes most of a long queue at once, which no floor can stand.
func (t *truncation) emptied(q *queue) bool {
	m := slices.Clone(t.Code.Initial)
	m[q.slot] = farCount
	return slices.ContainsFunc(t.Code.Steps, func(s firing.Step) bool {
		return slices.ContainsFunc(s.In, func(arc firing.Arc) bool { return arc.Slot == q.slot && arc.Count.At(m) >= farCount/4 })
	})
}

// drift is the look at some queues that are held above a floor together.
type drift struct {
	*truncation
	job    *work.Job
	queues []*queue
	// The last first look, and what came of it: rates often level off.
	lastShare float64
	lastWas   bool
}

func (d *drift) scan() error {
	const (
		// Floors are a factor of 2 apart, or of wideStep if a look takes more than cheapLook.
		wideStep, cheapLook = 8, 2e6
		// The tokens gather past the end of an overloaded stretch, which may be a step further.
		beyond = 2
	)
	first, step := d.queues[0], int32(2)
	seen, overloadedFrom := false, int32(0)
	for floor := int32(farCount); floor > first.bound && d.job.Ctx.Err() == nil; floor /= step {
		before := d.job.Spent()
		overloaded, err := d.overloadedAt(floor)
		if d.job.Spent()-before > cheapLook {
			step = wideStep
		}
		switch {
		case err != nil: // such as a rate too large to compute with; a lower floor may do
			continue
		case overloaded && (!seen || overloadedFrom > 0):
			overloadedFrom = floor
		case overloadedFrom > 0:
			floor = 0
		case overloaded:
			for _, q := range d.queues {
				q.netHorizon = int32(min(beyond*float64(step)*float64(floor), farCount))
			}
			return nil
		}
		seen = true
	}
	if overloadedFrom > 0 {
		e := &UnsettledError{Bound: int(first.bound), Far: int(overloadedFrom), Where: d.where(first)}
		for _, q := range d.queues {
			e.Places = append(e.Places, d.Code.SlotName(q.slot))
		}
		return e
	}
	first.unknownDrift = first.unknownDrift || first.steers && (!seen || d.job.Exhausted())
	return nil
}

// overloadedAt takes a first look with little room, and a second with much if that leaves a doubt.
func (d *drift) overloadedAt(floor int32) (bool, error) {
	const (
		littleRoom, muchRoom = 16, 256
		// The upper half of the room has half of the time if there is no drift, and a fifth at a load of 0.85.
		plainlyDrains, overloaded = 0.2, 0.45
	)
	rooms := d.rooms()
	for _, q := range d.truncation.queues {
		rooms[q.slot] = min(q.room, d.firstRoom+min(q.netHorizon, muchRoom))
	}
	for _, q := range d.queues {
		rooms[q.slot] = littleRoom / int32(min(len(d.queues), 4))
	}
	share, err := d.upperShare(floor, rooms)
	if err != nil || share < plainlyDrains {
		return false, err
	} else if math.Abs(share-d.lastShare) <= evaluate.RoughTolerance*share {
		return d.lastWas, nil
	}
	rooms = d.rooms()
	for _, q := range d.queues {
		rooms[q.slot] = max(muchRoom/int32(len(d.queues)*len(d.queues)), 2*q.room)
	}
	second, err := d.upperShare(floor, rooms)
	if err == nil {
		d.lastShare, d.lastWas = share, second >= overloaded
	}
	return d.lastWas, err
}

// upperShare solves the net with the queues above a floor. It gives the least share of time that
// any of them spends in the upper half of its room.
func (d *drift) upperShare(floor int32, rooms []int32) (float64, error) {
	code := d.Code.WithMeasures(nil)
	code.Steps, code.Initial = slices.Clone(code.Steps), slices.Clone(code.Initial)
	for _, q := range d.queues {
		if code.Initial[q.slot] = floor; q.phased && q.servers > q.bound {
			return 0, errors.ErrUnsupported // each token would have a clock in the state
		}
		for i := range code.Steps {
			holdAbove(&code.Steps[i], q.slot, floor)
			code.Steps[i].Program = code
		}
	}
	p := evaluate.Problem{Job: d.job, Code: code, Tolerance: evaluate.RoughTolerance, Explore: d.Explore}
	p.Explore.Room, p.Explore.Doubling, p.Explore.MaxStates = rooms, false, mostProbedStates
	g, err := p.Graph()
	if err != nil {
		return 0, err
	}
	o, err := evaluate.LongRun(d.job, g, p.Tolerance, nil)
	if err != nil {
		return 0, err
	}
	least := 1.0
	for _, q := range d.queues {
		share := 0.0
		for i, time := range o.Time {
			if g.Count(i, q.slot)-floor > rooms[q.slot]/2 {
				share += time
			}
		}
		least = min(least, share)
	}
	return least, nil
}

// holdAbove keeps a step from taking a slot below a floor, as if that were empty.
func holdAbove(s *firing.Step, slot, floor int32) {
	changes := structure.PossibleChanges(s)
	k := slices.IndexFunc(changes, func(c firing.Change) bool { return c.Slot == slot && c.By < 0 })
	if k < 0 {
		return
	}
	bound := firing.Bound{Slot: slot, Min: floor + 1, Max: firing.Unlimited}
	if !s.VariableArcs {
		bound.Min = floor + min(-changes[k].By, farCount/2)
	}
	s.Bounds = append(slices.Clip(s.Bounds), bound)
}
