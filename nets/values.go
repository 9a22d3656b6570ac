package nets

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// value is what petri makes of a key. Its slots are n1, n2, …. The zero value stands for a key that
// is left out or at fault.
type value struct {
	sound  bool
	number firing.Value
	// A delay that does not read the lengths of the queues is fixed, and has a law or else items.
	fixed bool
	law   dist.Law
	items []float64
}

// moments are the mean and the mean square of a delay, or NaN if it is not fixed.
func (v *value) moments() (mean, square float64) {
	if !v.fixed {
		return math.NaN(), math.NaN()
	} else if v.items == nil {
		return v.law.Mean, v.law.SecondMoment()
	}
	for _, x := range v.items {
		mean, square = mean+x, square+x*x
	}
	return mean / float64(len(v.items)), square / float64(len(v.items))
}

func (v *value) mean() float64 {
	mean, _ := v.moments()
	return mean
}

// atoms are all that a fixed delay can be, or nil if it is continuous.
func (v *value) atoms() []float64 {
	switch {
	case v.items != nil:
		return v.items
	case v.law.Kind == dist.Constant:
		return []float64{v.law.Mean}
	}
	return v.law.Values
}

// evaluate has petri compile every key: the numbers as the measures of one net, and the delays as
// the transitions of another.
func (c *checker) evaluate(overrides petri.Overrides) {
	q := c.queue
	var numbers, laws []key
	add := func(class int, fields []field) {
		for _, f := range fields {
			if *f.value == "" {
				continue
			}
			at := c.key(class, f.name)
			if _, err := expr.Parse(string(at.source)); err != nil {
				c.fault(at, "in %.80q, %v", at.source, err)
			} else if f.isLaw {
				laws = append(laws, at)
			} else {
				numbers = append(numbers, at)
			}
		}
	}
	add(wholeQueue, q.fields())
	for class := range q.Classes {
		add(class, q.Classes[class].fields())
	}
	base, taken := petri.Net{File: q.File, Params: q.Params, Indices: q.Indices, Semantics: petri.Race}, q.userNames()
	for class := range q.Classes {
		name := counter(class)
		if taken[name] { // which is a fault of its own
			name = probeName(class, "n")
		}
		base.Places = append(base.Places, petri.Place{Name: name})
	}
	code, numbers := c.compile(base, overrides, numbers, func(net *petri.Net, at key) {
		net.Measures = append(net.Measures, petri.Definition{Name: at.id(), Value: "mean(" + at.source + ")"})
	})
	if code == nil {
		return
	}
	for i, at := range numbers {
		c.values[at.id()] = value{sound: true, number: code.Terms[code.Measures[i].Terms[0]].X}
	}
	code, laws = c.compile(base, overrides, laws, func(net *petri.Net, at key) {
		net.Transitions = append(net.Transitions, petri.Transition{Name: at.id(), Delay: at.source})
	})
	for i, at := range laws {
		c.values[at.id()] = delayOf(&code.Steps[code.Transitions[i].First])
	}
}

func delayOf(s *firing.Step) value {
	switch {
	case s.Kind == firing.Immediate:
		return value{sound: true, fixed: true}
	case s.Memoryless && s.Rate.Const == 0:
		return value{sound: true, fixed: true, law: dist.Law{Mean: math.Inf(1)}}
	case s.Memoryless:
		return value{sound: true, fixed: true, law: dist.Law{Kind: dist.Exponential, Mean: 1 / s.Rate.Const}}
	}
	return value{sound: true, fixed: s.Delay.Args == nil || s.Delay.Items != nil, law: s.Delay.Law, items: s.Delay.Items}
}

var unknownCounter = regexp.MustCompile(`^(nothing is named "n\d+").*`)

// compile gives the program of the keys that have no fault, and those keys. It gives none if the
// parameters have one.
func (c *checker) compile(base petri.Net, overrides petri.Overrides, keys []key, add func(*petri.Net, key)) (*firing.Program, []key) {
	net := base
	for _, at := range keys {
		add(&net, at)
	}
	program, err := petri.Compile(&net, overrides)
	if err == nil {
		return firing.Of(program), keys
	}
	faults, _ := errors.AsType[petri.Faults](err)
	faulty, elsewhere := map[string]bool{}, false
	for _, f := range faults {
		class, name, _, message, ok := splitFault(f)
		if !ok {
			c.faults, elsewhere = append(c.faults, f), true
			continue
		}
		at := c.key(class, name)
		faulty[at.id()], message = true, strings.TrimPrefix(message, "delay: ")
		message = unknownCounter.ReplaceAllString(message, fmt.Sprintf("$1; declare it under [params], or read a queue as n1 to %s", counter(len(c.queue.Classes)-1)))
		if rest, readsOn := strings.CutPrefix(message, "delay "); readsOn {
			at.name, message = "", name+" "+rest
		}
		c.fault(at, "%s", message)
	}
	if elsewhere {
		return nil, nil
	}
	var sound []key
	for _, at := range keys {
		if !faulty[at.id()] {
			sound = append(sound, at)
		}
	}
	return c.compile(base, overrides, sound, add)
}
