package diagram

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/tpn/tpn/internal/diagram/internal/mdd"
	"github.com/tpn/tpn/internal/firing"
)

// heats say how many orders run in each round, and what share of all the work each of them gets.
// The work that two orders need often differs a thousandfold, and nothing foretells it as well as
// a short trial.
var heats = []struct {
	orders int
	share  float64
}{{1, 0.002}, {24, 0.001}, {8, 0.006}, {4, 0.025}, {2, 0.1}, {1, 0.6}}

// race builds the set under several orders in turn, until one is done. Those that have found the
// most markings go on to the next round. A good order may find few until it is nearly done, so
// the first, which the arcs favour, stays in up to the last round.
func race(ctx context.Context, code *firing.Program, layouts []layout, opt Options) (*Space, error) {
	var running []*Space
	var spent int64
	err := mdd.ErrWork
	for round, heat := range heats {
		seeded := min(len(running), heat.orders-1, 1)
		slices.SortStableFunc(running[seeded:], func(a, b *Space) int { return cmp.Compare(b.found, a.found) })
		for ; round < 2 && len(running) < heat.orders && len(layouts) > 0; layouts = layouts[1:] {
			running = append(running, newSpace(ctx, code, layouts[0]))
		}
		running = slices.Delete(running, min(heat.orders, len(running)), len(running))
		for i, s := range running {
			if s.topRank == 0 && spent > opt.Work/8 { // a wide net is dear even to lay out
				running = running[:i]
				break
			}
			bytes, before := opt.Bytes, s.Spent().Work
			for _, other := range slices.Concat(running[:i], running[i+1:]) {
				bytes -= other.Spent().Bytes
			}
			if opt.Progress != nil {
				s.Progress = func() { opt.Progress(min(spent+s.Spent().Work-before, opt.Work)) }
			}
			if err = s.build(int64(heat.share*float64(opt.Work)), bytes); err == nil {
				return s, nil
			} else if !errors.Is(err, mdd.ErrWork) && !errors.Is(err, mdd.ErrMemory) {
				return nil, err
			}
			spent += s.Spent().Work - before
		}
	}
	return nil, err
}

// build saturates for some more work. Called again, it goes on from what is in the cache.
func (s *Space) build(work, bytes int64) error {
	return s.Try(func() {
		if s.topRank == 0 {
			s.Limits = mdd.Limits{Work: 1 << 62, Bytes: bytes} // it takes time in step with the net
			clear(s.events)
			s.addEvents()
		}
		s.Limits = mdd.Limits{Work: s.Spent().Work + work, Bytes: bytes}
		s.reached = s.saturate(s.top, s.Single(s.vectorOf(s.code.Initial)))
	})
}
