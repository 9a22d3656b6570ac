package nets

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/tpn/tpn/petri"
)

// Discipline is the rule by which a queue chooses the next packet.
type Discipline string

const (
	// FIFO serves packets in the order of their arrival.
	FIFO Discipline = "fifo"
	// Strict serves the highest class that has a packet, and never interrupts.
	Strict Discipline = "strict"
	// Preemptive lets a higher class interrupt; the packet later resumes where it stopped.
	Preemptive Discipline = "preemptive"
	// Weighted gives the classes turns, in order, of at most Weight packets.
	Weighted Discipline = "weighted"
	// Fair shares the channel among the backlogged classes in proportion to Weight.
	Fair Discipline = "fair"
	// Jump is preemptive priority for two classes, where a low arrival may move a packet up.
	Jump Discipline = "jump"
)

// Disciplines lists the disciplines.
func Disciplines() []Discipline { return []Discipline{FIFO, Strict, Preemptive, Weighted, Fair, Jump} }

// Interrupts reports whether a packet can lose the channel, or part of it, before it ends. Such a
// packet keeps its place in the Capacity of its class until then.
func (d Discipline) Interrupts() bool { return d == Preemptive || d == Fair || d == Jump }

// HasWeights reports whether each class has a Weight.
func (d Discipline) HasWeights() bool { return d == Weighted || d == Fair }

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
	Measures          []petri.Definition // follow those of the classes, and may use them
	References        []petri.Definition

	Discipline Discipline
	Servers    petri.Expr // 1 by default; more for FIFO and Strict
	Lookahead  bool       // Weighted picks the next packet as soon as the last one starts
	Jump       petri.Expr // the probability of a jump; may read n1 and n2
	Classes    []Class    // highest priority first

	Line     int
	KeyLines map[string]int // the line of a key such as "servers"
}

// Class is one stream of packets with its queue.
type Class struct {
	Name       string
	Rate       petri.Expr // arrivals per unit of time
	Service    petri.Expr // a constant or a distribution, as the Delay of a transition
	Weight     petri.Expr // for Weighted and Fair; may read n1, n2, …
	Capacity   petri.Expr // waiting places; endless by default
	Peakedness petri.Expr // variance over mean of the arrivals in any window; 1 by default

	Line     int
	KeyLines map[string]int // the line of a key such as "rate"
}

// Title is what messages call the class at an index: `class 2`, or `class "voice"`.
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
	if q.Discipline == Jump {
		return append(measures, "ctd")
	}
	return measures
}

// merged reports whether several classes wait in one place, where their tokens look alike.
func (q *Queue) merged() bool { return q.Discipline == FIFO && len(q.Classes) > 1 }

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

func (q *Queue) lineOf(key string) int { return cmp.Or(q.KeyLines[key], q.Line) }

func (c *Class) lineOf(key string) int { return cmp.Or(c.KeyLines[key], c.Line) }
