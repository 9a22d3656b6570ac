package render

import (
	"math"
	"strconv"
	"strings"

	"github.com/tpn/tpn/solver"
)

// The most significant digits shown of an exact value, and of a simulated one.
const exactDigits, simulatedDigits = 8, 6

// Estimate shows a number with no more digits than are known, or says in words why there is none.
func Estimate(e solver.Estimate) string {
	switch e.Status {
	case solver.Growing:
		return "grows without bound"
	case solver.Unseen, solver.Undefined, solver.Unavailable:
		return string(e.Status)
	}
	text := exact(e)
	if e.Interval != nil {
		text = simulated(e)
	}
	if e.Status == solver.Imprecise {
		text += " (imprecise)"
	}
	return text
}

// magnitude is the power of ten of x's first digit.
func magnitude(x float64) int {
	if x == 0 || math.IsInf(x, 0) || math.IsNaN(x) {
		return 0
	}
	_, exponent, _ := strings.Cut(strconv.FormatFloat(x, 'e', 12, 64), "e")
	n, _ := strconv.Atoi(exponent)
	return n
}

// significant rounds to some digits and drops the zeros that end a fraction. It uses an exponent
// where zeros would otherwise stand for digits that are not known.
func significant(x float64, digits int) string { return strconv.FormatFloat(x+0, 'g', digits, 64) }

// exact keeps the digits whose place is worth at least twice the error.
func exact(e solver.Estimate) string {
	if e.Error == 0 {
		return significant(e.Value, exactDigits)
	}
	digits := magnitude(e.Value) - magnitude(2*e.Error)
	if digits < 1 || e.Value == 0 || math.IsInf(e.Error, 0) {
		return significant(e.Value, 2) + " ± " + significant(e.Error, 1)
	}
	return significant(e.Value, min(digits, exactDigits))
}

func halfWidth(e solver.Estimate) float64 {
	return max(e.Interval.High-e.Value, e.Value-e.Interval.Low)
}

// lastPlace is the power of ten of the last digit worth showing: the first of the half-width, or
// its second if the first is a 1.
func lastPlace(e solver.Estimate) int {
	half := halfWidth(e)
	place := magnitude(half)
	if half < 2*math.Pow10(place) {
		place--
	}
	if e.Value == 0 {
		return place
	}
	return max(place, magnitude(e.Value)-simulatedDigits+1)
}

func simulated(e solver.Estimate) string {
	half := halfWidth(e)
	switch {
	case math.IsInf(half, 0) || math.IsNaN(half):
		return significant(e.Value, 2) + " ± ?"
	case half <= 1e-10*math.Abs(e.Value):
		return significant(e.Value, 10) + " ± 0" // all the digits that "± 0" vouches for
	}
	place := lastPlace(e)
	half = math.Ceil(half/math.Pow10(place)-1e-9) * math.Pow10(place)
	power := magnitude(max(math.Abs(e.Value), half))
	if power >= -4 && power <= 8 {
		power = 0
	}
	digits := func(x float64) string { return toPlace(x/math.Pow10(power), place-power) }
	switch {
	case e.Interval.Low >= 0 && half > e.Value: // "±" would reach below 0, where the interval does not
		return lopsided(e, place, power)
	case power != 0:
		return "(" + digits(e.Value) + " ± " + digits(half) + ")e" + strconv.Itoa(power)
	}
	return digits(e.Value) + " ± " + digits(half)
}

// lopsided gives both ends of an interval, rounded outward, as in "11000 (0 to 23000)".
func lopsided(e solver.Estimate, place, power int) string {
	if e.Value > 0 {
		place = min(place, magnitude(e.Value)) // so that it does not round to 0
	}
	unit := math.Pow10(place)
	digits := func(x float64) string {
		switch {
		case x == 0:
			return "0"
		case power == 0:
			return toPlace(x, place)
		}
		return significant(x, max(magnitude(x)-place+1, 1))
	}
	low, high := math.Floor(e.Interval.Low/unit+1e-9)*unit, math.Ceil(e.Interval.High/unit-1e-9)*unit
	return digits(e.Value) + " (" + digits(low) + " to " + digits(high) + ")"
}

func toPlace(x float64, place int) string {
	unit := math.Pow10(place)
	return strconv.FormatFloat(math.Round(x/unit)*unit+0, 'f', max(-place, 0), 64)
}

// reference shows a reference with enough digits to compare it with its estimate.
func reference(x float64, e solver.Estimate) string {
	if e.Interval == nil {
		return significant(x, exactDigits)
	}
	return significant(x, min(max(magnitude(x)-lastPlace(e)+1, magnitude(x)+1, 4), exactDigits))
}

// grouped writes a count with commas between its thousands.
func grouped(n int64) string {
	text := strconv.FormatInt(n, 10)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}
