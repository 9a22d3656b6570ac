package statespace

import (
	"context"
	"errors"
	"slices"

	"github.com/tpn/tpn/internal/firing"
)

// Limits on the graph of one instant.
const (
	// longRun steps without a choice make a node, so that a loop comes back to one.
	longRun = 1024
	// An instant of more than wholeNodes may be endless, and needs a cut.
	wholeNodes = 20_000
	mostNodes  = 1 << 20
	// fewNodes are quicker to scan than to hash.
	fewNodes = 12
)

var errTooManySteps = errors.New("the instants of the net take too many steps")

// instant finds where one event leads. It follows steps without a choice in place, and makes a
// graph of the points where there is one. The expected visits to its nodes give the probability
// of each tangible outcome, and the expected firings of each step on the way.
type instant struct {
	player
	ctx       context.Context
	cut       float64
	allowance int64 // the steps that are left, over all instants

	nodes  []node
	links  []link
	byHash map[uint64]int32 // the latest node with each hash, once there are more than a few
	hashes map[uint64]int32 // the map that byHash reuses
	steps  int

	solver   visitSolver
	dropped  bool // some instant had paths too unlikely to follow
	pending  []action
	counters []float64
}

type node struct {
	point
	hash        uint64
	sameHash    int32 // an earlier node, or -1
	visits      float64
	first, last int32 // its links, once it has been expanded
	tangible    bool
}

type link struct {
	to          int32
	first, last int32 // its part of the log
	p           float64
}

// finish plays out the instant from the player's point. Afterwards links[0] leads to nodes[0],
// and every node has its expected visits.
func (in *instant) finish() error {
	in.nodes, in.links, in.byHash, in.steps = in.nodes[:0], in.links[:0], nil, 0
	if err := in.follow(0, 1, 1); err != nil || in.nodes[0].tangible {
		return err
	}
	for floor := in.cut; ; floor *= 1e-8 {
		if err := in.expandAbove(floor); err != nil {
			return err
		}
		lost, err := in.solve()
		if err != nil {
			return err
		}
		if lost <= 100*in.cut {
			in.dropped = in.dropped || lost > 0
			return nil
		}
	}
}

// expandAbove expands every node, except those that seem to be visited less often than floor.
func (in *instant) expandAbove(floor float64) error {
	for i := 0; i < len(in.nodes); i++ {
		if n := &in.nodes[i]; n.tangible || n.last > 0 || n.visits < floor {
			continue
		}
		if err := in.checkSize(i); err != nil {
			return err
		}
		in.set(&in.nodes[i].point)
		if err := in.choose(); err != nil {
			return err
		}
		in.pending = append(in.pending[:0], in.actions...)
		in.nodes[i].first = int32(len(in.links))
		for k, a := range in.pending {
			if k > 0 {
				in.set(&in.nodes[i].point)
			}
			logged := len(in.log)
			if err := in.perform(a); err != nil {
				return err
			}
			if err := in.follow(logged, a.p, in.nodes[i].visits*a.p); err != nil {
				return err
			}
		}
		in.nodes[i].last = int32(len(in.links))
	}
	return nil
}

func (in *instant) checkSize(i int) error {
	switch {
	case in.steps > firing.MaxSteps && in.steps > len(in.nodes)*longRun/2:
		return in.Timeless(in.m, in.stepsOn(in.links[len(in.links)/2:]))
	case in.cut == 0 && len(in.nodes) > wholeNodes:
		return ErrNeedsCut
	case in.steps > firing.MaxSteps || len(in.nodes) > mostNodes || len(in.nodes)*len(in.m) > 64*mostNodes:
		return in.wideInstant(len(in.nodes), in.stepsOn(in.links[len(in.links)/2:]))
	case i%256 == 255:
		return in.ctx.Err()
	}
	return nil
}

