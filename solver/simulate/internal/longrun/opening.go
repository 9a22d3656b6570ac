package longrun

import (
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
	"github.com/tpn/tpn/solver/simulate/internal/siderun"
)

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
	if c.comeBack(r, machine.Near(start), goOn, func() []int32 { return c.astray(r.X.Marking(), nil) }, pending) == nil || r.Faulted {
		return siderun.Episode{Fired: r.Fired()}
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
	const floor, share, mostEpisodes = 50_000, 128, 8
	r := siderun.NewRunner(ctx, c.Setup, c.Tally.Work)
	defer r.Close()
	r.Allow(floor + c.Tally.Work/share)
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
	// If no replication had the fate, the value is off by all of its share, so that is taken at its upper bound.
	met := float64(len(episodes))
	expected := (met + 2*math.Sqrt(met)) / tried * float64(c.round.replications)
	return siderun.NewCause("the net has a fate that few replications or none came to", expected, episodes), episodes != nil
}
