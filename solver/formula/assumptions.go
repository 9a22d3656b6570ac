package formula

import (
	"fmt"
	"math"
	"slices"

	"github.com/tpn/tpn/nets"
)

// assumption says what a formula assumes and how the queue differs, or nothing if it holds.
type assumption func(*problem) string

// unless words an assumption for the first class that breaks it.
func (p *problem) unless(assumed string, broken func(nets.Flow) bool, how func(nets.Flow) string) string {
	class := slices.IndexFunc(p.Flows, broken)
	if class < 0 {
		return ""
	}
	return fmt.Sprintf("%s, but %s %s", assumed, p.Title(class), how(p.Flows[class]))
}

func oneServer(p *problem) string {
	if p.System.Servers > 1 {
		return fmt.Sprintf("one server, but there are %d", p.System.Servers)
	}
	return ""
}

func endless(p *problem) string {
	return p.unless("endless queues",
		func(f nets.Flow) bool { return f.Loses() || f.Policed > 0 },
		func(f nets.Flow) string {
			if math.IsInf(f.Capacity, 1) {
				return "drops packets by police or admit"
			}
			return fmt.Sprintf("has capacity %.0f", f.Capacity)
		})
}

func independent(p *problem) string {
	return p.unless("Poisson traffic",
		func(f nets.Flow) bool { return f.Spaced || f.Switched || f.Replayed },
		func(f nets.Flow) string {
			if f.Spaced {
				return "has gaps that are not exponential"
			} else if f.Switched {
				return "has sources that go on and off"
			}
			return "replays a sequence"
		})
}

func poisson(p *problem) string {
	return p.unless("Poisson arrivals",
		func(f nets.Flow) bool { return f.Peakedness > 1 },
		func(f nets.Flow) string { return fmt.Sprintf("has peakedness %v", f.Peakedness) })
}

func fixedTraffic(p *problem) string {
	return p.unless("fixed traffic",
		func(f nets.Flow) bool { return math.IsNaN(f.Rate) || math.IsNaN(f.Mean) },
		func(nets.Flow) string { return "has a rate or a service that reads the length of a queue" })
}

func fixedWeights(p *problem) string {
	return p.unless("fixed weights",
		func(f nets.Flow) bool { return math.IsNaN(f.Weight) },
		func(nets.Flow) string { return "has one that reads the length of a queue" })
}

// commonMean is the mean service of the first class that sends anything.
func (p *problem) commonMean() float64 {
	return p.Flows[max(slices.IndexFunc(p.Flows, func(f nets.Flow) bool { return f.Rate > 0 }), 0)].Mean
}

func oneRate(p *problem) string {
	mean := p.commonMean()
	return p.unless("exponential service at one rate",
		func(f nets.Flow) bool { return f.Rate > 0 && (!f.Exponential || math.Abs(f.Mean-mean) > 1e-12*mean) },
		func(f nets.Flow) string {
			if f.Exponential {
				return fmt.Sprintf("has the mean %v and not %v", f.Mean, mean)
			}
			return "has a service that is not exponential"
		})
}

func jumpsByLowQueue(p *problem) string {
	if p.JumpReadsHigh {
		return "that the probability of a jump depends only on n2, but it reads n1"
	}
	return ""
}
