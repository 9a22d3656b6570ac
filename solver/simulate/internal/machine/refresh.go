package machine

import (
	"math"
	"slices"
)

// After an instant, the sources whose clocks may have changed are counted, and then those whose rates
// read what has changed are multiplied out. The loops go through pointers into a machine's own
// marking, which spares them the checks of indices: those were half of their work.

// counter is what counting the clocks of a source needs.
type counter struct {
	tested     [2]*int32
	low, width [2]int32
	inputs     [2]*int32
	busy       *int32
	moment     *float64
	rate       float64
	servers    int32
	irregular  bool // it is general, or has more tests
	varies     bool
}

// product is what multiplying out a rate that varies needs.
type product struct {
	factors  [2]*int32
	offsets  [2]int32
	busy     *int32
	rate     float64
	cofactor *float64
}

// refresher is a machine's view of the sources.
type refresher struct {
	counters []counter
	products []product // nil if no rate varies
}

func newRefresher(x *Machine) refresher {
	m, r := x.marking[:cap(x.marking)], refresher{counters: make([]counter, len(x.memoryless))}
	for i := range x.memoryless {
		s, c := &x.memoryless[i], &r.counters[i]
		*c = counter{busy: &m[s.busy], moment: &x.moments[s.busy], rate: s.rate, servers: s.servers, irregular: s.general || len(s.more) > 0, varies: s.varies}
		for k, t := range s.tests {
			c.tested[k], c.low[k], c.width[k], c.inputs[k] = &m[t.slot], t.low, t.width, &m[s.inputs[k]]
		}
		if !s.varies {
			continue
		} else if r.products == nil {
			r.products = make([]product, len(x.memoryless))
		}
		a, b := s.factors[0], s.factors[1]
		r.products[i] = product{[2]*int32{&m[a.slot], &m[b.slot]}, [2]int32{a.offset, b.offset}, c.busy, s.rate, &x.cofactorValues[1+s.cofactor]}
	}
	return r
}

// passes is 1 if both tests pass, and otherwise 0.
func (c *counter) passes() int32 {
	return int32(oneIf(uint32(*c.tested[0]-c.low[0]) <= uint32(c.width[0])) & oneIf(uint32(*c.tested[1]-c.low[1]) <= uint32(c.width[1])))
}

// countClocks counts the clocks of sources, and sets the total rates of those whose rate is constant.
// The first word of each op names one.
func (x *Machine) countClocks(sources []op) {
	elapsed, counters, few := x.now.Hi-x.origin, x.counters, x.rates.few
	// This loop calls nothing, and so keeps to registers. The next takes over at any complication.
	for ; len(sources) > 0 && uint(sources[0].a) < uint(len(few)); sources = sources[1:] {
		c := &counters[sources[0].a]
		if c.irregular {
			break
		}
		clocks := min(c.servers, *c.inputs[0], *c.inputs[1]) & -c.passes()
		few[sources[0].a] = float64(clocks) * c.rate // if it varies, multiplyRates comes next
		c.set(clocks, elapsed)
	}
	x.plainCost += countCost * int64(len(sources))
	for k := range sources {
		i := sources[k].a
		c := &counters[i]
		clocks := min(c.servers, *c.inputs[0], *c.inputs[1]) & -c.passes()
		if c.irregular {
			clocks = x.irregularClocks(&x.memoryless[i], clocks)
		}
		if c.set(clocks, elapsed); !c.varies {
			x.rates.set(i, float64(clocks)*c.rate)
		}
	}
}

func (c *counter) set(clocks int32, elapsed float64) {
	*c.moment += float64(float64(clocks-*c.busy) * elapsed)
	*c.busy = clocks
}

func (x *Machine) irregularClocks(s *source, clocks int32) int32 {
	for k := range s.more {
		clocks &= -s.more[k].passes(x.marking)
	}
	if s.general && clocks > 0 {
		x.extraCost += int64(s.cost)
		var err error
		if clocks, err = x.Code.Steps[s.step].Clocks(x.marking); err != nil {
			x.fail(err)
		}
	}
	return clocks
}

// total is the rate of all clocks together.
func (p *product) total() float64 {
	return float64(p.rate**p.cofactor*float64(int64(*p.factors[0]+p.offsets[0])*int64(*p.factors[1]+p.offsets[1]))*float64(*p.busy)) + 0
}

// validRate reports whether a rate is finite and not negative, and not -0 either.
func validRate(rate float64) bool { return math.Float64bits(rate) < 0x7ff<<52 }

// evaluateCofactors multiplies out the rates of all that share one only if it has changed. Many seldom
// do, as min(1, k / total) does not while the total is low.
func (x *Machine) evaluateCofactors(cofactors []op) {
	for _, o := range cofactors {
		c := &x.cofactors[o.a]
		if value := x.evaluate(&c.formula); value != x.cofactorValues[1+o.a] {
			x.cofactorValues[1+o.a] = value
			x.multiplyRates(c.sources)
		}
	}
}

