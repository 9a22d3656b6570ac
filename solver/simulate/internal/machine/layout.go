// Package machine runs one replication of a compiled net.
//
// There are two ways through an instant. The plain one (instant.go) applies the firing rule step
// by step, and looks only at what a step can affect. The cached one (replay.go) replays the net
// effect of an instant that the plain one has recorded, after checking the few token counts on
// which that effect depended. They use the same random numbers and give the same bits, so a
// result never depends on what a machine has seen before.
//
// There are two ways to find the next instant, among which a replication chooses by its own
// history alone: a table of the present rates (rates.go), and thinning (thinning.go). A small net
// of exponential races has a loop of its own for both jobs (bitset.go).
package machine

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/tpn/tpn/internal/dist"
	"github.com/tpn/tpn/internal/firing"
)

// Layout is what machines for one program share: who watches each slot, and where each sum lies.
type Layout struct {
	Code *firing.Program
	Index

	steps      []stepInfo
	memoryless []source
	classes    []classInfo
	slots      []slotInfo
	curves     []curve
	formulas   []formula // by source: its rate
	flows      []flowInfo
	bitNet     *bitNet
	tickTable  tickTable
	large      bool  // its recordings outgrow the processor's near caches
	dearness   int64 // how much slower than usual a firing is: see Machine.Work
}

// Index says where [Machine.Harvest] adds each total.
type Index struct {
	Size int
	// Time is the length of the period. Area, Gain and the counts are the first of a run.
	Time    int
	Area    int // by slot: the integral of its count
	Gain    int // by slot: its count at the end, less that at the start
	Firings int // by transition
	Starts  int // by transition: clocks started, other than memoryless ones
	Inflow  int // by place
	// Term has, by term, the total of a Mean that is not linear or of an Inflow, and for a Quantile
	// the index of its histogram.
	Term      []int
	Quantiles int

	curveArea, flowRises int
}

// Time is at index 0, and the whole counts lie together from Firings on.
const timeIndex = 0

type stepInfo struct {
	class  int32     // where it waits when it is ready, or -1 if it never does
	source int32     // its index among the memoryless steps, or -1
	law    *dist.Law // of a delay that does not read the marking; neighbours share an equal one
	hold   bool      // it is a Start
	lone   bool      // see markLoneStarts
	exact  moment    // a constant delay, as a fraction
	unsure bool      // its delay may be 0 or reads the marking, so that no recording can hold it
}

// source is a memoryless timed step, as the rate table sees it.
type source struct {
	rate       float64
	step, busy int32
	// lazy marks a race whose clocks are counted only in tangible markings.
	lazy bool
	// plain means that a recording cannot work out its total rate: the rate reads the marking, or
	// counting its clocks takes more than bounds.
	plain bool
}

// curve is an expression of a measure that is not linear in the marking.
type curve struct {
	formula
	awaited bool // it is the condition of a time_to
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
	watchers []watcher // steps to look at after each step
	sources  []int32   // whose total rate reads it
	curves   []int32
	flows    []flowPart
}

// flowInfo is a sum of slots whose tokens are followed in and out.
type flowInfo struct {
	sum       []firing.Part
	histogram int // or -1 if no quantile is asked of it
}

type flowPart struct {
	flow int32
	by   int64
}

// NewLayout prepares a program for simulation.
func NewLayout(code *firing.Program) *Layout {
	l := &Layout{Code: code, steps: make([]stepInfo, len(code.Steps)), slots: make([]slotInfo, code.Slots)}
	l.placeTerms()
	l.rankClasses()
	var law *dist.Law
	for i := range code.Steps {
		l.placeStep(int32(i))
		if d := code.Steps[i].Delay; d != nil && d.Args == nil {
			if law == nil || !reflect.DeepEqual(*law, d.Law) {
				law = &d.Law
			}
			l.steps[i].law = law
		}
	}
	l.markLoneStarts()
	// The numbers of steps up to which recordings fit the processor's caches, and mostly fit ours.
	const fitsCache, mostlyReplayed = 1000, 200
	if l.bitNet = newBitNet(l); l.bitNet == nil {
		l.tickTable = newTickTable(l)
	}
	l.large, l.dearness = len(l.steps) > fitsCache, 1
	if l.large || slices.ContainsFunc(l.steps, func(s stepInfo) bool { return s.unsure }) {
		l.dearness = 3
	} else if len(l.steps) > mostlyReplayed {
		l.dearness = 2
	}
	return l
}

