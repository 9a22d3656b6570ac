package live

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tpn/tpn/petri"
)

var measured = edited(loop, "up = 1", `up = "sum(rates)"`+"\n"+`rates = { file = "rates.csv", column = "rate" }`)

func (s *site) writeBeside(name, text string) string {
	path := filepath.Join(filepath.Dir(s.path), name)
	must(s.t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

func TestDataFileIsFollowed(t *testing.T) {
	s := start(t, measured)
	if text := s.broken().Faults[0].Text; !strings.Contains(text, "rates.csv") {
		t.Errorf("with no data file: %s", text)
	}
	s.writeBeside("rates.csv", "rate\n1\n2\n")
	s.shows("3")
	before := s.state(nil)
	s.writeBeside("rates.csv", "rate\n1\n4\n")
	s.shows("5")
	if now := s.state(nil); now.Net.Save == before.Net.Save || !now.Params[1].Fixed || len(now.Net.Numbers) != 1 {
		t.Errorf("after new data: %+v, %+v", now, now.Net)
	}
	s.writeBeside("rates.csv", "rate\n1\nmany\n")
	if fault := s.broken().Faults[0]; !strings.Contains(fault.Text, "rates.csv:3") || fault.Source != "" {
		t.Errorf("a bad row gives %+v", fault)
	}
	s.write(edited(measured, "rates.csv", "other.csv"))
	s.writeBeside("other.csv", "rate\n7\n")
	s.shows("7")
}

func TestARequestCannotNameADataFile(t *testing.T) {
	s := start(t, measured)
	s.writeBeside("rates.csv", "rate\n1\n")
	other := s.writeBeside("other.csv", "rate\n7\n")
	s.shows("1")
	for _, set := range []petri.Overrides{
		{"rates": petri.Expr(`{ file = "` + other + `", column = "rate" }`)}, {"rates": "other.csv"}, {"rates.file": "other.csv"},
	} {
		if state := s.state(set); state.Net != nil && state.Params[0].Value != "1" {
			t.Errorf("%v gives %+v", set, state.Params)
		}
	}
}
