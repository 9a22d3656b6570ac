package machine

import (
	"reflect"
	"slices"
	"sync"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
	"github.com/tpn/tpn/petri/expr"
	"github.com/tpn/tpn/solver/simulate/internal/machine/agenda"
	"github.com/tpn/tpn/solver/simulate/internal/machine/tokens"
)

// Layout is what machines for one program share: who watches each slot, and where each sum lies.
type Layout struct {
	Code *firing.Program
	Index

	steps       []stepInfo
	memoryless  []source
	sourceSteps []int32 // their steps again, close together
	classes     []classInfo
	slots       []slotInfo
	rewards     []reward
	cofactors   []cofactor       // see source
	cofactorOf  map[string]int32 // by text
	flows       int              // sums of slots whose rises are counted
	plan        *tokens.Plan
	clocked     []int32 // by clockState: its step
	sequences   []*delayInfo
	singly      []bool // by line: see placeLines
	classic     *classicNet
	bitNet      *bitNet
	tickTable   tickTable
	ages        bool           // some deadlines have a Delay
	large       bool           // its recordings outgrow the processor's near caches
	pilot       func() float64 // gives plainWork, worked out once
}

type stepInfo struct {
	exact      agenda.Moment // a constant delay, as a fraction
	delay      *delayInfo
	reviewCost int64
	class      int32 // where it waits when it is ready, or none if it never does
	source     int32 // its index among the memoryless steps, or none
	clocks     int32 // the index of its clockState, or none

	hold         bool // it is a Start
	claims       bool // its clocks belong to tokens that are followed
	independent  bool // see markIndependent
	unrecordable bool // no recording can tell beforehand whether its delay will be 0
}

// classInfo describes the steps of one kind and priority, among which a choice is by weight.
type classInfo struct {
	heaviest float64 // the greatest weight, or 0 if that is not known beforehand
}

// effect is what a change of a slot can do to a step that reads it.
type effect uint8

const (
	mayEnable effect = 1 << iota
	mayDisable
)

type watcher struct {
	step       int32
	rise, fall effect
}

type slotInfo struct {
	member      *lineChange // where it stands, if it is in a line
	emptiable   bool        // some arc takes all its tokens
	watchers    []watcher   // steps to look at after each step
	counted     []int32     // sources whose clocks depend on it
	varied      []int32     // sources whose rate varies, and whose clocks or factors depend on it
	cofactors   []int32     // that read it
	rewards     []int32
	flows       []flowPart
	populations []int32 // of followed tokens, that a change here concerns
	awaited     []int32 // the rewards among these that are looked at in vanishing markings too
}

type flowPart struct {
	flow int32
	by   int64
}

// NewLayout prepares a program for simulation.
func NewLayout(code *firing.Program) *Layout {
	l := &Layout{Code: code, plan: tokens.NewPlan(code), cofactorOf: map[string]int32{}, steps: make([]stepInfo, len(code.Steps)), slots: make([]slotInfo, code.Slots)}
	if code.Lines != nil {
		l.placeLines()
	}
	l.placeTerms()
	l.rankClasses()
	for i := range code.Steps {
		l.placeStep(int32(i))
		l.placeDelay(int32(i))
	}
	l.markIndependent()
	if l.classic = newClassicNet(l); l.classic != nil && !l.classic.varies {
		l.bitNet = newBitNet(l)
	}
	if l.bitNet == nil {
		l.tickTable = newTickTable(l)
	}
	l.large, l.pilot = len(l.steps) > fitsCache, sync.OnceValue(l.plainWork)
	return l
}

// rankClasses numbers the classes in the order in which an instant serves them.
func (l *Layout) rankClasses() {
	var chosen []int
	for i := range l.Code.Steps {
		l.steps[i].class = -1
		if s := &l.Code.Steps[i]; !s.Timed() || s.Kind == firing.Race && !s.Memoryless {
			chosen = append(chosen, i)
		}
	}
	slices.SortStableFunc(chosen, func(i, j int) int { return l.Code.Steps[i].Compare(&l.Code.Steps[j]) })
	var last *firing.Step
	known := false
	for _, i := range chosen {
		s := &l.Code.Steps[i]
		if last == nil || last.Outranks(s) {
			l.classes, last, known = append(l.classes, classInfo{}), s, true
		}
		l.steps[i].class = int32(len(l.classes) - 1)
		class := &l.classes[len(l.classes)-1]
		class.heaviest = max(class.heaviest, s.Weight.Const)
		if known = known && s.Weight.Func == nil && (!s.Timed() || s.Servers == 1); !known {
			class.heaviest = 0
		}
	}
}

