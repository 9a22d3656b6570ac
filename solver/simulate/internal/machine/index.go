package machine

import "github.com/tpn/tpn/internal/firing"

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

	rewardArea, flowRises int
}

// Time is at index 0, and the whole counts lie together from Firings on.
const timeIndex = 0

func (l *Layout) placeTerms() {
	code := l.Code
	l.Term = make([]int, len(code.Terms))
	flowOf := map[string]int{}
	for i := range code.Terms {
		switch t := &code.Terms[i]; {
		case t.Kind == firing.Mean && !t.Linear, t.Kind == firing.TimeTo:
			l.Term[i] = l.addReward(&t.X, t.Kind == firing.TimeTo)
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
		{&l.Area, code.Slots}, {&l.Gain, code.Slots}, {&l.rewardArea, len(l.rewards)},
		{&l.Firings, len(code.Transitions)}, {&l.Starts, len(code.Transitions)}, {&l.Inflow, len(code.Places)}, {&l.flowRises, len(l.flows)},
	} {
		*run.start = l.Size
		l.Size += run.length
	}
	for i, t := range code.Terms {
		switch t.Kind {
		case firing.Mean:
			l.Term[i] += l.rewardArea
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
