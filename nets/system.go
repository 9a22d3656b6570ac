package nets

import (
	"fmt"
	"math"
	"strings"

	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// System is a checked queue in numbers, at one setting of its parameters.
type System struct {
	Servers int
	Flows   []Flow // one for each class of the unfolded queue
	// Jump is the probability of a jump when n1 and n2 packets are present, and nil under any other
	// discipline. JumpReadsHigh says whether it depends on n1.
	Jump          func(n1, n2 int) float64
	JumpReadsHigh bool
}

// Flow is a class in numbers. One that follows the queue lengths is NaN.
type Flow struct {
	Rate               float64
	Mean, SecondMoment float64 // of the service time
	Exponential        bool
	Weight             float64 // 0 if it has none
	Capacity           float64 // its own or the shared one, whichever is less; infinite if endless
	Peakedness         float64
	Express            bool

	Spaced   bool    // its arrivals come by a Gap that is not exponential
	Switched bool    // its sources go on and off
	Replayed bool    // its service times are a sequence
	Policed  float64 // the rate of its token bucket, or 0 if it has none
	Refused  float64 // the probability that Admit turns a packet away
}

// Load is the work that arrives per unit of time.
func (f Flow) Load() float64 { return f.Rate * f.Mean }

// Textbook reports whether the class is as in M/G/1: Poisson arrivals, independent service times,
// and no packet lost.
func (f Flow) Textbook() bool {
	return f.Peakedness <= 1 && !f.Spaced && !f.Switched && !f.Replayed && f.Policed == 0 && !f.Loses()
}

// Loses reports whether the buffer of the class can turn a packet away, by its size or by Admit.
func (f Flow) Loses() bool { return !math.IsInf(f.Capacity, 1) || f.Refused != 0 }

// Evaluate checks the queue with overrides in place of its parameters, and gives its numbers. The
// error is a [petri.Faults] with everything that is wrong.
func (q *Queue) Evaluate(overrides petri.Overrides) (*System, error) {
	c, err := q.check(overrides)
	if err != nil {
		return nil, err
	}
	return &c.system, nil
}

// checker turns the expressions of an unfolded queue into numbers, and collects the faults.
type checker struct {
	queue  *Queue
	rules  rules
	values map[string]value // by the id of a key
	system System
	faults petri.Faults
	// culprits has the first class at fault in each key of a class with For. It speaks for the rest.
	culprits map[string]int
}

// key is a value of the queue or of a class, with its place for messages.
type key struct {
	class       int
	owner, name string
	line        int
	source      petri.Expr
}

func (at key) id() string { return probeName(at.class, at.name) }

func (c *checker) key(class int, name string) key {
	q := c.queue
	at, fields := key{class: class, owner: "queue", name: name, line: q.lineOf(name)}, q.fields()
	if class != wholeQueue {
		at.owner, at.line, fields = q.Title(class), q.Classes[class].lineOf(name), q.Classes[class].fields()
	}
	for _, f := range fields {
		if f.name == name {
			at.source = *f.value
		}
	}
	return at
}

func (c *checker) value(class int, name string) *value { return new(c.values[probeName(class, name)]) }

func (c *checker) fault(at key, format string, args ...any) {
	if at.class != wholeQueue && c.queue.Classes[at.class].family != 0 {
		written := probeName(c.queue.Classes[at.class].family, at.name)
		if first, found := c.culprits[written]; found && first != at.class {
			return
		}
		c.culprits[written] = at.class
	}
	message := fmt.Sprintf(format, args...)
	if at.name != "" {
		message = at.name + ": " + message
	}
	c.faults = append(c.faults, petri.Fault{File: c.queue.File, Line: at.line, Message: at.owner + ": " + message})
}

// wrong reports a value that is out of range.
func (c *checker) wrong(at key, x float64, remedy string) {
	subject := "it"
	if strings.TrimSpace(string(at.source)) != expr.Format(x) {
		subject = fmt.Sprintf("%.60q", expr.UnquoteMembers(string(at.source)))
	}
	c.fault(at, "%s is %s; %s", subject, strings.Replace(expr.Format(x), "NaN", "not a number", 1), remedy)
}

// given reports whether a key that is needed is there.
func (c *checker) given(at key, remedy string) bool {
	if at.source == "" {
		missing := at.name
		at.name = ""
		c.fault(at, "%s is missing; %s", missing, remedy)
	}
	return at.source != ""
}

// number gives the value of a key if valid holds for it. It gives NaN after a fault, and for a
// value that follows the queue lengths.
func (c *checker) number(at key, valid func(float64) bool, remedy string) float64 {
	switch v := c.values[at.id()]; {
	case !v.sound || v.number.Func != nil:
	case !valid(v.number.Const):
		c.wrong(at, v.number.Const, remedy)
	default:
		return v.number.Const
	}
	return math.NaN()
}

// constant is number for a key that has a default and may not follow the queue lengths.
func (c *checker) constant(at key, byDefault float64, valid func(float64) bool, remedy string) float64 {
	switch {
	case at.source == "":
		return byDefault
	case !c.isFixed(at):
		return math.NaN()
	}
	return c.number(at, valid, remedy)
}

func (c *checker) isFixed(at key) bool {
	varies := c.queue.varies(at.source)
	if varies {
		c.fault(at, "it reads the length of a queue, but is fixed for the whole run; use only numbers and parameters")
	}
	return !varies
}

func isCount(x float64) bool {
	_, whole := firing.Whole(x)
	return whole
}

func isPositiveCount(x float64) bool { return isCount(x) && x > 0.5 }
func isAmount(x float64) bool        { return x >= 0 && !math.IsInf(x, 1) }
func isPositive(x float64) bool      { return isAmount(x) && x > 0 }
func isProbability(x float64) bool   { return x >= 0 && x <= 1 }
