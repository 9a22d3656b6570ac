package slope

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/internal/assemble"
)

// roundoff is the relative error of one operation.
const roundoff = 0x1p-53

// curve is what is known of one measure as a function of one parameter.
type curve struct {
	at          solver.Estimate
	scale       float64      // the size of the parameter, or 1 if that is 0
	differences []difference // by rising step
	// lost is the status of a nearby answer that had no value, if the first step met one.
	lost solver.Status
}

// difference is a slope of the second order, from three points a step apart.
type difference struct {
	step, slope float64
	bend        float64 // how much the slopes of the two steps differ
	noise       float64 // what the errors of the points can add to slope
	oneSided    bool
}

// add takes the answers a step to either side, or else one and two steps to the given side.
func (c *curve) add(step, side float64, first, second solver.Estimate) {
	if status := assemble.Worst(first.Status, second.Status); !status.HasValue() || !c.at.Status.HasValue() {
		if c.differences == nil {
			c.lost = status
		}
		return
	}
	at, d := c.at, difference{step: step, oneSided: side != 0}
	if side == 0 {
		d.slope, d.noise = (second.Value-first.Value)/(2*step), (first.Error+second.Error)/(2*step)
		d.bend = max(0, math.Abs(first.Value-2*at.Value+second.Value)-2*at.Error) / step
	} else {
		d.slope = side * (4*(first.Value-at.Value) - (second.Value - at.Value)) / (2 * step)
		d.noise = (3*at.Error + 4*first.Error + second.Error) / (2 * step)
		d.bend = math.Abs(at.Value-2*first.Value+second.Value) / step
	}
	// The parameter is rounded too, and so is whatever the model computes from it.
	d.noise += 4 * roundoff * c.scale / step * math.Abs(d.slope)
	d.bend = max(0, d.bend-2*d.noise)
	c.differences = append(c.differences, d)
	slices.SortFunc(c.differences, func(a, b difference) int { return cmp.Compare(a.step, b.step) })
}

// expected is the part of its own scale of change that a step covers, for a curve like a power.
func (c *curve) expected(d difference) float64 {
	return d.step * (1/c.scale + math.Abs(d.slope)/max(math.Abs(c.at.Value), math.Abs(d.slope)*c.scale/steepest, math.SmallestNonzeroFloat64))
}

const (
	// steepest is the largest elasticity that is put down to the curve, and not to its being near 0.
	steepest = 1e4
	// A bend of more than suspect times that of a power may be a kink.
	suspect = 30
)

// covered is expected, or more if the curve bends more.
func (c *curve) covered(d difference) float64 {
	if d.bend == 0 {
		return c.expected(d)
	}
	return max(c.expected(d), min(d.bend/math.Abs(d.slope), 1))
}

// bias estimates the error of a difference apart from its noise: step²/6 times the third
// derivative, which is taken to be up to three times what the lower ones suggest.
func (c *curve) bias(d difference) float64 {
	bias := c.covered(d) * c.covered(d) * max(math.Abs(d.slope), d.bend) / 2
	if d.oneSided {
		return 2 * bias
	}
	return bias
}

func (c *curve) sharp(d difference) bool { return d.bend > suspect*c.expected(d)*math.Abs(d.slope) }

// status is OK if the curve has a slope. On a smooth curve the bend shrinks with the step. At a kink
// it stays, and at a jump it grows.
func (c *curve) status() solver.Status {
	switch {
	case !c.at.Status.HasValue():
		return c.at.Status
	case c.differences == nil && c.lost == solver.Unavailable:
		return solver.Unavailable
	case c.differences == nil:
		return solver.Undefined
	case len(c.differences) > 1:
		short, long := c.differences[0], c.differences[1]
		if c.sharp(short) && short.bend > 4*short.noise && short.bend/long.bend > math.Sqrt(short.step/long.step) {
			return solver.Undefined
		}
		// A slight kink is what is left of the bend at a step of 0.
		left := math.Abs(short.bend*long.step-long.bend*short.step) / (long.step - short.step)
		if !c.sharp(long) && left > 16*(short.noise+long.noise)+suspect*c.bias(long) {
			return solver.Undefined
		}
	}
	return solver.OK
}

// best gives the slope with the least error: of one difference, or extrapolated from two (Richardson).
func (c *curve) best() solver.Estimate {
	best := solver.Estimate{Error: math.Inf(1), Status: solver.OK}
	for k, d := range c.differences {
		offer := func(value, err float64) {
			// A longer step may have passed over something that the shortest has not.
			first := c.differences[0]
			if err = max(err, math.Abs(value-first.slope)-first.noise-c.bias(first)); err < best.Error {
				best.Value, best.Error = value, err
			}
		}
		if offer(d.slope, d.noise+c.bias(d)); k == 0 {
			continue
		}
		short := c.differences[k-1]
		if short.oneSided != d.oneSided {
			continue
		}
		weight := 1 / (d.step*d.step/(short.step*short.step) - 1)
		correction, rest := weight*(short.slope-d.slope), c.covered(d)
		if !d.oneSided {
			rest *= rest
		}
		offer(short.slope+correction, short.noise*(1+2*weight)+max(math.Abs(correction)*min(1, 3*rest), c.bias(short)*min(1, 3*rest, c.expected(d))))
	}
	return best
}

// within reports whether a slope is precise enough. One that cannot be told from 0 is judged by
// its elasticity.
func (c *curve) within(e solver.Estimate, tolerance float64) bool {
	if math.Abs(e.Value) <= e.Error {
		return e.Error*c.scale <= tolerance*math.Abs(c.at.Value)
	}
	return e.Error <= tolerance*math.Abs(e.Value)
}

// stepForNoise is a step long enough for a curve whose nearby answers are far less precise than its
// own, or else 0.
func (c *curve) stepForNoise() float64 {
	const farLess, long = 1e3, 1e-2
	if len(c.differences) != 1 {
		return 0
	}
	if d := c.differences[0]; d.noise*d.step > farLess*(c.at.Error+roundoff*(math.Abs(c.at.Value)+c.scale*math.Abs(d.slope))) {
		return long * c.scale
	}
	return 0
}

// wish is what a curve asks of the next step, in rising order of need.
type wish uint8

const (
	noStep     wish = iota
	longerStep      // for less noise
	secondLook      // at a longer step, to extrapolate, or to tell a kink
	shorterStep
)

// wish says what the next step should be. If answers are cheap, every curve gets a second look.
func (c *curve) wish(tolerance float64, cheap bool) wish {
	const tooLong = 0.01 // of a curve's scale of change, for a step to extrapolate from
	if c.status() != solver.OK {
		return noStep
	}
	short, once := c.differences[0], len(c.differences) == 1
	switch {
	case once && c.sharp(short), once && cheap && short.bend > 0 && c.within(c.best(), tolerance):
		return secondLook
	case c.within(c.best(), tolerance):
		return noStep
	case c.bias(short) <= short.noise:
		return longerStep
	case once && c.covered(short) < tooLong:
		return secondLook
	}
	return shorterStep
}
