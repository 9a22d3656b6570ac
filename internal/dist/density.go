package dist

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"sort"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
)

// Density is the law of a delay, given that it ends before each of some independent rivals, in a
// form that can be integrated against.
//
// Time is split into panels, on each of which the density is so smooth that a Gauss-Legendre rule
// of 16 points has a relative error near 1e-15, however far out in a tail. Panels are halves of
// halves of the octaves between powers of 2, so that many nodes differ by a power of 2.
type Density struct {
	Chance float64 // that the delay ends first
	Mean   float64
	// Ends are the times above 0 at which the density jumps or bends.
	Ends []float64

	logDensity func(t float64) float64 // of t·f(t), before dividing by total
	total      float64
	alone      *Law // if it has no rival
	edges      []float64
	beyond     []float64 // the probability past each edge
	head, tail Node      // stand for all before the first edge, and all past the last
}

// Node is a time with its probability.
type Node struct{ T, P float64 }

const (
	// The panels cover the times from the shortest mean times earliest, to the mean times latest.
	earliest, latest = 1e-30, 1e100
	// depth is how far the logarithm of the density is followed down from its peak: to underflow.
	depth = 690
	// Over one panel, that logarithm changes by at most mostRise, and is within mostBend of a line.
	mostRise, mostBend = 8, 0.5
	// narrowest is the least width of a panel, relative to its time.
	narrowest = 1e-12
)

// Rival is some clocks of one law that race against a delay.
type Rival struct {
	Law
	Count int32
}

// NewDensity takes a law that [Law.HasDensity], and rivals that have one too or are constants. It
// gives nil if the delay cannot end first.
func NewDensity(law Law, rivals []Rival) *Density {
	own, _ := law.shape()
	outlasted := func(t float64) (log float64) {
		for i := range rivals {
			if rivals[i].Kind != Constant {
				log += float64(rivals[i].Count) * rivals[i].logSurvival(t)
			}
		}
		return log
	}
	d := &Density{total: 1, logDensity: func(t float64) float64 { return own.logDensity(t) + outlasted(t) }}
	start, end := earliest*law.Mean, min(latest*law.Mean, own.high)
	d.Ends = []float64{own.low, own.high}
	for _, rival := range rivals {
		s, ok := rival.shape()
		if !ok {
			s.high = rival.Mean
		}
		start, end, d.Ends = min(start, earliest*rival.Mean), min(end, s.high), append(d.Ends, s.low, s.high)
	}
	if start = max(start, own.low); start >= end {
		return nil
	}
	d.Ends = slices.DeleteFunc(d.Ends, func(t float64) bool { return t < start || t > end })
	low, high := d.support(start, end)
	if !(low < high) {
		return nil
	}
	d.split(low, high)
	if low == start && own.low == 0 {
		d.head = Node{low / 2, own.below(low) * math.Exp(outlasted(low))}
	}
	if high == latest*law.Mean { // only a power of t gets so far
		power := (d.logDensity(high/2) - d.logDensity(high)) / math.Ln2
		d.tail = Node{high * power / (power - 1), math.Exp(d.logDensity(high)) / power}
	}
	if d.addUp(); !(d.Chance > 0) {
		return nil
	}
	if rivals == nil {
		d.Chance, d.Mean, d.alone = 1, law.Mean, &law
	}
	return d
}

// support narrows a range to where the density is within depth of its peak.
func (d *Density) support(start, end float64) (low, high float64) {
	a, b := start, end
	for range 200 {
		third := math.Cbrt(b / a)
		if d.logDensity(a*third) >= d.logDensity(b/third) {
			b /= third
		} else {
			a *= third
		}
	}
	least := max(d.logDensity(a)-depth, -depth)
	reach := func(inside, outside float64) float64 {
		if d.logDensity(outside) >= least {
			return outside
		}
		for range 70 {
			if middle := math.Sqrt(inside) * math.Sqrt(outside); d.logDensity(middle) >= least {
				inside = middle
			} else {
				outside = middle
			}
		}
		return inside
	}
	return reach(a, start), reach(a, end)
}

// split lays out the panels between two times.
func (d *Density) split(low, high float64) {
	// A power of t, as in the chance of many events, is steep at an end that cuts the density off.
	const halvingsAtEnd = 8
	capped := slices.Contains(d.Ends, high)
	var halve func(a, b float64)
	halve = func(a, b float64) {
		from, to := max(a, low), min(b, high)
		if from >= to {
			return
		}
		left, middle, right := d.logDensity(from), d.logDensity((from+to)/2), d.logDensity(to)
		smooth := math.Abs(right-left) <= mostRise && math.Abs(middle-(left+right)/2) <= mostBend
		if b-a > narrowest*a && (!smooth || capped && to == high && b-a > math.Ldexp(high, -halvingsAtEnd)) {
			halve(a, (a+b)/2)
			halve((a+b)/2, b)
		} else {
			d.edges = append(d.edges, to)
		}
	}
	for a := math.Ldexp(1, math.Ilogb(low)); a < high; a *= 2 {
		halve(a, 2*a)
	}
	// What made one panel narrow may reach into the next, so widths may at most double. The panels
	// at the ends are narrow by accident.
	for i := 1; i < len(d.edges)-1; i++ {
		e := d.edges
		if width := e[i] - e[i-1]; i >= 2 && width > 2*(e[i-1]-e[i-2]) || i < len(e)-2 && width > 2*(e[i+1]-e[i]) {
			d.edges, i = slices.Insert(e, i, e[i-1]+width/2), max(i-2, 0)
		}
	}
	d.edges = append(append(d.edges, low), slices.DeleteFunc(slices.Clone(d.Ends), func(t float64) bool { return t < low || t > high })...)
	slices.Sort(d.edges)
	d.edges = slices.Compact(d.edges)
}

