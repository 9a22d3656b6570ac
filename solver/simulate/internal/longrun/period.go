package longrun

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/machine"
	"github.com/tpn/tpn/solver/simulate/internal/siderun"
)

// manyTurns is how many periods of a cycle a window must have. Only then is it as likely to begin
// at one phase as at another.
const manyTurns = 16

// regularTurns gives how often a step fires in a window, if that is all but the same in every
// replication, and otherwise 0.
func (f *Findings) regularTurns(kept estimate.Sample, step *firing.Step) float64 {
	const cut, chance = 0.35, 1.0 / 8 // the variance that cutting a cycle gives; and a part of that of chance
	rate := kept.Rate(estimate.At(f.Layout.Firings + int(step.Transition)))
	turns, spread := rate.Value*f.window(), rate.StandardError()*f.window()
	if turns >= 1 && spread*spread*float64(f.round.replications) < min(max(cut, chance*turns), manyTurns*chance) {
		return turns
	}
	return 0
}

// Two cycles of constant delays have a common period, which is far longer than either if they
// nearly keep step, as 1 and 1.000001 do. Every replication then sees the same small part of it.

// cycle is the period with which a step expires, whatever the chance events of the net.
type cycle struct {
	step          int32
	period, error float64
}

// findBeats casts doubt wherever two cycles meet whose common period is long beside the replications.
func (f *Findings) findBeats(ctx context.Context) {
	cycles := f.findCycles(ctx)
	for i, a := range cycles {
		for _, b := range cycles[:i] {
			if short := beat(a, b, f.window()) * manyTurns / f.window(); short > 1 {
				f.distrust(fmt.Sprintf("transitions %q and %q nearly keep step, and take longer to drift past each other than replications of length %.3g, "+
					"so the truth may lie outside the interval; give them the same period, or raise the budget",
					f.Code.Steps[b.step].Name(), f.Code.Steps[a.step].Name(), f.round.length), f.whereMeet(a.step, b.step), short < f.longest())
			}
		}
	}
}

// beat is the longest time that two cycles take to drift through all phases, having nearly come back
// to the first within a window, or in so few turns that it costs little to wait for many such times.
// It is 0 if they keep step exactly. Their near returns are the convergents of the continued
// fraction of their ratio.
func beat(a, b cycle, window float64) (longest float64) {
	const nearly = 50 // times as long as it took them to come back
	if a.period < b.period {
		a, b = b, a
	}
	ratio := a.period / b.period
	unsure := ratio * (a.error/a.period + b.error/b.period)
	turns, turnsBefore, off, offBefore := 1.0, 0.0, ratio-math.Floor(ratio), 1.0
	for turns*a.period < window && off > turns*unsure {
		times := math.Floor(offBefore/off + turns*unsure/off)
		turns, turnsBefore, off, offBefore = times*turns+turnsBefore, turns, offBefore-times*off, off
		if (times >= nearly || turns <= nearly) && turns*unsure < 1/float64(nearly) {
			longest = turns * a.period
		}
	}
	return longest
}

// whereMeet lists the slots that both of two steps can affect, and those of the terms that read from both.
func (f *Findings) whereMeet(a, b int32) (slots []int32) {
	fromA, fromB := f.Net.Downstream(a), f.Net.Downstream(b)
	slots = slices.DeleteFunc(f.allSlots(), func(slot int32) bool { return fromA.Slots(slot) == "" || fromB.Slots(slot) == "" })
	for i := range f.Code.Terms {
		t := &f.Code.Terms[i]
		if isOwn(t) && !(t.Kind == firing.Mean && t.Linear) && fromA.Term(t) != "" && fromB.Term(t) != "" {
			slots = append(slots, t.X.Reads...)
		}
	}
	return slots
}

// findCycles times the steps with a constant delay that fired equally often in all replications. It
// gives one of each period.
func (f *Findings) findCycles(ctx context.Context) (cycles []cycle) {
	const floor, share = 100_000, 32 // of the round's work
	var regular []int32
	rates := map[int32]float64{}
	for i := range int32(len(f.Code.Steps)) {
		step := &f.Code.Steps[i]
		if !step.Timed() || step.Memoryless || step.Delay.Args != nil || step.Delay.Items != nil || step.Delay.Kind != dist.Constant {
			continue
		}
		if turns := f.regularTurns(f.sample, step); turns >= often {
			regular, rates[i] = append(regular, i), turns/f.window()
		}
	}
	if len(regular) < 2 || f.round.endings[0].state == nil {
		return nil
	}
	r := siderun.NewRunner(ctx, f.Setup, f.Tally.Work)
	defer r.Close()
	r.Allow(floor + f.Tally.Work/share)
	for _, step := range regular {
		if r.Tired() {
			break
		}
		r.Restore(f.round.endings[0].state)
		c, found := timeCycle(r, step, rates[step], f.window())
		if found && !slices.ContainsFunc(cycles, func(d cycle) bool { return math.Abs(c.period-d.period) <= c.error+d.error && f.keepStep(c, d) }) {
			cycles = append(cycles, c)
		}
	}
	return cycles
}

// keepStep reports whether one cycle stands for another of the same period, since it drives it.
func (f *Findings) keepStep(c, d cycle) bool {
	return f.Net.Downstream(d.step).Transition(f.Code.Steps[c.step].Transition) != ""
}

// timeCycle follows the deadlines of a step until they have repeated twice, with a period that agrees
// with its rate in a window.
func timeCycle(r *siderun.Runner, step int32, rate, window float64) (cycle, bool) {
	const mostEach = 16 // deadlines in a period
	var times []float64
	for len(times) <= 3*mostEach && !r.Tired() {
		if !r.X.Running(step) {
			if r.Run(machine.Forever, 1) {
				break
			}
			continue
		}
		due := r.X.Now() + r.Remaining(step)
		rounding := due * 0x1p-50
		if times = append(times, due); !r.RunTo(machine.Near(due+rounding), func() bool { return !r.Tired() }) {
			break
		}
		each := (len(times) - 1) / 3
		if each == 0 || len(times) != 3*each+1 {
			continue
		}
		c, repeats := cycle{step, (due - times[0]) / 3, rounding}, true
		for k := each; k < len(times); k++ {
			repeats = repeats && math.Abs(times[k]-times[k-each]-c.period) <= 2*rounding
		}
		if repeats && math.Abs(rate-float64(each)/c.period)*window <= float64(each) {
			return c, true
		}
	}
	return cycle{}, false
}
