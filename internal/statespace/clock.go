package statespace

import (
	"cmp"
	"encoding/binary"
	"slices"
	"sync"

	"github.com/tpn/tpn/internal/firing"
)

// Clock stands for Count equal clocks of a step that is not memoryless.
//
// A list of clocks is ordered by step. Where age matters (see rules.byAge) they go from the oldest
// to the newest, and then come the paused ones; otherwise they go by their timers.
type Clock struct {
	Timer       *Timer
	Step, Count int32
	Paused      bool // interrupted, and to be resumed
	// aged marks a general clock that was running when an exponential event began this instant.
	// Timer is then what it had left at the start of the period, and no longer what it has now.
	aged bool
}

// general reports whether the clock is running, and not in exponential phases.
func (c *Clock) general() bool { return !c.Paused && c.Timer.Phases == 0 }

// tidy puts a list of clocks in its one canonical form.
func (r *rules) tidy(clocks []Clock) []Clock {
	if len(clocks) > 1 {
		slices.SortStableFunc(clocks, func(a, b Clock) int {
			if a.Step != b.Step || r.byAge[a.Step] {
				return cmp.Compare(a.Step, b.Step)
			}
			return a.Timer.compare(b.Timer)
		})
	}
	merged := clocks[:0]
	for _, c := range clocks {
		if c.Count == 0 {
			continue
		}
		if n := len(merged); n > 0 {
			if last := &merged[n-1]; *last == (Clock{c.Timer, c.Step, last.Count, c.Paused, c.aged}) {
				last.Count += c.Count
				continue
			}
		}
		merged = append(merged, c)
	}
	return merged
}

// retime gives another timer to one of the clocks at index i: the one after so many older ones.
func (r *rules) retime(clocks []Clock, i int, older int32, timer *Timer) []Clock {
	before, one := clocks[i], clocks[i]
	before.Count, one.Count, one.Timer = older, 1, timer
	clocks[i].Count -= older + 1
	return r.tidy(slices.Insert(clocks, i, before, one))
}

// clocksOf counts the running and the paused clocks of a step.
func clocksOf(clocks []Clock, step int32) (running, paused int32) {
	for _, c := range clocks {
		if c.Step == step && c.Paused {
			paused += c.Count
		} else if c.Step == step {
			running += c.Count
		}
	}
	return running, paused
}

// split gives the index in the list that follows the first n clocks of a step, and parts equal
// clocks there if it must.
func split(clocks []Clock, step, n int32) ([]Clock, int) {
	for i, c := range clocks {
		switch {
		case c.Step != step:
		case n == 0:
			return clocks, i
		case n < c.Count:
			clocks = slices.Insert(clocks, i, c)
			clocks[i].Count, clocks[i+1].Count = n, c.Count-n
			return clocks, i + 1
		default:
			n -= c.Count
		}
	}
	return clocks, len(clocks)
}

// stop stops n of the running clocks of a race, from the given one on.
func stop(clocks []Clock, s *firing.Step, running, first, n int32) []Clock {
	clocks, from := split(clocks, s.Index, first)
	clocks, to := split(clocks, s.Index, first+n)
	var paused []Clock
	for i := from; i < to; i++ {
		if c := &clocks[i]; c.Step == s.Index {
			if s.Resume {
				paused = append(paused, Clock{c.Timer, c.Step, c.Count, true, c.aged})
			}
			c.Count = 0
		}
	}
	if paused == nil {
		return clocks
	}
	clocks, at := split(clocks, s.Index, running-n)
	return slices.Insert(clocks, at, paused...)
}

// resume sets the first n clocks of a race running.
func resume(clocks []Clock, step, n int32) []Clock {
	clocks, end := split(clocks, step, n)
	for i := range clocks[:end] {
		clocks[i].Paused = clocks[i].Paused && clocks[i].Step != step
	}
	return clocks
}

// schedule is the list of clocks of a tangible state.
type schedule struct {
	id     int32
	clocks []Clock
	// period is the timer of the general clock that expires first, or nil if none runs.
	period *Timer
}

// schedules numbers the schedules, so that a state is a marking and one more count. The numbers
// depend on the timing of goroutines, so nothing may be ordered by them.
type schedules struct {
	mu    sync.RWMutex
	list  []*schedule
	byKey map[string]*schedule
	bytes int64
}

// idle is the schedule with no clock.
var idle = &schedule{}

func (ss *schedules) get(id int32) *schedule {
	if id == 0 {
		return idle
	}
	ss.mu.RLock()
	defer ss.mu.RUnlock()
	return ss.list[id-1]
}

// intern gives the schedule of a tidy list. It uses key as scratch.
func (ss *schedules) intern(clocks []Clock, key *[]byte) *schedule {
	if len(clocks) == 0 {
		return idle
	}
	*key = (*key)[:0]
	for _, c := range clocks {
		step := uint64(c.Step) * 2
		if c.Paused {
			step++
		}
		for _, x := range [...]uint64{step, uint64(c.Count), uint64(c.Timer.id)} {
			*key = binary.AppendUvarint(*key, x)
		}
	}
	ss.mu.Lock()
	defer ss.mu.Unlock()
	s := ss.byKey[string(*key)]
	if s == nil {
		s = &schedule{id: int32(len(ss.list) + 1), clocks: slices.Clone(clocks)}
		for _, c := range clocks {
			if c.general() && (s.period == nil || c.Timer.compare(s.period) < 0) {
				s.period = c.Timer
			}
		}
		ss.list, ss.byKey[string(*key)] = append(ss.list, s), s
		ss.bytes += int64(120 + len(*key) + 24*len(clocks))
	}
	return s
}
