package siderun

import (
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/influence"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
)

// climb looks for a way to a goal by hill climbing: from the nearest state so far it makes short
// bursts of moves that are possible, however unlikely, and keeps any that gets nearer.
type climb struct {
	*search
	*goal
	near []int32 // the moves that bear on its distance

	best   *machine.State
	level  float64 // the distance of best
	from   []int32 // the ordinary marking from which it set out
	levels int     // that it has gained
	unit   float64 // the least gain
	jumped bool

	// bold lets it make steps that seldom fire. If it needs any, their expected count bounds its own.
	bold     bool
	upstream []int32 // the slots that can affect the goal, in order, if it is bold
	bound    float64
	rare     int     // such steps on the way
	chance   float64 // of the goal's step, in the choice that offered it
	rivals   float64 // how often the others in that choice fired in the round
}

// moves are the timed steps that can be hurried or delayed without doing the impossible.
type moves struct {
	steps     []int32
	has       []bool
	deadlines bool // some clocks are not memoryless
	seldom    int  // live steps that seldom fired
}

func (s *search) findMoves() moves {
	m := moves{has: make([]bool, len(s.code.Steps))}
	for i := range int32(len(s.code.Steps)) {
		step := &s.code.Steps[i]
		if s.seldom(i) {
			m.seldom++
		}
		if !s.Live[i] || !step.Timed() {
			continue
		}
		m.deadlines = m.deadlines || !step.Memoryless
		if step.Memoryless || step.Delay.Args == nil && !step.Delay.Law.Atomic() && step.Delay.Law.Survival(4*stretched*step.Delay.Law.Mean) > 0 {
			m.steps, m.has[i] = append(m.steps, i), true
		}
	}
	return m
}

const (
	stretched  = 4    // means, to which a clock whose law has no bound is delayed
	mostBursts = 128  // in a row that gain nothing, after which the way is taken to be barred
	leapAfter  = 64   // levels gained, after which the rest of the way is leapt
	mostLevels = 2048 // after which the goal is taken to be out of reach
	depth      = 32   // levels beyond a threshold, from which a net that is drawn away does not come back
)

func (s *search) newClimb(g *goal, bold bool) *climb {
	c := &climb{search: s, goal: g, bold: bold, level: math.Inf(1), unit: math.Inf(1), bound: math.Inf(1), best: new(machine.State)}
	const nearSlots = 8
	for _, slot := range s.setup.Net.Upstream(firing.SlotsOf(g.condition), nearSlots) {
		for _, step := range s.setup.Net.Writers[slot] {
			if s.moves.has[step] && !slices.Contains(c.near, step) {
				c.near = append(c.near, step)
			}
		}
	}
	if bold {
		c.upstream = slices.Sorted(slices.Values(s.setup.Net.Upstream(firing.SlotsOf(g.condition), s.code.Slots)))
		s.spent += int64(2 * len(c.upstream))
	}
	var nearest *machine.State
	for _, saved := range s.saved {
		// A state that is beyond the threshold already would not show whether there is a way back.
		d := g.distance(saved.marking)
		if beyond, was := g.kind == threshold && d <= 0, g.kind == threshold && c.level <= 0; nearest == nil || was || !beyond && d < c.level {
			nearest, c.level, c.from = saved.state, d, saved.marking
		}
	}
	if nearest != nil {
		s.Restore(nearest)
		s.save(c.best)
	}
	return c
}

// reach leaves the machine at the goal, if it finds a way. For a step that is not timed, that is
// in the instant that offers it. Called again, it finds another way from nearby.
func (c *climb) reach() bool {
	var origin []int32
	var beforeLeap *climb
	for gained := 0; c.levels < mostLevels; gained++ {
		switch c.improve(true) {
		case arrived:
			return true
		case barred:
			if beforeLeap != nil && gained < leapShort/2 { // it has leapt over what bars the way
				*c = *beforeLeap
			}
			return false
		}
		if gained == 0 {
			origin = slices.Clone(c.X.Marking())
		} else if gained == leapAfter {
			before := *c
			if gained = -1; c.leap(origin) {
				beforeLeap = &before
			}
		}
	}
	return false
}

