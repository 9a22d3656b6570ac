package layout

import (
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
)

// What a layout pays for, beside the lengths of its links.
const (
	costCrossing = 6.0
	costOverNode = 14.0 // a link that runs over a node
	costNarrow   = 2.0  // two links that leave a node almost together
	costSlant    = 0.6  // a link that is neither level nor upright
	costAgainst  = 1.0  // each cell that a link runs against the flow
	costAcross   = 0.35 // a link that does not run with the flow
	costEndOn    = 0.6  // a link that must meet a transition at its narrow end
	costSameSide = 12.0 // two hubs on one side of the groups, whose arcs would cross
	costStray    = 0.01 // each cell from the middle, which keeps the parts of a net together
	costLead     = 0.8  // each cell of a link that is led round
)

// The search cools in stages, of so many moves for each item, as often as its work allows.
const (
	hot, cold  = 3.5, 0.2
	stages     = 30
	movesEach  = 70
	mostRounds = 5
	annealWork = 20_000_000 // pairs compared
)

// annealer improves a grid by simulated annealing, after Davidson and Harel: it moves an item or
// swaps two, and accepts a worse layout with a probability that falls as it cools.
type annealer struct {
	*grid
	random   *rand.Rand
	members  [][]int   // the items of each template
	straight [][]int   // and its links
	shares   []float64 // the cost of each item, or 0 until it is needed again
	work     int
}

// latest is the last grid that was annealed. A net that is being edited is drawn again and again,
// and most edits leave its grid as it was.
var latest atomic.Pointer[annealed]

type annealed struct {
	problem string
	items   []item // read-only
}

// annealOnce is anneal, unless its answer is known.
func (g *grid) annealOnce() {
	problem := fmt.Sprint(g.items, g.links, g.template, g.blocks, g.core, g.field, g.flow)
	if known := latest.Load(); known != nil && known.problem == problem {
		g.items = known.items
		return
	}
	g.anneal()
	latest.Store(&annealed{problem, g.items})
}

func (g *grid) anneal() {
	a := &annealer{grid: g, random: rand.New(rand.NewPCG(1, 0)), members: make([][]int, len(g.blocks)), straight: make([][]int, len(g.blocks))}
	for i, it := range g.items {
		a.members[it.template] = append(a.members[it.template], i)
	}
	for i, l := range g.links {
		if t := g.items[l.from].template; l.straight {
			a.straight[t] = append(a.straight[t], i)
		}
	}
	a.shares = make([]float64, len(g.items))
	a.scatter()
	best, lowest := slices.Clone(g.items), math.Inf(1)
	for round := 0; round < mostRounds && a.work < annealWork; round++ {
		for stage := range stages {
			temperature := hot * math.Pow(cold/hot, float64(stage)/(stages-1))
			for range movesEach * len(g.items) {
				a.try(temperature)
			}
			a.tryMirrors()
		}
		if cost := a.total(); cost < lowest {
			best, lowest = slices.Clone(g.items), cost
		}
	}
	g.items = best
}

// scatter gives the items the first free cells.
func (a *annealer) scatter() {
	for template, members := range a.members {
		r := a.region(template)
		for k := 0; len(members) > 0; k++ {
			if it, cell := &a.items[members[0]], r.Min.Add(image.Pt(k%r.Dx(), k/r.Dx())); a.allows(it, cell) {
				it.cell, members = cell, members[1:]
			}
		}
	}
}

func (a *annealer) total() float64 {
	all := make([]int, len(a.items))
	for i := range all {
		all[i] = i
	}
	return a.cost(all, math.Inf(1))
}

// tryMirrors turns each template over if that is better, which single moves cannot do once it has
// taken shape. It also tries the whole net the other way round.
func (a *annealer) tryMirrors() {
	defer clear(a.shares)
	attempt := func(axis image.Point, items []int) {
		before := a.total()
		if a.mirror(axis, items); a.total() >= before {
			a.mirror(axis, items)
		}
	}
	for template, members := range a.members {
		if len(members) > 0 && (template > 0 || len(a.members) == 1) {
			attempt(image.Pt(1, 0), members)
			attempt(image.Pt(0, 1), members)
		}
	}
	if slices.Max(a.template) == 1 { // blocks of one size are their own mirror image
		attempt(a.flow, slices.Concat(a.members...))
	}
}

