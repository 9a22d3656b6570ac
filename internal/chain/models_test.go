package chain

import (
	"math"
	"math/rand/v2"
	"testing"
)

// point is a state of a test model.
type point [16]int16

func (p point) plus(k int, by int16) point {
	p[k] += by
	return p
}

// move takes one from coordinate from to coordinate to.
func (p point) move(from, to int) point { return p.plus(from, -1).plus(to, 1) }

// model is a chain numbered breadth first, as a state graph is.
type model struct {
	*Matrix
	states []point
	// logWeight, if set, is the logarithm of the exact answer, up to a constant.
	logWeight func(point) float64
}

type emit func(when bool, to point, rate float64)

var origin = []Mass{{0, 1}}

func explore(first point, rules func(point, emit)) model {
	states, index := []point{first}, map[point]int32{first: 0}
	var b Builder
	edge := func(when bool, to point, rate float64) {
		if !when {
			return
		}
		j, known := index[to]
		if !known {
			j = int32(len(states))
			index[to], states = j, append(states, to)
		}
		b.Add(int(j), rate)
	}
	for i := 0; i < len(states); i++ {
		rules(states[i], edge)
		b.EndRow()
	}
	return model{Matrix: b.Matrix(), states: states}
}

func (m model) exact() []float64 {
	x, top := make([]float64, m.Len()), math.Inf(-1)
	for i, p := range m.states {
		x[i] = m.logWeight(p)
		top = max(top, x[i])
	}
	for i := range x {
		x[i] = math.Exp(x[i] - top)
	}
	normalize(x)
	return x
}

// axis is a birth-death process on 0 to top.
type axis struct {
	top      int16
	up, down func(level int16) float64
}

func constant(rate float64) func(int16) float64 { return func(int16) float64 { return rate } }

func queue(top int16, arrive, serve float64) axis {
	return axis{top, constant(arrive), constant(serve)}
}

// wells drifts away from its middle, so it has two metastable ends and no small rate.
func wells(top int16, left, right float64) axis {
	up := func(k int16) float64 {
		if k < top/2 {
			return 1 / left
		}
		return right
	}
	return axis{top, up, constant(1)}
}

// product runs independent axes side by side.
func product(axes ...axis) model {
	m := explore(point{}, func(p point, edge emit) {
		for k, a := range axes {
			edge(p[k] < a.top, p.plus(k, 1), a.up(p[k]))
			edge(p[k] > 0, p.plus(k, -1), a.down(p[k]))
		}
	})
	logs := make([][]float64, len(axes))
	for k, a := range axes {
		logs[k] = make([]float64, a.top+1)
		lost := 0.0 // Kahan's summation, so that the reference is the more exact
		for level := range a.top {
			step := math.Log(a.up(level)/a.down(level+1)) - lost
			logs[k][level+1] = logs[k][level] + step
			lost = logs[k][level+1] - logs[k][level] - step
		}
	}
	m.logWeight = func(p point) (w float64) {
		for k := range axes {
			w += logs[k][p[k]]
		}
		return w
	}
	return m
}

// cycle is a closed ring of queues, which has a product form but is not reversible.
func cycle(jobs int16, rates ...float64) model {
	m := explore(point{jobs}, func(p point, edge emit) {
		for k, rate := range rates {
			edge(p[k] > 0, p.move(k, (k+1)%len(rates)), rate)
		}
	})
	m.logWeight = func(p point) (w float64) {
		for k, rate := range rates {
			w -= float64(p[k]) * math.Log(rate)
		}
		return w
	}
	return m
}

// regimes is a line of queues whose arrival rate goes round a slow cycle.
func regimes(queues int, top int16, slow float64, arrive ...float64) model {
	return explore(point{}, func(p point, edge emit) {
		edge(p[0] < top, p.plus(0, 1), arrive[p[queues]])
		for k := range queues - 1 {
			edge(p[k] > 0 && p[k+1] < top, p.move(k, k+1), 1+0.05*float64(k))
		}
		edge(p[queues-1] > 0, p.plus(queues-1, -1), 1.1)
		next := p
		next[queues] = (p[queues] + 1) % int16(len(arrive))
		edge(true, next, slow*float64(1+2*p[queues]))
	})
}

