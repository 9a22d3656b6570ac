package regenerative

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
	"github.com/tpn/tpn/solver/markov/internal/work"
)

// Reward is what is earned in each state, for each unit of time and for each period that ends
// there. Its numbers are finite and not negative, and PerExpiry may be nil.
type Reward struct {
	PerTime, PerExpiry []float64
	// Rough means that a digit is enough.
	Rough bool
}

func (r *Reward) of(measure int) []float64 {
	if measure == byTime {
		return r.PerTime
	}
	return r.PerExpiry
}

const (
	// usualCut is the probability that is left out wherever there is a tail, unless an answer proves
	// so small as to need deepestCut.
	usualCut, deepestCut = 1e-40, 1e-280
	// A grid may take a part of the work that is left: a large one for an answer that is not yet
	// within usable, and a small one for more digits.
	largePart, smallPart, usable = 1.0 / 8, 1.0 / 150, 1e-4
)

// Rewards answers questions about rewards in a graph that has periods. The states marked in stop,
// which may be nil, are never left. A question that is out of reach is [chain.Unanswered].
//
// It solves the renewal equations on finer and finer grids. The error of an answer is its last
// change, or more if the changes fall slowly.
func Rewards(j *work.Job, g *statespace.Graph, stop []bool, rewards []Reward, questions []chain.Question, tolerance float64) ([]chain.Bounded, error) {
	h := &horizon{process: describe(j, g, stop, nil), rewards: rewards, questions: questions, tolerance: tolerance, cut: usualCut}
	h.replies, h.changes = slices.Repeat([]chain.Bounded{chain.Unanswered}, len(questions)), slices.Repeat([]float64{math.NaN()}, len(questions))
	for i := range questions {
		h.open = append(h.open, i)
	}
	slices.SortStableFunc(h.open, func(a, b int) int { return cmp.Compare(questions[a].Time, questions[b].Time) })
	var cell *big.Rat
	for h.unfinished() && j.Ctx.Err() == nil {
		if cell == nil {
			cell = h.firstCell(h.furthest())
		}
		if h.solveOn(j, cell) {
			cell.Quo(cell, big.NewRat(2, 1))
			continue
		}
		// The earlier times may still be within reach.
		reach := h.furthest() / 4
		if h.open = slices.DeleteFunc(h.open, func(i int) bool { return questions[i].Time > reach }); h.grids == 0 {
			cell = nil
		}
	}
	for i, b := range h.replies {
		if math.IsInf(b.Error, 1) && !rewards[questions[i].Reward].Rough {
			h.replies[i] = chain.Unanswered
		}
	}
	return h.replies, j.Ctx.Err()
}

// horizon is one call of Rewards.
type horizon struct {
	*process
	rewards        []Reward
	questions      []chain.Question
	tolerance, cut float64

	open    []int // the questions that need a finer grid, by rising time
	replies []chain.Bounded
	changes []float64 // of each reply, from the grid before
	grids   int
}

func (h *horizon) furthest() float64 { return h.questions[h.open[len(h.open)-1]].Time }

func (h *horizon) unfinished() bool {
	const mostGrids = 40
	return len(h.open) > 0 && h.grids < mostGrids
}

// firstCell gives a length that divides every constant period up to the furthest time. If it can
// at little cost, it also divides the times at which a density is not smooth. Where the longest
// period would then have many cells, it is a multiple of that length, to which halving leads back.
func (h *horizon) firstCell(furthest float64) *big.Rat {
	const fewestCells, fewCells, mostShrinking = 4, 64, 8
	var cell *big.Rat
	var ends []float64
	longest := 0.0
	seen := map[*statespace.Timer]bool{nil: true}
	for i := range h.g.Len() {
		if t := h.period(i); !seen[t] {
			if seen[t] = true; t.Exact == nil {
				ends, longest = append(ends, t.Density().Ends...), max(longest, t.Density().Reach(usualCut))
			} else if t.Law.Mean <= furthest {
				cell, longest = dist.CommonMeasure(cell, t.Exact), max(longest, t.Law.Mean)
			} else {
				longest = furthest
			}
		}
	}
	length := func(x *big.Rat) float64 { f, _ := x.Float64(); return f }
	least := furthest / fewCells
	if cell != nil {
		least = min(least, length(cell)/mostShrinking)
	}
	for _, end := range ends {
		if finer := dist.CommonMeasure(cell, dist.Fraction(end)); end <= furthest && length(finer) >= least {
			cell = finer
		}
	}
	for cell = new(big.Rat).Set(cmp.Or(cell, dist.Fraction(furthest))); length(cell) > furthest/fewestCells; {
		cell.Quo(cell, big.NewRat(2, 1))
	}
	for min(longest, furthest) > fewCells*length(cell) {
		cell.Mul(cell, big.NewRat(2, 1))
	}
	return cell
}