// multiplyRates sets the total rates of sources whose rates vary.
func (x *Machine) multiplyRates(sources []op) {
	x.extraCost += int64(len(sources))
	products, few := x.products, x.rates.few
	for ; len(sources) > 0 && uint(sources[0].a) < uint(len(few)); sources = sources[1:] { // as in countClocks
		rate := products[sources[0].a].total()
		if !validRate(rate) {
			break
		}
		few[sources[0].a] = rate
	}
	x.extraCost += bandCost * int64(len(sources))
	for _, o := range sources {
		rate := products[o.a].total()
		if !validRate(rate) {
			rate = x.checkedRate(&x.memoryless[o.a])
		}
		x.rates.set(o.a, rate)
	}
}

// checkedRate asks the firing rule, which reports a rate that is invalid.
func (x *Machine) checkedRate(s *source) float64 {
	if x.marking[s.busy] == 0 {
		return 0
	}
	rate, err := x.Code.Steps[s.step].RateAt(x.marking)
	if err != nil {
		x.fail(err)
	}
	return float64(x.marking[s.busy]) * rate
}

// replayRates takes the rates of a leaf. First come those of sources whose clocks are already counted
// and whose rate is constant, as {source, busy, rate}. If there are others, {none, steady tests,
// sources to count, cofactors} follows, then those three lists, and then the sources to multiply out.
// If all the tests pass, no clock can have changed.
func (x *Machine) replayRates(ops []op) {
	for ; ops[0].a != none; ops = ops[1:] {
		x.rates.set(ops[0].a, float64(x.marking[ops[0].b])*math.Float64frombits(ops[0].wide()))
		if len(ops) == 1 {
			return
		}
	}
	tests, counted, cofactors, ops := ops[0].b, ops[0].c, ops[0].d, ops[1:]
	steady := tests > 0
	for _, o := range ops[:tests] {
		steady = steady && uint32(x.marking[o.a]-o.b) <= uint32(o.c)
	}
	if x.rates.touch(); !steady && counted > 0 {
		x.countClocks(ops[tests:][:counted])
	}
	if ops = ops[tests+counted:]; cofactors > 0 {
		x.evaluateCofactors(ops[:cofactors])
	}
	if ops = ops[cofactors:]; len(ops) > 0 {
		x.multiplyRates(ops)
	}
}

// settleRates refreshes the sources that an instant may have changed. Thinning keeps no rates and
// needs only the clocks of lazy sources, which a recording gets from gates or else from actions.
func (x *Machine) settleRates() {
	r, thinnable := &x.recorder, x.tickTable.total > 0
	counted, varied := x.staleClocks.drain(), x.staleRates.drain()
	if len(counted)+len(varied)+len(x.staleCofactors.list) == 0 {
		return
	}
	needsAction := func(s *source) bool { return thinnable && s.lazy && !s.gated }
	ops := x.refreshed[:0]
	for _, i := range counted {
		if s := &x.memoryless[i]; !s.lazy && !s.varies {
			r.add(&r.rates, wideOp(i, int32(s.busy), math.Float64bits(s.rate)))
			x.rates.set(i, float64(x.marking[s.busy])*s.rate)
		} else if s.lazy && !needsAction(s) {
			if ops = append(ops, op{a: i}); r.on && thinnable && s.gated {
				r.gate(&x.Code.Steps[s.step])
			}
		}
	}
	n := len(ops)
	for _, cofactor := range x.staleCofactors.drain() {
		ops = append(ops, op{a: cofactor})
	}
	cofactors := len(ops) - n
	for _, i := range varied {
		ops = append(ops, op{a: i})
	}
	if x.refreshed = ops; len(ops) > 0 {
		x.recordRates(ops, n, cofactors)
		x.rates.touch()
		x.countClocks(ops[:n])
		x.evaluateCofactors(ops[n : n+cofactors])
		x.multiplyRates(ops[n+cofactors:])
	}
	for _, i := range counted {
		if thinnable && needsAction(&x.memoryless[i]) {
			r.act(opCount, i, 0)
			x.countOne(i)
		}
	}
}

func (x *Machine) countOne(source int32) {
	x.rates.touch()
	x.countClocks([]op{{a: source}})
}

// recordRates writes what replayRates reads. Steady tests are left out where they would save little.
func (x *Machine) recordRates(sources []op, counted, cofactors int) {
	r := &x.recorder
	if !r.on {
		return
	}
	var tests []op
	for _, c := range r.changes {
		if info := &x.slots[c.a]; info.counted != nil {
			// Both the count and what it was before the change must lie in the range.
			steady := x.steadyRange(c.a)
			low, high := int64(steady.low)+int64(max(c.b, 0)), int64(steady.high)+int64(min(c.b, 0))
			if tests = append(tests, op{c.a, int32(low), int32(high - low), 0}); low > high {
				tests = nil
				break
			}
		}
	}
	if counted <= 2*len(tests) {
		tests = nil
	}
	for _, o := range slices.Concat([]op{{none, int32(len(tests)), int32(counted), int32(cofactors)}}, tests, sources) {
		r.add(&r.rates, o)
	}
}
