package nets_test

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tpn/tpn/nets"
)

// port is a plain simulator of whole packets, written from the rules and with no net. A packet gets
// its size when it arrives, and its tag when it is admitted. The speed is 1.
type port struct {
	discipline      nets.Discipline
	servers, shared int
	classes         []*stream
	random          *rand.Rand

	now     float64
	sending []*packet // unless the discipline interrupts
	arrived int
	turn    int // -1 between rounds
	virtual int64
}

type stream struct {
	gap      func() float64
	batch    func() int
	size     func() float64
	admit    func(p *port) float64
	refill   float64 // the rate of the token bucket, or 0
	burst    float64
	capacity int
	weight   int64 // 0 for an express class

	next, tokens, credit float64
	lastTag              int64
	queue                []*packet
	tally
}

// tally is what has happened to a class.
type tally struct {
	offered, dropped, waiting float64 // the last is the integral of the length of its queue
	waits, sojourns           []float64
}

type packet struct {
	class, serial        int
	arrival, start, left float64
	tag                  int64
}

func (p *port) begin() {
	p.turn = -1
	for _, c := range p.classes {
		c.next, c.tokens = c.gap(), c.burst
	}
}

// work calls visit for each packet that is being sent, with its part of a server.
func (p *port) work(visit func(*packet, float64)) {
	for _, x := range p.sending {
		visit(x, 1)
	}
	total := 0.0
	for _, c := range p.classes {
		total += float64(c.weight) * float64(min(len(c.queue), 1))
	}
	for _, c := range p.classes {
		if len(c.queue) > 0 && p.discipline == nets.Fair {
			visit(c.queue[0], float64(c.weight)/total)
		} else if len(c.queue) > 0 && p.discipline == nets.Preemptive {
			visit(c.queue[0], 1)
			return
		}
	}
}

func (p *port) runUntil(end float64) {
	for p.now < end {
		step := end - p.now
		for _, c := range p.classes {
			step = min(step, c.next)
		}
		p.work(func(x *packet, part float64) { step = min(step, x.left/part) })
		var done []*packet
		p.work(func(x *packet, part float64) {
			if x.left -= step * part; x.left < 1e-9 {
				done = append(done, x)
			}
		})
		p.now += step
		for _, c := range p.classes {
			c.next, c.tokens, c.waiting = c.next-step, min(c.burst, c.tokens+step*c.refill), c.waiting+step*float64(len(c.queue))
		}
		for _, x := range done {
			c, same := p.classes[x.class], func(y *packet) bool { return x == y }
			c.waits, c.sojourns = append(c.waits, x.start-x.arrival), append(c.sojourns, p.now-x.arrival)
			c.queue, p.sending = slices.DeleteFunc(c.queue, same), slices.DeleteFunc(p.sending, same)
		}
		p.start()
		for k, c := range p.classes {
			for ; c.next == 0; c.next = c.gap() {
				for range c.batch() {
					p.arrive(k)
					p.start()
				}
			}
		}
	}
}

func (p *port) arrive(k int) {
	c, all, scale := p.classes[k], 0, int64(1)
	x := &packet{class: k, serial: p.arrived, arrival: p.now, left: c.size()}
	p.arrived++
	for _, other := range p.classes {
		all, scale = all+len(other.queue), scale*max(other.weight, 1)
	}
	conforms := c.refill == 0 || c.tokens >= 1
	if c.offered++; c.refill > 0 && conforms {
		c.tokens--
	}
	free := !p.discipline.Interrupts() && len(p.sending) < p.servers
	if !conforms || p.random.Float64() >= c.admit(p) || !free && (len(c.queue) >= c.capacity || all >= p.shared) {
		c.dropped++
		return
	}
	if c.weight > 0 {
		c.lastTag = max(c.lastTag, p.virtual) + int64(x.left)*(scale/c.weight)
		x.tag = c.lastTag
	}
	c.queue = append(c.queue, x)
}

func (p *port) start() {
	for !p.discipline.Interrupts() && len(p.sending) < p.servers {
		c := p.choose()
		if c == nil {
			p.turn, p.virtual = -1, 0
			for _, c := range p.classes {
				c.credit, c.lastTag = 0, 0
			}
			return
		}
		x := c.queue[0]
		if c.queue, x.start, p.sending = c.queue[1:], p.now, append(p.sending, x); c.weight > 0 {
			p.virtual = x.tag
		}
	}
}

func (p *port) choose() *stream {
	var best *stream
	for _, c := range p.classes {
		switch {
		case len(c.queue) == 0:
		case c.weight == 0 && p.discipline != nets.FIFO:
			return c
		case best == nil, p.discipline == nets.FIFO && c.queue[0].serial < best.queue[0].serial, p.discipline == nets.SelfClocked && c.queue[0].tag < best.queue[0].tag:
			best = c
		}
	}
	for best != nil && (p.discipline == nets.Weighted || p.discipline == nets.Deficit) {
		if p.turn >= 0 {
			c, cost := p.classes[p.turn], math.Inf(1)
			if len(c.queue) == 0 {
				c.credit = 0
			} else if cost = 1; p.discipline == nets.Deficit {
				cost = c.queue[0].left
			}
			if cost <= c.credit {
				c.credit -= cost
				return c
			}
		}
		if p.turn = (p.turn + 1) % len(p.classes); len(p.classes[p.turn].queue) > 0 {
			p.classes[p.turn].credit += float64(p.classes[p.turn].weight)
		}
	}
	return best
}