func (a *annealer) mirror(axis image.Point, items []int) {
	for _, i := range items {
		it := &a.items[i]
		r := a.region(it.template)
		d := r.Min.Add(r.Max).Sub(image.Pt(1, 1)).Sub(it.cell.Mul(2))
		it.cell = it.cell.Add(image.Pt(d.X*axis.X, d.Y*axis.Y))
	}
}

// target is a cell near the item or near one of its neighbours.
func (a *annealer) target(it *item) image.Point {
	if r := a.field; it.hub {
		return r.Min.Add(image.Pt(a.random.IntN(r.Dx()), a.random.IntN(r.Dy())))
	}
	near := it.cell
	if k := a.random.IntN(len(it.links) + 1); k < len(it.links) {
		if l := a.links[it.links[k]]; &a.items[l.from] == it {
			near = a.items[l.to].cell.Add(l.shift)
		} else {
			near = a.items[l.from].cell.Sub(l.shift)
		}
	}
	reach := 1 + a.random.IntN(2)*a.random.IntN(4)
	return near.Add(image.Pt(a.random.IntN(2*reach+1)-reach, a.random.IntN(2*reach+1)-reach))
}

func (a *annealer) try(temperature float64) {
	i := a.random.IntN(len(a.items))
	it := &a.items[i]
	from, to := it.cell, a.target(it)
	if to == from || !a.allows(it, to) {
		return
	}
	moved := append(make([]int, 0, 2), i)
	for _, k := range a.members[it.template] {
		if a.items[k].cell == to {
			moved = append(moved, k)
		}
	}
	if len(moved) > 1 && !a.allows(&a.items[moved[1]], from) {
		return
	}
	place := func(first, second image.Point) {
		if it.cell = first; len(moved) > 1 {
			a.items[moved[1]].cell = second
		}
	}
	// Most moves fail against the shares, which for two items add up to at least their cost.
	slack, shares := temperature*a.random.ExpFloat64(), 0.0
	for k, i := range moved {
		if a.shares[i] == 0 {
			a.shares[i] = a.cost(moved[k:k+1], math.Inf(1))
		}
		shares += a.shares[i]
	}
	place(to, from)
	after := a.cost(moved, shares+slack)
	if place(from, to); after <= shares+slack && (len(moved) == 1 || after <= a.cost(moved, math.Inf(1))+slack) {
		place(to, from)
		clear(a.shares)
	}
}

func point(cell image.Point) Point { return Point{float64(cell.X), float64(cell.Y)} }

// cost adds up the terms that some items take part in, but may stop once it has passed a limit.
func (a *annealer) cost(items []int, limit float64) float64 {
	links := make([]int, 0, 32)
	cost := 0.0
	for _, i := range items {
		it := &a.items[i]
		r := a.region(it.template)
		cost += costStray * point(it.cell.Mul(2).Sub(r.Min.Add(r.Max))).Length()
		if it.hub {
			cost += a.sameSide(i, items)
		}
		for _, k := range it.links {
			if !slices.Contains(links, k) {
				links, cost = append(links, k), cost+a.shape(&a.links[k])
			}
		}
	}
	bars := make([]int, 0, 32)
	for _, k := range links {
		for _, i := range [2]int{a.links[k].from, a.links[k].to} {
			if a.items[i].bar && !slices.Contains(bars, i) {
				bars, cost = append(bars, i), cost+a.endOn(i)
			}
		}
	}
	for k := range links {
		if cost > limit {
			return cost
		}
		cost += a.clutter(links[k], links[:k+1])
	}
	for _, i := range items {
		for _, k := range a.straight[a.items[i].template] {
			if a.runsOver(&a.links[k], a.items[i].cell) && !slices.Contains(links, k) {
				cost += costOverNode
			}
		}
	}
	return cost
}