// tandem is the network of Hermanns, Meyer-Kayser and Siegle.
func tandem(c int16) model {
	const first, phase, second = 0, 1, 2
	return explore(point{}, func(p point, edge emit) {
		edge(p[first] < c, p.plus(first, 1), 4*float64(c))
		edge(p[first] > 0 && p[phase] == 0 && p[second] < c, p.move(first, second), 1.8)
		edge(p[first] > 0 && p[phase] == 0, p.plus(phase, 1), 0.2)
		edge(p[phase] > 0 && p[second] < c, p.move(first, second).plus(phase, -1), 2)
		edge(p[second] > 0, p.plus(second, -1), 4)
	})
}

// kanban is the benchmark of Ciardo and Tilgner: four cells of four places.
func kanban(n int16) model {
	const card, machine, rework, done = 0, 1, 2, 3
	redo, ok := []float64{0.36, 0.42, 0.39, 0.33}, []float64{0.84, 0.98, 0.91, 0.77}
	return explore(point{0: n, 4: n, 8: n, 12: n}, func(p point, edge emit) {
		edge(p[card] > 0, p.move(card, machine), 1)
		edge(p[done] > 0 && p[4] > 0 && p[8] > 0, p.move(done, card).move(4, 4+machine).move(8, 8+machine), 0.4)
		edge(p[4+done] > 0 && p[8+done] > 0 && p[12] > 0, p.move(4+done, 4).move(8+done, 8).move(12, 12+machine), 0.5)
		edge(p[12+done] > 0, p.move(12+done, 12), 0.9)
		for cell := range 4 {
			c := 4 * cell
			edge(p[c+machine] > 0, p.move(c+machine, c+rework), redo[cell])
			edge(p[c+rework] > 0, p.move(c+rework, c+machine), 0.3)
			edge(p[c+machine] > 0, p.move(c+machine, c+done), ok[cell])
		}
	})
}

// randomChain has rates spread over some decades. A ring makes it irreducible.
func randomChain(random *rand.Rand, n, degree int, decades float64, ring bool) *Matrix {
	var b Builder
	rate := func() float64 { return math.Pow(10, -decades*random.Float64()) }
	for i := range n {
		if ring {
			b.Add((i+1)%n, rate())
		}
		for range random.IntN(degree + 1) {
			b.Add(random.IntN(n), rate())
		}
		b.EndRow()
	}
	return b.Matrix()
}

// worstError is the largest relative error of s beyond its floor.
func worstError(s *Solution, want []float64) float64 {
	worst := 0.0
	for i, w := range want {
		if off := math.Abs(s.P[i]-w) - s.Floor - underflow; !(off <= 0) {
			worst = max(worst, off/max(s.P[i], underflow))
		}
	}
	return worst
}

// checkHonest fails if s is further from want than it says. The reference
// itself may be off by slack.
func checkHonest(t *testing.T, s *Solution, want []float64, slack float64) {
	t.Helper()
	if worst := worstError(s, want); !(worst <= s.Error+slack) {
		t.Errorf("%s claims an error of %.2g but is off by %.2g", s.Method, s.Error, worst)
	}
}

// checkSolved also fails if s misses the default tolerance.
func checkSolved(t *testing.T, s *Solution, want []float64, slack float64) {
	t.Helper()
	checkHonest(t, s, want, slack)
	if !(s.Error <= DefaultTolerance && s.Floor < 1e-100) {
		t.Errorf("%s reached only %.2g, with a floor of %.2g", s.Method, s.Error, s.Floor)
	}
}

func must(t testing.TB) func(*Solution, error) *Solution {
	return func(s *Solution, err error) *Solution {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
}
