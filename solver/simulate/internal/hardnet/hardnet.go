// Package hardnet makes nets that are hard to simulate and easy to solve, for tests: with rates
// across twelve orders, large populations, rare branches, thresholds, long tails and periods.
package hardnet

import (
	"fmt"
	"math"
	"math/rand/v2"
)

// Net is a model file. If it has a table of references, those are the true values, from closed
// forms. Otherwise it is a small Markov chain.
type Net struct {
	Kind, Text string
}

var kinds = []struct {
	name string
	text func(d dice) string
}{
	{"threshold", threshold}, {"outage", outage}, {"branch", branch}, {"regimes", regimes}, {"tail", tail},
	{"passage", passage}, {"population", population}, {"period", period}, {"mission", mission}, {"delays", delays},
	{"beat", beat}, {"bursts", bursts}, {"plant", plant},
}

// New gives the net of a seed. The kinds take turns.
func New(seed uint64) Net {
	kind := kinds[seed%uint64(len(kinds))]
	return Net{kind.name, "semantics = \"race\"\n" + kind.text(dice{rand.New(rand.NewPCG(seed, 0))})}
}

type dice struct{ *rand.Rand }

func (d dice) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

// power is ten to a power in a range.
func (d dice) power(low, high float64) float64 { return math.Pow(10, d.between(low, high)) }

func (d dice) count(low, high float64) int { return int(d.power(math.Log10(low), math.Log10(high))) }

// threshold is a queue whose arrivals or service change at a level, with a cost near its capacity.
func threshold(d dice) string {
	level := d.count(2, 60)
	room, arrive, serve := level+d.count(1, 100), 1.0, 1.0
	if d.IntN(2) == 0 {
		arrive = d.power(-1, 1)
	} else {
		serve = d.power(-1, 1)
	}
	return fmt.Sprintf(`[places]
q = 0
[transitions]
arrive = { out = ["q"], inhibit = { q = %d }, rate = "%g * if(q > %d, %g, 1)" }
serve = { in = ["q"], rate = "if(q > %[3]d, %[5]g, 1)" }
[measures]
length = "mean(q)"
high = "prob(q > %[3]d)"
cost = "mean(q + %[6]g * (q == %[1]d))"
capped = "min(length, 1)"
mostly_low = "high < 0.001"
`, room, d.between(0.1, 0.8), level, arrive, serve, d.power(0, 12))
}

// outage is a queue whose server breaks down.
func outage(d dice) string {
	return fmt.Sprintf(`[places]
q = 0
up = 1
down = 0
[transitions]
arrive = { out = ["q"], inhibit = { q = %d }, rate = %g }
serve = { in = ["q"], guard = "up > 0", rate = 1 }
fail = { in = ["up"], out = ["down"], rate = %g }
mend = { in = ["down"], out = ["up"], rate = %g }
[measures]
length = "mean(q)"
square = "mean(q * q)"
available = "prob(up > 0)"
`, d.count(5, 400), d.between(0.1, 0.7), d.power(-12, -1), d.power(-6, 0))
}

// branch is a closed loop in which a job is seldom sent on a detour.
func branch(d dice) string {
	return fmt.Sprintf(`[places]
idle = %d
busy = 0
done = 0
away = 0
[transitions]
start = { in = ["idle"], out = ["busy"], rate = %g, servers = "inf" }
work = { in = ["busy"], out = ["done"], rate = 1 }
pass = { in = ["done"], out = ["idle"] }
divert = { in = ["done"], out = ["away"], weight = %g }
come_back = { in = ["away"], out = ["idle"], rate = %g, servers = "inf" }
[measures]
flow = "throughput(work)"
present = "mean(idle + busy)"
`, d.count(1, 20), d.power(-1, 0.5), d.power(-12, -1), d.power(-10, 0))
}

