package nets

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/petri"
)

var countRemedy = fmt.Sprintf("give a whole number from 1 to the limit of %d", math.MaxInt32)

// check unfolds a queue and applies the rules of its discipline. Whatever that cannot honour is a fault.
func (q *Queue) check(overrides petri.Overrides) (*checker, error) {
	flat, err := q.Unfold(overrides)
	if err != nil {
		return nil, err
	}
	c := &checker{queue: flat, rules: q.Discipline.rules(), values: map[string]value{}, culprits: map[string]int{}}
	if c.discipline() {
		c.evaluate(overrides)
		c.system.Servers = c.servers()
		speed, shared := c.speed(), c.capacity(wholeQueue)
		for class := range flat.Classes {
			f := Flow{Express: flat.Classes[class].Express, Weight: c.weight(class), Capacity: min(c.capacity(class), shared)}
			c.arrivals(class, &f)
			c.admission(class, &f)
			c.service(class, speed, &f)
			c.system.Flows = append(c.system.Flows, f)
		}
		c.foreignKeys()
		if c.rules.check != nil {
			c.rules.check(c)
		}
		c.names()
	}
	if c.faults != nil {
		return nil, c.faults
	}
	return c, nil
}

func (c *checker) discipline() bool {
	q := c.queue
	var known []string
	for _, d := range Disciplines() {
		known = append(known, string(d))
	}
	at := c.key(wholeQueue, "discipline")
	at.source = petri.Expr(q.Discipline)
	valid := slices.Contains(known, string(q.Discipline))
	if c.given(at, "choose from "+suggest.List(known)) && !valid {
		c.fault(at, "%.40q is unknown%s", q.Discipline, suggest.Hint(string(q.Discipline), known))
	}
	if len(q.Classes) == 0 {
		c.fault(c.key(wholeQueue, ""), "it has no class; add a [[queue.class]] with a rate and a service")
	}
	return valid && len(q.Classes) > 0
}

func (c *checker) foreignKeys() {
	q := c.queue
	if q.Lookahead && !c.rules.lookahead {
		c.fault(c.key(wholeQueue, "lookahead"), "%q does not pick ahead; remove the key, or use %s", q.Discipline, those(func(r rules) bool { return r.lookahead }))
	}
	if q.Jump != "" && !c.rules.jumps {
		c.fault(c.key(wholeQueue, "jump"), "packets do not change class under %q; remove the key, or use %s", q.Discipline, those(func(r rules) bool { return r.jumps }))
	}
	for i, class := range q.Classes {
		switch {
		case !class.Express:
		case !c.rules.express:
			c.fault(c.key(i, "express"), "%q has no express classes; remove the key, or use %s", q.Discipline, those(func(r rules) bool { return r.express }))
		case i > 0 && !q.Classes[i-1].Express:
			c.fault(c.key(i, "express"), "express classes come first, the highest at the top; move it above %s", q.Title(i-1))
		}
	}
}

func (c *checker) servers() int {
	at := c.key(wholeQueue, "servers")
	servers := math.Round(c.constant(at, 1, isPositiveCount, countRemedy))
	if servers > 1 && !c.rules.servers {
		c.wrong(at, servers, fmt.Sprintf("%q has one server, and only %s can have more", c.rules.name, those(func(r rules) bool { return r.servers })))
	}
	return int(servers)
}

func (c *checker) speed() float64 {
	at := c.key(wholeQueue, "speed")
	if slices.ContainsFunc(c.queue.Classes, func(class Class) bool { return class.Size != "" }) {
		c.given(at, `a packet takes its size over the speed, so give one under [queue], as in speed = "100e6 / 8"`)
	} else if at.source != "" && !c.rules.readsSizes {
		c.fault(at, "no class has a size, and a service is a time already; give sizes in place of services, or remove the key")
	}
	return c.constant(at, 1, isPositive, "it must be positive and finite")
}

func (c *checker) capacity(class int) float64 {
	valid := func(x float64) bool { return isCount(x) || math.IsInf(x, 1) }
	return math.Round(c.constant(c.key(class, "capacity"), math.Inf(1), valid, fmt.Sprintf("give a whole number of packets from 0 to the limit of %d, or inf", math.MaxInt32)))
}

func (c *checker) arrivals(class int, f *Flow) {
	rate, gap, peaked := c.key(class, "rate"), c.key(class, "gap"), c.key(class, "peakedness")
	f.Peakedness = c.constant(peaked, 1, func(z float64) bool { return z >= 1 && z <= maxPeakedness },
		fmt.Sprintf("it must lie between 1, for Poisson arrivals, and the limit of %d", maxPeakedness))
	f.Switched = c.switches(class)
	switch {
	case gap.source == "":
		if c.given(rate, "give the arrivals per unit of time, as in rate = 0.3, or the gap between them") {
			f.Rate = c.number(rate, isAmount, "it must be finite and not negative")
		}
	case rate.source != "":
		c.fault(gap, "the class has a rate too; keep one")
	case peaked.source != "" || f.Switched:
		c.fault(gap, "it says all about the arrivals, and peakedness, on and off shape a Poisson stream; give a rate in its place, or remove those")
	default:
		v := c.value(class, "gap")
		if f.Rate, f.Spaced = 1/v.mean(), v.law.Kind != dist.Exponential; math.IsInf(f.Rate, 1) {
			c.fault(gap, "its mean is 0, so that packets would come without end; give a longer one")
		}
	}
}

