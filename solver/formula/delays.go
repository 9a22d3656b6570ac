package formula

import (
	"math"
	"slices"

	"golang.org/x/text/unicode/norm"
	"gonum.org/v1/gonum/floats"

	"github.com/tpn/tpn/internal/chain"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver"
)

// tail gives the fraction of packets whose delay is longer than d, or NaN where it is not known.
type tail func(d float64) float64

// distribution gives a call of quantile or exceeds, and for anything else an unavailable estimate.
func (s *sheet) distribution(call *expr.Node) solver.Estimate {
	unavailable := solver.None(solver.Unavailable)
	if call.Text != "quantile" && call.Text != "exceeds" || len(call.Args) != 2 || !s.exact {
		return unavailable
	}
	arg, err := expr.Bind(call.Args[1], s.resolve)
	class, whole, ok := s.population(call.Args[0])
	if err != nil || arg.Kind != expr.Number || !ok {
		return unavailable
	}
	o := s.outcomes[class]
	switch {
	case o.saturated:
		return solver.None(solver.Growing)
	case o.throughput == 0:
		return solver.None(solver.Undefined)
	}
	longer, rounding := s.tailOf(class, whole), o.amplified(s.rounding())
	switch {
	case longer == nil:
		return unavailable
	case call.Text == "quantile":
		return quantile(longer, 1-arg.Value, s.Flows[class].Mean, rounding)
	}
	p := longer(arg.Value)
	if math.IsNaN(p) {
		return unavailable
	}
	// The error of the rate at which a tail falls is in its exponent.
	const tiniest = 1e-300
	e := number(p, rounding*(1-math.Log(max(p, tiniest))))
	if p < tiniest && s.Flows[class].Mean > 0 {
		e.Error = tiniest
	}
	return e
}

// population reads the tokens of a delay: the queue of one class, perhaps with its service. It
// reports whether that is the whole of a packet's stay.
func (s *sheet) population(x *expr.Node) (class int, whole, ok bool) {
	names := []*expr.Node{x}
	if x.Kind == expr.Chain && slices.Equal(x.Ops, []string{"+"}) {
		names = x.Args
	}
	for class := range s.Flows {
		if whole = s.names(x, "sojourn", class); whole || s.names(x, "wait", class) {
			return class, whole, true
		}
	}
	for k, n := range names {
		if class, ok = s.counters[n.Text]; ok && n.Kind == expr.Name {
			return class, len(names) > 1 || s.Discipline.Interrupts(), len(names) == 1 || s.names(names[len(names)-1-k], "serve", class)
		}
	}
	return 0, false, false
}

// names reports whether a tree is the name with some role of a class.
func (p *problem) names(n *expr.Node, role string, class int) bool {
	return n.Kind == expr.Name && norm.NFC.String(n.Text) == norm.NFC.String(p.NameOf(role, class))
}

// tailOf gives the tail of the wait of a stable class, or of its whole stay. It is nil if that has
// no closed form.
func (p *problem) tailOf(class int, whole bool) tail {
	if endless(p)+independent(p)+poisson(p)+fixedTraffic(p) != "" {
		return nil
	}
	// rivals are the classes that a packet may find in service, and ahead those that it may queue behind.
	rivals, first := p, p.Discipline == nets.FIFO || !slices.ContainsFunc(p.Flows[:class], func(f nets.Flow) bool { return f.Rate > 0 })
	switch {
	case p.Discipline == nets.Preemptive && first:
		rivals = &problem{p.Queue, &nets.System{Servers: p.System.Servers, Flows: p.Flows[:class+1]}}
	case p.Discipline != nets.FIFO && p.Discipline != nets.Strict && (len(p.Flows) > 1 || p.Discipline.Interrupts()):
		return nil
	}
	levels, servers, mean := rivals.levels(), p.System.Servers, p.Flows[class].Mean
	load, ahead := levels[len(levels)-1].through, levels[class].through
	if p.Discipline == nets.FIFO {
		ahead = load
	}
	waits := min(load, 1)
	if servers > 1 && load < 1 {
		waits = erlangC(servers, load)
	}
	switch varies := func(f nets.Flow) bool { return f.Rate > 0 && (f.Mean != mean || f.SecondMoment != mean*mean) }; {
	case mean == 0:
		return nil
	case first && oneRate(rivals) == "":
		return exponentialTail(waits, float64(servers)*(1-ahead)/mean, 1/mean, whole)
	case first && servers == 1 && ahead == load && !slices.ContainsFunc(rivals.Flows, varies):
		return constantTail(load, mean, whole)
	case whole || servers > 1 && oneRate(rivals) != "":
		return nil
	}
	return func(d float64) float64 { // an arrival waits if it finds every server busy
		if d == 0 {
			return waits
		}
		return math.NaN()
	}
}

