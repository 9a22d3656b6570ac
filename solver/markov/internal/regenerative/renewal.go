package regenerative

import (
	"math/big"

	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/internal/statespace"
	"github.com/tpn/tpn/solver/markov/internal/occupancy"
)

// renewal solves the Markov renewal equations of a process on one grid of time, by Galerkin's
// method. The unknown is the flow of periods that start in each state. Cell by cell, it is what
// earlier periods have sent there, and what that leads to within the cell. If the constant delays are
// whole numbers of cells, the flows are smooth within each, and every atom is at the start of one.
type renewal struct {
	*process
	rewards []Reward
	cut     float64
	blocks  []*block
	cell    int
	// starts is the flow of this cell so far, of which fresh has yet to be followed within it.
	starts, fresh, next []flow
	passes              int
}

// block is states whose periods share a kernel: those of some regions, or those that are in none.
type block struct {
	*kernel
	states  []int32
	regions []*region // in the order of their states
	// due has for each measure and each of the states the flows that are on their way, from the cell base on.
	due  [2][][]float64
	base int
	// earned has for each of the latest cells, each reward and each measure, the flow that started
	// then after each number of jumps, weighted by the reward. settled is what earlier cells have earned.
	earned  [][][2][]flow
	settled []float64
	v, next []flow
}

// newRenewal lays out the equations for so many cells. It gives nil if they would take more than
// the job has left.
func newRenewal(p *process, rewards []Reward, cell *big.Rat, cells int, cut float64) *renewal {
	n := p.g.Len()
	r := &renewal{process: p, rewards: rewards, cut: cut, starts: make([]flow, n), fresh: make([]flow, n), next: make([]flow, n)}
	r.findBlocks()
	operations, bytes := 0.0, 0.0
	for _, b := range r.blocks {
		operations += b.measure(cell, cells)
	}
	if operations+perPass*float64(cells) > p.Left() || !p.Fits(operations/2) {
		return nil
	}
	p.Spend(operations)
	operations = 0
	for _, b := range r.blocks {
		b.build(p.Ctx)
		operations += float64(cells) * b.work(false)
		bytes += 8 * width * float64(b.lags+1) * float64(4*len(b.states)+2*len(rewards)*b.terms)
	}
	if operations > p.Left() || !p.Fits(bytes) {
		return nil
	}
	for _, b := range r.blocks {
		b.v, b.next = make([]flow, len(b.states)), make([]flow, len(b.states))
		b.earned, b.settled = make([][][2][]flow, b.lags+1), make([]float64, len(rewards))
		b.due = [2][][]float64{make([][]float64, len(b.states)), make([][]float64, len(b.states))}
		for k, i := range b.states {
			for _, m := range r.exitsOf(int(i)) {
				if due := &b.due[measureOf(m)][k]; *due == nil {
					*due = make([]float64, 2*(b.lags+1)*width)
				}
			}
		}
	}
	for _, m := range p.g.Initial {
		r.next[m.State][atom] += m.P
	}
	return r
}

func measureOf(m statespace.Move) int {
	if m.Kind == statespace.Expire {
		return byExpiry
	}
	return byTime
}

// A region of up to smallRegion states has fewer than there are jumps to count in any period. Such
// regions share no kernels, so only mostSmallBlocks are made.
const smallRegion, mostSmallBlocks = 12, 200

