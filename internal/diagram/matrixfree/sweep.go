package matrixfree

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/sys/parallel"
)

// LongRun gives the long-run probability of each state, as [chain.Sweeps] does.
func (c *Chain) LongRun(ctx context.Context, patient bool, opt chain.Options) (*chain.Solution, error) {
	if c.states == 1 {
		return &chain.Solution{P: []float64{1}, Method: "one state"}, nil
	}
	s := c.newSweeper(ctx, opt.Threads)
	return chain.Sweeps(ctx, chain.Sweeper{States: c.states, Edges: c.edges, Longest: c.longest, Sweep: s.sweep, Pour: s.pour, Patient: patient}, opt)
}

// lanes is how many blocks are swept side by side, where the processor has vectors.
const lanes = 4

type sweeper struct {
	*Chain
	ctx     context.Context
	workers []worker
}

// worker is the scratch space of one thread.
type worker struct {
	scattered []float64 // the flow from pieces that are not whole; all 0 between blocks
	sources   []source
	inflows   [lanes][]float64
	lanes     [3][][lanes]float64
	stays     [lanes]*float64 // those that the last of the lanes hold
	_         [64]byte        // keeps two workers off one line of the cache
}

// source is a block whose every state flows at one rate to the same position of another.
type source struct {
	first int
	rate  float64
}

func (c *Chain) newSweeper(ctx context.Context, threads int) *sweeper {
	s := &sweeper{c, ctx, make([]worker, max(threads, 1))}
	for i := range s.workers {
		w := &s.workers[i]
		w.scattered = make([]float64, c.widest)
		for k := range w.inflows {
			w.inflows[k] = make([]float64, c.widest)
		}
		for k := range w.lanes {
			w.lanes[k] = make([][lanes]float64, c.widest)
		}
	}
	return s
}

// pour sweeps x, which is all 0, with a flow from outside into the first state of the sweep.
func (s *sweeper) pour(x []float64) {
	s.workers[0].scattered[s.origin] = 1 // the first stage has one block, and so one worker
	s.sweep(x)
}

// sweep gives each state in turn the probability that balances the flow into it, by the method of
// Gauss and Seidel. Nothing is subtracted.
func (s *sweeper) sweep(x []float64) {
	for _, bounds := range s.stages {
		if s.ctx.Err() != nil {
			return
		}
		parallel.For(len(s.workers), len(bounds)-1, func(worker, task int) {
			w := &s.workers[worker]
			for first, end := int(bounds[task]), int(bounds[task+1]); first < end; {
				n := 0
				for ; n < lanes && first+n < end && s.blocks[first+n].interior == s.blocks[first].interior; n++ {
					s.gather(w, w.inflows[n], x, first+n)
				}
				balance(w, x, s.blocks[first:first+n])
				first += n
			}
		})
	}
}

// gather sets the flow into each state of block i from the other blocks.
func (s *sweeper) gather(w *worker, inflow, x []float64, i int) {
	b, sources, scattered := &s.blocks[i], w.sources[:0], i == 0
	for _, l := range s.links[b.firstLink:s.blocks[i+1].firstLink] {
		if p := &s.pieces[l.label]; p.whole > 0 {
			sources = append(sources, source{int(l.to), p.whole})
		} else {
			p.addTo(w.scattered, x[l.to:])
			scattered = true
		}
	}
	if addSources(inflow[:b.length], w.scattered, x, sources); scattered {
		clear(w.scattered[:b.length])
	}
	if cap(sources) > cap(w.sources) {
		w.sources = sources
	}
}

func (p *piece) addTo(inflow, x []float64) {
	for _, r := range p.runs {
		floats.AddScaled(inflow[r.to:][:r.length], r.rate, x[r.from:][:r.length])
	}
	for _, e := range p.singles {
		inflow[e.to] += float64(e.rate * x[e.from])
	}
}

// addSourcesPortably sets inflow to base plus the flow from the sources. Here and below, the
// conversions forbid fused multiply-adds, so that the vector versions give the same bits.
func addSourcesPortably(inflow, base, x []float64, sources []source) {
	copy(inflow, base)
	for _, s := range sources {
		for i, p := range x[s.first:][:len(inflow)] {
			inflow[i] += float64(s.rate * p)
		}
	}
}

// balancePortably sweeps some blocks, given the flow into each from the others.
func balancePortably(w *worker, x []float64, blocks []block) {
	for k, b := range blocks {
		own, inflow, stay, edges := x[b.first:], w.inflows[k], *b.stay, b.edges
		for _, r := range b.rows {
			flow := inflow[r.position]
			for _, e := range edges[:r.edges] {
				flow += float64(e.rate * own[e.from])
			}
			own[r.position], edges = max(flow*stay[r.position], chain.Lowest), edges[r.edges:]
		}
	}
}
