package nets

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/internal/text/suggest"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// System is a checked queue in numbers, at one setting of its parameters.
type System struct {
	Servers int
	Flows   []Flow // one for each class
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
	Weight             float64 // 0 if the discipline has none
	Capacity           float64 // infinite if endless
	Peakedness         float64
}

// Load is the work that arrives per unit of time.
func (f Flow) Load() float64 { return f.Rate * f.Mean }

// Evaluate checks the queue with overrides in place of its parameters, and gives its numbers. The
// error is a [petri.Faults] with everything that is wrong.
func (q *Queue) Evaluate(overrides petri.Overrides) (*System, error) {
	c := &checker{queue: q}
	if program, err := petri.Compile(&petri.Net{File: q.File, Params: q.Params}, overrides); err == nil {
		c.setParams(program.Params())
	} else {
		var unknown []petri.Param
		for _, p := range q.Params {
			unknown = append(unknown, petri.Param{Name: p.Name, Value: math.NaN()})
		}
		c.setParams(unknown)
		c.faults, _ = errors.AsType[petri.Faults](err)
	}
	system := c.system()
	if c.faults != nil {
		return nil, c.faults
	}
	return system, nil
}

// checker turns the expressions of a queue into numbers, and collects the faults.
type checker struct {
	queue  *Queue
	params map[string]float64 // NaN where the parameters have a fault of their own
	faults petri.Faults
}

func (c *checker) setParams(params []petri.Param) {
	c.params = map[string]float64{}
	for _, p := range params {
		c.params[norm.NFC.String(p.Name)] = p.Value
	}
}

// key is a value of the queue or of a class, with its place for messages.
type key struct {
	owner, name string
	line        int
	source      petri.Expr
}

func (c *checker) queueKey(name string, source petri.Expr) key {
	return key{"queue", name, c.queue.lineOf(name), source}
}

func (c *checker) classKey(class int, name string, source petri.Expr) key {
	return key{c.queue.Title(class), name, c.queue.Classes[class].lineOf(name), source}
}

func (c *checker) fault(at key, format string, args ...any) {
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
		subject = fmt.Sprintf("%.60q", at.source)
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

func (c *checker) parse(at key) *expr.Node {
	n, err := expr.Parse(string(at.source))
	if err != nil {
		c.fault(at, "in %.80q, %v", at.source, err)
	}
	return n
}

// bind folds the parameters of a tree, and makes n1, n2, … its slots. It gives nil after a fault.
func (c *checker) bind(at key, n *expr.Node) *expr.Node {
	if n == nil {
		return nil
	}
	sound := true
	bound, err := expr.Bind(n, func(n *expr.Node) *expr.Node {
		value, isParam := c.params[norm.NFC.String(n.Text)]
		class, isCounter := c.queue.counted(n.Text)
		switch {
		case n.Kind == expr.Name && isParam:
			sound = sound && !math.IsNaN(value)
			return &expr.Node{Kind: expr.Number, Value: value}
		case n.Kind == expr.Name && isCounter:
			return &expr.Node{Kind: expr.Slot, Index: class}
		}
		return nil
	})
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, err := range joined.Unwrap() {
			c.fault(at, "%v%s", err, c.remedy(err))
		}
	}
	if bound == nil || !sound {
		return nil
	}
	if c.queue.merged() && c.queue.readsCounters(n) {
		c.fault(at, "it reads the queue of one class, and %s", mergedReason)
		return nil
	}
	return bound
}

func (c *checker) remedy(err error) string {
	unknown, ok := err.(*expr.UnknownError)
	if !ok {
		return ""
	}
	if _, isLaw := dist.Named(unknown.Name); isLaw && unknown.Function {
		return "; a distribution stands only as the whole of a service"
	}
	if unknown.Function {
		return suggest.Hint(unknown.Name, slices.Concat(dist.Names[1:], []string{"min", "max", "floor", "ceil"}))
	}
	var names []string
	for _, p := range c.queue.Params {
		names = append(names, p.Name)
	}
	if closest := suggest.Closest(unknown.Name, names); closest != "" {
		return suggest.Hint(unknown.Name, names)
	}
	return fmt.Sprintf("; declare it under [params], or read a queue as n1 to %s", counter(max(len(c.queue.Classes)-1, 0)))
}

// number gives the value of a key if valid holds for it. It gives NaN after a fault, and for a
// value that follows the queue lengths.
func (c *checker) number(at key, valid func(float64) bool, remedy string) float64 {
	switch n := c.bind(at, c.parse(at)); {
	case n == nil || n.Kind != expr.Number:
	case !valid(n.Value):
		c.wrong(at, n.Value, remedy)
	default:
		return n.Value
	}
	return math.NaN()
}

// constant is number for a key that has a default and may not follow the queue lengths.
func (c *checker) constant(at key, byDefault float64, valid func(float64) bool, remedy string) float64 {
	switch {
	case at.source == "":
		return byDefault
	case c.queue.varies(at.source):
		c.fault(at, "it reads the length of a queue, but is fixed for the whole run; use only numbers and parameters")
		return math.NaN()
	}
	return c.number(at, valid, remedy)
}

// law gives the distribution of a service time. It is not known after a fault, or if it follows
// the queue lengths.
func (c *checker) law(at key) (law dist.Law, known bool) {
	n := c.parse(at)
	if n == nil {
		return law, false
	}
	kind, args := dist.Constant, []*expr.Node{n}
	if family, isLaw := dist.Named(n.Text); isLaw && n.Kind == expr.Call {
		kind, args = family, n.Args
		if len(args) != kind.Arity() || kind == dist.Discrete && !matchingLists(args[0], args[1]) {
			c.fault(at, "%.80q has the wrong arguments; write %s", at.source, kind.Usage())
			return law, false
		}
		if kind == dist.Discrete {
			args = slices.Concat(args[0].Args, args[1].Args)
		}
	}
	var values []float64
	for _, arg := range args {
		if bound := c.bind(at, arg); bound != nil && bound.Kind == expr.Number {
			values = append(values, bound.Value)
		}
	}
	if len(values) < len(args) {
		return law, false
	}
	law, err := dist.New(kind, values)
	if err != nil {
		at.name = ""
		c.fault(at, "service %v", err)
	}
	return law, err == nil
}

func matchingLists(values, weights *expr.Node) bool {
	return values.Kind == expr.List && weights.Kind == expr.List && len(values.Args) == len(weights.Args) && len(values.Args) > 0
}

// varies reports whether an expression reads the length of a queue, at any setting of the parameters.
func (q *Queue) varies(source petri.Expr) bool {
	n, err := expr.Parse(string(source))
	return err == nil && q.readsCounters(n)
}

func (q *Queue) readsCounters(n *expr.Node) bool {
	_, isCounter := q.counted(n.Text)
	return n.Kind == expr.Name && isCounter || slices.ContainsFunc(n.Args, q.readsCounters)
}

func isCount(x float64) bool {
	_, whole := firing.Whole(x)
	return whole
}

func isPositiveCount(x float64) bool { return isCount(x) && x > 0.5 }

func atLeast(low float64) func(float64) bool {
	return func(x float64) bool { return x >= low && !math.IsInf(x, 1) }
}