func (l *Layout) placeTerms() {
	code := l.Code
	l.Term = make([]int, len(code.Terms))
	flowOf := map[string]int{}
	for i := range code.Terms {
		switch t := &code.Terms[i]; {
		case t.Kind == firing.Mean && !t.Linear, t.Kind == firing.TimeTo:
			l.Term[i] = len(l.curves)
			for _, slot := range t.X.Reads {
				l.slots[slot].curves = append(l.slots[slot].curves, int32(len(l.curves)))
			}
			l.curves = append(l.curves, curve{newFormula(&t.X, -1-i), t.Kind == firing.TimeTo})
		case t.Kind == firing.Inflow, t.Kind == firing.Quantile:
			key := t.X.Node.String()
			if _, ok := flowOf[key]; !ok {
				flowOf[key] = l.addFlow(t.Sum)
			}
			l.Term[i] = flowOf[key]
			if f := &l.flows[l.Term[i]]; t.Kind == firing.Quantile && f.histogram < 0 {
				f.histogram = l.Quantiles
				l.Quantiles++
			}
		}
	}
	l.Time, l.Size = timeIndex, 1
	for _, run := range []struct {
		start  *int
		length int
	}{
		{&l.Area, code.Slots}, {&l.Gain, code.Slots}, {&l.curveArea, len(l.curves)},
		{&l.Firings, len(code.Transitions)}, {&l.Starts, len(code.Transitions)}, {&l.Inflow, len(code.Places)}, {&l.flowRises, len(l.flows)},
	} {
		*run.start = l.Size
		l.Size += run.length
	}
	for i, t := range code.Terms {
		switch t.Kind {
		case firing.Mean:
			l.Term[i] += l.curveArea
		case firing.Inflow:
			l.Term[i] += l.flowRises
		case firing.Quantile:
			l.Term[i] = l.flows[l.Term[i]].histogram
		}
	}
}

func (l *Layout) addFlow(sum []firing.Part) int {
	for _, part := range sum {
		by, _ := firing.Whole(part.By)
		l.slots[part.Slot].flows = append(l.slots[part.Slot].flows, flowPart{int32(len(l.flows)), int64(by)})
	}
	l.flows = append(l.flows, flowInfo{sum: sum, histogram: -1})
	return len(l.flows) - 1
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
	slices.SortStableFunc(chosen, func(i, j int) int {
		a, b := &l.Code.Steps[i], &l.Code.Steps[j]
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(b.Priority, a.Priority))
	})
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

func (l *Layout) placeStep(i int32) {
	s, info := &l.Code.Steps[i], &l.steps[i]
	info.source, info.hold = -1, s.Kind == firing.Start
	if d := s.Delay; d != nil {
		info.unsure = d.Args != nil || d.Law.Mean == 0 || slices.Contains(d.Law.Values, 0)
		if d.Args == nil && d.Law.Kind == dist.Constant {
			info.exact = exactly(d.Law.Mean)
		}
	}
	// A flow counts a race's clocks from step to step, so even memoryless ones cannot wait.
	lazy := s.Kind == firing.Race && s.Memoryless && l.slots[s.Busy].flows == nil
	if s.Kind != firing.End && !lazy {
		l.watch(i)
	}
	if !s.Timed() || !s.Memoryless {
		return
	}
	info.source, l.formulas = int32(len(l.memoryless)), append(l.formulas, newFormula(&s.Rate, int(i)))
	l.memoryless = append(l.memoryless, source{rate: s.Rate.Const, step: i, busy: s.Busy, lazy: lazy, plain: lazy && !boundsDecide(s) || s.Rate.Func != nil})
	for _, slot := range append([]int32{s.Busy}, s.Rate.Reads...) {
		l.slots[slot].sources = append(l.slots[slot].sources, info.source)
	}
	for _, slot := range s.Reads {
		if slot := &l.slots[slot]; lazy {
			slot.sources = append(slot.sources, info.source)
			slot.curves = append(slot.curves, l.slots[s.Busy].curves...)
		}
	}
}

// boundsDecide reports whether a step's bounds say all that there is to know of its enabling.
func boundsDecide(s *firing.Step) bool {
	return s.Simple && (s.Kind != firing.Race || s.Servers == 1)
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
