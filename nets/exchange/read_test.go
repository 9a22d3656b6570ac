package exchange_test

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf16"

	"golang.org/x/text/encoding/charmap"

	"github.com/tpn/tpn/nets/exchange"
)

// reading is a file, and what should come of it.
type reading struct {
	name, file string
	want       []string // pieces of the net as TOML, or of the error
	notice     string   // a piece of the notices; with none there must be no notice
	refused    bool
}

func (r reading) check(t *testing.T) {
	var out strings.Builder
	model, err := exchange.Read("f", []byte(r.file), exchange.Options{})
	if err == nil {
		_, err = exchange.Write(&out, model, exchange.TOML, nil)
	}
	if (err != nil) != r.refused {
		t.Fatalf("error %v, net\n%s", err, &out)
	}
	if err != nil {
		out.WriteString(err.Error())
	} else if notices := strings.Join(model.Notices, "\n"); !strings.Contains(notices, r.notice) || r.notice == "" && notices != "" {
		t.Errorf("notices %q, want %q", notices, r.notice)
	} else if program, _ := model.Compile(nil); len(program.Warnings()) > 0 {
		t.Errorf("warnings %q", program.Warnings())
	}
	for _, want := range r.want {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in\n%s", want, &out)
		}
	}
}

func checkReadings(t *testing.T, readings []reading) {
	for _, r := range readings {
		t.Run(r.name, r.check)
	}
}

func reads(name, file, notice string, want ...string) reading {
	return reading{name: name, file: file, notice: notice, want: want}
}

func refuses(name, file string, want ...string) reading {
	return reading{name: name, file: file, want: want, refused: true}
}

func iso(body string) string {
	return `<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml"><net id="n" type="http://www.pnml.org/version-2009/grammar/ptnet">` + "\n" + body + "</net></pnml>"
}

const (
	pt      = `<place id="p"/><transition id="t"/>`
	untimed = "untimed, so every transition got rate 1"
)

