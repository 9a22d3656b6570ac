package petri

import (
	"github.com/tpn/tpn/internal/firing"
)

// A stored state has room for the order of a line of leastInLine tokens, or of all the tokens of
// the initial marking up to mostInLine. A line that fills freely has too many orders long before.
const leastInLine, mostInLine = 64, 1024

// member is where a place stands among the lines.
type member struct{ line, index int32 }

// LineName is what an Ordered place shares with the others of its line: "buffer[2]" for the member
// "buffer[2,3]", and "buffer" for "buffer[3]". It is empty for any other place.
func (p *Place) LineName() string {
	if !p.Ordered {
		return ""
	}
	switch family, indices := SplitMember(p.Name); len(indices) {
	case 0:
		return ""
	case 1:
		return family
	default:
		return memberName(family, indices[:len(indices)-1])
	}
}

// addLines lowers each line of several members to hidden places. One member needs no order.
func (c *compiler) addLines() {
	var lines []firing.Line
	index, tokens := map[string]int{}, 0
	for slot := range c.net.Places {
		p := &c.net.Places[slot]
		tokens += int(c.out.Initial[slot])
		if name := p.LineName(); name != "" {
			if _, seen := index[name]; !seen {
				index[name], lines = len(lines), append(lines, firing.Line{Name: name})
			}
			lines[index[name]].Members = append(lines[index[name]].Members, int32(slot))
		} else if p.Ordered {
			c.fault(site{line: p.Line, sort: sortPlace, name: p.Name, key: "ordered"},
				`only a family has members to put in order; name it like "buffer[class]" and declare that index, or remove the key`)
		}
	}
	c.members = map[int32]member{}
	for _, line := range lines {
		if len(line.Members) < 2 {
			continue
		}
		at := c.out.Places[line.Members[0]].Line
		for i, slot := range line.Members {
			c.members[slot] = member{int32(len(c.out.Lines)), int32(i)}
			line.Fronts = append(line.Fronts, c.hide("front of "+c.out.Places[slot].Name, at))
		}
		for range firing.WordsFor(len(line.Members), min(max(tokens, leastInLine), mostInLine)) {
			line.Words = append(line.Words, c.hide("order of "+line.Name, at))
		}
		c.out.Lines = append(c.out.Lines, line)
	}
}

// seeFronts makes the inputs from a line see only its front.
func (c *compiler) seeFronts(t *Transition, in []firing.Arc) {
	if c.out.Lines == nil {
		return
	}
	taken := map[int32]int32{}
	for i := range in {
		m, inLine := c.members[in[i].Slot]
		if !inLine {
			continue
		}
		if other, twice := taken[m.line]; twice {
			c.fault(t.site("in"), "it takes from %q and %q, which stand in one line, so that only one is ever at the front; take them with two transitions",
				c.out.Places[other].Name, c.out.Places[in[i].Slot].Name)
		}
		taken[m.line], in[i].Front = in[i].Slot, c.out.Lines[m.line].Fronts[m.index]
	}
}