type outcome uint8

const (
	barred outcome = iota
	nearer
	arrived
)

// improve makes bursts of 1 to 32 moves until one gets nearer or, if that is asked, arrives.
func (c *climb) improve(toGoal bool) outcome {
	for try := 0; try < mostBursts && !c.Tired(); try++ {
		// The first instant of a replication lies before any saved state.
		if c.from == nil || c.levels == 0 && c.Warmup == 0 && try%4 == 3 {
			c.Begin(c.Runner, try)
		} else {
			c.Restore(c.best)
		}
		before := *c
		if found := c.burst(try, toGoal); found != barred {
			return found
		}
		*c = before
	}
	return barred
}

func (c *climb) burst(try int, toGoal bool) outcome {
	moves, natural := 1<<(try%6), try%5 == 4
	// Late tries go on where the path is over: it may be so only because the climb set out late.
	heedsEnd := try < mostBursts/2
	choice := toGoal && c.kind != threshold && !c.code.Steps[c.step].Timed()
	for made := 0; ; made++ {
		if c.finishInstant(choice) {
			return arrived
		}
		if c.Faulted || c.X.Now() > c.Horizon {
			return barred
		}
		d := c.distance(c.X.Marking())
		there := toGoal && (c.kind == threshold && d <= 0 || c.kind != threshold && !choice && c.X.Running(c.step))
		if there || d < c.level && (d > 0 || c.level > 0 || !toGoal) {
			if d < c.level {
				c.unit, c.levels = min(c.unit, c.level-d), c.levels+1
			}
			if c.level = d; c.from == nil {
				c.from = slices.Clone(c.X.Marking())
			}
			if c.save(c.best); there {
				return arrived
			}
			return nearer
		}
		if made == moves || heedsEnd && c.Over(c.X) || !c.move(natural, choice) {
			return barred
		}
	}
}

// finishInstant makes the choices of an instant, half of them with even odds. If asked, it stops
// at one that offers the goal's step, and says so.
func (c *climb) finishInstant(choice bool) (offered bool) {
	const mostSteps = 256
	for steps := 0; c.X.Vanishing() && !c.Faulted && steps < mostSteps; steps++ {
		options := c.options()
		if !c.X.Vanishing() || len(options) == 0 {
			break
		}
		if k := slices.IndexFunc(options, func(o machine.Option) bool { return o.Step == c.step }); choice && k >= 0 {
			c.chance, c.rivals = options[k].Probability, estimate.RuleOfThree
			for _, o := range options {
				c.rivals += c.fired(o.Step)
			}
			return true
		}
		step := options[c.random.IntN(len(options))].Step
		if len(options) > 1 && (c.random.IntN(2) == 0 || !c.dare(step)) {
			step = c.draw(options)
		}
		c.play(step)
	}
	c.settle()
	return false
}

// dare reports whether a step may be forced, and if so takes it that it will be.
func (c *climb) dare(step int32) bool {
	if !c.seldom(step) {
		return true
	}
	if c.bold && c.bearsOnGoal(step) {
		expected, known := c.expected[step]
		if !known {
			expected = c.fired(step) + estimate.RuleOfThree
		}
		c.bound, c.rare = min(c.bound, expected), c.rare+1
	}
	return c.bold
}

// bearsOnGoal reports whether a step can affect the goal. One that was only taken in passing bounds nothing.
func (c *climb) bearsOnGoal(step int32) bool {
	return slices.ContainsFunc(influence.Writes(&c.code.Steps[step]), func(slot int32) bool {
		_, found := slices.BinarySearch(c.upstream, slot)
		return found
	})
}

