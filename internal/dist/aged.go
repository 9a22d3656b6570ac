package dist

import "math"

// Aged is what is left of a delay that has lasted for some time. Its law must not be atomic.
type Aged struct {
	law          *Law
	age, reached float64 // the latter is the logarithm of the chance of that age
}

// After gives the delay, given that it is longer than an age.
func (l *Law) After(age float64) Aged { return Aged{l, age, l.logSurvival(age)} }

// Chance is the probability with which the delay lasted so long.
func (a Aged) Chance() float64 { return math.Exp(a.reached) }

// Within is the probability that it ends within a further time.
func (a Aged) Within(left float64) float64 {
	return -math.Expm1(a.law.logSurvival(a.age+left) - a.reached)
}

// Quantile is the further time within which it ends with probability p. It is found by the Illinois
// method on the logarithm of the hazard summed, which is near a straight line in that of the time.
func (a Aged) Quantile(p float64) float64 {
	const mostSteps, settled, stride = 100, 1e-10, 2
	wanted := math.Log(-math.Log1p(-p))
	miss := func(logLeft float64) float64 {
		return math.Log(max(a.reached-a.law.logSurvival(a.age+math.Exp(logLeft)), 0)) - wanted
	}
	low := math.Log(a.law.Mean)
	below := miss(low)
	high, above := low, below
	for step := 0; step < mostSteps && below > 0; step++ {
		high, above, low = low, below, low-stride
		below = miss(low)
	}
	for step := 0; step < mostSteps && above < 0; step++ {
		low, below, high = high, above, high+stride
		above = miss(high)
	}
	at, side := high, 0
	for step := 0; step < mostSteps && high-low > settled; step++ {
		if at = low - below*(high-low)/(above-below); !(at > low && at < high) {
			at = (low + high) / 2
		}
		switch off := miss(at); {
		case math.Abs(off) < settled:
			return math.Exp(at)
		case off < 0:
			if low, below = at, off; side < 0 {
				above /= 2
			}
			side = -1
		default:
			if high, above = at, off; side > 0 {
				below /= 2
			}
			side = 1
		}
	}
	return math.Exp(at)
}
