package statespace

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
)

// ErrNeedsCut means that an instant has so many markings that it may be endless, as when a loop
// draws the size of a batch. Explore again with [Options.Cut].
var ErrNeedsCut = errors.New("an instant passes through too many markings")

// NoMethodError means that the net is sound, but no exact method applies to it.
type NoMethodError struct {
	Transitions []string // those in the way
	Reason      string   // names them too
	where       string
}

func (e *NoMethodError) Error() string {
	return fmt.Sprintf("%sno exact method applies: %s; use tpn simulate", e.where, e.Reason)
}

// NoMethod makes the error for some steps. The reason has a %s for their names.
func NoMethod(code *firing.Program, steps []int32, reason string) *NoMethodError {
	e := &NoMethodError{where: firing.Where(code.File, 0)}
	for _, step := range slices.Sorted(slices.Values(steps)) {
		if t := code.Transitions[code.Steps[step].Transition]; e.Transitions == nil {
			e.Transitions, e.where = []string{t.Name}, firing.Where(code.File, t.Line)
		} else if t.Name != e.Transitions[len(e.Transitions)-1] {
			e.Transitions = append(e.Transitions, t.Name)
		}
	}
	e.Reason = strings.Replace(reason, "%s", suggest.List(e.Transitions), 1)
	return e
}

// alike adds to step the other timed steps that probably share its trouble.
func (r *rules) alike(step int32, same func(*firing.Step) bool) []int32 {
	steps := []int32{step}
	for i := range r.Steps {
		if s := &r.Steps[i]; s.Timed() && s.Delay != nil && same(s) {
			steps = append(steps, int32(i))
		}
	}
	return steps
}

// unsupported is the error for a law that has no phases, no constants and no density.
func (r *rules) unsupported(step int32) error {
	kind := r.Steps[step].Delay.Kind
	return NoMethod(r.Program, r.alike(step, func(s *firing.Step) bool { return s.Delay.Kind == kind }),
		"the delay of %s is "+kind.String()+", a law that the exact solver cannot follow")
}

func (r *rules) resumed(step int32) error {
	steps := r.alike(step, func(s *firing.Step) bool {
		return s.Resume && !s.Delay.Traits().Phased
	})
	return NoMethod(r.Program, steps, "%s can be interrupted at a random time and later resume, which can be solved only for exponential, erlang and hyperexp delays")
}

func generalSteps(clocks []Clock) (steps []int32) {
	for _, c := range clocks {
		if c.general() {
			steps = append(steps, c.Step)
		}
	}
	return steps
}

func (r *rules) overlap(m []int32, clocks []Clock) error {
	return NoMethod(r.Program, generalSteps(clocks), "non-exponential clocks of %s run at the same time, as in the marking "+r.Describe(m)+
		", and neither start and stop together nor keep in step as constant delays alone would")
}

func (r *rules) wideInstant(markings int, steps []int32) error {
	return NoMethod(r.Program, steps, fmt.Sprintf("%%s can fire through more than %d markings in one instant, which may be a timeless loop", markings))
}

// TooManyStatesError means that exploration reached its limit of states, or of memory.
type TooManyStatesError struct {
	States int      // the count reached
	Memory int64    // the bytes that were available, if it was these that ran short; else 0
	Limit  int      // of states, if a truncated graph stopped short of it because the next would pass it; else 0
	Grown  []Growth // the places that grew most, the largest first
	// Clocks means that most states differ in the times left on their clocks.
	Clocks bool
	where  string
}

// Growth is the most tokens seen in a place, or occurrences in a holding transition.
type Growth struct {
	Place string
	Most  int
}

func (e *TooManyStatesError) Error() string {
	text := fmt.Sprintf("%stoo many states: stopped after %d", e.where, e.States)
	remedy := "raise --max-states, make the model smaller, or use tpn simulate"
	if e.Memory > 0 {
		text += fmt.Sprintf(", as more would not fit in the %d MiB of memory available", e.Memory>>20)
		remedy = "make the model smaller, or use tpn simulate"
	} else if e.Limit > 0 {
		text += fmt.Sprintf(", as a truncation wide enough to settle would pass the limit of %d (--max-states)", e.Limit)
	} else {
		text += ", the limit of --max-states"
	}
	var grown []string
	for _, g := range e.Grown {
		grown = append(grown, fmt.Sprintf("%q (to %d)", g.Place, g.Most))
	}
	if grown != nil {
		text += "; the places that grew most are " + strings.Join(grown, ", ")
	}
	if e.Clocks {
		text += "; most states differ in the time left on their clocks, so rounder delays or fewer phases would help"
	}
	return text + "; " + remedy
}

// TooMany is the error for a graph that may grow no further.
func (g *Graph) TooMany(memory int64) *TooManyStatesError {
	const named = 3
	e := &TooManyStatesError{States: g.Len(), Memory: memory, Clocks: len(g.schedules.list) > g.Len()/4, where: firing.Where(g.Code.File, 0)}
	most, slots := g.Most(), []int32{}
	for slot, n := range most {
		if n > g.Code.Initial[slot] && n > 1 && !g.Code.Hidden(int32(slot)) {
			slots = append(slots, int32(slot))
		}
	}
	slices.SortStableFunc(slots, func(a, b int32) int {
		return cmp.Compare(most[b]-g.Code.Initial[b], most[a]-g.Code.Initial[a])
	})
	for _, slot := range slots[:min(len(slots), named)] {
		e.Grown = append(e.Grown, Growth{g.Code.SlotName(slot), int(most[slot])})
	}
	return e
}
