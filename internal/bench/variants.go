package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

// source gives the path of a model, which it may have to write first.
type source func(*session) (string, error)

// at is a bundled model, or a file of the checkout.
func at(path string) source { return func(*session) (string, error) { return path, nil } }

func (s *session) write(name, text string) (string, error) {
	path := filepath.Join(s.scratch, name)
	return path, os.WriteFile(path, []byte(text), 0o600)
}

// withPercentiles is the finite weighted priority queue, asked also for each class's 99th percentile.
func withPercentiles(s *session) (string, error) {
	text, err := os.ReadFile(filepath.Join(s.root, "models", "weighted-priority-finite.toml"))
	if err != nil {
		return "", err
	}
	measures := "[measures]\n"
	for class := 1; class <= 3; class++ {
		measures += fmt.Sprintf("late%d = \"quantile(p%[1]d + p%[1]d0, 0.99)\"\n", class)
	}
	net, _, _ := strings.Cut(strings.Replace(string(text), "[measures]\n", measures, 1), "[reference]")
	return s.write("percentiles.toml", net)
}

// served is a queue whose service times have the given law, which may read a million rows of data.
func served(law string) source {
	return func(s *session) (string, error) {
		var rows strings.Builder
		random := rand.New(rand.NewPCG(1, 1))
		rows.WriteString("No.,Length\n")
		for i := range 1_000_000 {
			fmt.Fprintf(&rows, "%d,%d\n", i+1, 64+random.IntN(1437))
		}
		if _, err := s.write("capture.csv", rows.String()); err != nil {
			return "", err
		}
		return s.write("served.toml", fmt.Sprintf(`[params]
sizes = { file = "capture.csv", column = "Length" }
[places]
queue = 0
[transitions]
arrive = { out = ["queue"], rate = 1 }
send = { in = ["queue"], servers = 1, delay = %q }
[measures]
waiting = "mean(queue)"
`, law))
	}
}
