package main

import (
	"fmt"
	"strings"
)

const fewStations, manyStations = 10, 10_000

// ringRow compares the cost of a firing in a large ring with that in a small one.
func ringRow(name, timing string) row {
	measure := func(s *session) (figure, error) {
		_, small, err := ringCost(s, fewStations, timing)
		if err != nil {
			return figure{}, err
		}
		u, large, err := ringCost(s, manyStations, timing)
		return figure{u, large / small, fmt.Sprintf("%.0f ns against %.0f", 1e9*large, 1e9*small)}, err
	}
	about := fmt.Sprintf("a firing in a ring of %d stations over one in a ring of %d, with %s", manyStations, fewStations, timing)
	return row{"ring-" + name, about, measure, target{unit: "times 10 stations", most: 3}}
}

// ringCost makes a short and a long run of a ring. It returns what the long one took, and the CPU
// time of a firing.
func ringCost(s *session, stations int, timing string) (usage, float64, error) {
	model := func(s *session) (string, error) { return s.write("ring.toml", ring(stations, timing)) }
	var runs [2]outcome
	for k, stationTime := range []float64{2e6, 3e7} {
		var err error
		if runs[k], err = s.run(fmt.Sprintf("%s --time %g", oneCore, stationTime/float64(stations)), model); err != nil {
			return usage{}, 0, err
		}
	}
	return runs[1].usage, costOfFiring(runs[0], runs[1]), nil
}

// costOfFiring divides the extra time of the long run by its extra firings. Both runs read,
// compile and print the same net, so that cost drops out.
func costOfFiring(short, long outcome) float64 {
	return (long.cpu - short.cpu) / (long.Run.Firings - short.Run.Firings)
}

// ring returns the model file of a closed ring of queues, with one token at each.
func ring(stations int, timing string) string {
	var places, transitions strings.Builder
	for i := range stations {
		fmt.Fprintf(&places, "p%d = 1\n", i)
		fmt.Fprintf(&transitions, "t%d = { in = [\"p%d\"], out = [\"p%d\"], %s }\n", i, i, (i+1)%stations, timing)
	}
	return fmt.Sprintf("[places]\n%s[transitions]\n%s[measures]\nflow = \"throughput(t0)\"\n", &places, &transitions)
}