func (r *renewal) findBlocks() {
	type key struct {
		periodKey
		jumps bool
	}
	byKey := map[key]*block{}
	join := func(k key, states ...int32) *block {
		if byKey[k] == nil {
			byKey[k] = &block{kernel: &kernel{periodKey: k.periodKey, jumps: k.jumps, cut: r.cut}}
			r.blocks = append(r.blocks, byKey[k])
		}
		byKey[k].states = append(byKey[k].states, states...)
		return byKey[k]
	}
	begins := r.beginnings()
	for _, m := range r.g.Initial {
		begins[m.State] = true
	}
	for _, region := range r.regions {
		if len(region.states) <= smallRegion && len(r.blocks) < mostSmallBlocks {
			for source, i := range region.states {
				if begins[i] {
					k := &kernel{periodKey: periodKey{region.period, region.rate}, jumps: true, restarts: region.restarts, cut: r.cut, small: region, source: source}
					r.blocks = append(r.blocks, &block{kernel: k, states: region.states})
				}
			}
			continue
		}
		b := join(key{periodKey{region.period, region.rate}, true}, region.states...)
		b.regions, b.restarts = append(b.regions, region), b.restarts || region.restarts
	}
	for _, i := range r.alone {
		b := join(key{r.keyOf(int(i)), false}, i)
		b.restarts = b.rate > 0
	}
}

// perPass is the least work of a pass over a cell.
const perPass = 300

// work is that of following the block's periods within their cell, or else beyond it.
func (b *block) work(within bool) (perState float64) {
	for _, bands := range b.bands {
		for _, band := range bands {
			if !within {
				perState += 40 + 0.3*width*float64(len(band.rows[0]))
			} else if band.first == 0 && band.rows[0] != nil {
				perState += 100
			}
		}
	}
	if b.small != nil {
		return perPass + perState
	}
	return perPass + perState*float64(len(b.states))
}

// advance solves the next cell.
func (r *renewal) advance() {
	clear(r.starts)
	for _, b := range r.blocks {
		r.collect(b)
	}
	for going := true; going && r.Ctx.Err() == nil; r.passes++ {
		r.fresh, r.next, going = r.next, r.fresh, false
		clear(r.next)
		for i := range r.fresh {
			r.starts[i].add(1, &r.fresh[i])
			going = going || r.fresh[i].size() > max(occupancy.Roundoff*r.starts[i].size(), r.cut)
		}
		for _, b := range r.blocks {
			if going {
				r.followWithin(b)
			}
		}
	}
	for _, b := range r.blocks {
		r.followBeyond(b)
	}
	r.cell++
}

// send adds to next where a flow of time or of expiries in state i leads.
func (r *renewal) send(i int32, measure int, f *flow) {
	for _, m := range r.exitsOf(int(i)) {
		if measureOf(m) == measure {
			r.next[m.To].add(m.Rate, f)
		}
	}
}

// collect sends on what is due in this cell, and makes room for what the cell will add.
func (r *renewal) collect(b *block) {
	at, half := (r.cell-b.base)*width, (b.lags+1)*width
	for measure, due := range b.due {
		for k, i := range b.states {
			if due[k] == nil {
				continue
			}
			if r.send(i, measure, (*flow)(due[k][at:])); at == half {
				clear(due[k][copy(due[k], due[k][half:]):])
			}
		}
	}
	if at == half {
		b.base = r.cell
	}
}

// eachJump visits the flows of the block's states after 0, 1, 2, ... jumps, until visit says no.
func (b *block) eachJump(starts []flow, visit func(jumps int) bool) {
	if b.small != nil {
		for k := 0; k < len(b.bands[byTime]) && starts[b.states[b.source]].size() >= b.cut; k++ {
			b.v[k] = starts[b.states[b.source]]
			visit(k)
			b.v[k] = flow{}
		}
		return
	}
	for k, i := range b.states {
		b.v[k] = starts[i]
	}
	for jumps := 0; jumps < len(b.bands[byTime]); jumps++ {
		if jumps > 0 {
			at := 0
			for _, region := range b.regions {
				region.jumpFlows(b.next[at:], b.v[at:])
				at += len(region.states)
			}
			b.v, b.next = b.next, b.v
		}
		left := false
		for k := range b.v {
			if b.v[k].size() < b.cut {
				b.v[k] = flow{}
			} else {
				left = true
			}
		}
		if !left || !visit(jumps) {
			return
		}
	}
}

