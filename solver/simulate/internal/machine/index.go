package machine

import (
	"fmt"

	"github.com/tpn/tpn/internal/firing"
)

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
	// Term has, by term, the total of a Mean or an Integral that is not linear, or of an Inflow; for a
	// Quantile the index of its histogram; for an Exceeds the total of tokens that stayed too long;
	// and for a Stay that of their times.
	Term []int
	// Left has, for a term that follows tokens, the total of those that have left and count in it.
	Left      []int
	Quantiles int

	followed              []int // the terms that follow tokens
	tokenTotals           int
	rewardArea, flowRises int
}

// Time is at index 0, and the whole counts lie together from Firings on.
const timeIndex = 0

func (l *Layout) placeTerms() {
	code := l.Code
	l.Term, l.Left, l.Quantiles = make([]int, len(code.Terms)), make([]int, len(code.Terms)), l.plan.Histograms
	shared := map[string]int{} // terms that differ only in their time share a reward
	for i := range code.Terms {
		t := &code.Terms[i]
		awaited := t.Kind == firing.TimeTo || t.Kind == firing.Within
		switch {
		case awaited, averaged(t) && !t.Linear:
			key := fmt.Sprint(awaited, t.X.Const, t.X.Node)
			if _, ok := shared[key]; !ok {
				shared[key] = l.addReward(&t.X, awaited)
			}
			l.Term[i] = shared[key]
		case t.Kind == firing.Inflow:
			l.Term[i] = l.addFlow(t.Sum)
		case t.Kind.Analysis() == firing.TokenDelay:
			l.Term[i] = 2 * len(l.followed)
			l.followed = append(l.followed, i)
		}
	}
	for population, slot := range l.plan.Watched {
		l.slots[slot].populations = append(l.slots[slot].populations, population)
	}
	l.Time, l.Size = timeIndex, 1
	for _, run := range []struct {
		start  *int
		length int
	}{
		{&l.Area, code.Slots}, {&l.Gain, code.Slots}, {&l.rewardArea, len(l.rewards)}, {&l.tokenTotals, 2 * len(l.followed)},
		{&l.Firings, len(code.Transitions)}, {&l.Starts, len(code.Transitions)}, {&l.Inflow, len(code.Places)}, {&l.flowRises, l.flows},
	} {
		*run.start = l.Size
		l.Size += run.length
	}
	for i := range code.Terms {
		switch t := &code.Terms[i]; {
		case averaged(t):
			l.Term[i] += l.rewardArea
		case t.Kind == firing.Inflow:
			l.Term[i] += l.flowRises
		case t.Kind.Analysis() == firing.TokenDelay:
			l.Term[i] += l.tokenTotals
			if l.Left[i] = l.Term[i] + 1; t.Kind == firing.Quantile {
				l.Term[i] = l.plan.Histogram(i)
			}
		}
	}
}

// averaged reports whether a term is about the area under its X.
func averaged(t *firing.Term) bool { return t.Kind == firing.Mean || t.Kind == firing.Integral }

func (l *Layout) addFlow(sum []firing.Part) int {
	for _, part := range sum {
		by, _ := firing.Whole(part.By)
		l.slots[part.Slot].flows = append(l.slots[part.Slot].flows, flowPart{int32(l.flows), int64(by)})
	}
	l.flows++
	return l.flows - 1
}
