package nets

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

const mergedReason = `"fifo" keeps several classes in one queue, where packets carry no class; use a single class, or another discipline`

// jumpsChecked bounds the states in which the probability of a jump is checked before a run.
// Past them, a run stops when it meets a rate that is not valid.
const jumpsChecked = 1 << 22

// system applies the rules of the discipline. Whatever that cannot honour is a fault.
func (c *checker) system() *System {
	q := c.queue
	if !c.discipline() {
		return nil
	}
	system := &System{Servers: c.servers()}
	for class := range q.Classes {
		system.Flows = append(system.Flows, c.flow(class))
	}
	if q.Lookahead && q.Discipline != Weighted {
		c.fault(c.queueKey("lookahead", ""), "%q does not pick ahead; remove the key, or use %q", q.Discipline, Weighted)
	}
	if q.Discipline == Jump {
		c.jump(system)
	} else if q.Jump != "" {
		c.fault(c.queueKey("jump", q.Jump), "packets do not change class under %q; remove the key, or use %q", q.Discipline, Jump)
	}
	c.names()
	return system
}

func (c *checker) discipline() bool {
	q := c.queue
	var known []string
	for _, d := range Disciplines() {
		known = append(known, string(d))
	}
	at := c.queueKey("discipline", petri.Expr(q.Discipline))
	valid := slices.Contains(known, string(q.Discipline))
	if c.given(at, "choose from "+suggest.List(known)) && !valid {
		c.fault(at, "%.40q is unknown%s", q.Discipline, suggest.Hint(string(q.Discipline), known))
	}
	if len(q.Classes) == 0 {
		c.fault(c.queueKey("", ""), "it has no class; add a [[queue.class]] with a rate and a service")
	}
	return valid && len(q.Classes) > 0
}

func (c *checker) servers() int {
	q := c.queue
	at := c.queueKey("servers", q.Servers)
	servers := math.Round(c.constant(at, 1, isPositiveCount, fmt.Sprintf("give a whole number from 1 to the limit of %d", math.MaxInt32)))
	if servers > 1 && q.Discipline != FIFO && q.Discipline != Strict {
		c.wrong(at, servers, fmt.Sprintf("%q has one server, and only %q and %q can have more", q.Discipline, FIFO, Strict))
	}
	return int(servers)
}

func (c *checker) flow(class int) Flow {
	var f Flow
	if at := c.classKey(class, "rate", c.queue.Classes[class].Rate); c.given(at, "give the arrivals per unit of time, as in rate = 0.3") {
		f.Rate = c.number(at, atLeast(0), "it must be finite and not negative")
	}
	c.service(class, &f)
	f.Weight, f.Capacity, f.Peakedness = c.weight(class), c.capacity(class), c.peakedness(class)
	return f
}

func (c *checker) service(class int, f *Flow) {
	q := c.queue
	f.Mean, f.SecondMoment = math.NaN(), math.NaN()
	at := c.classKey(class, "service", q.Classes[class].Service)
	if !c.given(at, `give the time that a packet takes, as in service = 1 or service = "exponential(1)"`) {
		return
	}
	law, known := c.law(at)
	if known {
		f.Mean, f.SecondMoment, f.Exponential = law.Mean, law.SecondMoment(), law.Kind == dist.Exponential
	}
	if q.Discipline != Fair && q.Discipline != Jump {
		return
	}
	if q.varies(at.source) {
		c.fault(at, "it reads the length of a queue, and %q needs a fixed exponential service; use only numbers and parameters", q.Discipline)
	} else if known && (!f.Exponential || exponentialMean(at.source) == "") {
		c.fault(at, `%q needs exponential service with a mean above 0, not %.60q; write "exponential(mean)"`, q.Discipline, at.source)
	}
}

func (q *Queue) weightRule() (valid func(float64) bool, remedy string) {
	if q.Discipline == Fair {
		return atLeast(math.SmallestNonzeroFloat64), "it must be positive and finite"
	}
	return isPositiveCount, "it must be a positive whole number of packets"
}