// regimes is a queue whose load switches slowly.
func regimes(d dice) string {
	pace := d.power(-9, 0)
	return fmt.Sprintf(`[places]
q = 0
calm = 1
rush = 0
[transitions]
arrive = { out = ["q"], inhibit = { q = %d }, rate = "if(rush > 0, %g, %g)" }
serve = { in = ["q"], rate = 1 }
begin = { in = ["calm"], out = ["rush"], rate = %g }
end = { in = ["rush"], out = ["calm"], rate = %g }
[measures]
length = "mean(q)"
`, d.count(3, 50), d.between(0.5, 2), d.between(0.1, 0.6), pace*d.power(-3, 0), pace)
}

// law is one with a long tail, and its first two moments.
func law(d dice) (text string, mean, square float64) {
	switch cv := d.power(0, 3); d.IntN(5) {
	case 0:
		return fmt.Sprintf("hyperexp(1, %g)", cv), 1, 1 + cv*cv
	case 1:
		cv = math.Sqrt(cv) / 2
		return fmt.Sprintf("gamma(1, %g)", cv), 1, 1 + cv*cv
	case 2:
		cv = math.Sqrt(cv) / 3
		return fmt.Sprintf("lognormal(1, %g)", cv), 1, 1 + cv*cv
	case 3:
		shape := 1 + d.power(-0.5, 1)
		return fmt.Sprintf("pareto(1, %g)", shape), 1, (shape - 1) * (shape - 1) / (shape * max(shape-2, 0))
	}
	long, weight := d.power(1, 6), d.power(-12, -2)
	return fmt.Sprintf("discrete([1, %g], [1, %g])", long, weight), (1 + weight*long) / (1 + weight), (1 + weight*long*long) / (1 + weight)
}

// tail is M/G/1, with the formula of Pollaczek and Khinchine. A queue that has no mean gets one of -1.
func tail(d dice) string {
	text, mean, square := law(d)
	load := d.between(0.05, 0.6)
	rate := load / mean
	length := load + rate*rate*square/(2*(1-load))
	if math.IsInf(length, 1) {
		length = -1
	}
	return fmt.Sprintf(`[places]
q = 0
[transitions]
arrive = { out = ["q"], rate = %g }
serve = { in = ["q"], delay = %q }
[measures]
length = "mean(q)"
use = "mean(serve)"
flow = "throughput(serve)"
[reference]
length = %g
use = %g
flow = %[1]g
`, rate, text, length, load)
}

// passage is a cycle of one such delay, and a step that is seldom put off for long.
func passage(d dice) string {
	text, mean, _ := law(d)
	weight, wait := d.power(-12, -1), d.power(0, 9)
	total := mean + wait*weight/(1+weight)
	return fmt.Sprintf(`[places]
start = 1
choice = 0
late = 0
done = 0
[transitions]
work = { in = ["start"], out = ["choice"], delay = %q }
finish = { in = ["choice"], out = ["done"] }
put_off = { in = ["choice"], out = ["late"], weight = %g }
catch_up = { in = ["late"], out = ["done"], rate = %g }
again = { in = ["done"], out = ["start"], rate = 1 }
[measures]
took = "time_to(done > 0)"
cycles = "throughput(again)"
working = "mean(start)"
[reference]
took = %g
cycles = %g
working = %g
`, text, weight, 1/wait, total, 1/(total+1), mean/(total+1))
}

// population is up to a million tokens that go round independently. Some think for a time that is
// not exponential, and some slowly retire and come back.
func population(d dice) string {
	size, think, retire, back := d.count(10, 1e6), d.between(0.5, 4), 0.0, d.power(-9, 0)
	timing := fmt.Sprintf("rate = %g", 1/think)
	if d.IntN(2) == 0 {
		timing = fmt.Sprintf(`delay = "uniform(%g, %g)"`, 0.75*think, 1.25*think)
	}
	if d.IntN(2) == 0 {
		retire = back * d.power(-3, 0)
	}
	cycle := think + (1+retire/back)/(1+retire)
	return fmt.Sprintf(`[places]
thinking = %d
asking = 0
retired = 0
[transitions]
think = { in = ["thinking"], out = ["asking"], %s, servers = "inf" }
ask = { in = ["asking"], out = ["thinking"], rate = 1, servers = "inf" }
retire = { in = ["asking"], out = ["retired"], rate = %g, servers = "inf" }
back = { in = ["retired"], out = ["thinking"], rate = %g, servers = "inf" }
[measures]
busy = "mean(thinking)"
flow = "throughput(think)"
[reference]
busy = %g
flow = %g
`, size, timing, retire, back, float64(size)*think/cycle, float64(size)/cycle)
}

