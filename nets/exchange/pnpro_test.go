package exchange_test

import (
	"strings"
	"testing"

	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/petri"
)

// project has the places p and q, the constants N and mu, and an arc from p to t.
func project(nodes, edges, pages string) string {
	return `<project version="121"><gspn name="g"><nodes><place name="p" marking="N"/><place name="q"/><text-box name="b"/>
		<constant name="N" consttype="INTEGER" value="5"/><constant name="mu" consttype="REAL" value="1/2"/>` + nodes +
		`</nodes><edges><arc kind="INPUT" tail="p" head="t"/>` + edges + `</edges></gspn>` + pages + `</project>`
}

func withT(attrs string) string { return project(`<transition name="t" `+attrs+`/>`, "", "") }

func general(delay string) string { return withT(`type="GEN" delay="` + delay + `"`) }

func guarded(guard string) string { return withT(`type="IMM" guard="` + guard + `"`) }

const immediateT = `<transition name="t" type="IMM"/>`

func counted(mult string) string {
	return project(immediateT, `<arc kind="OUTPUT" tail="t" head="q" mult="`+mult+`"/>`, "")
}

func indices(formulas ...string) string {
	return project(immediateT, "", `<measures gspn-name="g"><formulas><formula language="ALL"/><formula language="PERFORMANCE_INDEX" expr="`+
		strings.Join(formulas, `"/><formula language="PERFORMANCE_INDEX" expr="`)+`"/></formulas></measures>`)
}

const noRemainder = "divide with no remainder"

