package regenerative

import "github.com/tpn/tpn/internal/statespace"

// HasJumps reports whether [Jumps] knows the law of a period.
func HasJumps(period *statespace.Timer) bool { return hasClosedForm(period) }

// Jumps gives the probability of k jumps of a Poisson process within a period, and of more than k,
// until less than cut is left out. It gives nil if that would take more than about most terms.
func Jumps(period *statespace.Timer, rate, cut, most float64) (exactly, beyond []float64) {
	if !(seriesLength(period.Law, rate) <= most) {
		return nil, nil
	}
	s := newSeries(period.Law, rate)
	n := s.length(cut)
	return s.exactly[:n], s.beyond[:n]
}
