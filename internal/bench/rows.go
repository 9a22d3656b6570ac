package main

import (
	"fmt"
	"math/big"
	"slices"
	"strings"
)

// row is one benchmark.
type row struct {
	name, about string
	measure     func(*session) (figure, error)
	target      target
}

// figure is one measurement of a row: its value in the unit of the target, and what the main
// process took.
type figure struct {
	usage
	value float64
	note  string
}

const (
	cases   = "testdata/cases/"
	own     = "internal/bench/testdata/"
	oneCore = "simulate --threads 1 --replications 1"
)

var finite, kanban5 = at(cases + "nets/paper-finite-10.toml"), at(cases + "large/kanban-5.toml")

func yardsticks(most, mib float64) target { return target{unit: "yardsticks", most: most, mib: mib} }

func firings(least float64) target { return target{unit: "M firings/yardstick", least: least, mib: 50} }

func packets(least float64) target { return target{unit: "M packets/yardstick", least: least, mib: 50} }

var rows = []row{
	{"simulate-finite", "the baseline's own model for the same model time, on one core",
		inYardsticks(oneCore+" --time 2e7", finite), yardsticks(1.4, 50)},
	{"simulate-kanban", "Kanban with N = 5, on one core", firingRate(oneCore+" --time 2e7", kanban5), firings(30)},
	{"simulate-fms", "the manufacturing system with n = 7, on one core",
		firingRate(oneCore+" --time 3e7", at(own+"fms-7.toml")), firings(20)},
	{"simulate-polling", "polling with 16 stations, on one core",
		firingRate(oneCore+" --time 5e5", at(own+"polling-16.toml")), firings(20)},
	{"simulate-cascade", "30 chemical reactions under mass action, on one core",
		firingRate(oneCore+" --time 1e5", at(own+"cascade.toml")), firings(12)},
	{"port-express", "deficit round robin with an express class, on one core",
		packetRate(oneCore+" --time 400", at(own+"express.toml"), 23_000), packets(4)},
	{"port-policed", "the same with 80 on-off sources, a policer and early drops",
		packetRate(oneCore+" --time 400", at(own+"port.toml"), 21_500), packets(3)},
	{"tokens-follow", "a run that follows the tokens of three classes, over one that does not",
		slowDown(oneCore+" --time 1e7", withPercentiles, at("weighted-priority-finite")), target{unit: "times plain", most: 2, mib: 50}},
	{"tokens-exact", "the exact 99th percentile of each of those classes", inYardsticks("solve", withPercentiles), yardsticks(10, 0)},
	{"data-load", "reading a million rows of CSV", inYardsticks(oneCore+" --time 1", served("sequence(sizes / 1000)")), yardsticks(2, 0)},
	{"data-replay", "a run that replays those rows, over one that draws from a law",
		slowDown(oneCore+" --time 3e7", served("sequence(sizes / 1000)"), served("uniform(0.064, 1.5)")), target{unit: "times a law", most: 1.2}},
	{"unfold", "reading, unfolding and writing a family of 100,000 transitions",
		inYardsticks("convert --flat --to toml", at(own+"stations.toml")), yardsticks(3, 0)},
	ringRow("race", `rate = 1, semantics = "race"`),
	ringRow("hold", `rate = 1, servers = 1`),
	ringRow("overlap", `rate = 1`),
	ringRow("uniform", `delay = "uniform(0, 2)", servers = 1`),
	ringRow("constant", `delay = 1, servers = 1`),
	{"two-cores", "the speed of two cores over that of one, by wall time",
		speedUp("simulate --replications 16 --time 2e6", finite), target{unit: "times one core", least: 1.8, mib: 50}},
	{"memory-growing", "a long run in which queues grow without bound",
		inYardsticks("simulate --replications 2 --time 2e7", at(cases+"nets/paper-saturated.toml")), yardsticks(0, 50)},
	{"memory-quantile", "a long run that keeps quantiles",
		inYardsticks("simulate --replications 2 --time 2e7", at(cases+"nets/wait-quantile.toml")), yardsticks(0, 50)},
	{"first-run", "tpn simulate weighted-priority, start to exit",
		startToExit("simulate", at("weighted-priority")), target{unit: "ms", most: 2000, mib: 50}},
	{"solve-mm1k", "tpn solve mm1k, start to exit", startToExit("solve", at("mm1k")), target{unit: "ms", most: 30}},
	{"solve-finite", "the baseline's model, as a Markov regenerative process", startToExit("solve", finite), target{unit: "ms", most: 2000}},
	{"solve-kanban-5", "Kanban with 2.5 million states", inYardsticks("solve", kanban5), yardsticks(3.5, 228)},
	{"solve-tandem", "the tandem network with 523,776 states",
		inYardsticks("solve", at(cases+"large/tandem-511.toml")), yardsticks(2.5, 250)},
	{"solve-fms", "the manufacturing system with 1.6 million states", inYardsticks("solve", at(own+"fms-7.toml")), yardsticks(4, 200)},
	{"solve-polling", "polling with 1.6 million states", inYardsticks("solve", at(own+"polling-16.toml")), yardsticks(1.4, 126)},
	{"solve-cluster", "the stiff workstation cluster with 597,012 states",
		inYardsticks("solve", at(own+"cluster-128.toml")), yardsticks(2.7, 120)},
	{"solve-cluster-at", "a smaller cluster at time 100", inYardsticks("solve", at(own+"cluster-64-at.toml")), yardsticks(2.6, 100)},
	{"solve-kanban-6", "Kanban with 11.3 million states", inYardsticks("solve --set N=6", at("kanban")), yardsticks(40, 2048)},
	{"solve-kanban-7", "Kanban with 41.6 million states", inYardsticks("solve --set N=7", at("kanban")), yardsticks(120, 2048)},
	{"check-kanban", "counting the markings of Kanban with N = 100",
		counting("check --set N=100", at("kanban"), "17263002294682342171"), yardsticks(5, 0)},
	{"check-philosophers", "counting those of 100 dining philosophers",
		counting("check", at(own+"philosophers.toml"), new(big.Int).Exp(big.NewInt(3), big.NewInt(100), nil).String()), yardsticks(5, 0)},
}

