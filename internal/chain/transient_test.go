package chain

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

func TestPoissonWeights(t *testing.T) {
	for _, mean := range []float64{1e-30, 0.3, 1, 7, 800, 1e6} {
		const cut = 1e-40
		first, weights := Poisson(mean, cut)
		law := distuv.Poisson{Lambda: mean}
		for k, w := range weights {
			if want := law.Prob(float64(first + k)); math.Abs(w-want) > 1e-13*(10+mean)*want {
				t.Fatalf("mean %g: weight %d is %g, want %g", mean, first+k, w, want)
			}
		}
		if out := max(law.Prob(float64(first-1)), law.Prob(float64(first+len(weights)))); out > cut {
			t.Errorf("mean %g: left out %g", mean, out)
		}
	}
	if first, weights := Poisson(0, 1e-9); first != 0 || len(weights) != 1 || weights[0] != 1 {
		t.Errorf("mean 0: %v from %d", weights, first)
	}
}

// at gives the distribution at a time, as the expectation of a reward for each state.
func at(ctx context.Context, m *Matrix, start []Mass, time float64, opt Options) (*Solution, error) {
	var rewards [][]float64
	var questions []Question
	for i := range min(m.Len(), 16) {
		rewards, questions = append(rewards, spread(m.Len(), []Mass{{i, 1}})), append(questions, Question{Reward: i, Time: time})
	}
	replies, err := Rewards(ctx, m, start, rewards, questions, opt)
	if err != nil {
		return nil, err
	}
	s := &Solution{}
	for _, b := range replies {
		if s.P = append(s.P, b.Value); b.Value > 1e-100 {
			s.Error = max(s.Error, b.Error/b.Value)
		} else {
			s.Floor = max(s.Floor, b.Error)
		}
	}
	return s, nil
}

func TestAtMatchesTheMatrixExponential(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 14))
	for range 100 {
		n, time := 1+random.IntN(12), between(random, 1e-3, 1e5)
		m, start := randomChain(random, n, 3, 5, false), randomStart(random, n)
		q := mat.NewDense(n, n, nil)
		for i := range n {
			for j, rate := range m.Row(i) {
				q.Set(i, j, q.At(i, j)+rate*time)
			}
			q.Set(i, i, -m.Exit(i)*time)
		}
		var p mat.Dense
		var want mat.VecDense
		p.Exp(q)
		want.MulVec(p.T(), mat.NewVecDense(n, spread(n, start)))
		s := must(t)(at(t.Context(), m, start, time, Options{}))
		for i, got := range s.P {
			if !(math.Abs(got-want.AtVec(i)) <= s.Bound(i)+1e-15*(10+time) && s.Error <= DefaultTolerance) {
				t.Fatalf("%s at %g: state %d has %g ± %g, want %g", s.Method, time, i, got, s.Bound(i), want.AtVec(i))
			}
		}
	}
}

// The first switch is on with probability p·(1 − exp(−(up+down)t)), whose integral is known too.
func TestRewardsKeepSmallProbabilities(t *testing.T) {
	stiff := []float64{1e-12, 1e-13, 1, 3, 1e-7, 0, 100, 1e-6}
	var many []float64
	for k := range 13 {
		many = append(many, 1+float64(k)/10, 2)
	}
	for _, c := range []struct{ times, rates []float64 }{
		{[]float64{0, 1e-20, 5}, stiff},
		{[]float64{0.3, 1e5, 2e9, 1e13, 1e300}, stiff},
		{[]float64{1, 1e9}, many},
		{[]float64{1e4}, []float64{1e-13, 1e-13, 1, 1, 2, 1}}, // a drift too slow to see must not pass for the limit
	} {
		var axes []axis
		for k := 0; k < len(c.rates); k += 2 {
			axes = append(axes, queue(1, c.rates[k], c.rates[k+1]))
		}
		m, on := product(axes...), []float64(nil)
		for _, p := range m.states {
			on = append(on, float64(p[0]))
		}
		var questions []Question
		for _, time := range c.times {
			questions = append(questions, Question{0, time, false}, Question{0, time, true})
		}
		replies, err := Rewards(t.Context(), m.Matrix, origin, [][]float64{on}, questions, Options{})
		if err != nil {
			t.Fatal(err)
		}
		for i, q := range questions {
			total := c.rates[0] + c.rates[1]
			x := total * q.Time
			want := -math.Expm1(-x)
			if q.Accumulated {
				if want = (x - want) / total; x < 1e-2 {
					want = x * x / 2 * (1 - x/3*(1-x/4*(1-x/5*(1-x/6)))) / total
				}
			}
			want *= c.rates[0] / total
			if b := replies[i]; !(math.Abs(b.Value-want) <= b.Error+1e-13*want && b.Error <= DefaultTolerance*want) {
				t.Errorf("%+v is %v, want %v", q, b, want)
			}
		}
	}
}

func TestAtRefusesWhatItCannotReach(t *testing.T) {
	m := product(queue(100, 1, 2), queue(100, 1, 2), queue(1, 1e-9, 1e-9))
	if s, err := at(t.Context(), m.Matrix, origin, 1e9, Options{}); err != nil || !math.IsNaN(s.P[0]) {
		t.Errorf("got %v, %v", s, err)
	}
}

// A Poisson process with a stop far off. Its tail lies in the blocks that a first run drops.
func TestTheFarEndOfAChainIsKeptWhereItMatters(t *testing.T) {
	const n, time = 6 * blockRows, 3300
	var b Builder
	for i := range n {
		if i+1 < n {
			b.Add(i+1, 1)
		}
		b.EndRow()
	}
	m := b.Matrix()
	for _, count := range []int{time, 3700, 4200, 5000} {
		reward := make([]float64, n)
		reward[count] = 1
		replies, err := Rewards(t.Context(), m, []Mass{{0, 1}}, [][]float64{reward}, []Question{{Time: time}}, Options{})
		if err != nil {
			t.Fatal(err)
		}
		want := distuv.Poisson{Lambda: time}.Prob(float64(count))
		if got := replies[0]; math.Abs(got.Value/want-1) > 1e-9 || got.Error > 1e-9*want {
			t.Errorf("the chance of %d is %v, want %v", count, got, want)
		}
	}
}
