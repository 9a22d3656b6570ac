package nets

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// Queue describes classes of traffic that share servers.
//
// Each class gets the measures util, throughput, drop, queue, present, wait and sojourn, and under
// Jump also ctd. They end in its position, as in wait2, or its name, as in wait_voice. In an
// expression, n1, n2, … count the packets that take up each class's capacity.
//
// File and the Line fields serve only messages, and may be left out.
type Queue struct {
	Name, Description string
	File              string
	Params            []petri.Definition
	Indices           []petri.Index
	Measures          []petri.Definition // follow those of the classes, and may use them
	References        []petri.Definition

	Discipline Discipline
	Servers    petri.Expr // 1 by default; more for FIFO and Strict
	Lookahead  bool       // Weighted picks the next packet as soon as the last one starts
	Jump       petri.Expr // the probability of a jump; may read n1 and n2
	Speed      petri.Expr // sending a packet takes its Size over this
	Capacity   petri.Expr // waiting places that all classes share; endless by default
	Classes    []Class    // highest priority first

	Line     int
	KeyLines map[string]int // the line of a key such as "servers"
}

// Class is one stream of packets with its queue.
type Class struct {
	Name string
	For  string // an index; the class then stands for one for each of its values

	Rate       petri.Expr // arrivals per unit of time
	Gap        petri.Expr // in place of Rate, the delay from one arrival to the next
	Peakedness petri.Expr // variance over mean of the arrivals in any window; 1 by default
	On, Off    petri.Expr // the delays for which each source sends and pauses
	Sources    petri.Expr // with On and Off; 1 by default

	Police   Police
	Admit    petri.Expr // the probability that a packet is let in; may read n1, n2, …
	Capacity petri.Expr // waiting places; endless by default

	Service petri.Expr // a constant or a distribution, as the Delay of a transition
	Size    petri.Expr // in place of Service, where the queue has a Speed
	Weight  petri.Expr // under a discipline that has weights
	Express bool       // it has no Weight, and goes before all that have one

	Line     int
	KeyLines map[string]int // the line of a key such as "rate"

	family int // for one that came of a class with For, the position of that from 1
}

// Police is a token bucket, counted in packets. The zero value is none.
type Police struct{ Rate, Burst petri.Expr }

// field is a key that holds an expression.
type field struct {
	name  string
	value *petri.Expr
	isLaw bool
}

func (q *Queue) fields() []field {
	return []field{{"servers", &q.Servers, false}, {"jump", &q.Jump, false}, {"speed", &q.Speed, false}, {"capacity", &q.Capacity, false}}
}

func (c *Class) fields() []field {
	return []field{
		{"rate", &c.Rate, false}, {"gap", &c.Gap, true}, {"peakedness", &c.Peakedness, false},
		{"on", &c.On, true}, {"off", &c.Off, true}, {"sources", &c.Sources, false},
		{"police.rate", &c.Police.Rate, false}, {"police.burst", &c.Police.Burst, false}, {"admit", &c.Admit, false}, {"capacity", &c.Capacity, false},
		{"service", &c.Service, true}, {"size", &c.Size, true}, {"weight", &c.Weight, false},
	}
}

// Title is what messages call the class at an index: `class 2`, or `class "voice"`.
// Like NameOf, it needs a queue that has no class with For; see [Queue.Unfold].
func (q *Queue) Title(class int) string {
	if name := q.Classes[class].Name; name != "" {
		return fmt.Sprintf("class %.60q", name)
	}
	return "class " + strconv.Itoa(class+1)
}

// NameOf gives the name of a measure, such as "wait", for the class at an index.
func (q *Queue) NameOf(measure string, class int) string {
	if name := q.Classes[class].Name; name != "" {
		return measure + "_" + name
	}
	return measure + strconv.Itoa(class+1)
}

// classMeasures are the measures that each class gets.
func (q *Queue) classMeasures() []string {
	measures := []string{"util", "throughput", "drop", "queue", "present", "wait", "sojourn"}
	if q.Discipline.rules().jumps {
		return append(measures, "ctd")
	}
	return measures
}

// counter is the name by which expressions read the queue of the class at an index.
func counter(class int) string { return "n" + strconv.Itoa(class+1) }

// counted is the inverse of counter.
func (q *Queue) counted(name string) (class int, ok bool) {
	if name == "" {
		return 0, false
	}
	position, _ := strconv.Atoi(name[1:])
	return position - 1, 1 <= position && position <= len(q.Classes) && name == counter(position-1)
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

func (q *Queue) lineOf(key string) int { return cmp.Or(q.KeyLines[key], q.Line) }

func (c *Class) lineOf(key string) int { return cmp.Or(c.KeyLines[key], c.Line) }
