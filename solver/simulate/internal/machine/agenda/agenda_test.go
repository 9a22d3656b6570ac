package agenda

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// An agenda must behave as a sorted list does, however its deadlines are scattered.
func TestAgendaAgreesWithASortedList(t *testing.T) {
	delays := map[string]func(*rand.Rand) float64{
		"uniform":   func(r *rand.Rand) float64 { return r.Float64() },
		"heavy":     func(r *rand.Rand) float64 { return math.Pow(1-r.Float64(), -3) },
		"two sizes": func(r *rand.Rand) float64 { return r.Float64() * []float64{1e-6, 1e6}[r.IntN(2)] },
		"ties":      func(r *rand.Rand) float64 { return float64(1 + r.IntN(40)) },
	}
	type entry struct {
		at float64
		id int32
	}
	a, spare := New(), New()
	for name, delay := range delays {
		r, now, filed := rand.New(rand.NewPCG(1, 2)), 0.0, 0
		var list []entry
		var clocks List
		clocks.Reset(true)
		a.Reset()
		for turn := range 60_000 {
			if turn%7001 == 0 { // go on with a copy, in memory that has been used
				spare.Set(&a)
				a.Reset()
				a, spare = spare, a
			}
			growing := turn/10_000%2 == 0
			switch u := r.Float64(); {
			case len(list) == 0 || u < 0.4 || growing && u < 0.62:
				e := entry{now + delay(r), a.NewClock(&clocks)}
				a.Push(Deadline{Moment{Hi: e.at}, 0, e.id, 0})
				at, _ := slices.BinarySearchFunc(list, e.at, func(e entry, at float64) int { return 2*oneIf(e.at > at) - 1 })
				list = slices.Insert(list, at, e)
			case u < 0.9:
				if tied := len(list) > 1 && list[1].at == list[0].at; a.Alone() == tied {
					t.Fatalf("%s, turn %d: alone is %v with a tie %v", name, turn, a.Alone(), tied)
				}
				d := a.Pop()
				at := slices.Index(list, entry{list[0].at, d.Clock})
				if at < 0 || d.At.Hi != list[0].at {
					t.Fatalf("%s, turn %d: %v came before %v", name, turn, d, list[0])
				}
				now, list = d.At.Hi, slices.Delete(list, at, at+1)
				a.Release(d.Clock, &clocks)
			default:
				at := r.IntN(len(list))
				if d := a.Cancel(list[at].id); (entry{d.At.Hi, d.Clock}) != list[at] {
					t.Fatalf("%s, turn %d: cancelled %v for %v", name, turn, d, list[at])
				}
				a.Release(list[at].id, &clocks)
				list = slices.Delete(list, at, at+1)
			}
			if filed += oneIf(a.size > 0); a.Len() != len(list) {
				t.Fatalf("%s, turn %d: %d deadlines, want %d", name, turn, a.Len(), len(list))
			}
		}
		if filed < 10_000 {
			t.Errorf("%s: the calendar was in use in only %d turns", name, filed)
		}
	}
}

// Two moments that tie may round to different days.
func TestATieAcrossTheEndOfADayIsSeen(t *testing.T) {
	a := New()
	a.Reset()
	for i := range crowdedHeap {
		a.Push(Deadline{Moment{Hi: 1 + float64(i)*math.Pi}, 0, None, 0})
	}
	late := a.start + 3/a.pace
	for a.dayOf(late) > 2 {
		late = math.Nextafter(late, 0)
	}
	for a.dayOf(late) < 3 {
		late = math.Nextafter(late, math.Inf(1))
	}
	early := math.Nextafter(late, 0)
	a.Push(Deadline{Moment{early, (late - early) / 2}, 1, None, 0})
	a.Push(Deadline{Moment{late, (early - late) / 2}, 1, None, 0})
	for a.heap[0].Step == 0 {
		a.Pop()
	}
	if a.Alone() {
		t.Error("the second deadline was left in the calendar")
	}
}

func TestACopyKeepsNoDeadlineOfWhatItReplaced(t *testing.T) {
	a, empty := New(), New()
	for range 2 {
		a.Set(&empty)
		for i := range 2 * crowdedHeap {
			a.Push(Deadline{Moment{Hi: float64(i)}, 0, None, 0})
		}
	}
	if got := len(a.All()); got != 2*crowdedHeap {
		t.Errorf("it holds %d deadlines, want %d", got, 2*crowdedHeap)
	}
}