// exponentialTail is that of M/M/m: a packet that waits does so for an exponential time that ends at
// the rate drain, and its whole stay has an independent exponential service after that.
func exponentialTail(waits, drain, service float64, whole bool) tail {
	return func(d float64) float64 {
		if !whole {
			return waits * math.Exp(-drain*d)
		}
		// The chance that the wait goes on at d, or else is over and the service goes on.
		slow, gap := min(drain, service), math.Abs(drain-service)*d
		overlap := d
		if gap > 0 {
			overlap *= -math.Expm1(-gap) / gap
		}
		return min(1, (1-waits)*math.Exp(-service*d)+waits*(math.Exp(-drain*d)+drain*overlap*math.Exp(-slow*d)))
	}
}

// constantTail is that of M/D/1, in the form of Franx (2001), which unlike Erlang's has no
// subtraction. With k services reaching past d, it is the chance that the packets present at any
// time, and those that arrive in what is left over, are more than k.
func constantTail(load, service float64, whole bool) tail {
	const mostServices, cut = 1 << 20, 1e-300
	beyond := func(p []float64) []float64 {
		sums := make([]float64, len(p))
		for k := len(p) - 2; k >= 0; k-- {
			sums[k] = sums[k+1] + p[k+1]
		}
		return sums
	}
	_, arrivals := chain.Poisson(load, cut)
	more := beyond(arrivals) // the chance of more than k arrivals in a service
	excess := beyond(more)
	// exactly[n] is the chance of n packets present. Flow up past n balances flow down.
	exactly := []float64{1 - load}
	up := func(n int, by []float64) (flow float64) {
		for i := max(n-len(by), 0); i <= n; i++ {
			if k := n - max(i, 1) + 1; k < len(by) {
				flow += exactly[i] * by[k]
			}
		}
		return flow
	}
	fromEach := slices.Clone(more)
	floats.Add(fromEach, excess)
	return func(d float64) float64 {
		x := d / service
		if whole {
			if x--; x > -4*roundoff { // a stay of exactly d does not exceed it
				x = max(x, 0)
			}
		}
		switch {
		case x < 0:
			return 1
		case x > mostServices:
			return math.NaN()
		}
		k := int(x) + 1
		for n := len(exactly); n <= k; n++ {
			exactly = append(exactly, up(n-1, more)/arrivals[0])
		}
		_, late := chain.Poisson(load*(float64(k)-x), cut)
		total := 0.0
		for j, p := range late {
			if j < k {
				p *= up(k-j, fromEach) / (1 - load)
			}
			total += p
		}
		return min(total, 1)
	}
}

// quantile gives the least delay that at most a share of the packets pass, by bisection from a scale.
func quantile(longer tail, share, scale, rounding float64) solver.Estimate {
	least := func(share float64) float64 {
		if p := longer(0); p <= share {
			return 0
		}
		low, high := 0.0, scale
		for longer(high) > share {
			low, high = high, 2*high
		}
		if math.IsNaN(longer(high)) {
			return math.NaN()
		}
		for middle := (low + high) / 2; low < middle && middle < high; middle = (low + high) / 2 {
			if longer(middle) > share {
				low = middle
			} else {
				high = middle
			}
		}
		return high
	}
	d, doubt := least(share), rounding*(1-math.Log(share))
	if math.IsNaN(d) {
		return solver.None(solver.Unavailable)
	}
	e := number(d, rounding)
	if spread := least(share*(1-doubt)) - least(share*(1+doubt)); spread > 0 {
		e.Error += spread
	}
	return e
}
