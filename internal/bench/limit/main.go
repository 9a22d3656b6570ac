// Limit simulates testdata/cases/nets/paper-finite-10.toml by hand, with no net: the speed that a
// general simulator is measured against. Its one argument is the model time.
package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
)

const classes, capacity, none = 3, 10, -1

var (
	rates   = [classes]float64{0.6, 0.5, 0.25}
	weights = [classes]int{4, 2, 1}
)

// scheduler holds the queues. A picked packet counts as queued until it is sent.
type scheduler struct {
	queued       [classes]int
	picked, used int
}

// pick chooses the packet that follows one of class last.
func (s *scheduler) pick(last int) {
	if last != none && s.queued[last] > 0 && s.used < weights[last] {
		s.picked, s.used = last, s.used+1
		return
	}
	for i := 1; i <= classes; i++ {
		if c := (last + i) % classes; s.queued[c] > 0 {
			s.picked, s.used = c, 1
			return
		}
	}
	s.picked = none
}

func main() {
	horizon, err := strconv.ParseFloat(os.Args[len(os.Args)-1], 64)
	if err != nil {
		fmt.Fprintln(os.Stderr, "usage: limit TIME")
		os.Exit(2)
	}
	random := rand.New(rand.NewPCG(1, 2))
	s := scheduler{picked: none}
	var next, area, changed, sent, dropped [classes]float64
	move := func(c, by int, now float64) {
		area[c] += float64(s.queued[c]) * (now - changed[c])
		changed[c] = now
		s.queued[c] += by
	}
	for c := range next {
		next[c] = random.ExpFloat64() / rates[c]
	}
	for now, free := 0.0, math.Inf(1); now < horizon; {
		c := 0
		for i := 1; i < classes; i++ {
			if next[i] < next[c] {
				c = i
			}
		}
		if next[c] < free {
			now = next[c]
			next[c] += random.ExpFloat64() / rates[c]
			if s.queued[c] == capacity {
				dropped[c]++
				continue
			}
			move(c, 1, now)
			if s.picked == none {
				s.pick(none)
			}
		} else {
			now, free = free, math.Inf(1)
		}
		if c := s.picked; c != none && math.IsInf(free, 1) {
			move(c, -1, now)
			sent[c]++
			free = now + 1
			s.pick(c)
		}
	}
	for c := range classes {
		fmt.Printf("class %d: util %.4f drop %.4f wait %.3f\n", c+1, sent[c]/horizon, dropped[c]/(sent[c]+dropped[c]), area[c]/sent[c])
	}
}
