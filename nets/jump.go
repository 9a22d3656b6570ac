package nets

import (
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/petri"
)

// Jump is preemptive priority for two classes, where a low arrival may move a packet up.
const Jump Discipline = "jump"

func jumpRules() rules {
	return rules{name: Jump, interrupts: true, exponential: true, jumps: true, check: (*checker).jump, build: (*builder).jump}
}

// jumpsChecked bounds the states in which the probability of a jump is checked before a run.
// Past them, a run stops when it meets a rate that is not valid.
const jumpsChecked = 1 << 22

func (c *checker) jump() {
	q, system := c.queue, &c.system
	at := c.key(wholeQueue, "jump")
	c.given(at, "give the probability of a jump, as in jump = 0.2")
	if len(q.Classes) != 2 {
		c.fault(c.key(wholeQueue, "discipline"), "%q needs two classes, a high and a low one, not %d", Jump, len(q.Classes))
		return
	}
	if q.Capacity != "" {
		c.fault(c.key(wholeQueue, "capacity"), `"jump" has no shared buffer; give each class its own`)
	}
	for class, f := range system.Flows {
		if at := c.key(class, "capacity"); (math.IsInf(f.Capacity, 1) || at.source == "") && c.given(at, `"jump" needs finite queues, as in capacity = 10`) {
			c.wrong(at, f.Capacity, `"jump" needs finite queues`)
		}
		if f.Peakedness > 1 {
			c.wrong(c.key(class, "peakedness"), f.Peakedness, `"jump" needs Poisson arrivals, so remove the key`)
		}
		for _, name := range []string{"gap", "on", "police.rate", "admit"} {
			if at := c.key(class, name); at.source != "" {
				c.fault(at, `"jump" needs Poisson arrivals that only a full queue turns away; remove the key, or use "preemptive"`)
			}
		}
	}
	if high, low := system.Flows[0], system.Flows[1]; high.Exponential && low.Exponential && math.Abs(high.Mean-low.Mean) > 1e-12*high.Mean {
		c.fault(c.key(1, serviceKey(&q.Classes[1])), "its mean is %.12g and that of %s is %.12g; %q needs one service rate, since packets change class",
			low.Mean, q.Title(0), high.Mean, Jump)
	}
	if v := c.value(wholeQueue, "jump"); v.sound {
		system.Jump = func(n1, n2 int) float64 { return v.number.At([]int32{int32(n1), int32(n2)}) }
		system.JumpReadsHigh = slices.Contains(v.number.Reads, 0)
		c.jumpRange(at, system, slices.Contains(v.number.Reads, 1))
	}
}

// jumpRange checks the probability wherever the high queue has room, which is where it is used.
func (c *checker) jumpRange(at key, system *System, readsLow bool) {
	lastHigh, lastLow := 0, 0
	if capacity := system.Flows[0].Capacity; system.JumpReadsHigh && isCount(capacity) {
		lastHigh = int(capacity) - 1
	}
	if capacity := system.Flows[1].Capacity; readsLow && isCount(capacity) {
		lastLow = int(capacity)
	}
	// Each axis is checked at both ends and at even steps between them.
	stride := 1 + int(math.Sqrt(float64(lastHigh)*float64(lastLow)/jumpsChecked)) + (lastHigh+lastLow)/jumpsChecked
	for n1 := 0; n1 < lastHigh+stride; n1 += stride {
		for n2 := 0; n2 < lastLow+stride; n2 += stride {
			high, low := min(n1, lastHigh), min(n2, lastLow)
			switch p := system.Jump(high, low); {
			case p >= 0 && p <= 1:
			case system.JumpReadsHigh || readsLow:
				c.fault(at, "%.60q is %v for %s when n1 = %d and n2 = %d; a probability must lie between 0 and 1, so bound it with min or max",
					at.source, p, c.queue.Title(1), high, low)
				return
			default:
				c.wrong(at, p, fmt.Sprintf("the probability that a packet of %s jumps must lie between 0 and 1", c.queue.Title(1)))
				return
			}
		}
	}
}

// jump is the chain of Melikov and Jafar-zade. A low packet that moves up leaves its place to the
// one that arrives, so a jump adds to the high queue and leaves the low one as it is.
func (b *builder) jump() {
	high, low := b.sections[0], b.sections[1]
	room := high.Capacity
	if capacity, fixed := b.literal(room); !fixed || capacity != math.Round(capacity) {
		room = compose("%s - 0.5", room) // a capacity may be whole only to within rounding
	}
	stays := compose("if(n1 < %s, 1 - %s, 1)", room, b.queue.Jump)

	high.place(high.waiting)
	high.intensity, low.intensity = high.Rate, low.Rate
	high.poisson("")
	high.raceMeasures(high.serve(petri.Transition{In: petri.Arcs(high.waiting)}))

	low.place(low.waiting)
	arrive := low.transition("arrive", "rate", petri.Transition{
		Out: petri.Arcs(low.waiting), Inhibit: []petri.Arc{{Place: low.waiting, Count: low.Capacity}}, Rate: compose("%s * %s", low.Rate, stays),
	})
	low.transition("jump", "", petri.Transition{
		Out: petri.Arcs(high.waiting), Inhibit: []petri.Arc{{Place: high.waiting, Count: high.Capacity}}, Rate: compose("%s * %s", low.Rate, b.queue.Jump),
		Line: b.queue.lineOf("jump"),
	})
	low.raceMeasures(low.serve(petri.Transition{In: petri.Arcs(low.waiting), Inhibit: petri.Arcs(high.waiting)}))
	low.measures["drop"] = low.lost(compose("if(%s == 0, %s, 0)", arrive, stays), "mean")

	for _, s := range b.sections {
		s.measures["ctd"] = compose("%s / (%s * (1 - %s))", s.measure("present"), s.offered(), s.measure("drop"))
	}
}