var isoReadings = []reading{
	reads("defaults", iso(pt+`<arc id="a" source="p" target="t"/>`), untimed, `semantics = "race"`, "p = 0", `t = { in = ["p"], rate = 1 }`),
	reads("pages and chains of references", iso(`<page id="a"><place id="p"><name><text> my
		place </text></name><initialMarking><text> 3 </text></initialMarking></place><page id="b"><referencePlace id="r2" ref="r1"/><referenceTransition id="u" ref="t"/>
		<arc id="x" source="u" target="r2"><inscription><text>2</text></inscription></arc></page></page>
		<page id="c"><referencePlace id="r1" ref="p"/><transition id="t"/><arc id="y" source="t" target="p"/></page>`),
		untimed, `"my place" = 3`, `out = { "my place" = "(2) + (1)" }`),
	reads("inhibitor", iso(pt+`<arc source="p" target="t"><type value="inhibitor"/><inscription><text>2</text></inscription></arc>`), untimed, "t = { inhibit = { p = 2 }"),
	reads("inhibition", iso(pt+`<arc source="p" target="t"><type value="inhibition"/></arc>`), untimed, `t = { inhibit = ["p"]`),
	reads("TAPAAL", iso(`<place id="p" name="q" initialMarking="2" invariant="&lt; inf"/><transition id="t" urgent="false"/>
		<arc source="p" target="t" type="tapnInhibitor" inscription="[0,inf)" weight="3"/><arc source="p" target="t" type="timed" inscription="[0,inf)"/>`),
		untimed, "q = 2", `t = { in = ["q"], inhibit = { q = 3 }`),
	reads("two inhibitors", iso(pt+`<arc source="p" target="t" type="inhibitor" weight="3"/><arc source="p" target="t" type="inhibitor" weight="2"/>`), untimed, "inhibit = { p = 2 }"),
	reads("capacity", iso(`<place id="p"><capacity><text>4</text></capacity></place><transition id="t"/><arc source="t" target="p"/>`), untimed, "inhibit = { p = 4 }"),
	reads("shared names", iso(`<place id="1" name="a"/><place id="2" name="a"/><place id="3" name="a_2"/><transition id="4" name="a"/><arc source="2" target="4"/>`),
		"used twice", "a = 0\na_2_2 = { tokens = 0, label = \"a\" }\na_2 = 0", `a_4 = { in = ["a_2_2"]`),
	reads("another tool's element", iso(`<transition id="t"><toolspecific tool="other"><place id="q"/></toolspecific></transition>`), `not read: "other"`, "[places]\n\n"),
	refuses("another tool's timing", iso(`<transition id="t"><toolspecific tool="StochasticPetriNet"><property key="priority">1</property></toolspecific></transition>`), "timing and priorities"),
	refuses("unknown arc", iso(pt+`<arc id="a" source="p" target="t"><type value="reset"/></arc>`), `f:2: arc "a" has the type "reset"`),
	refuses("unknown arc in an attribute", iso(pt+`<arc source="p" target="t" type="transport"/>`), `"transport"`),
	refuses("ages", iso(pt+`<arc source="p" target="t" type="timed" inscription="[1,2]"/>`), "by their age"),
	refuses("urgency", iso(`<transition id="t" urgent="true"/>`), "urgent"),
	refuses("unknown timing", iso(`<transition id="t"><delay><interval/></delay></transition>`), "<delay>"),
	refuses("unknown arc element", iso(pt+`<inhibitorArc source="p" target="t"/>`), "<inhibitorArc>"),
	refuses("colours as text", iso(`<place id="p"><hlinitialMarking><text>1'a</text></hlinitialMarking></place>`), "no <structure>"),
	reads("ProM's module", "<pnml><module><net>"+pt+"</net></module></pnml>", untimed, "p = 0"),
	refuses("WoPeD's subprocess", iso(pt+`<page id="t"><net><place id="p"/></net></page>`), `"t" is a subprocess of WoPeD`),
	reads("TAPAAL's components", `<pnml><shared-place name="pool" initialMarking="2"/><shared-transition name="sync"/><shared-transition name="idle"/>
		<net id="A"><place id="x" name="pool" initialMarking="9"/><place id="P" name="P"/><transition id="T" name="sync"/><arc source="x" target="T"/><arc source="T" target="P"/></net>
		<net id="B"><place id="P" name="P" initialMarking="1"/><transition id="T" name="sync"/><arc source="P" target="T"/></net>
		<net id="C" active="false"><place id="Q"/></net></pnml>`, `left out: "C"`,
		"pool = 2\nP = 0\n", "[transitions]\n"+`sync = { in = ["pool", "P_B.P"], out = ["P"], rate = 1 }`+"\n"),
	refuses("circular references", iso(pt+`<referencePlace id="a" ref="b"/><referencePlace id="b" ref="a"/><arc source="a" target="t"/>`), "does not lead"),
	refuses("reference of the wrong sort", iso(pt+`<referencePlace id="a" ref="t"/><arc source="a" target="p"/>`), "its own sort"),
	refuses("loose arc", iso(pt+`<arc id="a" source="q" target="t"/>`), `its source "q"`),
	refuses("place to place", iso(pt+`<arc source="p" target="p"/>`), "must join a place and a transition"),
	refuses("inhibitor to a place", iso(pt+`<arc source="t" target="p" type="inhibitor"/>`), "must start at the place"),
	refuses("duplicate id", iso(pt+"\n"+`<place id="t"/>`), `f:3: duplicate id: "t" is already the transition on line 2`),
	refuses("two markings", iso(`<place id="p"><initialMarking>1</initialMarking><initialMarking>2</initialMarking></place>`), "twice"),
	refuses("half a token", iso(`<place id="p" initialMarking="1.5"/>`), "not a count"),
	refuses("too many tokens", iso(`<place id="p" initialMarking="2147483648"/>`), "limit of 2147483647"),
	refuses("newer tpn", iso(pt+`<toolspecific tool="tpn" version="2"/>`), "update tpn"),
	refuses("empty", iso(""), "empty"),
}

func TestReadPNML(t *testing.T) { checkReadings(t, isoReadings) }

var xmlReadings = []reading{
	refuses("other XML", "<html/>", "<html>"),
	refuses("no net", "<pnml/>", "no <net>"),
	refuses("cut short", iso(pt)[:150], "cut short"),
	refuses("only a comment", "<!-- -->", "ends before"),
	refuses("two documents", iso(pt)+iso(pt), "one document"),
	refuses("external entity", `<!DOCTYPE pnml [<!ENTITY e SYSTEM "read_test.go">]>`+iso(`<place id="p" name="&e;"/>`), "never expanded"),
	refuses("bare ampersand", iso(`<place id="a & b"/>`), "f:2:", "&amp;"),
	refuses("curly quotes", iso(`<place id=“p”/>`), "curly quotes"),
	refuses("no-break space", iso("<place\u00a0id='p'/>"), "no-break space"),
	refuses("control character", iso("<place id='\x1b'/>"), "control character"),
	refuses("entities that multiply", `<!DOCTYPE pnml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>`+iso(`<place id="&b;"/>`), "never expanded"),
	reads("2000 deep", iso(strings.Repeat("<page>", 1997)+pt+strings.Repeat("</page>", 1997)), untimed, "p = 0"),
	refuses("2001 deep", iso(strings.Repeat("<page>", 1998)+pt), "limit of 2000"),
}

