// Package petri describes timed Petri nets, and compiles them for the engines.
//
// A [Net] is what a modeller wrote, with names and expressions as text. [Compile] checks it and
// gives an immutable [Program] that can be simulated or solved.
package petri

import "github.com/tpn/tpn/petri/expr"

// Expr is a number or an expression, as text: "3", "1 - rho", "uniform(0, 2)".
// The empty Expr means that the default applies.
type Expr string

// Num gives a number as an Expr.
func Num(x float64) Expr { return Expr(expr.Format(x)) }

// Semantics is a kind of timing.
type Semantics string

const (
	// Hold timing takes the input tokens when an occurrence starts, and deposits the output when
	// it ends. It is the default.
	Hold Semantics = "hold"
	// Race timing leaves tokens in place while a clock runs, and moves them when it expires.
	Race Semantics = "race"
)

// Memory says what becomes of an interrupted race clock.
type Memory string

const (
	// Restart draws a new delay. It is the default.
	Restart Memory = "restart"
	// Resume goes on with the time that was left.
	Resume Memory = "resume"
)

// Interrupt says which clock of a race stops when another transition lowers its enabling degree.
type Interrupt string

// The clocks that can stop.
const (
	Newest Interrupt = "newest" // the default
	Oldest Interrupt = "oldest"
	Random Interrupt = "random"
)

// Net is a timed Petri net with its parameters and measures. Parameters, indices, places,
// transitions and measures share one namespace, and results keep their order.
//
// In a net with Indices, a name such as "queue[i]" declares a family, with a member for each value
// of the index; see [Unfold].
//
// File and the Line fields serve only messages, and may be left out.
type Net struct {
	Name, Description string
	File              string
	Semantics         Semantics
	Params            []Definition
	Indices           []Index
	Places            []Place
	Transitions       []Transition
	Measures          []Definition
	References        []Definition // each is printed beside the measure of its name
}

// Definition gives a name to an expression. That of a parameter may be a list, such as "[1, 2]".
type Definition struct {
	Name  string
	Value Expr
	Line  int
	Data  *Data // in place of Value, for a parameter
}

// Data is a list of measured values, and where it came from. Unlike a list that is written out,
// its items are not parameters of their own.
type Data struct {
	Values       []float64
	File, Column string // as the model names them
	Difference   bool   // the values are the steps between rows
}

// Index is what the members of a family are numbered by: a Range such as "1..N", or else Names,
// each of which is a constant, its position from 1.
type Index struct {
	Name  string
	Range Expr
	Names []string
	Line  int
}

// Place holds tokens.
type Place struct {
	Name   string
	Tokens Expr // at the start; 0 by default
	When   Expr // it exists only where this holds
	// Ordered puts its tokens in one line with those of the members of its family that differ only
	// in their last index.
	Ordered      bool
	Label, Group string
	Line         int
}

// Arc joins a transition to a place. Arcs of one sort to the same place add up.
type Arc struct {
	Place string // with Indices, it may stand for several or none: "queue[j] for j if j != i"
	Count Expr   // 1 by default
}

// Arcs gives an arc of count 1 for each name.
func Arcs(places ...string) []Arc {
	arcs := make([]Arc, len(places))
	for i, place := range places {
		arcs[i].Place = place
	}
	return arcs
}

// Transition moves tokens. It is immediate unless it has a Rate or a Delay.
type Transition struct {
	Name    string
	When    Expr // it exists only where this holds
	In, Out []Arc
	Inhibit []Arc // blocks it while the place holds at least the count
	Guard   Expr

	Rate  Expr // exponential timing, which follows the marking
	Delay Expr // a constant or a distribution, drawn when the clock starts

	Weight    Expr // relative frequency in a choice; 1 by default
	Priority  Expr // in a choice the highest wins; 0 by default
	Servers   Expr // most occurrences at once, or "inf"
	Semantics Semantics
	Memory    Memory
	Interrupt Interrupt

	Label, Group string
	Line         int
	KeyLines     map[string]int // the line of a key such as "rate", where that differs from Line
}

// Immediate reports whether t takes no time: it has no Rate, and no Delay but a literal 0.
func (t *Transition) Immediate() bool {
	if t.Rate != "" || t.Delay == "" {
		return t.Rate == ""
	}
	n, err := expr.Parse(string(t.Delay))
	return err == nil && n.Kind == expr.Number && n.Value == 0
}

// SemanticsOf gives the timing of a timed transition of the net.
func (n *Net) SemanticsOf(t *Transition) Semantics {
	switch {
	case t.Semantics != "":
		return t.Semantics
	case n.Semantics != "":
		return n.Semantics
	}
	return Hold
}

func (t *Transition) lineOf(key string) int {
	if line, ok := t.KeyLines[key]; ok {
		return line
	}
	return t.Line
}

// Overrides replace the values of parameters, by name. One may name an item of a list, as "rho[2]"
// does, or give a whole list.
type Overrides map[string]Expr
