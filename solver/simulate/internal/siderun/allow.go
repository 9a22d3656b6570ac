package siderun

import (
	"cmp"
	"math"
	"slices"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/influence"
)

// missed is how many occurrences a larger run could be off by, beyond what its spread shows. That
// is all of them while none may have come, and never more than the rule of three allows.
func (c *Cause) missed(scale float64) float64 { return min(scale*c.Expected, estimate.RuleOfThree) }

// count adds to those. The replications all start without the event, so one that fades slowly
// biases every one of them.
func (c *Cause) count(scale float64) float64 {
	count := c.missed(scale)
	if c.Slow() {
		count += scale * c.Expected * math.Exp(-scale*c.warmup/c.duration())
	}
	return count
}

// pool has causes with the effect of one occurrence of each, the largest first.
type pool []pooled

type pooled struct {
	*Cause
	size float64
}

// allowance applies the rule of three to the causes together: a run that was due to meet many of them
// has met some, though each is seldom. So it allows for the largest alone, up to twice that count.
func (p pool) allowance(scale float64) (sum float64) {
	left := 2.0 * estimate.RuleOfThree
	for _, c := range p {
		missed := c.missed(scale)
		sum += c.size * (c.count(scale) - missed + min(missed, left))
		left = max(left-missed, 0)
	}
	return sum
}

// Effect says how an episode bears on a statistic.
type Effect struct {
	// Excess is what the totals of an episode add to the statistic's numerator, beyond what its
	// value would have them add. Weight is its denominator.
	Excess estimate.Total
	Weight float64
	// Reads, if set, is what the statistic reads. The side runs of a cause that cannot reach it show only noise.
	Reads influence.Reader
	// Power is the highest power of a long delay with which the excess can grow, up to [AnyPower].
	Power int
	// Unseen, if set, bounds the excess of an episode of some duration, for an event so rare that
	// no side run need show it. Splitting weighs that for itself if it meets the cause often enough.
	Unseen func(duration float64) float64
}

// Allow gives a statistic its allowance for some causes.
func Allow(st *estimate.Statistic, causes []Cause, effect Effect) {
	var parts []func(scale float64) float64
	var together pool
	largest := 0.0
	for i := range causes {
		c := &causes[i]
		if c.Lasting != nil || c.reach != nil && effect.Reads != nil && effect.Reads(*c.reach) == "" {
			continue
		}
		size := rootMeanSquare(c.Episodes, effect.Excess) * c.caution()
		part := func(scale float64) float64 { return size * c.count(scale) }
		if c.tail != nil {
			part = c.tail.allowance(c.Episodes, effect)
		}
		if effect.Unseen != nil && c.Episodes != nil {
			size = max(size, effect.Unseen(c.duration())*min(estimate.RuleOfThree/float64(len(c.Episodes)), 1))
			part = func(scale float64) float64 {
				switch {
				case c.tail != nil:
					return size * c.tail.count(scale, 1)
				case scale*c.Expected >= Enough:
					return 0
				}
				return size * c.count(scale)
			}
		}
		switch now := part(1); {
		case size == 0 || now == 0:
		case !(now < math.Inf(1)):
			st.Distrust(c.what + ", and nothing bounds how far that moves it: it may have no finite value")
		default:
			if c.tail == nil && effect.Unseen == nil {
				together = append(together, pooled{c, size})
			} else {
				parts = append(parts, part)
			}
			if now > largest && st.Status != solver.Imprecise {
				largest, st.Doubt = now, c.Reason()
			}
		}
	}
	if together != nil {
		slices.SortFunc(together, func(a, b pooled) int { return cmp.Compare(b.size, a.size) })
		parts = append(parts, together.allowance)
	}
	if parts == nil {
		return
	}
	st.Allowance = func(scale float64) (sum float64) {
		for _, part := range parts {
			sum += part(scale)
		}
		return sum / (scale * effect.Weight)
	}
}

func rootMeanSquare(episodes []Episode, excess estimate.Total) (norm float64) {
	for _, e := range episodes {
		if e.Totals != nil {
			norm = math.Hypot(norm, excess(e.Totals)/math.Sqrt(float64(len(episodes))))
		}
	}
	return norm
}
