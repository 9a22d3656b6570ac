package exchange_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/petri"
)

// convertsOrRefuses checks that a file gives faults or a model, and that whatever is written of
// the model reads back and compiles.
func convertsOrRefuses(t *testing.T, file string) {
	model, err := exchange.Read("f", []byte(file), exchange.Options{})
	if err == nil {
		_, err = model.Compile(nil)
	}
	if faults, ok := errors.AsType[petri.Faults](err); ok && len(faults) > 0 {
		return
	} else if err != nil {
		t.Fatalf("%T %v", err, err)
	}
	for _, format := range formats {
		var out strings.Builder
		if _, err := exchange.Write(&out, model, format, nil); err != nil {
			if format == exchange.PNPRO || strings.Contains(err.Error(), "control character") {
				continue
			}
			t.Fatalf("%s: %v", format, err)
		}
		if _, err := read(t, out.String()).Compile(nil); err != nil {
			t.Fatalf("%v in\n%s", err, &out)
		}
	}
}

func fuzzFrom(f *testing.F, readings ...[]reading) {
	for _, list := range readings {
		for _, r := range list {
			f.Add(r.file)
		}
	}
	f.Fuzz(convertsOrRefuses)
}

func FuzzPNML(f *testing.F) {
	f.Add(write(f, read(f, everyKey), exchange.PNML))
	fuzzFrom(f, isoReadings, xmlReadings)
}

func FuzzPIPE(f *testing.F) { fuzzFrom(f, pipeReadings) }

func FuzzPNPRO(f *testing.F) { fuzzFrom(f, pnproReadings) }

// FuzzForeignExpression spends its mutations on an expression, in each place where one may stand.
func FuzzForeignExpression(f *testing.F) {
	for _, seed := range []string{"when #p>1: Mod[N-7,2]/2; ever -mu;", "0.5*I[1]+I[N]/2", "2P{!#p<->#q>0}+E{#p}", "ceil(#(p@Default)/cap(p))%2", "Erlang[1.5e-1,2]"} {
		f.Add(seed)
	}
	escape := strings.NewReplacer("&", "&amp;", "<", "&lt;", `"`, "")
	f.Fuzz(func(t *testing.T, text string) {
		text = escape.Replace(text)
		for _, file := range []string{general(text), guarded(text), counted(text), indices(text), withT(`type="EXP" delay="` + text + `"`), pipe5(boundedP, timed("t"), pipeArc("t", "p", text))} {
			convertsOrRefuses(t, file)
		}
	})
}

func FuzzWriters(f *testing.F) {
	f.Add(everyKey)
	for _, w := range soundWritings {
		f.Add(w.model())
	}
	fuzzFrom(f)
}