// locate gives the cell of a time, and how far through it the time is.
func locate(time, cell *big.Rat) (index, part float64) {
	x := new(big.Rat).Quo(time, cell)
	whole := new(big.Rat).SetInt(new(big.Int).Quo(x.Num(), x.Denom()))
	index, _ = whole.Float64()
	part, _ = x.Sub(x, whole).Float64()
	return index, part
}

// solveOn improves the open replies on one grid, and reports whether that was within the budget.
func (h *horizon) solveOn(j *work.Job, cell *big.Rat) bool {
	share := smallPart
	if slices.ContainsFunc(h.open, func(i int) bool { return !(h.replies[i].Error <= usable*h.replies[i].Value) }) {
		share = largePart
	}
	h.Job = j.Part(share * j.Left())
	defer h.Close()
	last, _ := locate(dist.Fraction(h.furthest()), cell)
	if last >= math.MaxInt32 || h.furthest()*h.slowestPeriods()*perPass*float64(h.g.Len()) > h.Left() {
		return false
	}
	r := newRenewal(h.process, h.rewards, cell, int(last)+1, h.cut)
	if r == nil {
		return false
	}
	var values []float64
	for rest := h.open; len(rest) > 0; {
		var same []chain.Question
		for time := h.questions[rest[0]].Time; len(rest) > 0 && h.questions[rest[0]].Time == time; rest = rest[1:] {
			same = append(same, h.questions[rest[0]])
		}
		index, part := locate(dist.Fraction(same[0].Time), cell)
		for r.cell <= int(index) {
			if r.advance(); h.Ctx.Err() != nil {
				return false
			} else if r.cell%64 == 0 {
				h.Progress("renewal equations", int64(r.cell), int64(last))
			}
		}
		values = append(values, r.answer(part, same)...)
	}
	if h.Ctx.Err() != nil {
		return false
	}
	h.take(values, r.passes, slices.ContainsFunc(r.blocks, func(b *block) bool { return b.fraction > 0 }))
	return true
}

// take notes the values of the open questions on a grid that took so many passes, and closes those
// that are done. On a grid that is out of step with a constant, the changes fall by fits and starts.
func (h *horizon) take(values []float64, passes int, outOfStep bool) {
	const (
		perPass = 4 * occupancy.Roundoff // the relative error that a pass adds
		// slowest is the ratio of one change to the last that is assumed if they do not fall.
		slowest = 0.9
		// A first change stands for the error only with this margin, as it may be small by chance.
		firstMargin = 30
	)
	h.grids++
	var open []int
	cut := h.cut
	for k, i := range h.open {
		q, value := h.questions[i], max(values[k], 0)
		reward, change := &h.rewards[q.Reward], math.Abs(values[k]-h.replies[i].Value)
		noise := (quadratureError + perPass*float64(passes)) * value
		floor := 100 * cut * float64(passes) * (floats.Sum(reward.PerTime) + floats.Sum(reward.PerExpiry)) * max(1, q.Time)
		err := change * firstMargin
		if before := h.changes[i]; change <= noise {
			err = change
		} else if outOfStep && !math.IsNaN(before) {
			err = 2 * (change + before)
		} else if !math.IsNaN(before) {
			ratio := min(change/before, slowest)
			err = max(change*max(1, ratio/(1-ratio)), before/(1<<(2*moments)))
		}
		if value == 0 && cut == deepestCut { // nothing gets there by then
			floor = 0
		} else if floor > h.tolerance*value/2 && !reward.Rough {
			h.cut = deepestCut
		}
		h.replies[i], h.changes[i] = chain.Bounded{Value: value, Error: err + noise + floor}, change
		if math.IsNaN(change) {
			h.replies[i].Error = math.Inf(1)
		}
		settled := err <= max(h.tolerance*value/2, noise, floor) && (floor <= h.tolerance*value/2 || cut == deepestCut)
		if math.IsNaN(change) || !settled && !reward.Rough {
			open = append(open, i)
		}
	}
	h.open = open
}

// slowestPeriods is about the least rate at which periods follow each other, each of which takes a
// pass or a cell. It is 0 if the process can come to rest.
func (p *process) slowestPeriods() float64 {
	slowest := math.Inf(1)
	for i := range p.g.Len() {
		key := p.keyOf(i)
		if key.period != nil {
			key.rate = 1 / key.period.Law.Mean
		}
		slowest = min(slowest, key.rate)
	}
	return slowest
}
