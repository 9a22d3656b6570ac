package statespace

import (
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// sieve rules out up to 64 memoryless steps at once, by their constant conditions. Which steps are
// enabled differs from state to state, so tests that do not branch are several times faster.
type sieve struct {
	steps []sifted
	tests []test
}

// sifted is a step in a sieve.
type sifted struct {
	step, busy int32
	// rate is above 0 if the tests alone enable the step, and it then has one clock of this rate.
	rate float64
}

// test is a condition that some steps share.
type test struct {
	slot     int
	min, max int64
	steps    uint64
}

func newSieves(code *firing.Program, memoryless []int32) (sieves []sieve) {
	for steps := range slices.Chunk(memoryless, 64) {
		var v sieve
		for bit, step := range steps {
			s := &code.Steps[step]
			entry, bounds := sifted{step: step, busy: s.Busy}, s.Bounds
			if s.Kind == firing.End {
				bounds = []firing.Bound{{Slot: s.Busy, Min: 1, Max: firing.Unlimited}}
			}
			if rate, err := constantRate(s); err == nil && s.Servers == 1 && (s.Simple || s.Kind == firing.End) {
				entry.rate = rate
			}
			v.steps = append(v.steps, entry)
			for _, b := range bounds {
				v.require(b, bit)
			}
		}
		sieves = append(sieves, v)
	}
	return sieves
}

// constantRate is 0 for a rate that reads the marking.
func constantRate(s *firing.Step) (float64, error) {
	if s.Rate.Func != nil {
		return 0, nil
	}
	return s.RateAt(s.Program.Initial)
}

func (v *sieve) require(b firing.Bound, bit int) {
	wanted := test{slot: int(b.Slot), min: int64(b.Min), max: int64(b.Max)}
	at := slices.IndexFunc(v.tests, func(t test) bool { t.steps = 0; return t == wanted })
	if at < 0 {
		at, v.tests = len(v.tests), append(v.tests, wanted)
	}
	v.tests[at].steps |= 1 << bit
}

// pass gives a bit for each step that meets its constant conditions in m.
func (v *sieve) pass(m []int32) uint64 {
	failed := uint64(0)
	for i := range v.tests {
		t := &v.tests[i]
		n := int64(m[t.slot])
		failed |= t.steps & uint64(((n-t.min)|(t.max-n))>>63)
	}
	return (1<<len(v.steps) - 1) &^ failed
}
