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
	return chain.Sweeps(ctx, chain.Sweeper{States: c.states, Edges: c.edges, Longest: c.longest, Sweep: c.sweeper(ctx, opt.Threads), Patient: patient}, opt)
}

// sweeper gives a function that makes one sweep.
func (c *Chain) sweeper(ctx context.Context, threads int) func(x []float64) {
	workers := make([]worker, max(threads, 1))
	for i := range workers {
		workers[i].inflow = make([]float64, c.widest)
	}
	return func(x []float64) {
		for _, bounds := range c.stages {
			if ctx.Err() != nil {
				return
			}
			parallel.For(len(workers), len(bounds)-1, func(w, task int) {
				c.sweepBlocks(&workers[w], x, bounds[task], bounds[task+1])
			})
		}
	}
}

// worker is the scratch space of one thread.
type worker struct {
	inflow  []float64 // all 0 between blocks
	sources []source
	_       [64]byte // keeps two workers off one line of the cache
}

// source is a block whose every state flows at one rate to the same position of another.
type source struct {
	first int
	rate  float64
}

// sweepBlocks gives each state of some blocks the probability that balances the flow into it, by
// the method of Gauss and Seidel. Nothing is subtracted.
func (c *Chain) sweepBlocks(w *worker, x []float64, first, end int32) {
	sources := w.sources
	for i := first; i < end; i++ {
		b := &c.blocks[i]
		own, inflow, stay := x[b.first:][:b.length], w.inflow[:b.length], (*b.stay)[:b.length]
		sources = sources[:0]
		for _, l := range c.links[b.firstLink:c.blocks[i+1].firstLink] {
			if p := &c.pieces[l.label]; p.whole > 0 {
				sources = append(sources, source{int(l.to), p.whole})
			} else {
				p.addTo(inflow, x[l.to:])
			}
		}
		b.backward.addTo(inflow, own)
		balance(own, inflow, stay, x, sources)
		clear(inflow)
		spread(own, stay, b.forward)
	}
	w.sources = sources
}

func (p *piece) addTo(inflow, x []float64) {
	for _, r := range p.runs {
		floats.AddScaled(inflow[r.to:][:r.length], r.rate, x[r.from:][:r.length])
	}
	for _, e := range p.singles {
		inflow[e.to] += float64(e.rate * x[e.from])
	}
}

// spread follows the forward edges within a block.
func spread(own, stay []float64, forward []entry) {
	stay = stay[:len(own)]
	for _, e := range forward {
		own[e.to] += float64(own[e.from] * (e.rate * stay[e.to]))
	}
}

// balancePortably sets own to the flow into it times the mean stay. The conversions forbid fused
// multiply-adds, so that the vector version gives the same bits.
func balancePortably(own, inflow, stay, x []float64, sources []source) {
	for i, flow := range inflow {
		for _, s := range sources {
			flow += float64(s.rate * x[s.first+i])
		}
		own[i] = max(flow*stay[i], chain.Lowest)
	}
}