func TestReadXML(t *testing.T) {
	checkReadings(t, xmlReadings)
	var places strings.Builder
	for i := range 200_001 {
		fmt.Fprintf(&places, `<place id="%d"/>`, i)
	}
	checkReadings(t, []reading{
		refuses("too many nodes", iso(places.String()), "limit of 200000"),
		refuses("too large", iso(pt)+strings.Repeat(" ", 16<<20), "limit of 16 MB"),
	})
}

func TestReadEncodings(t *testing.T) {
	file := func(encoding, name string) string {
		return `<?xml version="1.0" encoding="` + encoding + `"?>` + "\n" + iso(`<place id="p" name="`+name+`"/>`)
	}
	in := func(page *charmap.Charmap, text string) string {
		encoded, _ := page.NewEncoder().String(text)
		return encoded
	}
	var little, big []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + file("UTF-16", "café"))) {
		little, big = append(little, byte(unit), byte(unit>>8)), append(big, byte(unit>>8), byte(unit))
	}
	const cafe = `"café" = 0`
	checkReadings(t, []reading{
		reads("byte-order mark", "\ufeff"+file("UTF-8", "café"), "", cafe),
		reads("UTF-16 LE", string(little), "", cafe),
		reads("UTF-16 BE", string(big), "", cafe),
		reads("Latin-1", in(charmap.ISO8859_1, file("ISO-8859-1", "café")), "", cafe),
		reads("Latin-2", in(charmap.ISO8859_2, file("iso-8859-2", "łącze")), "", `"łącze" = 0`),
		reads("saved again as UTF-8", file("iso-8859-1", "café"), "", cafe),
		reads("saved again as Windows-1252", in(charmap.Windows1252, file("UTF-8", "café")), "Windows-1252", cafe),
		reads("accent apart", file("UTF-8", "cafe&#x301;"), "", cafe),
		refuses("old Mac line ends", strings.ReplaceAll(iso("\n<place/>"), "\n", "\r"), "f:3:"),
	})
}

func TestReadPicksANet(t *testing.T) {
	const file = `<pnml><net id="a"><name><text>one</text></name><place id="p1"/></net>
		<net id="b"><name><text>two</text></name><place id="p2"/></net><net><place id="p3"/></net></pnml>`
	for net, want := range map[string]string{"": "p1", "two": "p2", "b": "p2", "3": "p3"} {
		model, err := exchange.Read("f", []byte(file), exchange.Options{Net: net})
		if err != nil || model.Net.Places[0].Name != want {
			t.Fatalf("net %q: %+v, %v", net, model, err)
		}
		if listed := strings.Contains(strings.Join(model.Notices, ""), `"two", "3"`); listed != (net == "") {
			t.Errorf("net %q: notices %q", net, model.Notices)
		}
	}
	for _, text := range []string{file, "[places]\np = 1"} {
		if _, err := exchange.Read("f", []byte(text), exchange.Options{Net: "four"}); err == nil || !strings.Contains(err.Error(), `no net named "four"`) {
			t.Errorf("got %v", err)
		}
	}
}

func TestOtherFormatsAreNamedInOneLine(t *testing.T) {
	for text, want := range map[string]string{
		"|0|\n|\nf   0   2   0   1   0   0   0\nP0 1 1.0 1.0\n": "GreatSPN's .net",
		"|256\n%\n|\n": "GreatSPN's .net",
		"# a ring\nnet ring\ntr t0 [0,w[ p0 -> p1\npl p0 (1)\n": "TINA",
		"p 50.0 50.0 p0 1 n\n":                          "TINA",
		"{\n \"name\": \"x\",\n \"jani-version\": 1\n}": "JANI",
		"net = 3\n": "unknown key",
	} {
		if _, err := exchange.Read("f", []byte(text), exchange.Options{}); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q gives %v, want one line with %q", text, err, want)
		}
	}
}

func TestKeyDefinedTwice(t *testing.T) {
	const start = "places = { p = 1, q = 2 }\n[transitions.t]\n"
	checkReadings(t, []reading{
		refuses("a list, then a dotted key", start+"in = ['p']\nin.q = 2", `f:4: duplicate name: "in" is already defined on line 3`),
		refuses("a dotted key, then a list", start+"in.q = 2\nin = ['p']", `f:4: duplicate name: "in"`),
		refuses("a list, then a header", start+"in = ['p']\n[transitions.t.in]\nq = 2", `f:4: duplicate name: "in"`),
		reads("two dotted keys", start+"in.p = 1\nin.q = 2", "", "in = { p = 1, q = 2 }"),
	})
}