// switches reports whether the class has sources that go on and off.
func (c *checker) switches(class int) bool {
	on, off, sources := c.key(class, "on"), c.key(class, "off"), c.key(class, "sources")
	if on.source+off.source+sources.source == "" {
		return false
	}
	c.constant(sources, 1, isPositiveCount, countRemedy)
	if c.given(on, `give the time for which a source sends, as in on = "exponential(0.35)"`) && c.isFixed(on) {
		if mean := c.value(class, "on").mean(); mean == 0 || math.IsInf(mean, 1) {
			c.fault(on, "its mean must be positive and finite")
		}
	}
	if c.given(off, `give the time for which a source pauses, as in off = "exponential(0.65)"`) && c.isFixed(off) && math.IsInf(c.value(class, "off").mean(), 1) {
		c.fault(off, "its mean must be finite")
	}
	return true
}

const admitRemedy = "a probability must lie between 0 and 1"

func (c *checker) admission(class int, f *Flow) {
	if at := c.key(class, "admit"); at.source != "" {
		f.Refused = 1 - c.number(at, isProbability, admitRemedy)
	}
	if rate, burst := c.key(class, "police.rate"), c.key(class, "police.burst"); rate.source+burst.source != "" {
		const remedy = "write police = { rate = 2500, burst = 20 }, both in packets"
		c.given(rate, remedy)
		c.given(burst, remedy)
		f.Policed = c.constant(rate, 0, isPositive, "it must be positive and finite")
		c.constant(burst, 1, isPositiveCount, countRemedy)
	}
}

func (c *checker) service(class int, speed float64, f *Flow) {
	f.Mean, f.SecondMoment = math.NaN(), math.NaN()
	at, size := c.key(class, "service"), c.key(class, "size")
	sized := c.rules.readsSizes && !f.Express
	switch {
	case at.source != "" && size.source != "":
		c.fault(size, "the class has a service too; keep one")
		return
	case size.source != "":
		at = size
	case sized:
		c.given(size, fmt.Sprintf("%q goes by the sizes of packets, so give one in place of a service, as in size = 1500, and a speed under [queue]", c.rules.name))
		return
	case !c.given(at, `give the time that a packet takes, as in service = 1 or service = "exponential(1)", or its size`):
		return
	default:
		speed = 1
	}
	v := c.value(class, at.name)
	mean, square := v.moments()
	f.Mean, f.SecondMoment, f.Exponential, f.Replayed = mean/speed, square/speed/speed, v.law.Kind == dist.Exponential, v.items != nil
	switch {
	case !v.sound:
	case math.IsInf(mean, 1):
		c.wrong(at, mean, "it must be finite")
	case (sized || c.rules.exponential) && c.queue.varies(at.source):
		c.fault(at, "it reads the length of a queue, which %q does not allow; use only numbers and parameters", c.rules.name)
	case c.rules.exponential && (!f.Exponential || exponentialMean(at.source) == ""):
		c.fault(at, `%q needs exponential service with a mean above 0, not %.60q; write "exponential(mean)"`, c.rules.name, at.source)
	case sized && v.atoms() == nil:
		c.fault(at, "%q counts whole sizes, and %.60q has others; give a whole number, a discrete or a sequence", c.rules.name, at.source)
	case sized:
		if i := slices.IndexFunc(v.atoms(), func(x float64) bool { return !isCount(x) }); i >= 0 {
			c.fault(at, "a packet has the size %v; %q counts whole sizes up to the limit of %d, so choose another unit for them and the speed", v.atoms()[i], c.rules.name, math.MaxInt32)
		}
	}
}

func (c *checker) weight(class int) float64 {
	at, rule := c.key(class, "weight"), c.rules.weight
	switch express := c.queue.Classes[class].Express; {
	case at.source == "" && (rule == nil || express):
	case rule == nil:
		c.fault(at, "%q has no weights; remove the key, or use %s", c.rules.name, those(func(r rules) bool { return r.weight != nil }))
	case express && c.rules.express:
		c.fault(at, "an express class goes before all that have a weight, and has none; remove one of the two keys")
	case !c.given(at, rule.asked), rule.fixed && !c.isFixed(at):
	case rule.whole:
		return math.Round(c.number(at, rule.valid, rule.remedy))
	default:
		return c.number(at, rule.valid, rule.remedy)
	}
	return 0
}

// userNames are those that the model declares, in NFC, with the families that they belong to.
func (q *Queue) userNames() map[string]bool {
	names := map[string]bool{}
	add := func(name string) {
		family, _ := petri.SplitMember(name)
		names[norm.NFC.String(name)], names[norm.NFC.String(family)] = true, true
	}
	for _, d := range slices.Concat(q.Params, q.Measures) {
		add(d.Name)
	}
	for _, x := range q.Indices {
		for _, name := range append([]string{x.Name}, x.Names...) {
			add(name)
		}
	}
	return names
}

// names keeps apart the names of the classes, those that the queue defines, and the user's.
func (c *checker) names() {
	q := c.queue
	classes, defined := map[string]int{}, map[string]string{}
	for class := range q.Classes {
		name, at := norm.NFC.String(q.Classes[class].Name), c.key(class, "name")
		if first, taken := classes[name]; taken && name != "" {
			c.fault(at, "class %d has this name too; rename one of them", first+1)
		} else if name != "" && strings.TrimSpace(name) == "" {
			c.fault(at, "it is blank; give a name, or remove the key")
		} else if len(q.Indices) > 0 && strings.Contains(name, "[") {
			c.fault(at, "in a model with [index], brackets make a family; name it without them")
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
				c.fault(key{class: wholeQueue, owner: fmt.Sprintf("%s %q", sort, d.Name), line: d.Line}, "duplicate name: it is already %s; give this %s another name", meaning, sort)
			}
		}
	}
	check("parameter", q.Params)
	check("measure", q.Measures)
	for _, x := range q.Indices {
		for _, name := range append([]string{x.Name}, x.Names...) {
			check("index", []petri.Definition{{Name: name, Line: x.Line}})
		}
	}
}
