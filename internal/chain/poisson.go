package chain

import "slices"

// Poisson returns the Poisson probabilities of first, first+1, ... for the given
// mean, leaving out on each side a tail of mass below cut. It recurs outward
// from the mode and then normalizes (Fox and Glynn), so nothing underflows
// however large the mean. The length is about 2·sqrt(2·mean·ln(1/cut)).
func Poisson(mean, cut float64) (first int, weights []float64) {
	cut = max(cut, underflow)
	mode := int(mean)
	weights = []float64{1}
	// Each tail is below a geometric series with the ratio of its first terms.
	for first = mode; first > 0; first-- {
		ratio := float64(first) / mean
		next := weights[len(weights)-1] * ratio
		if next < cut*(1-ratio) {
			break
		}
		weights = append(weights, next)
	}
	slices.Reverse(weights)
	for k := mode + 1; ; k++ {
		ratio := mean / float64(k)
		next := weights[len(weights)-1] * ratio
		if next < cut*(1-ratio) {
			break
		}
		weights = append(weights, next)
	}
	normalize(weights)
	return first, weights
}
