package longrun

import (
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
	"github.com/tpn/tpn/solver/simulate/internal/siderun"
)

// surveyShare is the part of a round that a survey repeats.
const surveyShare = 32

// weigh allows for everything that the round has not sampled enough. It is done once a round would
// otherwise be the last.
func (f *Findings) weigh(ctx context.Context) {
	sampled := max(siderun.Enough, often*float64(f.round.replications))
	scales := f.findTimeScales(sampled)
	if f.unsettle(f.unsettledAmong(scales.slow)); f.longer && f.longest() > 2 && !f.round.fixed {
		return
	}
	usual := f.usual()
	subject := siderun.Subject{Tally: f.Tally, Ignored: f.ignored, Thrifty: f.round.fixed}
	for i := range f.Code.Terms {
		if f.Code.Terms[i].Kind == firing.Mean && !f.Possible.Zero(i) {
			subject.Terms = append(subject.Terms, i)
		}
	}
	if !f.dead {
		f.causes = siderun.Weigh(ctx, f.Setup, f.recurrent(subject, sampled, recovery{usual, scales.invariants}))
	}
	for _, c := range f.causes {
		// Replications that meet it often show for themselves where it leads.
		f.distrust(c.Reason(), c.Lasting, c.Mendable(f.longest()*float64(f.Units)/float64(f.round.replications), often*float64(f.Units)))
	}
	for slot := range f.growth {
		if f.doubted.Slots(slot) != "" && slices.ContainsFunc(f.causes, func(c siderun.Cause) bool { return c.Reason() == f.doubted.Slots(slot) }) {
			delete(f.growth, slot)
		}
	}
	if f.Possible.Classes() != 1 {
		openings := f.weighOpening(ctx, subject, usual)
		f.causes, f.openings = append(f.causes, openings...), len(openings)
	}
	f.estimateTerms()
}

// ignored reports whether a slot has no ordinary range to come back to.
func (f *Findings) ignored(slot int32) bool {
	return f.growth[slot] != nil || f.doubted.Slots(slot) != "" || f.Code.Hidden(slot)
}

// recurrent completes a subject for what can happen from where the replications ended.
func (f *Findings) recurrent(s siderun.Subject, sampled float64, r recovery) siderun.Subject {
	const fewestFirings, mostFirings = 2_000, 100_000 // of a survey
	course := &settled{recovery: r}
	var markings [][]int32
	for _, end := range f.round.endings {
		if markings = append(markings, end.marking); end.state != nil {
			course.starts = append(course.starts, end.state)
		}
	}
	s.Course, s.Horizon, s.Warmup, s.Totals, s.Often = course, math.MaxFloat64, f.Warmup(), f.total, sampled
	s.Live = f.Possible.LiveFrom(markings...)
	for i := range s.Live {
		s.Live[i] = s.Live[i] && !f.Possible.Idle(int32(i))
	}
	firings := 1.0
	for i := range f.Code.Transitions {
		firings += f.total[f.Layout.Firings+i]
	}
	surveyed := min(max(firings/surveyShare, fewestFirings), mostFirings+100*float64(len(f.Code.Steps)))
	s.Paths, s.Scale = len(course.starts), max(firings/surveyed, 1)
	s.Length = f.total[estimate.Weight] / s.Scale / float64(s.Paths)
	return s
}

// usual is the range in which each slot ordinarily lies.
type usual struct {
	*Findings
	low, high []float64
}

// usual takes the range of the last markings and the mean, and half as much again on either side.
func (f *Findings) usual() usual {
	u := usual{f, make([]float64, f.Code.Width), make([]float64, f.Code.Width)}
	for slot := range f.Code.Width {
		mean := f.total[f.Layout.Area+slot] / f.total[estimate.Weight]
		low, high := math.Round(mean), math.Round(mean)
		for _, end := range f.round.endings {
			low, high = min(low, float64(end.marking[slot])), max(high, float64(end.marking[slot]))
		}
		u.low[slot], u.high[slot] = low-(high-low)/2, high+(high-low)/2
	}
	return u
}

// astray lists the slots of a marking that lie outside their range.
func (u usual) astray(m []int32) (slots []int32) {
	for slot, count := range m[:len(u.low)] {
		if (float64(count) < u.low[slot] || float64(count) > u.high[slot]) && !u.ignored(int32(slot)) {
			slots = append(slots, int32(slot))
		}
	}
	return slots
}

// comeBack runs until nothing is pending and no slot has been astray at two looks in a row, for in a
// large net some slot is astray at any look. It gives the slots that are, if it has to give up first.
func (u usual) comeBack(r *siderun.Runner, until machine.Time, goOn func() bool, astray func() []int32, pending func() bool) []int32 {
	const firstLook, growth = 8, 8 // firings; each wait is longer than the last by this part of those so far
	before, start := astray(), r.X.Firings()
	for {
		ended := r.Run(until, firstLook+int64(len(u.low)/8)+(r.X.Firings()-start)/growth)
		now := astray()
		still := slices.DeleteFunc(slices.Clone(now), func(slot int32) bool {
			_, was := slices.BinarySearch(before, slot)
			return !was && !ended
		})
		if waits := !ended && pending(); len(still) == 0 && !waits {
			return nil
		} else if ended || !goOn() {
			return append(still, u.waiting(r.X)...)
		}
		before = now
	}
}

// waiting lists the slots of the clocks that have read the marking, and have far longer left than they mostly take.
func (u usual) waiting(x *machine.Machine) (slots []int32) {
	const farLonger = 100
	var left []float64
	for i := range u.Code.Steps {
		step := &u.Code.Steps[i]
		if !step.Timed() || step.Memoryless || step.Delay.Args == nil || step.Delay.Items != nil || !x.Running(int32(i)) {
			continue
		}
		if left == nil {
			left = machine.Player{Machine: x}.Remaining()
		}
		if starts := u.total[u.Layout.Starts+int(step.Transition)]; left[i]*starts > farLonger*u.total[u.Layout.Area+int(step.Busy)] {
			slots = append(slots, step.Busy)
		}
	}
	return slots
}

