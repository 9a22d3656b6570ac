package plot

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	gonum "gonum.org/v1/plot"

	"github.com/tpn/tpn/solver"
)

// scale is the range of an axis, and its ticks.
type scale struct {
	min, max   float64
	log        bool
	whole      bool // ticks stand only at whole numbers
	sparse     bool // there is room for only a few ticks
	characters int  // how many fit along a level axis; 0 for an upright one
	padded     bool // labels end in a space, so that in a wider font they still clear their ticks
}

// shows reports whether a value has a place on this kind of axis. The limits keep the arithmetic
// of ranges and ticks from overflowing.
func (s scale) shows(v float64) bool { return math.Abs(v) < 1e300 && (!s.log || v > 1e-300) }

func (s scale) clamp(v float64) float64 { return min(max(v, s.min), s.max) }

// extent is the least and the greatest of the values that the scale shows.
func (s scale) extent(values []float64) (low, high float64, ok bool) {
	values = slices.DeleteFunc(values, func(v float64) bool { return !s.shows(v) })
	if len(values) == 0 {
		return 0, 0, false
	}
	return slices.Min(values), slices.Max(values), true
}

// widen gives a range of one value, or of values that differ only by rounding, some room.
func widen(low, high float64) (float64, float64) {
	size := max(math.Abs(low), math.Abs(high))
	switch {
	case size < 1e-290:
		return 0, 1
	case high-low < 1e-9*size:
		return low - size/2, high + size/2
	}
	return low, high
}

func xScale(xs []float64) scale {
	s := scale{whole: !slices.ContainsFunc(xs, func(x float64) bool { return isFinite(x) && x != math.Trunc(x) })}
	low, high, _ := s.extent(xs)
	if !s.whole && low > 0 && low <= high/8 {
		low = 0 // a range of loads often leaves 0 out only because nothing happens there
	}
	s.min, s.max = widen(low, high)
	return s
}

// yScale covers the values and references, and the intervals as far as they leave the values room.
// Where a queue grows, it keeps the top clear for the arrow.
func yScale(curves []*curve, log bool) scale {
	s := scale{log: log}
	var values, ends []float64
	headroom := 0.0
	for _, c := range curves {
		for _, p := range c.samples {
			values, ends = append(values, p.y, p.reference), append(ends, p.low, p.high)
			if p.status == solver.Growing {
				headroom = 0.1
			}
		}
	}
	low, high, ok := s.extent(values)
	if !ok {
		low, high = 1, 1
	}
	least, most, _ := s.extent(append(ends, low, high))
	if log {
		low, high = max(least, low/3), min(most, high*3)
		high = min(high*math.Pow(10, headroom*(math.Log10(high)-math.Log10(low))), 1e301)
		s.min, s.max = roundLog(low/1.001, high*1.001)
		return s
	}
	room := max(high-low, math.Abs(high)/10) / 2
	if low >= 0 {
		least = max(least, 0)
	}
	low, high = widen(max(least, low-room), min(most, high+room))
	if low > 0 && low < 0.6*high {
		low = 0
	}
	high += headroom * (high - low)
	step := roundStep((high - low) / 6)
	s.min, s.max = step*math.Floor(low/step+1e-9), step*math.Ceil(high/step-1e-9)
	return s
}

// roundStep is the least of 1, 2 and 5 times a power of ten that reaches x.
func roundStep(x float64) float64 {
	unit := math.Pow10(int(math.Floor(math.Log10(x))))
	for _, factor := range []float64{1, 2, 5} {
		if factor*unit >= x*(1-1e-9) {
			return factor * unit
		}
	}
	return 10 * unit
}

// roundLog moves the ends of a log axis out to 1, 2 or 5 times a power of ten.
func roundLog(low, high float64) (float64, float64) { return 1 / roundStep(1/low), roundStep(high) }

// Ticks implements gonum's Ticker.
func (s scale) Ticks(_, _ float64) []gonum.Tick {
	lay := s.linearTicks
	if s.log {
		lay = s.logTicks
	}
	ticks := lay()
	for i := range ticks {
		if s.padded && !ticks[i].IsMinor() {
			ticks[i].Label += "\u00a0"
		}
	}
	return ticks
}

func (s scale) linearTicks() []gonum.Tick {
	step := roundStep((s.max - s.min) / 8)
	if s.sparse {
		step = roundStep((s.max - s.min) / 5)
	}
	if s.whole && (step < 1 || !s.sparse && s.max-s.min <= 12) {
		step = 1
	}
	ticks := s.ticksEvery(step)
	for s.crowded(ticks) {
		step = roundStep(1.5 * step)
		ticks = s.ticksEvery(step)
	}
	return ticks
}

// crowded reports whether the labels of a level axis would run together.
func (s scale) crowded(ticks []gonum.Tick) bool {
	longest := 0
	for _, tick := range ticks {
		longest = max(longest, utf8.RuneCountInString(tick.Label))
	}
	return s.characters > 0 && len(ticks) > 2 && (len(ticks)-1)*(longest+1) > s.characters
}

func (s scale) ticksEvery(step float64) []gonum.Tick {
	var ticks []gonum.Tick
	decimals := max(0, -int(math.Floor(math.Log10(step)+1e-9)))
	for i := math.Ceil(s.min/step - 1e-9); i <= s.max/step+1e-9; i++ {
		label := strconv.FormatFloat(i*step+0, 'f', decimals, 64)
		if size := max(-s.min, s.max); size < 1e-4 || size >= 1e7 {
			label = strconv.FormatFloat(i*step+0, 'g', 12, 64)
		}
		ticks = append(ticks, gonum.Tick{Value: s.clamp(i * step), Label: strings.ReplaceAll(label, "-", "−")})
	}
	return ticks
}

func (s scale) logTicks() []gonum.Tick {
	decades := math.Log10(s.max) - math.Log10(s.min)
	stride := int(math.Ceil(decades / 8))
	var ticks []gonum.Tick
	for power := int(math.Floor(math.Log10(s.min))); float64(power) <= math.Log10(s.max)+1e-9; power++ {
		for digit := 1; digit <= 9; digit++ {
			v := float64(digit) * math.Pow10(power)
			if v < s.min*(1-1e-9) || v > s.max*(1+1e-9) || digit > 1 && decades > 6 {
				continue
			}
			tick := gonum.Tick{Value: s.clamp(v)}
			if digit == 1 && power%stride == 0 || (digit == 2 || digit == 5) && decades < 2.5 {
				tick.Label = strconv.Itoa(digit) + "e" + strings.ReplaceAll(strconv.Itoa(power), "-", "−")
				if s.min > 0.9e-4 && s.max < 1.1e6 {
					tick.Label = strconv.FormatFloat(v, 'f', max(-power, 0), 64)
				}
			}
			ticks = append(ticks, tick)
		}
	}
	return ticks
}
