package suggest_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/text/suggest"
)

func TestClosest(t *testing.T) {
	known := []string{"jobs", "K", "rate", "rates", "throughput", "durée"}
	for name, want := range map[string]string{
		"job": "jobs", "JOBS": "jobs", "jbos": "jobs", "k": "K", "duree": "durée", "thruput": "",
		"througput": "throughput", "ratess": "rates", "rate": "rates", "x": "", "": "", "channel": "",
		strings.Repeat("jobs", 1000): "",
	} {
		if got := suggest.Closest(name, known); got != want {
			t.Errorf("for %.20q it suggests %q, want %q", name, got, want)
		}
	}
}

func TestHint(t *testing.T) {
	for want, known := range map[string][]string{
		`; did you mean "jobs"?`:     {"idle", "jobs"},
		`; choose from "idle", "\n"`: {"idle", "\n"},
		"":                           slices.Repeat([]string{"idle"}, 17),
	} {
		if got := suggest.Hint("job", known); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestListCountsTheRest(t *testing.T) {
	want := strings.Repeat(`"p", `, 15) + `"p" and 4 more`
	if got := suggest.List(slices.Repeat([]string{"p"}, 20)); got != want {
		t.Errorf("got %s", got)
	}
}