// move begins the next instant, and reports whether there is one. To watch it is to take its steps one by one.
func (c *climb) move(natural, watch bool) bool {
	kind := c.random.IntN(8)
	if steps := c.near; !natural && kind < 6 {
		if kind >= 4 {
			steps = c.moves.steps
		}
		for try := 0; try < 4 && len(steps) > 0; try++ {
			if i := steps[c.random.IntN(len(steps))]; c.X.Running(i) && c.dare(i) {
				left := 0.0
				if step := &c.code.Steps[i]; !step.Memoryless {
					left = stretched * step.Delay.Law.Mean
				}
				c.X.Force(i, left)
				c.spent += stepWork
				return true
			}
		}
	}
	evenOdds := !natural && kind == 6 && c.moves.deadlines
	if !watch && !evenOdds {
		return !c.Run(machine.Near(c.Horizon), 1)
	}
	options := c.options()
	if len(options) == 0 {
		return false
	}
	step := options[c.random.IntN(len(options))].Step
	if !evenOdds || !c.dare(step) {
		step = c.draw(options)
	}
	c.play(step)
	return true
}

// leapShort is how many levels short of the goal, or of any bound on the way, a leap lands.
const leapShort = 8

// leap adds to the marking many times over what the levels since the origin have added. The marking
// that it lands in may not be reachable, so the last levels are still climbed.
func (c *climb) leap(origin []int32) bool {
	m := slices.Clone(c.X.Marking())
	direction, times := c.direction(origin, m)
	after := func(times float64) float64 {
		moved := slices.Clone(m)
		for _, change := range direction {
			moved[change.Slot] += change.By * int32(times)
		}
		return c.distance(moved)
	}
	gain := c.level - after(1)
	if !(gain > 0) {
		return false
	}
	times = math.Floor(min(times, c.level/gain) - leapShort)
	for times > leapAfter && !(after(times) > 0 && after(times) < c.level) {
		times = math.Floor(times / 2)
	}
	if times <= leapAfter {
		return false
	}
	for i := range direction {
		direction[i].By *= int32(times)
	}
	before := c.X.Work()
	c.X.Shift(direction)
	c.spent += c.X.Work() - before
	if c.settle(); c.Faulted {
		return false
	}
	c.best, c.level, c.jumped = new(machine.State), c.distance(c.X.Marking()), true
	c.save(c.best)
	return true
}

// direction gives what each level since the origin has added, in whole tokens, and how many more
// times that can be added before a bound changes sides.
func (c *climb) direction(origin, m []int32) (direction []firing.Change, times float64) {
	const mostTokens, mostStored = 1 << 30, 1 << 16
	pace := 1.0
	for _, slot := range firing.SlotsOf(c.condition) {
		pace = max(pace, math.Abs(float64(m[slot]-origin[slot])))
	}
	pace, times = min(pace, 4*leapAfter), mostTokens
	for slot := range int32(len(m)) {
		by := math.Round(float64(m[slot]-origin[slot]) / pace)
		if by == 0 || c.code.Hidden(slot) {
			continue
		}
		if c.setup.Stores(slot) {
			times = min(times, (mostStored-float64(m[slot]))/math.Abs(by))
		}
		if int(slot) >= len(c.code.Places) {
			if int(slot) < c.code.Width {
				return nil, 0 // an occurrence cannot be made up
			}
			continue
		}
		direction = append(direction, firing.Change{Slot: slot, By: int32(by)})
		for _, edge := range edges(c.code, c.setup.Net, slot, mostTokens) {
			if reach := (edge - float64(m[slot])) / by; reach >= 0 {
				times = min(times, reach)
			}
		}
	}
	return direction, times
}

// edges lists the counts of a slot at which a bound changes sides, and the ends of its range.
func edges(code *firing.Program, net *influence.Graph, slot int32, most float64) []float64 {
	all := []float64{0, most}
	for _, i := range net.Readers[slot] {
		for _, b := range code.Steps[i].Bounds {
			if b.Slot == slot {
				all = append(all, float64(b.Min), float64(b.Max))
			}
		}
	}
	return all
}