func (l *Layout) placeDelay(i int32) {
	s, info := &l.Code.Steps[i], &l.steps[i]
	info.clocks, info.hold = none, s.Kind == firing.Start
	info.claims = l.plan.Claims(l.Code.Transitions[s.Transition].Last)
	d := s.Delay
	switch {
	case d == nil:
		return
	case s.Kind == firing.End:
		info.clocks = l.steps[i-1].clocks
	case s.Kind == firing.Race || info.claims:
		info.clocks = int32(len(l.clocked))
		l.clocked = append(l.clocked, i)
	}
	if last := l.steps[max(i-1, 0)].delay; last != nil && (last.Delay == d || d.Args == nil && reflect.DeepEqual(last.Delay, d)) {
		info.delay = last
	} else if info.delay = newDelayInfo(d); d.Items != nil {
		l.sequences = append(l.sequences, info.delay)
	}
	info.unrecordable = d.Items == nil && s.MayTakeNoTime() && (d.Args == nil || d.Kind == dist.Discrete)
	l.ages = l.ages || info.delay.ages
	if d.Args == nil && d.Kind == dist.Constant {
		info.exact = agenda.Exactly(d.Law.Mean)
	}
}

func (l *Layout) placeStep(i int32) {
	s, info := &l.Code.Steps[i], &l.steps[i]
	for k := range s.In {
		if empties(&s.In[k]) {
			l.slots[s.In[k].Slot].emptiable = true
		}
	}
	info.source, info.reviewCost = none, reviewCost+int64(len(s.Bounds))/2+formulasCost(s)
	// A flow or a population counts a race's clocks from step to step, so even memoryless ones cannot wait.
	lazy := s.Kind == firing.Race && s.Memoryless && l.slots[s.Busy].flows == nil && l.slots[s.Busy].populations == nil
	if s.Kind != firing.End && !lazy {
		l.watch(i)
	}
	if !s.Timed() || !s.Memoryless {
		return
	}
	info.source, l.memoryless = int32(len(l.memoryless)), append(l.memoryless, l.newSource(i, lazy))
	l.sourceSteps = append(l.sourceSteps, i)
	counted := []int32{s.Busy}
	if lazy {
		counted = s.Reads
		for _, slot := range s.Reads {
			l.slots[slot].rewards = append(l.slots[slot].rewards, l.slots[s.Busy].rewards...)
		}
	}
	for _, slot := range counted {
		l.slots[slot].counted = append(l.slots[slot].counted, info.source)
	}
	if source := &l.memoryless[info.source]; source.varies {
		for _, slot := range slices.Concat(counted, []int32{int32(source.factors[0].slot), int32(source.factors[1].slot)}) {
			if int(slot) < len(l.slots) {
				l.slots[slot].varied = append(l.slots[slot].varied, info.source)
			}
		}
		if source.cofactor != none {
			l.cofactors[source.cofactor].sources = append(l.cofactors[source.cofactor].sources, op{a: info.source})
		}
	}
}

// boundsDecide reports whether a step's bounds say all that there is to know of its enabling.
func boundsDecide(s *firing.Step) bool {
	return boundsEnable(s) && (s.Kind != firing.Race || s.Servers == 1)
}

// boundsEnable reports whether a step is enabled wherever its bounds hold. An arc that empties its
// place never blocks a race, and nor does any output.
func boundsEnable(s *firing.Step) bool {
	computed := func(arc firing.Arc) bool { return arc.Count.Func != nil }
	mayLack := func(arc firing.Arc) bool { return arc.Front != 0 || computed(arc) && !empties(&arc) }
	return s.Simple || s.Timed() && s.Guard.Const != 0 && !slices.ContainsFunc(s.Inhibit, computed) && !slices.ContainsFunc(s.In, mayLack)
}

// empties reports whether an input takes all the tokens of its place.
func empties(arc *firing.Arc) bool {
	return arc.Count.Func != nil && arc.Count.Node.Kind == expr.Slot && arc.Count.Node.Index == int(arc.Slot)
}

func (l *Layout) watch(i int32) {
	add := func(slot int32, w watcher) { l.slots[slot].watchers = append(l.slots[slot].watchers, w) }
	s := &l.Code.Steps[i]
	if !boundsDecide(s) {
		for _, slot := range s.Reads {
			add(slot, watcher{i, mayEnable | mayDisable, mayEnable | mayDisable})
		}
		return
	}
	for _, b := range s.Bounds {
		w := watcher{step: i}
		if b.Min > 0 {
			w.rise, w.fall = mayEnable, mayDisable
		}
		if b.Max < firing.Unlimited {
			w.rise, w.fall = w.rise|mayDisable, w.fall|mayEnable
		}
		add(b.Slot, w)
	}
}