func (a *annealer) shape(l *link) float64 {
	d := point(a.items[l.to].cell.Add(l.shift).Sub(a.items[l.from].cell))
	length := d.Length()
	if !l.straight {
		// Lines between the blocks run in lanes, and getting to a lane is what crosses others.
		toLane := math.Abs(d.dot(point(a.flow)))
		return l.weight * costLead * (length + 0.03*length*length + toLane)
	}
	cost := length * (1 + 0.2*length)
	if d.X != 0 && d.Y != 0 {
		cost += costSlant
	}
	if along := d.dot(point(a.flow)); along <= 0 && !l.returns {
		cost += costAcross - costAgainst*along
	}
	return cost
}

// sameSide is what hub i pays for the other hubs. A pair of counted ones pays once.
func (a *annealer) sameSide(i int, counted []int) float64 {
	before := func(i int) bool { return point(a.items[i].cell).dot(point(a.flow)) < 0 }
	cost := 0.0
	for _, k := range a.members[0] {
		if a.items[k].hub && k != i && before(k) == before(i) && (k < i || !slices.Contains(counted, k)) {
			cost += costSameSide
		}
	}
	return cost
}

// endOn is what a transition pays for having both level and upright links, whichever way it is turned.
func (a *annealer) endOn(i int) float64 {
	level, upright := 0, 0
	for _, k := range a.items[i].links {
		switch l := &a.links[k]; {
		case !l.straight:
		case a.items[l.from].cell.Y == a.items[l.to].cell.Y:
			level++
		case a.items[l.from].cell.X == a.items[l.to].cell.X:
			upright++
		}
	}
	return costEndOn * float64(min(level, upright))
}

// clutter is what link k pays for the nodes and links in its way, except those already counted.
func (a *annealer) clutter(k int, counted []int) float64 {
	l := &a.links[k]
	if !l.straight {
		return 0
	}
	cost, template := 0.0, a.items[l.from].template
	a.work += len(a.members[template]) + len(a.straight[template])
	from, to := a.items[l.from].cell, a.items[l.to].cell
	box := image.Rect(from.X, from.Y, to.X, to.Y)
	for _, i := range a.members[template] {
		if cell := a.items[i].cell; !apart(box, cell, cell) && a.runsOver(l, cell) {
			cost += costOverNode
		}
	}
	p, q := point(from), point(to)
	for _, j := range a.straight[template] {
		first, second := a.items[a.links[j].from].cell, a.items[a.links[j].to].cell
		if apart(box, first, second) {
			continue
		}
		r, s, pair := point(first), point(second), 0.0
		switch {
		case p == r || q == s:
			pair = narrowness(q.Sub(p), s.Sub(r))
		case p == s || q == r:
			pair = narrowness(q.Sub(p), r.Sub(s))
		case crosses(p, q, r, s):
			pair = costCrossing * float64(1+l.labels*a.links[j].labels) // where the labels would go
		}
		if pair > 0 && !slices.Contains(counted, j) {
			cost += pair
		}
	}
	return cost
}

// apart reports whether two cells lie beyond one side of a box, whose edges count as inside. It
// joins the signs of differences, since a branch for each side would be mispredicted.
func apart(box image.Rectangle, p, q image.Point) bool {
	return (p.X-box.Min.X)&(q.X-box.Min.X)|(box.Max.X-p.X)&(box.Max.X-q.X)|(p.Y-box.Min.Y)&(q.Y-box.Min.Y)|(box.Max.Y-p.Y)&(box.Max.Y-q.Y) < 0
}

func narrowness(u, v Point) float64 {
	if math.Abs(u.cross(v)) < 0.45*u.dot(v) {
		return costNarrow
	}
	return 0
}

func (a *annealer) runsOver(l *link, cell image.Point) bool {
	p, q := a.items[l.from].cell.Sub(cell), a.items[l.to].cell.Sub(cell)
	if p.X*q.X > 0 || p.Y*q.Y > 0 || p == (image.Point{}) || q == (image.Point{}) {
		return false
	}
	d, area := q.Sub(p), p.X*q.Y-p.Y*q.X
	return 6*area*area < d.X*d.X+d.Y*d.Y // it passes within 0.41 of a cell
}