// recovery tells whether a side run has come back to where the replications were.
type recovery struct {
	usual
	invariants []variable
}

// settled is the course of a replication that is past its warm-up.
type settled struct {
	recovery
	starts []*machine.State
}

func (c *settled) Begin(r *siderun.Runner, path int) { r.Restore(c.starts[path%len(c.starts)]) }

func (c *settled) Over(*machine.Machine) bool { return false }

func (c *settled) Follow(r *siderun.Runner, event siderun.Event) siderun.Episode {
	astray := func() []int32 {
		m := r.X.Marking()
		slots := c.astray(m)
		if event.Back != nil {
			if event.Back() {
				return nil
			}
			return slots
		}
		for _, v := range c.invariants {
			change := 0.0
			for _, part := range v {
				change += part.By * float64(m[part.Slot]-event.From[part.Slot])
			}
			for i := 0; i < len(v) && math.Abs(change) > 1e-6; i++ {
				slots = append(slots, v[i].Slot)
			}
		}
		slices.Sort(slots)
		return slices.Compact(slots)
	}
	pending := func() bool { return event.Pending != nil && event.Pending() || c.waiting(r.X) != nil }
	start := r.X.Reached()
	lasting := c.comeBack(r, machine.Forever, r.Patient(), astray, pending)
	end := max(r.X.Now(), start)
	return siderun.Episode{Totals: r.Harvest(end), Duration: end - start, Lasting: lasting}
}

// weighOpening allows for the fates that the replications may have missed on their way from the
// initial marking. Such an event costs one replication at most, so it is always bounded.
func (f *Findings) weighOpening(ctx context.Context, s siderun.Subject, u usual) (causes []siderun.Cause) {
	course := &fromStart{u}
	if strays, found := course.strays(ctx); found {
		causes = append(causes, strays)
	}
	if causes == nil && !f.mayBranch() {
		return nil
	}
	const fewestPaths, mostPaths = 4, 256
	s.Course, s.Horizon, s.Length, s.Totals, s.Often = course, f.Warmup(), f.Warmup(), f.whole, siderun.Enough
	s.Paths, s.Live = min(max(f.round.replications/surveyShare, fewestPaths), mostPaths), f.Possible.LiveFrom(f.Code.Initial)
	s.Scale = float64(f.round.replications) / float64(s.Paths)
	for _, c := range siderun.Weigh(ctx, f.Setup, s) {
		if f.distrust(c.Reason(), c.Lasting, true); slices.ContainsFunc(c.Episodes, func(e siderun.Episode) bool { return e.Totals != nil }) {
			causes = append(causes, c)
		}
	}
	return causes
}

// mayBranch reports whether the net may end in several closed classes. Where the state graph does not
// tell, the sign is a deadlock, or a transition that could fire at first and then never.
func (f *Findings) mayBranch() bool {
	if classes := f.Possible.Classes(); classes > 0 || f.deadlocks {
		return classes != 1
	}
	first, last := f.Possible.LiveFrom(f.Code.Initial), f.Possible.LiveFrom(f.round.endings[0].marking)
	for i := range f.Code.Steps {
		if index := f.Layout.Firings + int(f.Code.Steps[i].Transition); first[i] && !last[i] || f.whole[index] > 0 && f.total[index] == 0 {
			return true
		}
	}
	return false
}

// fromStart is the course of a replication through its warm-up.
type fromStart struct{ usual }

func (c *fromStart) Begin(r *siderun.Runner, _ int) { r.Reset() }

func (c *fromStart) Over(*machine.Machine) bool { return false }

// Follow gives the totals of a replication's window, if the side run is still astray after a warm-up.
func (c *fromStart) Follow(r *siderun.Runner, event siderun.Event) siderun.Episode {
	start, goOn := r.X.Reached()+c.Warmup(), r.Patient()
	pending := func() bool { return event.Pending != nil && event.Pending() }
	if c.comeBack(r, machine.Near(start), goOn, func() []int32 { return c.astray(r.X.Marking()) }, pending) == nil || r.Faulted {
		return siderun.Episode{}
	}
	start = r.X.Reached()
	r.Harvest(start)
	r.RunTo(machine.Near(start+c.window()), goOn)
	totals := r.Harvest(r.X.Reached())
	if covered := totals[estimate.Weight]; covered > 0 {
		for i := range totals {
			totals[i] *= c.window() / covered
		}
	}
	return siderun.Episode{Totals: totals}
}

// strays starts many more replications than the round had, each only until it has come to where
// those ended, and makes a cause of any that do not come there.
func (c *fromStart) strays(ctx context.Context) (cause siderun.Cause, found bool) {
	const floor, mostEpisodes = 50_000, 8
	r := siderun.NewRunner(ctx, c.Setup, c.Tally.Work)
	defer r.Close()
	r.Allow(floor + c.Tally.Work/surveyShare)
	var episodes []siderun.Episode
	tried := 0.0
	// A fate that these all miss has a probability that is well within the precision.
	for ; tried < 10/c.Precision && len(episodes) < mostEpisodes && !r.Tired(); tried++ {
		r.Reset()
		r.Run(machine.Near(0), 0)
		if e := c.Follow(r, siderun.Event{}); e.Totals != nil {
			episodes = append(episodes, e)
		}
	}
	expected := float64(len(episodes)) / tried * float64(c.round.replications)
	return siderun.NewCause("the net has a fate that few replications or none came to", expected, episodes), episodes != nil
}
