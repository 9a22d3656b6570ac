package exchange_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func pipe4(parts ...string) string {
	return `<pnml><net id="Net-One" type="P/T net">` + strings.Join(parts, "\n") + "</net></pnml>"
}

func pipe5(parts ...string) string {
	return `<pnml><net><token id="Default"/>` + strings.Join(parts, "\n") + "</net></pnml>"
}

// pipeNode writes a node with pairs of labels and values.
func pipeNode(tag, id string, labels ...string) string {
	text := fmt.Sprintf("<%s id=%q>", tag, id)
	for pair := range slices.Chunk(labels, 2) {
		text += fmt.Sprintf("<%s><value>%s</value></%[1]s>", pair[0], pair[1])
	}
	return text + "</" + tag + ">"
}

func pipePlace(id string, labels ...string) string { return pipeNode("place", id, labels...) }

func timed(id string, labels ...string) string {
	return pipeNode("transition", id, append(labels, "timed", "true")...)
}

func pipeArc(source, target, count string) string {
	return fmt.Sprintf(`<arc source=%q target=%q><inscription><value>%s</value></inscription><type value="normal"/></arc>`, source, target, count)
}

func pipeInhibitor(source, target, count string) string {
	return strings.Replace(pipeArc(source, target, count), "normal", "inhibitor", 1)
}

func usingDefinition(id string) string {
	return `<transition id="t"><timed><value>true</value></timed><rate><value>9</value></rate><toolspecific tool="PIPE" rateDefinition="` + id + `"/></transition>`
}

var (
	plainP   = pipePlace("p", "initialMarking", "Default,1")
	boundedP = pipePlace("p", "capacity", "3")
	swapped  = pipePlace("P0", "name", "P1") + pipePlace("P1", "name", "my place")
)