var pnproReadings = []reading{
	reads("defaults", withT(`type="EXP"`), "", `p = "N"`, `mu = "1 / 2"`, `t = { in = ["p"], rate = 1, servers = "inf" }`),
	reads("servers", withT(`type="EXP" delay="mu" nservers="N" priority="3" weight="2"`), "", `t = { in = ["p"], rate = "mu", servers = "N" }`),
	reads("source", project(immediateT+`<transition name="s" type="EXP" delay="2"/>`, "", ""), "one server", "s = { rate = 2 }"),
	reads("rate that reads the marking", withT(`type="EXP" delay="mu*#p/2"`), "whole rate", `rate = "mu * p / 2" }`),
	reads("rate that is worked out", withT(`type="EXP" delay="2*mu"`), "nservers was kept", `servers = "inf"`),
	reads("cases", withT(`type="EXP" nservers="1" delay="when #p==1 : 2; when #p==2 : Pow[mu,2]; ever Max[3,Fract[1,4]];"`), "", `"if(p == 1, 2, if(p == 2, mu ^ 2, max(3, 1 / 4)))"`),
	reads("priorities", project(immediateT+`<transition name="u" type="IMM" priority="2" weight="0.5" nservers="2"/>`, "", ""), "", `t = { in = ["p"], priority = 1 }`, "u = { weight = 0.5, priority = 2 }"),
	reads("negation takes the comparison", guarded("!#p&gt;1 &amp;&amp; True"), "", `guard = "!(p > 1) && 1"`),
	reads("implication", guarded("#p&gt;N-1 -> #q&lt;-1"), "", `guard = "!(p > N - 1) || q < -1"`),
	reads("whole division in a comparison", guarded("#p/2 == 1 || #p/2 == 0.5"), noRemainder, `guard = "floor(p / 2) == 1 || floor(p / 2) == 0.5"`),
	reads("real division in a comparison", guarded("#p/2.0 == 0.5 || N/2 == 2.5 + #p"), "", `guard = "p / 2 == 0.5 || N / 2 == 2.5 + p"`),
	reads("whole division after a real number", guarded("mu*#p/2 > 1"), noRemainder, `guard = "mu * floor(p / 2) > 1"`),
	reads("whole division under Ceil", counted("Ceil[#p/2]"), noRemainder, `q = "ceil(floor(p / 2))"`),
	reads("leading minus", guarded("-#p+1 &lt; -(#q+1)"), `so it does here in: "-#p+1`, `guard = "-(p + 1) < -(q + 1)"`),
	reads("minus in parentheses", guarded("(-#p)+1 &lt; -(#q+1)"), "", `guard = "-p + 1 < -(q + 1)"`),
	reads("whole division in a count", counted("3*N/2*2"), "", `q = "floor((3 * N) / 2) * 2"`),
	reads("real division under Ceil", counted("Ceil[N/2]"), "", `q = "ceil(N / 2)"`),
	reads("division towards zero", counted("3+(2-N)/2"), "", `q = "3 + if((2 - N) / 2 < 0, ceil((2 - N) / 2), floor((2 - N) / 2))"`),
	reads("sign of a remainder", counted("3+Mod[2-N,2]"), "", `q = "3 + if(2 - N < 0, -1, 1) * (abs(2 - N) % abs(2))"`),
	reads("old arcs", project(immediateT, `<arc type="INHIBITOR" tail="q" head="t" multiplicity="2"/>`, ""), "", "inhibit = { q = 2 }"),
	reads("templates", project(immediateT+`<template name="K" type="INTEGER" last-binding="1"/><template name="L" type="REAL"/><template name="idle" type="REAL"/>`, "",
		`<measures gspn-name="g"><assignments><assignment varname="K" single-val="2"/><assignment varname="L" single-val="3"/></assignments></measures>`), `--set: "K=2"`, "K = 1\nL = 3\n\n"),
	reads("template of an index", project(immediateT+`<template name="K" type="INTEGER" last-binding="1"/>`, "", `<measures gspn-name="g"><assignments><assignment varname="K" single-val="2"/>
		</assignments><formulas><formula language="PERFORMANCE_INDEX" expr="E{#p}"/></formulas></measures>`), `not their last bindings: "K = 2"`, "K = 2\n"),
	reads("template over a range", project(immediateT+`<template name="K" type="INTEGER"/>`, "",
		`<measures gspn-name="g"><assignments><assignment varname="K" bind-model="RANGE" single-val="9" range-from="4"/></assignments></measures>`), "tpn sweep", "K = 4"),
	reads("transient page", project(`<transition name="t" type="EXP" delay="mu"/>`, "", `<measures gspn-name="g" name="m"><greatspn sol-time="TRANSIENT" time-T="0.1"/><formulas>
		<formula language="PERFORMANCE_INDEX" expr="E{#p} + P{#p>1} + X{t}"/></formulas></measures>`), "asks for time 0.1", `"at(0.1, p) + at(0.1, p > 1) + at(0.1, mu * t)"`),
	reads("transient page of the DSPN tool", project(immediateT, "", `<measures gspn-name="g"><mc4cslta index-time="TRANSIENT"/></measures>`), "asks for time 1,"),
	reads("composed pages", project(immediateT, "", `<multinet name="a"/><algebra name="b"/><unfolding name="c"/>`), `for: "a", "b", "c"`),
	reads("constant delay", general("I[4.5]"), "", "delay = 4.5 }"),
	reads("no delay", general("I[0]"), "", `delay = "0 + 0"`),
	reads("plain delay", general("2.35"), "takes that long", "delay = 2.35"),
	reads("uniform", general("Uniform[N/2,N]"), "", `"uniform(N / 2, N)"`),
	reads("rectangle", general("0.5*R[1,3]"), "", `"uniform(1, 3)"`),
	reads("erlang", general("Erlang[mu, 4]"), "", `"erlang(4 / mu, 4)"`),
	reads("pareto", general("Pareto[2, 3]"), "", `"pareto((3 * 2) / (3 - 1), 3)"`),
	reads("impulses", general("mu*I[3] + I[5]/2"), "", `"discrete([3, 5], [mu, 1 / 2])"`),
	reads("indices", indices("E{#p}", "2 P{#p>0} - X{t}", "E{#p}"), "", "measure1 = \"mean(p)\"\nmeasure2 = \"2 * prob(p > 0) - throughput(t)\"\n"),
	reads("conditional index", indices("E{#p / #q>0}"), `not read: "E{#p / #q>0}"`),
	refuses("not a density", general("I[1]+I[2]"), "adds up to 2"),
	refuses("triangular", general("Triangular[1,2]"), "Triangular", "cannot represent"),
	refuses("density in x", general("2*x*R[0,1]"), "cannot represent"),
	refuses("external function", general("FN: f(1)"), "external function"),
	refuses("unknown function", withT(`type="EXP" delay="Sin[1]"`), "Sin"),
	refuses("priority that reads the marking", project(immediateT+`<transition name="u" type="IMM" priority="#p"/>`, "", ""), `"p" is a place`),
	refuses("place without #", guarded("p>0"), "#p"),
	refuses("a name of ours", guarded("#p &lt; inf"), `named "inf"`),
	refuses("coloured", project(immediateT+`<place name="c" domain="C"/>`, "", ""), `no colour class is named "C"`),
	refuses("fluid place", project(immediateT+`<place name="c" type="CONTINUOUS"/>`, "", ""), `place "c" is fluid`),
	refuses("fluid transition", withT(`type="CONT"`), "fluid"),
	refuses("unknown arc", project(immediateT, `<arc kind="RESET" tail="p" head="t"/>`, ""), `"RESET"`),
	refuses("arc the wrong way", project(immediateT, `<arc kind="OUTPUT" tail="p" head="t"/>`, ""), `no place is named "t"`),
	refuses("duplicate", project(immediateT+`<place name="t"/>`, "", ""), "duplicate name"),
	refuses("divisions that treble", counted(strings.Repeat("(", 40)+"-1"+strings.Repeat("/2)", 40)), "limit"),
}

func TestReadPNPRO(t *testing.T) { checkReadings(t, pnproReadings) }

func TestTemplateWithNoValueNeedsAnOverride(t *testing.T) {
	file := project(`<template name="r" type="REAL"/><transition name="t" type="EXP" delay="r"/>`, "", "")
	model, err := exchange.Read("f", []byte(file), exchange.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := model.Compile(nil); err == nil || !strings.Contains(err.Error(), `parameter "r"`) {
		t.Errorf("with no override: %v", err)
	}
	if _, err := model.Compile(petri.Overrides{"r": "2"}); err != nil {
		t.Error(err)
	}
}
