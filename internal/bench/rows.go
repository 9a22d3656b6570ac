package main

import (
	"fmt"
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
	finite  = cases + "nets/paper-finite-10.toml"
	kanban5 = cases + "large/kanban-5.toml"
	oneCore = "simulate --threads 1 --replications 1"
)

var rows = []row{
	{"simulate-finite", "the baseline's own model for the same model time, on one core",
		inYardsticks(oneCore+" --time 2e7", finite), target{unit: "yardsticks", most: 2, mib: 50}},
	{"simulate-kanban", "Kanban with N = 5, on one core",
		firingRate(oneCore+" --time 2e7", kanban5), target{unit: "M firings/yardstick", least: 25, mib: 50}},
	ringRow("race", `rate = 1, semantics = "race"`),
	ringRow("hold", `rate = 1, servers = 1`),
	ringRow("overlap", `rate = 1`),
	ringRow("uniform", `delay = "uniform(0, 2)", servers = 1`),
	ringRow("constant", `delay = 1, servers = 1`),
	{"two-cores", "the speed of two cores over that of one, by wall time",
		speedUp("simulate --replications 16 --time 2e6", finite), target{unit: "times one core", least: 1.8, mib: 50}},
	{"memory-growing", "a long run in which queues grow without bound",
		inYardsticks("simulate --replications 2 --time 2e7", cases+"nets/paper-saturated.toml"), target{unit: "yardsticks", mib: 50}},
	{"memory-quantile", "a long run that keeps quantiles",
		inYardsticks("simulate --replications 2 --time 2e7", cases+"nets/wait-quantile.toml"), target{unit: "yardsticks", mib: 50}},
	{"first-run", "tpn simulate weighted-priority, start to exit",
		startToExit("simulate", "weighted-priority"), target{unit: "ms", most: 2000, mib: 50}},
	{"solve-mm1k", "tpn solve mm1k, start to exit",
		startToExit("solve", "mm1k"), target{unit: "ms", most: 30}},
	{"solve-finite", "the baseline's model, as a Markov regenerative process",
		startToExit("solve", finite), target{unit: "ms", most: 2000}},
	{"solve-tandem", "the tandem network with 523,776 states",
		inYardsticks("solve", cases+"large/tandem-511.toml"), target{unit: "yardsticks", most: 4}},
	{"solve-kanban-5", "Kanban with 2.5 million states",
		inYardsticks("solve", kanban5), target{unit: "yardsticks", most: 6, mib: 450}},
	{"solve-kanban-6", "Kanban with 11.3 million states",
		inYardsticks("solve --set N=6", "kanban"), target{unit: "yardsticks", most: 40, mib: 2048}},
}

// choose returns the rows whose names contain any of the words, or all rows for no words.
func choose(words []string) ([]row, error) {
	for _, word := range words {
		if !slices.ContainsFunc(rows, func(r row) bool { return strings.Contains(r.name, word) }) {
			return nil, fmt.Errorf("no row has %q in its name", word)
		}
	}
	return slices.DeleteFunc(slices.Clone(rows), func(r row) bool {
		return len(words) > 0 && !slices.ContainsFunc(words, func(word string) bool { return strings.Contains(r.name, word) })
	}), nil
}

// besideYardstick runs the baseline and then tpn, and returns the ratio of their CPU times.
func besideYardstick(s *session, command, model string) (outcome, float64, error) {
	yardstick, err := s.yardstick()
	if err != nil {
		return outcome{}, 0, err
	}
	o, err := s.run(command, model)
	return o, o.cpu / yardstick, err
}

func inYardsticks(command, model string) func(*session) (figure, error) {
	return func(s *session) (figure, error) {
		o, yardsticks, err := besideYardstick(s, command, model)
		return figure{usage: o.usage, value: yardsticks}, err
	}
}

func firingRate(command, model string) func(*session) (figure, error) {
	return func(s *session) (figure, error) {
		o, yardsticks, err := besideYardstick(s, command, model)
		return figure{usage: o.usage, value: o.Run.Firings / 1e6 / yardsticks}, err
	}
}

func startToExit(command, model string) func(*session) (figure, error) {
	return func(s *session) (figure, error) {
		o, err := s.run(command, model)
		return figure{usage: o.usage, value: 1000 * o.wall}, err
	}
}

func speedUp(command, model string) func(*session) (figure, error) {
	return func(s *session) (figure, error) {
		one, err := s.run(command+" --threads 1", model)
		if err != nil {
			return figure{}, err
		}
		two, err := s.run(command+" --threads 2", model)
		return figure{usage: two.usage, value: one.wall / two.wall}, err
	}
}
