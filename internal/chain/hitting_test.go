package chain

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mathext"
)

// stages is a row of states, each left at rate 1 for the next and at the rate leak for a dead end.
// Each is split in two that swap at the rate fast, which changes no time. The target comes last.
func stages(n int, leak, fast float64) *Hitting {
	var b Builder
	for i := range 2 * n {
		b.Add(min(i+2, 2*n)+(i+2)/(2*n), 1)
		b.Add(2*n, leak)
		b.Add(i^1, fast)
		b.EndRow()
	}
	b.EndRow()
	b.EndRow()
	m := b.Matrix()
	return NewHitting(m, spread(m.Len(), origin), 2*n+1, Options{})
}

func TestHittingTimeOfARowOfStages(t *testing.T) {
	const n, leak = 5, 0.5
	chance := math.Pow(1+leak, -n)
	for _, fast := range []float64{0, 3, 1e9} { // the last is for squaring
		h := stages(n, leak, fast)
		check := func(name string, want float64, got Bounded, err error) {
			if err != nil || !(math.Abs(got.Value-want) <= got.Error+1e-13*want) || got.Error > 1e-9*want+1e-250 {
				t.Errorf("with swaps at %g, %s is %v (%v), want %v", fast, name, got, err, want)
			}
		}
		for _, time := range []float64{0, 2, 300, 0.1, 1e7} {
			got, err := h.After(t.Context(), time)
			check("the tail", chance*mathext.GammaIncRegComp(n, (1+leak)*time), got, err)
		}
		got, err := h.Mean(t.Context())
		check("the mean", chance*n/(1+leak), got, err)
	}
}

func TestHittingRefusesWhatItCannotReach(t *testing.T) {
	h := stages(mostPoweredStates, 0, 1e12)
	h.opt.Budget = allowance(1e8)
	if _, err := h.After(t.Context(), 100); !errors.Is(err, ErrTooStiff) {
		t.Errorf("the error is %v", err)
	}
}

// allowance is a budget that always has the same left.
type allowance float64

func (allowance) Spend(float64)   {}
func (a allowance) Left() float64 { return float64(a) }
