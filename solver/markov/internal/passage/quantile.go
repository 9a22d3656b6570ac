package passage

import "math"

// quantile finds the least time that a fraction q of the tokens do not exceed, given the fraction
// that exceed any time. The error covers every time that the error of that fraction allows.
//
// Where the fraction jumps to within its error of 1 - q, it is taken to get there: a model in which
// half of the tokens do not wait has a median of exactly 0.
func quantile(q, scale float64, exceeds func(t float64) (Answer, error)) (Answer, error) {
	s := search{exceeds: exceeds, level: 1 - q}
	low := s.least(-1, 0, scale)
	if at, before := s.at(low), s.at(math.Nextafter(low, 0)); low == 0 || before.Value-at.Value > 2*(at.Error+before.Error) {
		return Answer{Value: low}, s.err
	}
	const firstStep = 1e-10 // relative, near the usual error
	value := s.least(0, low, firstStep*low)
	high := s.least(1, value, firstStep*low)
	return Answer{Value: value, Error: max(value-low, high-value) + 0x1p-51*value}, s.err
}

// search looks for where a falling function reaches a level. After an error it finds nothing of use.
type search struct {
	exceeds func(t float64) (Answer, error)
	level   float64
	err     error
}

func (s *search) at(t float64) (a Answer) {
	if s.err == nil {
		a, s.err = s.exceeds(t)
	}
	return a
}

// least gives the least time from low on at which the function, plus so many times its error, is at
// most the level. It goes out in steps that grow slowly, since a further time costs more, and then
// bisects down to neighbouring numbers.
func (s *search) least(errors, low, step float64) float64 {
	const growth = 1.25
	reached := func(t float64) bool {
		a := s.at(t)
		return s.err != nil || a.Value+errors*a.Error <= s.level || a.Value <= a.Error
	}
	if reached(low) {
		return low
	}
	from, high := low, low+step
	for !reached(high) {
		if step *= growth; step < from/16 {
			step *= 4
		}
		low, high = high, from+step
	}
	for {
		middle := math.Float64frombits((math.Float64bits(low) + math.Float64bits(high)) / 2)
		if middle == low {
			return high
		} else if reached(middle) {
			high = middle
		} else {
			low = middle
		}
	}
}