func (c *checker) weight(class int) float64 {
	d := c.queue.Discipline
	valid, remedy := c.queue.weightRule()
	switch at := c.classKey(class, "weight", c.queue.Classes[class].Weight); {
	case d == Weighted && c.given(at, "give the most packets in one turn, as in weight = 2"):
		return math.Round(c.number(at, valid, remedy))
	case d == Fair && c.given(at, "give its part of the channel, as in weight = 2"):
		return c.number(at, valid, remedy)
	case !d.HasWeights() && at.source != "":
		c.fault(at, "%q has no weights; remove the key, or use %q or %q", d, Weighted, Fair)
	}
	return 0
}

func (c *checker) capacity(class int) float64 {
	at := c.classKey(class, "capacity", c.queue.Classes[class].Capacity)
	valid := func(x float64) bool { return isCount(x) || math.IsInf(x, 1) }
	capacity := math.Round(c.constant(at, math.Inf(1), valid, fmt.Sprintf("give a whole number of packets from 0 to the limit of %d, or inf", math.MaxInt32)))
	switch {
	case c.queue.merged() && isCount(capacity):
		c.fault(at, mergedReason)
	case c.queue.Discipline == Jump && math.IsInf(capacity, 1) && c.given(at, `"jump" needs finite queues, as in capacity = 10`):
		c.wrong(at, capacity, `"jump" needs finite queues`)
	}
	return capacity
}

func (c *checker) peakedness(class int) float64 {
	at := c.classKey(class, "peakedness", c.queue.Classes[class].Peakedness)
	valid := func(z float64) bool { return z >= 1 && z <= maxPeakedness }
	z := c.constant(at, 1, valid, fmt.Sprintf("it must lie between 1, for Poisson arrivals, and the limit of %d", maxPeakedness))
	switch {
	case z > 1 && c.queue.merged():
		c.fault(at, mergedReason)
	case z > 1 && c.queue.Discipline == Jump:
		c.wrong(at, z, `"jump" needs Poisson arrivals, so remove the key`)
	}
	return z
}

func (c *checker) jump(system *System) {
	q := c.queue
	at := c.queueKey("jump", q.Jump)
	given := c.given(at, "give the probability of a jump, as in jump = 0.2")
	if len(q.Classes) != 2 {
		c.fault(c.queueKey("discipline", ""), "%q needs two classes, a high and a low one, not %d", Jump, len(q.Classes))
		return
	}
	high, low := system.Flows[0], system.Flows[1]
	if high.Exponential && low.Exponential && math.Abs(high.Mean-low.Mean) > 1e-12*high.Mean {
		c.fault(c.classKey(1, "service", ""), "its mean is %v and that of %s is %v; %q needs one service rate, since packets change class",
			low.Mean, q.Title(0), high.Mean, Jump)
	}
	if !given {
		return
	}
	if bound := c.bind(at, c.parse(at)); bound != nil {
		probability, reads := expr.Compile[int32](bound), firing.SlotsOf(bound)
		system.Jump = func(n1, n2 int) float64 { return probability([]int32{int32(n1), int32(n2)}) }
		system.JumpReadsHigh = slices.Contains(reads, 0)
		c.jumpRange(at, system, slices.Contains(reads, 1))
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

// names keeps apart the names of the classes, those that the queue defines, and the user's.
func (c *checker) names() {
	q := c.queue
	classes, defined := map[string]int{}, map[string]string{}
	for class := range q.Classes {
		name, at := norm.NFC.String(q.Classes[class].Name), c.classKey(class, "name", "")
		if first, taken := classes[name]; taken && name != "" {
			c.fault(at, "class %d has this name too; rename one of them", first+1)
		} else if name != "" && strings.TrimSpace(name) == "" {
			c.fault(at, "it is blank; give a name, or remove the key")
		}
		classes[name] = class
		defined[counter(class)] = "the length of the queue of " + q.Title(class)
		for _, measure := range q.classMeasures() {
			defined[norm.NFC.String(q.NameOf(measure, class))] = "a measure of " + q.Title(class)
		}
	}
	check := func(sort string, definitions []petri.Definition) {
		for _, d := range definitions {
			if meaning := defined[norm.NFC.String(d.Name)]; meaning != "" {
				c.fault(key{owner: fmt.Sprintf("%s %q", sort, d.Name), line: d.Line}, "duplicate name: it is already %s; give this %s another name", meaning, sort)
			}
		}
	}
	check("parameter", q.Params)
	check("measure", q.Measures)
}