// jumpFlows is [region.jump] for flows.
func (r *region) jumpFlows(next, v []flow) {
	for j := range r.rows {
		row, sum := &r.rows[j], flow{}
		sum.add(row.stay, &v[j])
		for k := range row.used {
			sum.add(row.p[k], &v[row.from[k]])
		}
		next[j] = sum
	}
	for _, j := range r.extra {
		next[j.to].add(j.p, &v[j.from])
	}
}

// followWithin sends on the fresh periods that end within their own cell.
func (r *renewal) followWithin(b *block) {
	r.Spend(b.work(true))
	b.eachJump(r.fresh, func(jumps int) (more bool) {
		for measure := range b.bands {
			band := &b.bands[measure][jumps]
			if band.first > 0 || band.rows[0] == nil {
				continue
			}
			more = true
			for k, i := range b.states {
				if b.due[measure][k] == nil || b.v[k].size() == 0 {
					continue
				}
				var ended flow
				for m, x := range b.v[k] {
					ended.add(x, (*flow)(band.rows[m]))
				}
				r.send(i, measure, &ended)
			}
		}
		return more
	})
}

// followBeyond adds what the periods of this cell do in later ones, and notes what they earn.
func (r *renewal) followBeyond(b *block) {
	r.Spend(b.work(false))
	earned := r.retire(b)
	b.eachJump(r.starts, func(jumps int) bool {
		for k, i := range b.states {
			v := &b.v[k]
			if v.size() == 0 {
				continue
			}
			for measure := range b.bands {
				for w, reward := range r.rewards {
					if of := reward.of(measure); of != nil && of[i] != 0 {
						earned[w][measure][jumps].add(of[i], v)
					}
				}
				band, due := &b.bands[measure][jumps], b.due[measure][k]
				if due == nil || band.rows[0] == nil {
					continue
				}
				skip := max(1-band.first, 0) * width
				due = due[(r.cell-b.base+band.first)*width+skip:][:len(band.rows[0])-skip]
				for m, x := range v {
					if x != 0 && len(due) > 0 {
						floats.AddScaled(due, x, band.rows[m][skip:])
					}
				}
			}
			if b.period == nil {
				r.next[i][atom] += b.carried.dot(v)
			}
		}
		return true
	})
}

// retire settles the earnings of the cell whose periods are all over, and gives its room for this one.
func (r *renewal) retire(b *block) [][2][]flow {
	earned := &b.earned[r.cell%len(b.earned)]
	for range len(r.rewards) - len(*earned) {
		*earned = append(*earned, [2][]flow{make([]flow, b.terms), make([]flow, b.terms)})
	}
	for w := range *earned {
		for measure, flows := range (*earned)[w] {
			for jumps, total := range b.totals[measure] {
				if f := &flows[jumps]; b.period == nil {
					b.settled[w] += b.stayed.dot(f)
				} else {
					b.settled[w] += total * (f[0] + f[atom])
				}
			}
			clear(flows)
		}
	}
	return *earned
}

// answer replies to questions about one time, a part of the way through the cell just solved.
func (r *renewal) answer(part float64, questions []chain.Question) []float64 {
	values, cell := make([]float64, len(questions)), r.cell-1
	for _, b := range r.blocks {
		for k, q := range questions {
			if q.Accumulated {
				values[k] += b.settled[q.Reward]
			}
		}
		b.views(part, cell, func(lag int, v *view) {
			r.Spend(16*(perAge/4+perWeight/4*float64(max(v.high-v.low, 0))) + float64(len(questions)*b.terms))
			for k, q := range questions {
				earned := &b.earned[(cell-lag)%len(b.earned)][q.Reward]
				for jumps := range v.high {
					if !q.Accumulated {
						values[k] += v.now[jumps].dot(&earned[byTime][jumps])
					}
				}
				for measure := 0; measure < len(earned) && q.Accumulated; measure++ {
					for jumps := range earned[measure] {
						f := &earned[measure][jumps]
						values[k] += v.soFar[measure][jumps].dot(f) + v.before[measure][jumps]*(f[0]+f[atom])
					}
				}
			}
		})
	}
	return values
}
