package hardnet

import (
	"fmt"
	"strings"
)

// These have many seldom events, of which none need matter alone.

// bursts is M/M/1 with up to 60 more sources, each of rare batches of its own size.
func bursts(d dice) string {
	var sources strings.Builder
	load, largest, often := d.between(0.1, 0.6), d.power(0.5, 3), d.power(-7, -3)
	pairs := load // the rate of the pairs of jobs that arrive together, each job with itself too
	fmt.Fprintf(&sources, "arrive = { out = [\"q\"], rate = %g }\n", load)
	for i := range d.count(3, 60) {
		size, rate := float64(d.count(largest/3, largest)), min(often, 0.003/largest)*d.power(-1, 0)
		load, pairs = load+rate*size, pairs+rate*size*(size+1)/2
		fmt.Fprintf(&sources, "burst%d = { out = { q = %g }, rate = %g }\n", i, size, rate)
	}
	return fmt.Sprintf(`[places]
q = 0
[transitions]
serve = { in = ["q"], rate = 1 }
%s[measures]
length = "mean(q)"
flow = "throughput(serve)"
[reference]
length = %g
flow = %g
`, &sources, pairs/(1-load), load)
}

// plant is up to 30 independent units beside a busy clock. A repair follows each failure, and seldom a long overhaul.
func plant(d dice) string {
	var places, transitions, ups, costs strings.Builder
	often, price, working, cost := d.power(-8, -2), d.power(0, 5), 0.0, 1.0
	for i := range d.count(2, 30) {
		fail, repair, weight, overhaul := often*d.power(-1, 0), d.power(0, 2), d.power(-9, -1), d.power(1, 7)
		cycle := 1/fail + repair + overhaul*weight/(1+weight)
		working, cost = working+1/fail/cycle, cost+price*(1-1/fail/cycle)
		fmt.Fprintf(&places, "up%[1]d = 1\nfailed%[1]d = 0\nfixing%[1]d = 0\nfixed%[1]d = 0\naway%[1]d = 0\n", i)
		fmt.Fprintf(&transitions, `fail%[1]d = { in = ["up%[1]d"], out = ["failed%[1]d"], rate = %[2]g }
notice%[1]d = { in = ["failed%[1]d"], out = ["fixing%[1]d"] }
repair%[1]d = { in = ["fixing%[1]d"], out = ["fixed%[1]d"], delay = "gamma(%[3]g, 0.5)" }
pass%[1]d = { in = ["fixed%[1]d"], out = ["up%[1]d"] }
reject%[1]d = { in = ["fixed%[1]d"], out = ["away%[1]d"], weight = %[4]g }
overhaul%[1]d = { in = ["away%[1]d"], out = ["up%[1]d"], rate = %[5]g }
`, i, fail, repair, weight, 1/overhaul)
		fmt.Fprintf(&ups, " + up%d", i)
		fmt.Fprintf(&costs, " + fixing%[1]d + away%[1]d", i)
	}
	return fmt.Sprintf(`[places]
%s[transitions]
tick = { rate = 1 }
%s[measures]
working = "mean(0%s)"
cost = "throughput(tick) + %g * mean(0%s)"
[reference]
working = %g
cost = %g
`, &places, &transitions, &ups, price, &costs, working, cost)
}
