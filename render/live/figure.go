package live

import (
	"math"
	"strconv"
	"strings"

	"github.com/tpn/tpn/render"
	"github.com/tpn/tpn/solver"
)

// figureView is an estimate in full, and in a form that fits inside a place.
type figureView struct {
	Text   string        `json:"text"`
	Short  string        `json:"short"`
	Status solver.Status `json:"status"`
}

func newFigure(e solver.Estimate) figureView {
	return figureView{render.Estimate(e), short(e), e.Status}
}

// margin is how far the true value may lie from an estimate.
func margin(e solver.Estimate) float64 {
	if e.Interval == nil {
		return e.Error
	}
	return max(e.Interval.High-e.Value, e.Value-e.Interval.Low)
}

// short has no room for an interval, so it keeps only digits whose place is worth twice the margin,
// and three at most. A "~" says that not even the first is sure, and a "?" that the engine does not
// vouch for the margin either.
func short(e solver.Estimate) string {
	switch {
	case e.Status == solver.Growing:
		return "↑"
	case !e.Status.HasValue():
		return "?"
	case e.Status == solver.Unseen:
		return "~0"
	case e.Status == solver.Imprecise:
		e.Status = solver.OK
		return strings.TrimPrefix(short(e), "~") + "?"
	case e.Value == 0 && margin(e) == 0:
		return "0"
	}
	first := math.Floor(math.Log10(math.Abs(e.Value)))
	most := 3.0
	if first < -2 || first > 2 { // the zeros or the exponent need room too
		most = 2
	}
	known := min(first-math.Floor(math.Log10(2*margin(e))), most)
	if !(known >= 1) {
		return "~" + digits(e.Value, 1)
	}
	return digits(e.Value, int(known))
}

var tersePowers = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-")

// digits rounds to some significant digits.
func digits(x float64, n int) string {
	return tersePowers.Replace(strconv.FormatFloat(x+0, 'g', n, 64))
}

// reference has the digits to be compared with an estimate: four, or more if that has more.
func reference(x float64, e solver.Estimate) string {
	const least, most = 4, 8
	size, n := math.Floor(math.Log10(math.Abs(x))), float64(most)
	if e.Interval != nil && margin(e) > 0 || !e.Status.HasValue() {
		n = least
		if wanted := size + 1 - min(math.Floor(math.Log10(margin(e)/2)), 0); wanted > least {
			n = min(wanted, most)
		}
	}
	return digits(x, int(n))
}
