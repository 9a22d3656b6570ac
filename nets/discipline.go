package nets

import (
	"slices"
	"strconv"
	"strings"
)

// Discipline is the rule by which a queue chooses the next packet.
type Discipline string

// rules is all that the package knows of a discipline. Each has a file that declares them.
type rules struct {
	name Discipline

	interrupts  bool // see [Discipline.Interrupts]
	readsSizes  bool // see [Discipline.ReadsSizes]
	exponential bool // it needs exponential service
	weight      *weightRule

	// The keys that it takes, of those that not every discipline does.
	servers, express, lookahead, jumps bool

	check func(*checker) // for any rule of its own, once the numbers are known
	build func(*builder)
}

// weightRule says what a weight is under a discipline.
type weightRule struct {
	packets       bool // it counts packets, and not time on the channel
	fixed         bool // it may not read the lengths of the queues
	whole         bool
	asked, remedy string
}

func (w *weightRule) valid(x float64) bool {
	if w.whole {
		return isPositiveCount(x)
	}
	return isPositive(x)
}

func allRules() []rules {
	return []rules{fifoRules(), strictRules(), preemptiveRules(), weightedRules(), fairRules(), jumpRules(), deficitRules(), selfClockedRules()}
}

// Disciplines lists the disciplines.
func Disciplines() []Discipline {
	var names []Discipline
	for _, r := range allRules() {
		names = append(names, r.name)
	}
	return names
}

// rules are empty for an unknown discipline.
func (d Discipline) rules() rules {
	all := allRules()
	if i := slices.IndexFunc(all, func(r rules) bool { return r.name == d }); i >= 0 {
		return all[i]
	}
	return rules{}
}

// those names the disciplines that have some property, for a message.
func those(has func(rules) bool) string {
	var names []string
	for _, r := range allRules() {
		if has(r) {
			names = append(names, strconv.Quote(string(r.name)))
		}
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " or " + names[last]
	}
	return names[0]
}

// Interrupts reports whether a packet can lose the channel, or part of it, before it ends. Such a
// packet keeps its place in the Capacity of its class until then.
func (d Discipline) Interrupts() bool { return d.rules().interrupts }

// HasWeights reports whether each class that is not Express has a Weight.
func (d Discipline) HasWeights() bool { return d.rules().weight != nil }

// WeighsPackets reports whether a Weight counts packets, and not time on the channel.
func (d Discipline) WeighsPackets() bool { return d.HasWeights() && d.rules().weight.packets }

// ReadsSizes reports whether the Size of a packet has a say in when it goes.
func (d Discipline) ReadsSizes() bool { return d.rules().readsSizes }
