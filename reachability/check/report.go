package check

import (
	"encoding/json"
	"math"
	"math/big"
)

// Verdict answers a question about a net.
type Verdict string

const (
	// Yes means that it happens, with a probability above 0, under the net's timing.
	Yes Verdict = "yes"
	// No means that it is proved not to.
	No Verdict = "no"
	// Possible means that the order of firings allows it, but timing may rule it out.
	Possible Verdict = "possible"
	// Unknown means that the search stopped before it could tell.
	Unknown Verdict = "unknown"
)

// Report is what [Run] found. Lists keep the order of the net.
type Report struct {
	Model  string `json:"model"`
	Timing string `json:"timing,omitempty"`
	Graph  Graph  `json:"graph"`

	// Unbounded says whether some count can pass every bound. A queue with no limit can, even if
	// its load is low.
	Unbounded Verdict  `json:"unbounded"`
	Bounds    []Bound  `json:"bounds"` // places, then holding transitions
	Growth    []Growth `json:"growth"`

	// Deadlock says whether the net can reach a marking in which nothing more happens.
	Deadlock  Verdict   `json:"deadlock"`
	Deadlocks []Witness `json:"deadlocks"` // the nearest few

	// TimelessTrap says whether the net can reach a point from which time never advances.
	TimelessTrap  Verdict   `json:"timeless_trap"`
	TimelessTraps []Witness `json:"timeless_traps"` // the nearest few

	// NeverFire are the transitions proved never to complete an occurrence. MayNeverFire are
	// those for which neither that nor the contrary was proved.
	NeverFire    []string `json:"never_fire"`
	MayNeverFire []string `json:"may_never_fire"`

	PlaceInvariants      Invariants `json:"place_invariants"`
	TransitionInvariants Invariants `json:"transition_invariants"`
	Choices              []Choice   `json:"choices"`

	Warnings []string `json:"warnings"`
}

// Graph is the size of the reachability graph. A marking includes the occurrences in progress of
// the holding transitions, and the start and the end of one are a firing each.
type Graph struct {
	// The counts are lower bounds unless Complete, and in JSON they are then null. Firings are
	// the edges, those from vanishing markings included. A count that does not fit is math.MaxInt64
	// here and null in JSON, and Counts has it whole.
	Tangible, Vanishing, Firings, Dead int64

	States   int64 // how many the search met
	Complete bool
	Stopped  string // why it is not Complete
	// Exact means that timing rules out none of the markings and firings counted.
	Exact bool
	// Counts are empty unless Complete.
	Counts Counts
}

// Counts are those of a [Graph] in decimal, however large. Markings are the tangible and the
// vanishing ones together.
type Counts struct {
	Markings, Tangible, Vanishing, Firings, Dead string
}

// setCounts completes a graph.
func (g *Graph) setCounts(tangible, vanishing, firings, dead *big.Int) {
	g.Tangible, g.Vanishing, g.Firings, g.Dead = saturated(tangible), saturated(vanishing), saturated(firings), saturated(dead)
	g.Counts = Counts{new(big.Int).Add(tangible, vanishing).String(), tangible.String(), vanishing.String(), firings.String(), dead.String()}
}

func saturated(n *big.Int) int64 {
	if !n.IsInt64() {
		return math.MaxInt64
	}
	return n.Int64()
}

// MarshalJSON keeps a count that is not final from being read as one.
func (g Graph) MarshalJSON() ([]byte, error) {
	fitting := func(n int64) *int64 {
		if n == math.MaxInt64 {
			return nil
		}
		return &n
	}
	final := func(n int64) *int64 {
		if !g.Complete {
			return nil
		}
		return fitting(n)
	}
	var markings *string
	if g.Counts.Markings != "" {
		markings = &g.Counts.Markings
	}
	return json.Marshal(struct {
		Tangible  *int64  `json:"tangible"`
		Vanishing *int64  `json:"vanishing"`
		Firings   *int64  `json:"firings"`
		Dead      *int64  `json:"dead"`
		States    *int64  `json:"states"`
		Complete  bool    `json:"complete"`
		Exact     bool    `json:"exact"`
		Markings  *string `json:"markings"`
		Stopped   string  `json:"stopped,omitempty"`
	}{final(g.Tangible), final(g.Vanishing), final(g.Firings), final(g.Dead), fitting(g.States), g.Complete, g.Exact, markings, g.Stopped})
}

// Bound is what is known of the most tokens in a place, or the most occurrences in progress of a
// holding transition. Markings that last no time count. The bound is exact if Limit is Reached.
type Bound struct {
	Name    string `json:"name"`
	Reached int64  `json:"reached"` // a count that does occur
	Limit   *int64 `json:"limit"`   // a count that is never passed; nil if none is known
	// Unbounded is Yes, No or Unknown.
	Unbounded Verdict `json:"unbounded"`
	// Rising means that Reached was still going up when the search stopped.
	Rising bool `json:"rising,omitempty"`
}

// Growth proves places unbounded: after the sequence After, Repeat can fire again and again, and
// adds to each of them every time.
type Growth struct {
	Places []string `json:"places"`
	After  []Firing `json:"after"`
	Repeat []Firing `json:"repeat"`
}

// Event says which part of an occurrence a firing is.
type Event string

// The events. An immediate or racing transition fires; a holding one starts and ends.
const (
	Fire  Event = "fire"
	Start Event = "start"
	End   Event = "end"
)

// Firing is an event that happens some times in a row.
type Firing struct {
	Transition string `json:"transition"`
	Event      Event  `json:"event"`
	Times      int    `json:"times"`
}

// Term is a name with a whole number: its tokens in a marking, or its weight in an invariant. In
// a marking or a place invariant, a transition stands for its occurrences in progress.
type Term struct {
	Name  string `json:"name"`
	Count int64  `json:"count"`
}

// Witness is a marking, with a way to reach it from the initial one.
type Witness struct {
	Marking []Term `json:"marking"`
	// Sequence is a shortest one among those that timing is known to allow, if Certain. In a
	// graph of over two million markings, one that lies deep may be longer than it need be.
	Sequence []Firing `json:"sequence"`
	Certain  bool     `json:"certain"`
	// Transitions are those that keep firing in a timeless trap.
	Transitions []string `json:"transitions,omitempty"`
}

// Invariants are minimal ones: none has the names of another among its own.
type Invariants struct {
	List []Invariant `json:"list"`
	// Complete is false if there were too many to find, or their weights too large.
	Complete bool `json:"complete"`
	// LeftOut are the transitions that no transition invariant can use, since their effect
	// depends on the marking.
	LeftOut []string `json:"left_out,omitempty"`
}

// Invariant is a weighted sum of tokens that is Total in every marking, or else a number of
// firings of each transition that together leave the marking as it was.
type Invariant struct {
	Terms []Term `json:"terms"`
	Total *int64 `json:"total,omitempty"`
}

// ChoiceKind says how transitions share their input.
type ChoiceKind string

const (
	// FreeChoice transitions have the same conditions, so all are enabled or none.
	FreeChoice ChoiceKind = "free choice"
	// Guarded transitions are never enabled together.
	Guarded ChoiceKind = "guarded"
	// Conflict is the rest: which of them compete may depend on the marking.
	Conflict ChoiceKind = "conflict"
)

// Choice is a set of transitions that all have Places as input, from which at least one takes.
type Choice struct {
	Kind        ChoiceKind `json:"kind"`
	Places      []string   `json:"places"`
	Transitions []string   `json:"transitions"`
}
