package transient

import (
	"context"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
	"github.com/tpn/tpn/solver/simulate/internal/siderun"
)

// weigh allows for everything that the round has not sampled enough.
func (f *Findings) weigh(ctx context.Context, thrifty bool) {
	const surveyShare, fewestPaths, mostPaths = 32, 2, 256
	if f.open == nil {
		return
	}
	paths := min(max(f.Tally.Replications/surveyShare, fewestPaths), mostPaths)
	subject := siderun.Subject{
		Course: course{f}, Tally: f.Tally, Horizon: f.horizon(f.open[len(f.open)-1]),
		Paths: paths, Length: f.Tally.Time / float64(f.Tally.Replications), Scale: float64(f.Tally.Replications) / float64(paths),
		Totals: f.totals, Often: siderun.Enough, Live: f.Possible.LiveFrom(f.Code.Initial), Ignored: f.Code.Hidden, Thrifty: thrifty,
	}
	if subject.Horizon == math.MaxFloat64 {
		subject.Length *= 3 // most passages are over by then
	} else if subject.Horizon > 0 {
		subject.Length, subject.Scale = subject.Horizon, f.Tally.Time/subject.Horizon/float64(paths)
	}
	for _, i := range f.open {
		// The condition of a first passage is met in every replication.
		if f.Code.Terms[i].Kind != firing.TimeTo && !f.Possible.Zero(i) {
			subject.Terms = append(subject.Terms, i)
		}
	}
	f.causes = siderun.Weigh(ctx, f.Setup, subject)
	for _, i := range f.open {
		f.Terms[i] = f.term(i)
	}
}

// course is that of a replication until every term has its value.
type course struct{ *Findings }

func (c course) Begin(r *siderun.Runner, _ int) { r.Reset() }

func (c course) Over(x *machine.Machine) bool {
	return !slices.ContainsFunc(c.open, func(term int) bool { return c.undecided(x, term) })
}

func (c course) undecided(x *machine.Machine, term int) bool {
	kind := c.Code.Terms[term].Kind
	return x.Reached() <= c.horizon(term) && (kind != firing.TimeTo && kind != firing.Within || math.IsNaN(x.FirstTrue(term)))
}

// Follow gives what each term would come to in a replication that had the event, or NaN if it is
// decided already. The event might come at any time, so a term with a horizon is given the whole of
// that from now on, and at is given the value on the way that lies farthest from its mean.
func (c course) Follow(r *siderun.Runner, event siderun.Event) siderun.Episode {
	const looks = 8 // on the way to each horizon
	x, start, patient := r.X, r.X.Reached(), r.Patient()
	e := siderun.Episode{Totals: slices.Repeat([]float64{math.NaN()}, 1+len(c.Terms))}
	e.Totals[estimate.Weight] = 1
	look := func(terms []int) {
		for _, i := range terms {
			if t, mean := &c.Code.Terms[i], c.Terms[i].Value; t.Kind == firing.At {
				if value := t.X.At(x.Marking()); !(math.Abs(value-mean) <= math.Abs(e.Totals[1+i]-mean)) {
					e.Totals[1+i] = value
				}
			}
		}
	}
	look(c.open)
	for k, i := range c.open {
		t := &c.Code.Terms[i]
		if t.Kind == firing.TimeTo {
			back := func() bool { return event.Back != nil && event.Back() }
			if c.undecided(x, i) {
				r.RunTo(machine.Forever, func() bool { return c.undecided(x, i) && !back() && patient() })
			}
			if e.Totals[1+i] = x.FirstTrue(i); math.IsNaN(x.FirstTrue(i)) && back() {
				e.Totals[1+i] = x.Now()
			} else if math.IsNaN(x.FirstTrue(i)) {
				e.Lasting = append(e.Lasting, t.X.Reads...)
			}
			continue
		}
		steps := max(looks/len(c.open), 1)
		for from, step := x.Reached(), 1; step <= steps && from < start+t.Arg; step++ {
			r.RunTo(machine.Near(from+(start+t.Arg-from)*float64(step)/float64(steps)), patient)
			look(c.open[k:])
		}
		switch t.Kind {
		case firing.Within:
			if e.Totals[1+i] = 0; x.FirstTrue(i) <= start+t.Arg {
				e.Totals[1+i] = 1
			}
		case firing.Integral, firing.Fired:
			e.Totals[1+i] = x.Sum(i)
		}
	}
	e.Duration = max(x.Now()-start, 0)
	return e
}