// choose returns the rows that the words name, or all rows for no words. A word is the name of a
// row, or else a part of the names of several.
func choose(words []string) ([]row, error) {
	chosen := map[string]bool{}
	for _, word := range words {
		whole := slices.ContainsFunc(rows, func(r row) bool { return r.name == word })
		if !slices.ContainsFunc(rows, func(r row) bool { return strings.Contains(r.name, word) }) {
			return nil, fmt.Errorf("no row has %q in its name", word)
		}
		for _, r := range rows {
			chosen[r.name] = chosen[r.name] || r.name == word || !whole && strings.Contains(r.name, word)
		}
	}
	return slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return len(words) > 0 && !chosen[r.name] }), nil
}

// besideYardstick runs the baseline and then tpn, and returns the ratio of their CPU times.
func besideYardstick(s *session, command string, model source) (outcome, float64, error) {
	yardstick, err := s.yardstick()
	if err != nil {
		return outcome{}, 0, err
	}
	o, err := s.run(command, model)
	return o, o.cpu / yardstick, err
}

func inYardsticks(command string, model source) func(*session) (figure, error) {
	return func(s *session) (figure, error) {
		o, yardsticks, err := besideYardstick(s, command, model)
		return figure{usage: o.usage, value: yardsticks}, err
	}
}

func firingRate(command string, model source) func(*session) (figure, error) {
	return func(s *session) (figure, error) {
		o, yardsticks, err := besideYardstick(s, command, model)
		return figure{usage: o.usage, value: o.Run.Firings / 1e6 / yardsticks}, err
	}
}

// packetRate is for a model in which so many packets arrive in a unit of time.
func packetRate(command string, model source, arrivals float64) func(*session) (figure, error) {
	return func(s *session) (figure, error) {
		o, yardsticks, err := besideYardstick(s, command, model)
		return figure{usage: o.usage, value: arrivals * o.Run.Time / 1e6 / yardsticks}, err
	}
}

// counting refuses a check that is fast because it did not finish, or is wrong.
func counting(command string, model source, markings string) func(*session) (figure, error) {
	return func(s *session) (figure, error) {
		o, yardsticks, err := besideYardstick(s, command, model)
		if err == nil && o.Graph.Markings != markings {
			err = fmt.Errorf("it counted %q markings, and there are %s", o.Graph.Markings, markings)
		}
		return figure{usage: o.usage, value: yardsticks}, err
	}
}

// slowDown is the CPU time of a command on one model over that on another.
func slowDown(command string, model, other source) func(*session) (figure, error) {
	return func(s *session) (figure, error) {
		base, err := s.run(command, other)
		if err != nil {
			return figure{}, err
		}
		o, err := s.run(command, model)
		return figure{usage: o.usage, value: o.cpu / base.cpu}, err
	}
}

func startToExit(command string, model source) func(*session) (figure, error) {
	return func(s *session) (figure, error) {
		o, err := s.run(command, model)
		return figure{usage: o.usage, value: 1000 * o.wall}, err
	}
}

func speedUp(command string, model source) func(*session) (figure, error) {
	return func(s *session) (figure, error) {
		one, err := s.run(command+" --threads 1", model)
		if err != nil {
			return figure{}, err
		}
		two, err := s.run(command+" --threads 2", model)
		return figure{usage: two.usage, value: one.wall / two.wall}, err
	}
}
