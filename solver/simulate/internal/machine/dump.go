package machine

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Dump lists the recordings that the cache holds, one instruction to a line, for a reader who
// wants to see what is replayed.
func (x *Machine) Dump() string {
	var b strings.Builder
	c := &x.cache
	for step, at := range c.roots {
		if at != missAt {
			fmt.Fprintf(&b, "on %s goto %s\n", x.Code.Steps[step].Name(), label(at))
		}
	}
	for at := plainAt + 1; at < len(c.ops); at++ {
		fmt.Fprintf(&b, "%3d  ", at)
		switch o := c.ops[at]; o.a {
		case opPlain:
			b.WriteString("plain\n")
		case opChoice:
			b.WriteString("choose")
			for k := range o.b {
				fmt.Fprintf(&b, " %v:%s", c.weights[o.c+k], label(c.branches[o.d+k]))
			}
			b.WriteString("\n")
		case opLaw:
			fmt.Fprintf(&b, "delay of %s may be 0:%s takes time:%s\n", x.Code.Steps[o.b].Name(), label(c.branches[o.d]), label(c.branches[o.d+1]))
		case opMember, opOccupied:
			line := &x.Code.Lines[o.b]
			fmt.Fprintf(&b, "token %d of %s none:%s", o.c+1, line.Name, label(c.branches[o.d]))
			if o.a == opOccupied {
				fmt.Fprintf(&b, " any:%s", label(c.branches[o.d+1]))
			}
			for k := 0; o.a == opMember && k < len(line.Members); k++ {
				fmt.Fprintf(&b, " %s:%s", x.Code.SlotName(line.Members[k]), label(c.branches[int(o.d)+1+k]))
			}
			b.WriteString("\n")
		case opLeaf:
			at += x.dumpLeaf(&b, c.ops[at:])
		default:
			fmt.Fprintf(&b, "test %s else %s\n", x.describeTest(o), label(o.d))
		}
	}
	return b.String()
}

func label(at int32) string {
	switch at {
	case missAt:
		return "miss"
	case plainAt:
		return "plain"
	}
	return fmt.Sprint(at)
}

func (l *Layout) describeTest(o op) string {
	name, low, high := l.Code.SlotName(o.a), o.b, o.b+o.c
	switch {
	case high == anyCount.high:
		return fmt.Sprintf("%s >= %d", name, low)
	case low == high:
		return fmt.Sprintf("%s == %d", name, low)
	}
	return fmt.Sprintf("%d <= %s <= %d", low, name, high)
}

// dumpLeaf lists a leaf, and gives the number of ops that follow it, up to and including its end.
func (x *Machine) dumpLeaf(b *strings.Builder, ops []op) int {
	line := func(format string, args ...any) { fmt.Fprintf(b, "       "+format+"\n", args...) }
	fmt.Fprintf(b, "leaf of %d firings\n", uint8(ops[0].c))
	if hold := ops[0].c >> 8; hold != 0 {
		line("start %s", x.Code.Steps[hold].Name())
	}
	changes, gates, rates, actions := ops[0].lengths()
	for i, o := range ops[1:] {
		switch {
		case i < changes:
			line("change %s %+d", x.Code.SlotName(o.a), o.b)
		case i < changes+gates:
			line("gate %s if %s", cmp.Or(x.Code.SlotName(o.d), "the next"), x.describeTest(o))
		case i < changes+gates+rates:
			if text := x.describeRate(ops[1+changes+gates:][:i-changes-gates+1]); text != "" {
				line("%s", text)
			}
		case i < changes+gates+rates+actions:
			line("%s", x.describeAction(o))
		case o.a == opEnd:
			return i + 1
		default:
			line("count %s %+d", x.describeCount(x.Layout.Firings+int(o.a)), o.b)
		}
	}
	return len(ops)
}

func (x *Machine) describeAction(o op) string {
	switch o.a {
	case opStart:
		return [...]string{"start or resume ", "start "}[o.c] + x.Code.Steps[o.b].Name()
	case opStop:
		return fmt.Sprintf("stop %d of %s", o.c, x.Code.Steps[o.b].Name())
	case opCount:
		return "count the clocks of " + x.Code.Steps[x.memoryless[o.b].step].Name()
	case opReward:
		return fmt.Sprint("update reward ", o.b)
	case opAssign:
		return fmt.Sprintf("assign %s %d", x.Code.SlotName(o.b), o.c)
	case opTake:
		return fmt.Sprintf("take %d from %s", o.c, x.Code.Lines[o.b].Name)
	case opJoin:
		return fmt.Sprintf("line up %d of %s", o.d, x.Code.SlotName(x.Code.Lines[o.b].Members[o.c]))
	case opOffset:
		return fmt.Sprintf("suppose %s %+d", x.Code.SlotName(o.b), o.c)
	case opGlimpse:
		return fmt.Sprint("glimpse reward ", o.b)
	}
	return x.plan.Describe(&x.cache.moves[o.b])
}

func (l *Layout) describeCount(index int) string {
	switch {
	case index >= l.flowRises:
		return fmt.Sprint("rises of flow ", index-l.flowRises)
	case index >= l.Inflow:
		return "inflow of " + l.Code.Places[index-l.Inflow].Name
	case index >= l.Starts:
		return "starts of " + l.Code.Transitions[index-l.Starts].Name
	}
	return "firings of " + l.Code.Transitions[index-l.Firings].Name
}

// describeRate describes the last of the rates of a leaf so far.
func (l *Layout) describeRate(ops []op) string {
	o, at := ops[len(ops)-1], slices.IndexFunc(ops, func(o op) bool { return o.a == none })
	name := func() string { return l.Code.Steps[l.memoryless[o.a].step].Name() }
	if at < 0 {
		return "set the rate of " + name()
	}
	switch header, k := ops[at], int32(len(ops)-at-2); {
	case k < 0:
		return ""
	case k < header.b:
		return "steady if " + l.describeTest(o)
	case k < header.b+header.c:
		return "count the clocks of " + name()
	case k < header.b+header.c+header.d:
		return fmt.Sprint("evaluate ", l.cofactors[o.a].Node)
	}
	return "multiply out the rate of " + name()
}