// period is a fixed day and night after a first wait, beside a ticking clock and arrivals by day.
func period(d dice) string {
	day, night, rate := float64(d.count(1, 1e5))/10, float64(d.count(1, 1e5))/10, d.power(-2, 0)
	return fmt.Sprintf(`[places]
first = 1
day = 0
night = 0
[transitions]
open = { in = ["first"], out = ["day"], delay = %d }
dusk = { in = ["day"], out = ["night"], delay = %g }
dawn = { in = ["night"], out = ["day"], delay = %g }
tick = { delay = 1 }
arrive = { guard = "day > 0", rate = %g }
[measures]
light = "mean(day)"
days = "throughput(dawn)"
arrivals = "throughput(arrive)"
[reference]
light = %g
days = %g
arrivals = %g
`, d.count(1, 1e4), day, night, rate, day/(day+night), 1/(day+night), rate*day/(day+night))
}

// beat is two lamps whose periods differ by a power of ten. Counted in that, the periods have no
// common factor, so in the long run the lamps are independent.
func beat(d dice) string {
	first, second, more := 1+d.IntN(9), 1+d.IntN(9), 1+d.IntN(8)
	return fmt.Sprintf(`[places]
on = 1
off = 0
lit = 1
dark = 0
[transitions]
close = { in = ["on"], out = ["off"], delay = 0.%d }
open = { in = ["off"], out = ["on"], delay = 0.%d }
dim = { in = ["lit"], out = ["dark"], delay = 0.%d }
light = { in = ["dark"], out = ["lit"], delay = %.*f }
see = { guard = "on > 0 && lit > 0", rate = 1 }
[measures]
both = "prob(on > 0 && lit > 0)"
seen = "throughput(see)"
[reference]
both = %g
seen = %[6]g
`, first, 10-first, second, more, float64(10-second)/10+math.Pow10(-more), float64(first*second)/100/(1+math.Pow10(-more)))
}

// mission is a few units that fail and are mended, with a shock that takes them all, up to a horizon.
func mission(d dice) string {
	return fmt.Sprintf(`[places]
up = %d
down = 0
[transitions]
fail = { in = ["up"], out = ["down"], rate = %g, servers = "inf" }
shock = { in = { up = "up" }, out = { down = "up" }, guard = "up > 0", rate = %g }
mend = { in = ["down"], out = ["up"], rate = %g }
[measures]
alive = "at(%g, up > 0)"
cost = "at(%[5]g, up + %g * (up == 0))"
sure = "alive > 0.999999"
hurt = "within(%[5]g, down > 0)"
work = "integral(%[5]g, up)"
repairs = "fired(%[5]g, mend)"
first = "time_to(down > 0)"
`, 1+d.IntN(4), d.power(-3, -0.5), d.power(-12, -2), d.power(-1, 1), d.power(0, 1.5), d.power(0, 9))
}

// delays is M/M/1, in which a stay is exponential and a wait is that or 0.
func delays(d dice) string {
	load, level, limit := d.between(0.1, 0.85), 1-d.power(-3, -0.2), d.between(0, 10)
	return fmt.Sprintf(`[places]
q = 0
[transitions]
arrive = { out = ["q"], rate = %g }
serve = { in = ["q"], rate = 1, servers = 1, semantics = "hold" }
[measures]
stay = "quantile(q + serve, %g)"
waiting = "quantile(q, %[2]g)"
late = "exceeds(q, %g)"
[reference]
stay = %g
waiting = %g
late = %g
`, load, level, limit, -math.Log(1-level)/(1-load), max(math.Log(load/(1-level)), 0)/(1-load), load*math.Exp(-(1-load)*limit))
}
