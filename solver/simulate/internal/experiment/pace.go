package experiment

import "math"

// Pace decides how much larger each round is than the last.
//
// Every round has fresh random numbers, and only the last one counts, with any that it extends. To stop at the first narrow
// interval would favour those that are narrow by luck. So a round ends the run only if the one
// before had sized it to be precise with room to spare, as in Stein's two-stage rule (1945), or if
// it is so precise that luck cannot be the reason.
type Pace struct {
	promised bool
}

const (
	margin     = 1.6  // of work, over what the last round's variance calls for
	beyondLuck = 0.4  // a shortfall
	minLeap    = 1.25 // a round that is larger by less is not worth its cost

	// MaxLeap is the most by which a round outgrows the last, whose variance is only an estimate.
	MaxLeap = 32
	// MaxRounds ends a run whose rounds cost nothing, as those of a net that does nothing.
	MaxRounds = 60
)

// Next takes the factors by which a round fell short of the precision and of the least effort,
// and the factor that the budget can afford. It gives 0 to stop.
func (p *Pace) Next(shortfall, effort, affordable float64) float64 {
	if p.isDone(shortfall, effort) {
		return 0
	}
	wanted := max(margin*shortfall, effort, 1)
	factor := Leap(wanted, affordable)
	p.promised = factor >= wanted
	return factor
}

// Wanted is the factor by which a round that fell short should be extended. Less is at stake than
// with a new round, since a miss can be made up for in the same way.
func Wanted(shortfall, effort float64) float64 {
	const margin = 1.3
	return max(margin*shortfall, effort, 1)
}

// Grow is like Next for rounds that all add up: it gives the factor by which their sum is to grow.
func (p *Pace) Grow(shortfall, effort, affordable float64) float64 {
	if factor := p.Extend(shortfall, effort, min(MaxLeap, affordable+1)); factor > 0 {
		return factor
	}
	return p.Next(shortfall, effort, affordable+1)
}

func (p *Pace) isDone(shortfall, effort float64) bool {
	return effort <= minLeap && (shortfall <= beyondLuck || shortfall <= 1 && p.promised)
}

// Extend is like Next for a round that is to be added to, and not replaced. It gives 0 if the round
// is good enough, or if it would have to grow by more than the given factor.
func (p *Pace) Extend(shortfall, effort, most float64) float64 {
	wanted := max(Wanted(shortfall, effort), minLeap)
	if p.isDone(shortfall, effort) || wanted > most {
		return 0
	}
	p.promised = true
	return wanted
}

// Leap limits a wanted factor. It gives 0 if the budget allows no real gain.
func Leap(wanted, affordable float64) float64 {
	switch {
	case affordable < min(wanted, minLeap):
		return 0
	case wanted <= MaxLeap || affordable <= MaxLeap:
		return min(wanted, affordable)
	}
	// Another round must follow, so leave it most of the budget.
	return min(MaxLeap, max(affordable/8, 2))
}

// LeastWork keeps a run long enough to meet the rarer events of a net, even if its intervals are
// narrow at once.
func (s *Setup) LeastWork() float64 {
	const perPrecision, beforeSplitting = 200, 1e6
	least := perPrecision / (s.Precision * s.Precision)
	if s.Rare { // whatever it meets too seldom casts doubt on a rare value
		least = max(least, beforeSplitting)
	}
	return min(least, float64(s.Budget)/100)
}

// searchFirings is how long a measure that has not moved from 0 is looked for, unless a budget was given.
const searchFirings = 10_000_000

// Effort is the factor by which a round falls short of the least that a run does.
func (s *Setup) Effort(round Tally, need Need) float64 {
	effort := s.LeastWork() / float64(round.Work)
	switch {
	case need.Unseen && s.SearchToEnd:
		return math.Inf(1)
	case need.Unseen:
		// A replication in which nothing fires is a look too.
		if looked := float64(max(round.Firings, int64(round.Replications))); looked < searchFirings {
			return max(effort, 1.05*searchFirings/looked, 1.05*minLeap)
		}
	}
	return effort
}
