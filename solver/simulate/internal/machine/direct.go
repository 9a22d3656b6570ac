package machine

import (
	"math/bits"
	"slices"

	"github.com/tpn/tpn/solver/simulate/internal/machine/random"
)

// The direct method (Gillespie, 1977) for a classicNet, with a graph of which steps a firing can
// enable or disable (Gibson and Bruck, 2000). Its cost does not depend on how far apart the rates are.

// maxDirect is the most steps for which searching groups of eight beats the bands of rates.go.
const maxDirect = 256

// directLoop is a machine's tables for it.
type directLoop struct {
	steps   []directStep
	weights [maxDirect]uint64 // the scaled rate of each step, or 0 while it is disabled
	groups  [maxDirect / 8]uint64
}

type directStep struct {
	changes    []directChange
	dependents []dependent
	observed   bool
}

type directChange struct {
	count  *int32
	moment *float64
	amount float64 // by, converted
	by     int32
}

type dependent struct {
	counter
	weight uint64
	step   uint8
}

func newDirectLoop(x *Machine) *directLoop {
	d := &directLoop{steps: make([]directStep, len(x.steps))}
	for i := range d.steps {
		step := &d.steps[i]
		step.observed = x.classic.firings[i].observed()
		step.changes = x.directChanges(i)
		for _, k := range x.dependents(i) {
			step.dependents = append(step.dependents, dependent{x.counters[k], uint64(x.counters[k].rate * x.classic.scale), uint8(k)})
		}
	}
	return d
}

func (x *Machine) directChanges(step int) (changes []directChange) {
	for _, c := range x.Code.Steps[step].Delta {
		changes = append(changes, directChange{&x.marking[c.Slot], &x.moments[c.Slot], float64(c.By), c.By})
	}
	return changes
}

// applyChanges makes changes, and gives the bits of the new counts.
func applyChanges(changes []directChange, elapsed float64) (highest int32) {
	for k := range changes {
		c := &changes[k]
		*c.count += c.by
		*c.moment += float64(c.amount * elapsed)
		highest |= *c.count
	}
	return highest
}

// dependents lists the sources whose total rate a step can change.
func (l *Layout) dependents(step int) (sources []int32) {
	for _, c := range l.Code.Steps[step].Delta {
		sources = slices.Concat(sources, l.slots[c.Slot].counted, l.slots[c.Slot].varied)
	}
	slices.Sort(sources)
	return slices.Compact(sources)
}

// load takes the weights from the marking, and gives their total.
func (d *directLoop) load(x *Machine) (total uint64) {
	clear(d.groups[:])
	for i := range x.counters {
		c := &x.counters[i]
		d.weights[i] = uint64(*c.busy) * uint64(c.rate*x.classic.scale)
		d.groups[i/8] += d.weights[i]
		total += d.weights[i]
	}
	return total
}

// runDirect is Run until thinning starts or a count nears overflow. It leaves the rate table behind.
func (x *Machine) runDirect(until float64) (reached bool) {
	d := x.direct
	for total, trial := d.load(x), x.trialLength(); x.firings < x.limit; {
		if x.events-x.trialEvents >= trial {
			if x.considerThinning(); x.thinning {
				return false
			}
		}
		stream, first := x.rateStream.Next()
		wait, ok := random.QuickExponential(first)
		if !ok {
			stream, wait = stream.Exponential(first)
		}
		now := x.now.Hi + wait*x.classic.scale/float64(int64(total))
		if !(now <= until) { // the same numbers will be drawn again
			x.calm = now
			return true
		}
		var second uint64
		x.rateStream, second = stream.Next()
		u, _ := bits.Mul64(second, total)
		i, elapsed := d.find(u), now-x.origin
		x.now.Hi, x.firings, x.events = now, x.firings+1, x.events+1
		x.fired[i]++

		step := &d.steps[i]
		highest := applyChanges(step.changes, elapsed)
		if highest < 0 {
			x.overflowed(&x.Code.Steps[i])
			return false
		}
		total = d.update(x, step.dependents, total, elapsed)
		if step.observed {
			x.observeFiring(&x.classic.firings[i])
		}
		if highest >= nearOverflow {
			x.replayBarred++
			x.restoreRates()
			return false
		}
	}
	return false
}

// find gives the step at which the running sum of the weights passes u.
func (d *directLoop) find(u uint64) (step uint8) {
	for ; u >= d.groups[step/8]; step += 8 {
		u -= d.groups[step/8]
	}
	for ; u >= d.weights[step]; step++ {
		u -= d.weights[step]
	}
	return step
}

// update counts the clocks of steps, and gives the new total of the weights.
func (d *directLoop) update(x *Machine, dependents []dependent, total uint64, elapsed float64) uint64 {
	for k := range dependents {
		s := &dependents[k]
		clocks := s.passes()
		if s.irregular {
			more := x.memoryless[s.step].more
			for k := range more {
				clocks &= more[k].passes(x.marking)
			}
		}
		if by := clocks - *s.busy; by != 0 {
			change := uint64(by) * s.weight
			*s.busy, *s.moment = clocks, *s.moment+float64(by)*elapsed
			d.weights[s.step] += change
			d.groups[s.step/8] += change
			total += change
		}
	}
	return total
}
