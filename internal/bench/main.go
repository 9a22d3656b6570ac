// Bench times tpn as whole processes beside a hand-written simulator, and prints each figure
// against its target. From anywhere in a checkout:
//
//	go run ./internal/bench                  # every row
//	go run ./internal/bench -n 1 tandem ring # once, the rows so named, or with these words in their names
//
// Speeds differ from machine to machine and from minute to minute, so CPU times are given in
// yardsticks. One yardstick is the CPU time that ./limit takes for 2e7 units of model time.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
)

func main() {
	rounds := flag.Int("n", 3, "how many times to run each row; the median is printed")
	tpn := flag.String("tpn", "", "time this program, in place of one built from the checkout")
	markdown := flag.Bool("markdown", false, "print the rows as in docs/performance.md")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: go run ./internal/bench [flags] [a row's name, or a part of several ...]")
		flag.PrintDefaults()
		fmt.Fprintln(os.Stderr, "rows:")
		for _, r := range rows {
			fmt.Fprintf(os.Stderr, "  %-18s %s\n", r.name, r.about)
		}
	}
	flag.Parse()
	chosen, err := choose(flag.Args())
	if err != nil || *rounds < 1 {
		if err != nil {
			fmt.Fprintln(os.Stderr, "bench:", err)
		}
		flag.Usage()
		os.Exit(2)
	}
	if err := bench(chosen, *rounds, *tpn, *markdown); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func bench(chosen []row, rounds int, tpn string, markdown bool) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	scratch, err := os.MkdirTemp("", "tpn-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	s, err := newSession(ctx, scratch, tpn)
	if err != nil {
		return err
	}
	fmt.Printf("%s %s/%s, %d cores, median of %d\n\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), rounds)
	title, line := heading, row.line
	if markdown {
		title, line = markdownHeading, row.markdownLine
	}
	fmt.Println(title)
	values := map[string]float64{}
	var failures []error
	for _, r := range chosen {
		f, err := r.median(s, rounds)
		if ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", r.name, err))
			continue
		}
		values[r.name] = f.value
		fmt.Println(line(r, f))
	}
	if len(s.yardsticks) > 0 {
		fmt.Println("\n" + describeYardsticks(s.yardsticks))
	}
	fmt.Print(describeLead(values))
	return errors.Join(failures...)
}

func (r row) median(s *session, rounds int) (_ figure, err error) {
	figures := make([]figure, rounds)
	for k := range figures {
		if figures[k], err = r.measure(s); err != nil {
			return figure{}, err
		}
	}
	return median(figures), nil
}
