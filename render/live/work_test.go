package live

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/solver"
)

// endless is a queue with no exact method, so near saturation that a simulation uses all its time.
const endless = `semantics = "race"
[params]
rho = 0.999
[places]
queue = 0
[transitions]
arrive = { out = ["queue"], delay = "lognormal(1 / rho, 1)" }
serve = { in = ["queue"], delay = "lognormal(1, 1)" }
[measures]
length = "mean(queue)"
`

var auto = resultsQuery{Method: "auto"}

func TestNewerSaveCancelsWork(t *testing.T) {
	s := start(t, endless)
	old := ask[resultView](s, "results", nil, auto)
	var end line[resultView]
	for l := range old {
		if end.Value == nil {
			s.write(loop)
		}
		if end = l; l.Value != nil && l.Value.Done {
			t.Error("stopped work was sent as finished")
		}
	}
	if end.Error != errReplaced.Error() || last(old).Error != errReplaced.Error() {
		t.Errorf("the work ended with %+v", end)
	}
}

func TestHangingUpCancelsWork(t *testing.T) {
	s, ended := start(t, loop), make(chan error)
	server := httptest.NewServer(work(s.Server, s.computations, func(ctx context.Context, _ subject, _ struct{}, send func(string)) error {
		send("begun")
		select {
		case <-ctx.Done():
		case <-time.After(longEnough):
		}
		ended <- ctx.Err()
		return nil
	}))
	defer server.Close()
	_, good := s.file.saves()
	response, err := http.Post(server.URL, "application/json", strings.NewReader(fmt.Sprintf(`{"save": %q}`, good.id)))
	must(t, err)
	response.Body.Close()
	if <-ended == nil {
		t.Error("the work went on after its page had gone")
	}
}

func TestCancelledSimulationLeavesItsBudgetUnspent(t *testing.T) {
	s := start(t, endless)
	_, good := s.file.saves()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var seen int64
	c := computation{subject: subject{Server: s.Server, save: good}, resultsQuery: auto}
	result, err := c.run(ctx, func(partial solver.Result) {
		seen = cmp.Or(seen, partial.Run.Firings)
		cancel()
	})
	if most := 10*seen + 1e6; err != nil || seen == 0 || result.Run.Firings > most {
		t.Errorf("cancelled after %d firings, it ended after %d: %v", seen, result.Run.Firings, err)
	}
}

func TestMethodFollowsTheNet(t *testing.T) {
	s := start(t, loop)
	if r := answer[resultView](s, "results", petri.Overrides{"up": "3"}, auto); r.Measures[0].Value.Text != "0.75" || !strings.HasPrefix(r.Command, "tpn solve") {
		t.Errorf("a small net: %+v", r)
	}
	// A rest of uniform length has the same mean, and so gives the same utilisation.
	s = start(t, edited(loop, `rate = "up"`, `delay = "uniform(0, 2 / up)"`)+"\n")
	r := answer[resultView](s, "results", petri.Overrides{"up": "3"}, resultsQuery{Method: solver.Simulate})
	if m := r.Measures[0]; !r.Done || !strings.Contains(m.Value.Text, "±") || math.Abs(m.Bar.Value-0.75) > 0.01 {
		t.Errorf("simulated: %+v", r)
	}
}

func TestOverloadShowsGrowthAndShares(t *testing.T) {
	s := start(t, `[queue]
discipline = "weighted"
[[queue.class]]
rate = 0.9
service = 1
weight = 3
[[queue.class]]
rate = 0.9
service = 1
weight = 1
`)
	r := answer[resultView](s, "results", nil, auto)
	if !slices.ContainsFunc(r.Places, func(p placeView) bool { return p.Mean.Status == solver.Growing }) {
		t.Errorf("no place grows: %+v", r.Places)
	}
	if share := r.Shares[0]; share.Weight != "3" || *share.Bar.Mark != 0.75 || math.Abs(share.Bar.Value-0.75) > 0.01 || !share.HeldBack {
		t.Errorf("share %+v, bar %+v", share, share.Bar)
	}
}

func TestShortShowsOnlyKnownDigits(t *testing.T) {
	within := func(value, half float64) solver.Estimate {
		return solver.Estimate{Value: value, Interval: &solver.Interval{Low: value - half, High: value + half}, Status: solver.OK}
	}
	for want, e := range map[string]solver.Estimate{
		"0.571":  within(0.57143, 0.0001),
		"0.57":   within(0.57143, 0.004),
		"~0.6":   within(0.57143, 0.3),
		"1.2e3":  within(1234, 40),
		"2.5e-7": {Value: 2.51e-7, Status: solver.OK},
		"3e4?":   {Value: 3e4, Error: 1e4, Status: solver.Imprecise},
		"↑":      solver.None(solver.Growing),
		"0":      {Status: solver.OK},
		"~0":     {Status: solver.Unseen},
		"?":      solver.None(solver.Undefined),
	} {
		if got := short(e); got != want {
			t.Errorf("%+v is %q, want %q", e, got, want)
		}
	}
}