var pipeReadings = []reading{
	reads("defaults", pipe4(plainP, timed("t", "priority", "3"), pipeNode("transition", "i", "rate", "2.5", "infiniteServer", "true")), "",
		"p = 1", "t = { rate = 1 }", "i = { weight = 2.5 }"),
	reads("priorities", pipe4(timed("t"), pipeNode("transition", "a", "priority", "2"), pipeNode("transition", "b")), "", "a = { priority = 2 }", "b = { priority = 1 }"),
	reads("infinite servers", pipe5(plainP, timed("t", "rate", "2", "infiniteServer", "true"), pipeArc("p", "t", "Default,2")), "its own Markov chain has one server", `t = { in = { p = 2 }, rate = 2, servers = "inf" }`),
	reads("infinite servers in 4", pipe4(plainP, timed("t", "rate", "2", "infiniteServer", "true"), pipeArc("p", "t", "1")), "PIPE 4 ignores", `servers = "inf"`),
	reads("infinite servers at a source", pipe5(timed("t", "infiniteServer", "true")), "one server", "t = { rate = 1 }"),
	reads("capacity", pipe4(boundedP, timed("t"), pipeArc("t", "p", "2")), "", "inhibit = { p = 2 }"),
	reads("capacity and a self-loop", pipe4(boundedP, timed("t"), pipeArc("t", "p", "1"), pipeArc("p", "t", "1")), "", `t = { in = ["p"], out = ["p"], rate = 1 }`),
	reads("capacity and a net gain", pipe4(boundedP, timed("t"), pipeArc("t", "p", "3"), pipeArc("p", "t", "2")), "", "inhibit = { p = 3 }"),
	reads("capacity below a count", pipe4(boundedP, timed("t"), pipeArc("t", "p", "5")), "", "inhibit = { p = 0 }"),
	reads("capacity and an inhibitor", pipe4(boundedP, timed("t"), pipeArc("t", "p", "1"), pipeInhibitor("p", "t", "2")), "", "inhibit = { p = 2 }"),
	reads("capacity and a varying count", pipe5(boundedP, timed("t"), pipeArc("t", "p", "Default,#(p)+1")), "", `guard = "p + (p + 1) <= 3"`),
	refuses("over capacity", pipe4(pipePlace("p", "capacity", "1", "initialMarking", "2")), "above its capacity"),
	reads("inhibitor in 4", pipe4(plainP, timed("t"), pipeInhibitor("p", "t", "Default,3")), "", "inhibit = { p = 3 }"),
	reads("inhibitor of 0 in 4", pipe4(plainP, timed("t"), pipeInhibitor("p", "t", "Default,0")), "", "t = { rate = 1 }"),
	reads("varying inhibitor in 4", pipe4(swapped, timed("t"), pipeInhibitor("P0", "t", "#(myplace)")), "", "guard = \"`my place` <= 0 || P1 < `my place`\""),
	reads("inhibitor in 5", pipe5(plainP, timed("t"), pipeInhibitor("p", "t", "Default,3")), "ignores the count", `inhibit = ["p"]`),
	reads("flush in 5", pipe5(plainP, timed("t"), pipeArc("p", "t", "Default,#(p@Default)")), "", `in = { p = "p" }, guard = "p > 0"`),
	reads("flush in 4", pipe4(plainP, timed("t"), pipeArc("p", "t", "Default,#(p)")), "", `in = { p = "p" }, rate = 1`),
	reads("ids in 5", pipe5(swapped, timed("t", "rate", "#(P1)")), "", "rate = \"`my place`\""),
	reads("names in 4", pipe4(swapped, timed("t", "rate", "#(p1)")), "", `rate = "P1"`),
	reads("functions", pipe5(boundedP, timed("t", "rate", "ceil((cap(p) - #(p)) / 2) + floor(1.5E-1) * max(1@2)")), "", `rate = "ceil((3 - p) / 2) + floor(0.15) * max(1, 2)"`),
	reads("names of ours", pipe5(pipePlace("inf"), pipePlace("min"), timed("true", "rate", "min(#(inf)@#(min))", "infiniteServer", "true"), pipeArc("inf", "true", "1")), "its own Markov chain",
		`true = { in = ["inf"], rate = "min(inf, min)", servers = "inf" }`),
	reads("parameter", pipe5(`<definition id="r" name="mu" expression="6.0"/>`, usingDefinition("r")), "", "mu = 6", `rate = "mu"`),
	reads("parameter named as a place", pipe4(plainP, `<definition name="p" expression="6"/>`, usingDefinition("p")), "new ones", `rate = "p_value"`),
	reads("parameter that reads the marking", pipe5(plainP, `<definition id="r" name="r" expression="2*#(p)"/>`, usingDefinition("r")), "", `rate = "2 * p"`),
	reads("marking parameter", pipe4(`<definition name="N" expression="4"/><place id="p"><name><value>p</value></name><toolspecific tool="PIPE" markingDefinition="N"/></place>`), "", `p = "N"`),
	reads("untimed", pipe4(plainP, pipeNode("transition", "t", "timed", "false", "rate", "1.0")), untimed, "t = { rate = 1 }"),
	reads("untimed with priorities", pipe4(pipeNode("transition", "a", "priority", "2"), pipeNode("transition", "b")), "stay immediate", "a = { priority = 2 }"),
	reads("one colour in use", pipe5(`<token id="Red"/>`, pipePlace("p", "initialMarking", "Default,0,Red,2")), "", "p = 2"),
	reads("a count with a fraction", pipe5(pipePlace("p", "initialMarking", "Default,3"), timed("t"), pipeArc("p", "t", "Default,1.5"), pipeArc("t", "p", "Default,#(p)/2")), "",
		`t = { in = ["p"], out = { p = "floor(p / 2)" }, guard = "p >= 1.5"`),
	refuses("no definition", pipe5(usingDefinition("r")), `parameter "r"`),
	refuses("unknown place", pipe5(timed("t", "rate", "#(q)")), `no place is named "q"`),
	refuses("decimal comma", pipe4(timed("t", "rate", "0,5")), "decimal comma"),
	refuses("neither true nor false", pipe4(pipeNode("transition", "t", "timed", "yes")), "true or false"),
	refuses("deep expression", pipe4(timed("t", "rate", strings.Repeat("(", 201)+"1")), "limit of 200"),
}

func TestReadPIPE(t *testing.T) { checkReadings(t, pipeReadings) }