// follow goes on from the player's point until there is a choice or time can advance, and links
// to the node there. The link has probability p, and owns the log from the given entry.
func (in *instant) follow(logged int, p, visits float64) error {
	for run := 0; ; run++ {
		if err := in.choose(); err != nil {
			return err
		}
		if run == longRun {
			in.compactLog(logged)
		}
		if len(in.actions) != 1 || run == longRun {
			in.steps += run + 1
			if in.allowance -= int64(run + 1 + len(in.m)/16 + len(in.clocks)); in.allowance < 0 {
				return errTooManySteps
			}
			break
		}
		if err := in.perform(in.actions[0]); err != nil {
			return err
		}
	}
	to := in.node()
	in.nodes[to].visits += visits
	in.links = append(in.links, link{to, int32(logged), int32(len(in.log)), p})
	return nil
}

// compactLog leaves one entry for each counter in the log from the given entry on.
func (in *instant) compactLog(from int) {
	entries := in.log[from:]
	for _, c := range entries {
		if lacking := int(c.counter) + 1 - len(in.counters); lacking > 0 {
			in.counters = append(in.counters, make([]float64, lacking)...)
		}
		in.counters[c.counter] += c.by
	}
	in.log = in.log[:from]
	for _, c := range entries {
		if total := &in.counters[c.counter]; *total > 0 {
			in.log, *total = append(in.log, count{c.counter, *total}), 0
		}
	}
}

// node gives the node of the player's point, and makes it if it is new.
func (in *instant) node() int32 {
	if len(in.nodes) == 0 && len(in.actions) == 0 {
		return in.addNode(0)
	}
	hash := in.hash()
	same := func(i int32) bool {
		n := &in.nodes[i]
		return n.hash == hash && slices.Equal(n.m, in.m) && slices.Equal(n.clocks, in.clocks)
	}
	if in.byHash == nil {
		for i := range int32(len(in.nodes)) {
			if same(i) {
				return i
			}
		}
	} else if i, ok := in.byHash[hash]; ok {
		for ; i >= 0; i = in.nodes[i].sameHash {
			if same(i) {
				return i
			}
		}
	}
	return in.addNode(hash)
}

func (in *instant) addNode(hash uint64) int32 {
	i := len(in.nodes)
	in.nodes = slices.Grow(in.nodes, 1)[:i+1] // keeps the slices of an earlier instant for reuse
	n := &in.nodes[i]
	n.set(&in.point)
	n.hash, n.visits, n.first, n.last, n.tangible = hash, 0, 0, 0, len(in.actions) == 0
	if i == fewNodes {
		in.byHash = in.hashes
		clear(in.byHash)
		for j := range i {
			in.index(int32(j))
		}
	}
	if i >= fewNodes {
		in.index(int32(i))
	}
	return int32(i)
}

func (in *instant) index(i int32) {
	n := &in.nodes[i]
	n.sameHash = -1
	if earlier, ok := in.byHash[n.hash]; ok {
		n.sameHash = earlier
	}
	in.byHash[n.hash] = i
}

func (p *point) hash() uint64 {
	const prime = 0x9e3779b97f4a7c15
	h := uint64(0)
	for _, n := range p.m {
		h = (h + uint64(n)) * prime
	}
	for _, c := range p.clocks {
		h = (h ^ h>>29 + uint64(c.Timer.id)<<32 + uint64(c.Step)<<16 + uint64(c.Count)) * prime
	}
	return h
}

// stepsOn lists the steps that fire along some links.
func (in *instant) stepsOn(links []link) []int32 {
	fired := make([]bool, len(in.Steps))
	var steps []int32
	for _, l := range links {
		for _, c := range in.log[l.first:l.last] {
			if int(c.counter) < len(fired) && !fired[c.counter] {
				fired[c.counter], steps = true, append(steps, c.counter)
			}
		}
	}
	for _, c := range in.clocks {
		if steps == nil && c.Timer.branches != nil { // the links only draw delays
			steps = append(steps, c.Step)
		}
	}
	return steps
}

// addCounts adds weight times the expected counts of the instant to totals.
func (in *instant) addCounts(totals []float64, weight float64) {
	add := func(l link, weight float64) {
		for _, c := range in.log[l.first:l.last] {
			totals[c.counter] += weight * c.by
		}
	}
	add(in.links[0], weight)
	for i := range in.nodes {
		n := &in.nodes[i]
		for _, l := range in.links[n.first:n.last] {
			add(l, weight*n.visits*l.p)
		}
	}
}