func TestGameRepeatsItselfAndIsBounded(t *testing.T) {
	text, _ := models.Text("weighted-priority")
	s := start(t, string(text))
	after := func(steps int) positionView {
		return answer[positionView](s, "game", nil, gameQuery{Seed: 1, Choices: slices.Repeat([]int{atRandom}, steps)})
	}
	if before, later := after(40), after(41); fmt.Sprint(before.History[0]) != fmt.Sprint(later.History[1]) {
		t.Errorf("step 40 was %v, and then %v", before.History[0], later.History[1])
	}
	if end := after(3 * maxSteps); end.Steps != maxSteps || !strings.Contains(end.Ended, "limit") || len(end.History) != stepsListed {
		t.Errorf("%d steps, %d listed: %q", end.Steps, len(end.History), end.Ended)
	}
	if l := last(ask[positionView](s, "game", nil, gameQuery{Choices: []int{99}})); l.Error == "" {
		t.Error("a move that does not exist was made")
	}
}

func TestLargeRequestsAreRefused(t *testing.T) {
	s := start(t, loop)
	refusal(s, "sweep", sweepQuery{Param: "up", From: "1", To: "500", Step: "1", Measures: []string{"util"}}, "limit of 101")
	refusal(s, "sweep", sweepQuery{Param: "up", From: "1", To: "1e300", Step: "1", Measures: []string{"util"}}, "limit")
	refusal(s, "sweep", sweepQuery{Param: "up", From: "1", To: "2", Step: "1"}, "measures")
	refusal(s, "results", resultsQuery{Method: "guess"}, "no method")

	var large strings.Builder
	large.WriteString("[places]\np = 1\n[transitions]\n")
	for i := range maxDrawn / 3 * 2 {
		fmt.Fprintf(&large, "t%d = { in = [\"p\"], rate = 1 }\n", i)
	}
	refusal(start(t, large.String()), "picture", struct{}{}, "limit of 5000")
}

func TestRunningSimulationSendsNarrowerIntervals(t *testing.T) {
	var texts []string
	for l := range ask[resultView](start(t, loop), "results", nil, resultsQuery{Method: solver.Simulate, Precision: 0.001}) {
		if l.Value == nil || len(l.Value.Warnings) > 0 {
			t.Fatalf("got %+v, %+v", l, l.Value)
		}
		figure := l.Value.Measures[0].Value
		if texts = append(texts, figure.Text); len(texts) == 1 && figure.Status != solver.Imprecise {
			t.Errorf("the first figure is %+v", figure)
		}
	}
	halfWidth := func(text string) (half float64) {
		_, err := fmt.Sscanf(text, "%g ± %g", new(float64), &half)
		must(t, err)
		return half
	}
	if halfWidth(texts[0]) <= halfWidth(texts[len(texts)-1]) {
		t.Errorf("the figures were %q", texts)
	}
}

func TestFaultInARareStateIsNotHiddenBySimulation(t *testing.T) {
	s := start(t, `semantics = "race"
[places]
n = 0
[transitions]
up = { out = ["n"], inhibit = { n = 40 }, rate = 0.1 }
down = { in = ["n"], rate = "if(n < 30, 1, -1)" }
`)
	if r := answer[resultView](s, "results", nil, auto); !strings.Contains(strings.Join(r.Warnings, "\n"), `met a fault`) {
		t.Errorf("warnings %q", r.Warnings)
	}
}

func TestReferenceHasTheDigitsOfItsEstimate(t *testing.T) {
	for half, want := range map[float64]string{0.1: "0.2857", 0.00003: "0.28571", 0.000018: "0.285714", 0: "0.28571429"} {
		e := solver.Estimate{Value: 0.28, Interval: &solver.Interval{Low: 0.28 - half, High: 0.28 + half}, Status: solver.OK}
		if got := reference(2.0/7, e); got != want {
			t.Errorf("beside ± %v it is %s, want %s", half, got, want)
		}
	}
}

func TestGameShowsTheStepsBeforeAFault(t *testing.T) {
	s := start(t, `[places]
n = 0
[transitions]
add = { out = ["n"], rate = "1 - 2 * n", semantics = "race" }
`)
	end := answer[positionView](s, "game", nil, gameQuery{Choices: []int{0, 0, 0}})
	if !strings.Contains(end.Ended, `"add"`) || end.Steps != 1 || end.Tokens[0] != 1 || len(end.History) != 1 {
		t.Errorf("got %+v", end)
	}
}

func TestSweepOfANetWithNoMeasures(t *testing.T) {
	bare, _, _ := strings.Cut(loop, "[measures]")
	s := start(t, bare)
	offered := s.state(nil).Net.Measures
	v := answer[sweepView](s, "sweep", petri.Overrides{"up": "9"}, sweepQuery{Param: "up", From: "-1", To: "3", Step: "2", Measures: offered})
	if !slices.Equal(v.Measures, offered) || len(v.Points) != 3 || !strings.Contains(v.SVG, "<svg") || strings.Contains(v.Command, "--set") {
		t.Fatalf("offered %q, and got %+v", offered, v)
	}
	if v.Points[0].Problem == "" || v.Points[2].Values[slices.Index(offered, "mean(working)")].Text != "0.75" {
		t.Errorf("points %+v", v.Points)
	}
}