// addUp finds the chance and the mean, and scales the whole to 1.
func (d *Density) addUp() {
	last := len(d.edges) - 1
	d.beyond = make([]float64, last+1)
	d.beyond[last] = d.tail.P
	moment := d.head.T*d.head.P + d.tail.T*d.tail.P
	for i := last - 1; i >= 0; i-- {
		d.beyond[i] = d.beyond[i+1]
		for t, w := range Gauss(d.edges[i], d.edges[i+1]) {
			p := w * d.At(t)
			d.beyond[i], moment = d.beyond[i]+p, moment+t*p
		}
	}
	d.total = d.head.P + d.beyond[0]
	d.Chance, d.Mean, d.head.P, d.tail.P = d.total, moment/d.total, d.head.P/d.total, d.tail.P/d.total
	floats.Scale(1/d.total, d.beyond)
}

// At is the density at a time above 0.
func (d *Density) At(t float64) float64 {
	if t < d.edges[0] || t > d.edges[len(d.edges)-1] {
		return 0
	}
	return math.Exp(d.logDensity(t)) / d.total / t
}

// Survival is the probability of a delay longer than t.
func (d *Density) Survival(t float64) float64 {
	if d.alone != nil {
		return d.alone.Survival(t)
	}
	i, _ := slices.BinarySearch(d.edges, t)
	if i == 0 {
		return 1
	} else if i == len(d.edges) {
		return d.tail.P
	}
	longer := d.beyond[i]
	for t, w := range Gauss(t, d.edges[i]) {
		longer += w * d.At(t)
	}
	return longer
}

// Early gives the latest edge that is before a time, or has at most a probability before it, and the
// probability that it does have before it.
func (d *Density) Early(time, probability float64) Node {
	early := Node{d.edges[0], d.head.P}
	for _, edge := range d.edges[1:] {
		p := early.P
		for t, w := range Gauss(early.T, edge) {
			p += w * d.At(t)
		}
		if edge > time && p > probability {
			break
		}
		early = Node{edge, p}
	}
	return early
}

// Reach is a time that a delay passes with at most about the given probability.
func (d *Density) Reach(probability float64) float64 {
	return d.edges[sort.Search(len(d.edges)-1, func(i int) bool { return d.beyond[i] <= probability })]
}

// Edges lists the ends of panels that lie strictly between two times. The result is read-only.
func (d *Density) Edges(from, to float64) []float64 {
	first := sort.Search(len(d.edges), func(i int) bool { return d.edges[i] > from })
	end, _ := slices.BinarySearch(d.edges, to)
	return d.edges[first:max(first, end)]
}

// Rule gives nodes, by rising time, over which a sum stands for an expectation. A panel that starts
// at t is halved until it is no wider than widest(t). At either end, the panels that together have
// a probability below floor are merged into one node.
func (d *Density) Rule(floor float64, widest func(t float64) float64) []Node {
	var nodes []Node
	head, tail := Node{d.head.T * d.head.P, d.head.P}, Node{d.tail.T * d.tail.P, d.tail.P} // T is a moment here
	for i, a := range d.edges[:len(d.edges)-1] {
		b := d.edges[i+1]
		var whole Node
		for t, w := range Gauss(a, b) {
			p := w * d.At(t)
			whole.T, whole.P = whole.T+t*p, whole.P+p
		}
		switch {
		case nodes == nil && head.P+whole.P < floor:
			head.T, head.P = head.T+whole.T, head.P+whole.P
		case d.beyond[i] < floor:
			tail.T, tail.P = tail.T+whole.T, tail.P+whole.P
		default:
			Panels(a, b, widest, func(t, w float64) { nodes = append(nodes, Node{t, w * d.At(t)}) })
		}
	}
	if head.P > 0 {
		nodes = slices.Insert(nodes, 0, Node{head.T / head.P, head.P})
	}
	if tail.P > 0 {
		nodes = append(nodes, Node{tail.T / tail.P, tail.P})
	}
	return nodes
}

// Panels visits the nodes of [Gauss] on a range, which is halved until a part that starts at t is
// no wider than widest(t).
func Panels(a, b float64, widest func(t float64) float64, visit func(t, weight float64)) {
	if b-a > max(widest(a), narrowest*a) {
		Panels(a, (a+b)/2, widest, visit)
		Panels((a+b)/2, b, widest, visit)
		return
	}
	for t, w := range Gauss(a, b) {
		visit(t, w)
	}
}

// GaussRule gives a Gauss-Legendre rule on [0, 1] of at least n points. It passes over one whose
// weights do not sum to 1, as those of gonum's table for 26 points do not.
func GaussRule(n int) (nodes, weights []float64) {
	for ; ; n++ {
		nodes, weights = make([]float64, n), make([]float64, n)
		if (quad.Legendre{}).FixedLocations(nodes, weights, 0, 1); math.Abs(floats.Sum(weights)-1) < 1e-13 {
			return nodes, weights
		}
	}
}

// legendre is the Gauss-Legendre rule of 16 points on [0, 1], by rising node.
var legendre = sync.OnceValue(func() (rule [16]Node) {
	x, w := GaussRule(len(rule))
	for i := range rule {
		rule[i] = Node{x[i], w[i]}
	}
	slices.SortFunc(rule[:], func(a, b Node) int { return cmp.Compare(a.T, b.T) })
	return rule
})

// Gauss yields the nodes and weights of a rule on [a, b] that is exact for polynomials of degree 31.
func Gauss(a, b float64) iter.Seq2[float64, float64] {
	return func(yield func(t, weight float64) bool) {
		for _, n := range legendre() {
			if !yield(a+(b-a)*n.T, (b-a)*n.P) {
				return
			}
		}
	}
}
