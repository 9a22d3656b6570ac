package machine

import (
	"math"
	"math/bits"
)

func (x *Machine) resetFlows() {
	for i, flow := range x.flows {
		p := &x.populations[i]
		*p = population{tags: p.tags}
		for _, part := range flow.sum {
			if flow.histogram != none {
				p.enter(int64(math.Round(part.By))*int64(x.marking[part.Slot]), 0)
			}
		}
	}
}

// commitFlows takes in the net change that a step made to each flow, so that a token which is
// taken and put back moves nothing.
func (x *Machine) commitFlows() {
	for _, i := range x.moving.drain() {
		moved := x.populations[i].moved
		x.populations[i].moved = 0
		if moved > 0 {
			x.count(x.flowRises+int(i), moved)
		}
		if moved != 0 && x.flows[i].histogram != none {
			x.recorder.move(i, moved)
			x.move(i, moved)
		}
	}
}

// move lets tokens into a flow, or out of it in the order in which they came.
func (x *Machine) move(flow int32, by int64) {
	p := &x.populations[flow]
	if by > 0 {
		p.enter(by, x.now.Hi)
		return
	}
	for p.left -= by; p.size > 0 && p.tags[p.head].number < p.left; p.size-- {
		t := p.tags[p.head]
		p.head = (p.head + 1) & (len(p.tags) - 1)
		for _, set := range x.Waits {
			if set != nil {
				set[x.flows[flow].histogram].Add(x.now.Hi-t.entered, t.weight)
			}
		}
	}
}

// population is the tokens in a flow. To bound its memory, a long queue tags only every second,
// fourth, ... token with its time of entry, and that token then counts for as many.
type population struct {
	moved         int64 // in this step
	entered, left int64
	tags          []tag // a ring whose length is a power of two
	head, size    int
}

type tag struct {
	number, weight int64
	entered        float64
}

// taggedAll is the length of queue, as a power of two, up to which every token is tagged.
const taggedAll = 10

func (p *population) enter(n int64, now float64) {
	for end := p.entered + n; p.entered < end; {
		stride := int64(1) << bits.Len64(uint64(p.entered-p.left)>>taggedAll)
		next := (p.entered + stride - 1) &^ (stride - 1)
		if p.entered = min(next+1, end); next >= end {
			return
		}
		if p.size == len(p.tags) {
			grown := make([]tag, max(2*p.size, 16))
			copy(grown[copy(grown, p.tags[p.head:]):], p.tags[:p.head])
			p.tags, p.head = grown, 0
		}
		p.tags[(p.head+p.size)&(len(p.tags)-1)] = tag{next, stride, now}
		p.size++
	}
}
