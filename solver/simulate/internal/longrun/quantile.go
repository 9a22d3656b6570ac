package longrun

import (
	"slices"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/simulate/internal/estimate"
	"github.com/tpn/tpn/solver/simulate/internal/histogram"
	"github.com/tpn/tpn/solver/simulate/internal/siderun"
)

// quantile follows Woodruff (1952): an interval for the fraction of times below the quantile is
// turned into one for the quantile.
func (f *Findings) quantile(term int, q quantity) estimate.Statistic {
	index, level := f.Layout.Term[term], f.Code.Terms[term].Arg
	pooled := histogram.Histogram{Bits: fineBits}
	for _, kept := range f.kept {
		for part := max(kept.first, early); part <= kept.last; part++ {
			pooled.Merge(&kept.waits[part][index])
		}
	}
	if pooled.Total == 0 {
		return estimate.Without(solver.Undefined, estimate.LongRun)
	}
	x, _, _ := pooled.Quantile(level)
	_, _, longest := pooled.Quantile(1)
	beyond := min(level, 1-level)
	// width is how far the quantile moves if the fraction is off by so much.
	width := func(off float64) float64 {
		_, low, _ := pooled.Quantile(level - off)
		_, _, high := pooled.Quantile(level + off)
		return max(x-low, high-x)
	}

	fraction := f.fractionBelow(x, index)
	reach := f.Judge.HalfWidth(fraction)
	// A gap between the times that occur may lie just past the interval of the fraction.
	const farOut = 3
	half := max(width(reach), width(min(farOut*reach, beyond/2))/farOut)
	// The largest times seen say nothing of those beyond them.
	const fewestBeyond = 20
	if reach >= beyond || beyond*float64(pooled.Total) < fewestBeyond {
		half = max(half, x)
	}
	st := estimate.Statistic{Value: x, Deviations: fraction.Deviations, Status: solver.OK, Certain: true}
	if doubt := f.doubt(q); doubt != "" {
		st.Distrust(doubt)
	}
	if reach == 0 {
		st.Slack = half
	}
	for i := 0; i < len(st.Deviations) && reach > 0; i++ {
		st.Deviations[i] *= -half / reach
	}
	// No run makes a quantile precise beside itself if it is 0, or hardly more. So one that may fall
	// on the tokens that never wait is judged beside the median time of the others.
	if _, atOnce := pooled.Around(0); atOnce >= (level-reach)*float64(pooled.Total) {
		st.Scale, _, _ = pooled.Quantile((1 + atOnce/float64(pooled.Total)) / 2)
	}

	// Every token that left during a side run may be on the other side of the quantile.
	siderun.Allow(&st, f.causes, siderun.Effect{Excess: q.per, Weight: float64(pooled.Total), Reads: q.reads, Power: 1})
	if tokens, bin := st.Allowance, width(0); tokens != nil {
		st.Allowance = func(scale float64) float64 {
			if off := tokens(scale); off < beyond {
				return width(off) - bin
			}
			return max(longest-x, x, st.Scale)
		}
	}
	return st
}

// fractionBelow is the fraction of times below x, taken at whichever end of x's coarse bin gives
// the larger variance.
func (f *Findings) fractionBelow(x float64, index int) estimate.Statistic {
	const time, tokens, below, through = 0, 1, 2, 3
	var counts estimate.Sample
	for _, kept := range f.kept {
		for group := range slices.Chunk(kept.units, kept.merged) {
			count := make([]float64, through+1)
			for _, u := range group {
				for part := kept.first; part <= kept.last; part++ {
					if count[time] += u.totals[part][estimate.Weight]; part >= early {
						h := &u.waits[part][index]
						under, upTo := h.Around(x)
						count[tokens], count[below], count[through] = count[tokens]+float64(h.Total), count[below]+under, count[through]+upTo
					}
				}
			}
			if count[time] > 0 {
				counts = append(counts, count)
			}
		}
	}
	counts = f.evened(counts)
	low, high := counts.Ratio(estimate.At(below), estimate.At(tokens)), counts.Ratio(estimate.At(through), estimate.At(tokens))
	if low.StandardError() > high.StandardError() {
		return low
	}
	return high
}
