package nets_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/render"
	"github.com/tpn/tpn/solver/markov"
	"github.com/tpn/tpn/solver/simulate"
)

// file has the discipline on line 2, a key of the queue on line 3, the second class on line 5, and
// the rest from line 7.
func file(discipline, key, second, rest string) string {
	first := `rate = 0.1, service = "exponential(1)"`
	switch discipline {
	case "weighted", "fair":
		first += ", weight = 1"
	case "deficit", "self-clocked":
		first = "rate = 0.1, size = 1, weight = 1"
	case "jump":
		first += ", capacity = 3"
	}
	return fmt.Sprintf("[queue]\ndiscipline = %q\n%s\nclass = [{ %s },\n{ %s },\n]\n%s", discipline, key, first, second, rest)
}

func TestFaultsNameTheClassAndTheLine(t *testing.T) {
	const plain = `rate = 0.1, service = "exponential(1)"`
	const finite = plain + ", capacity = 4"
	for _, c := range []struct{ text, want string }{
		{file("weighted", "", plain, ""), `:5: class 2: weight is missing`},
		{file("fair", "", `name = "голос", `+plain, ""), `:5: class "голос": weight is missing`},
		{file("weighted", "", plain+", weight = 0", ""), `:5: class 2: weight: it is 0; it must be a positive whole number`},
		{file("weighted", "", plain+`, weight = "W / 2"`, "[params]\nW = 3"), `:5: class 2: weight: "W / 2" is 1.5`},
		{file("weighted", "", plain+", weight = inf", ""), `:5: class 2: weight: it is inf`},
		{file("weighted", "", plain+`, weight = "n3"`, ""), `:5: class 2: weight: nothing is named "n3"; declare it under [params], or read a queue as n1 to n2`},
		{file("fair", "", plain+", weight = -1", ""), `:5: class 2: weight: it is -1`},
		{file("strict", "", plain+", weight = 1", ""), `:5: class 2: weight: "strict" has no weights`},
		{file("strict", "lookahead = true", plain, ""), `:3: queue: lookahead: "strict" does not pick ahead`},
		{file("weighted", "lookahead = 1", plain+", weight = 1", ""), `:3: queue: lookahead: expected true or false`},
		{file("strict", "jump = 0", plain, ""), `:3: queue: jump: packets do not change class`},
		{file("preemptive", "servers = 2", plain, ""), `:3: queue: servers: it is 2; "preemptive" has one server`},
		{file("strict", "servers = 0", plain, ""), `:3: queue: servers: it is 0`},
		{file("strict", `servers = "n1"`, plain, ""), `:3: queue: servers: it reads the length of a queue`},
		{file("strict", "admit = 1", plain, ""), `:3: queue: admit: it belongs to a class`},
		{file("strict", "", plain+", servers = 2", ""), `:5: class 2: servers: it belongs to the whole queue`},
		{file("strict", "", plain+", capacty = 2", ""), `:5: class 2: unknown key "capacty"; did you mean "capacity"?`},
		{file("strikt", "", plain, ""), `:2: queue: discipline: "strikt" is unknown; did you mean "strict"?`},
		{file("fair", "", "rate = 1, service = 1, weight = 1", ""), `:5: class 2: service: "fair" needs exponential service`},
		{file("strict", "", "rate = -1, service = 1", ""), `:5: class 2: rate: it is -1`},
		{file("strict", "", "service = 1", ""), `:5: class 2: rate is missing`},
		{file("strict", "", "rate = 1", ""), `:5: class 2: service is missing`},
		{file("strict", "", `rate = 1, service = "uniform(2, 1)"`, ""), `:5: class 2: service uniform(low, high) has low 2 above high 1`},
		{file("strict", "", `rate = 1, service = "discrete([1], [])"`, ""), `:5: class 2: service: discrete takes two lists`},
		{file("strict", "", `rate = 1, service = "exponental(1)"`, ""), `did you mean "exponential"?`},
		{file("strict", "", plain+", capacity = 2.5", ""), `:5: class 2: capacity: it is 2.5`},
		{file("strict", "", plain+", peakedness = 0.5", ""), `:5: class 2: peakedness: it is 0.5`},
		{file("jump", "", finite, ""), `:1: queue: jump is missing`},
		{file("jump", "jump = 1.5", finite, ""), `:3: queue: jump: it is 1.5; the probability that a packet of class 2 jumps`},
		{file("jump", `jump = "0.3 * n2"`, finite, ""), `:3: queue: jump: "0.3 * n2" is 1.2 for class 2 when n1 = 0 and n2 = 4`},
		{file("jump", "jump = 1", plain, ""), `:5: class 2: capacity is missing`},
		{file("jump", "jump = 1", finite+", peakedness = 2", ""), `:5: class 2: peakedness: it is 2; "jump" needs Poisson`},
		{file("jump", "jump = 1", `rate = 1, service = "exponential(2)", capacity = 1`, ""), `:5: class 2: service: its mean is 2 and that of class 1 is 1`},
		{file("jump", "jump = 1", finite+"}, {"+finite, ""), `:2: queue: discipline: "jump" needs two classes`},
		{file("strict", "", `name = "é", `+plain+`}, { name = "e\u0301", `+plain, ""), `name: class 2 has this name too`},
		{file("strict", "", plain, "[params]\nn2 = 1"), `:8: parameter "n2": duplicate name: it is already the length of the queue of class 2`},
		{file("strict", "", plain, "[measures]\nwait1 = 1"), `:8: measure "wait1": duplicate name: it is already a measure of class 1`},
		{file("strict", "", plain, "[reference]\nwait3 = 1"), `:8: reference "wait3": no measure named "wait3"`},
		{file("strict", "", plain, "[places]\np = 1"), `:7: places: a [queue] makes its own net`},
		{file("strict", "", plain+", gap = 1", ""), `:5: class 2: gap: the class has a rate too`},
		{file("strict", "", "gap = 0, service = 1", ""), `:5: class 2: gap: its mean is 0`},
		{file("strict", "", "gap = 1, service = 1, peakedness = 2", ""), `:5: class 2: gap: it says all about the arrivals`},
		{file("strict", "", plain+", on = 1", ""), `:5: class 2: off is missing`},
		{file("strict", "", plain+", on = 0, off = 1", ""), `:5: class 2: on: its mean must be positive`},
		{file("strict", "", plain+", police = { rate = 1 }", ""), `:5: class 2: police.burst is missing`},
		{file("strict", "", plain+", police = { rate = 1, burst = 0.5 }", ""), `:5: class 2: police.burst: it is 0.5`},
		{file("strict", "", plain+", police = 3", ""), `:5: class 2: police: expected a table`},
		{file("strict", "", plain+", admit = 2", ""), `:5: class 2: admit: it is 2`},
		{file("strict", "", "rate = 1, size = 1", ""), `:1: queue: speed is missing`},
		{file("strict", "speed = 2", plain, ""), `:3: queue: speed: no class has a size`},
		{file("strict", "speed = 2", plain+", size = 1", ""), `:5: class 2: size: the class has a service too`},
		{file("strict", "", plain+", express = true", ""), `:5: class 2: express: "strict" has no express classes`},
		{file("weighted", "", plain+", express = true", ""), `:5: class 2: express: express classes come first`},
		{file("jump", "jump = 1", finite+", admit = 0.5", ""), `:5: class 2: admit: "jump" needs Poisson`},
		{file("preemptive", "", plain, "[measures]\nq = \"quantile(wait2, 0.5)\""), `:8: measure "q": under "preemptive" a packet waits and is served by turns`},
		{file("deficit", "speed = 1", plain+", weight = 1", ""), `:5: class 2: size is missing`},
		{file("deficit", "speed = 1", `rate = 1, size = "uniform(1, 2)", weight = 1`, ""), `:5: class 2: size: "deficit" counts whole sizes`},
		{file("deficit", "speed = 1", `rate = 1, size = "sequence([1, 2.5])", weight = 1`, ""), `:5: class 2: size: a packet has the size 2.5`},
		{file("deficit", "speed = 1", `rate = 1, size = 1, weight = "n1"`, ""), `:5: class 2: weight: it reads the length of a queue`},
		{file("self-clocked", "speed = 1", `rate = 1, size = 1e9, weight = "1 / 1000000007"`, ""), `:5: class 2: weight: tags are compared exactly`},
		{file("strict", "", plain+`, for = "i"`, ""), `:5: class 2: for: no index named "i"`},
		{file("strict", "", `for = "i", rate = "r[i]", service = 1`, "[params]\nr = [1]\n[index]\ni = '1..9'"), `:5: the class for i = 2: rate: there is no r[2]`},
		{file("strict", "", `for = "i", rate = "2 - i", service = 1`, "[index]\ni = '1..9'"), `:5: class 4: rate: "2 - 3" is -1`},
		{"[queue]\ndiscipline = \"fifo\"", `:1: queue: it has no class`},
		{"[queue]\ndiscipline = \"fifo\"\n[queue.class]\nrate = 1", `:3: queue: class: expected a section headed [[queue.class]]`},
		{"[[queue.class]]\nrate = 1\nservice = 1", `:1: queue: discipline is missing`},
	} {
		model, err := netfile.Parse("q.toml", []byte(c.text))
		if err == nil {
			_, err = model.Compile(nil)
		}
		if faults, _ := err.(petri.Faults); len(faults) != 1 || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s\ngives %v\nwant one fault with %s", c.text, err, c.want)
		}
	}
}

func TestValuesAreCheckedUnderOverrides(t *testing.T) {
	model := parse(t, file("weighted", "", `rate = 1, service = 1, weight = "W"`, "[params]\nW = 2"))
	if _, err := model.Build(petri.Overrides{"W": "0"}); err == nil || !strings.Contains(err.Error(), `q.toml:5: class 2: weight: "W" is 0`) {
		t.Errorf("got %v", err)
	}
}

func TestWeightThatTurnsInvalidStopsTheRun(t *testing.T) {
	for _, c := range []struct{ discipline, weight, want string }{
		{"weighted", "3 - n2", "is 0 when n2 = 3"}, {"weighted", "1 + (n2 > 2) / 2", "is 1.5 when n2 = 3"}, {"fair", "3 - n2", "is 0 when n2 = 3"},
	} {
		class := fmt.Sprintf(`name = "data", rate = 1, service = "exponential(1)", capacity = 3, weight = %q`, c.weight)
		program := compile(t, parse(t, strings.Replace(file(c.discipline, "", class, ""), "rate = 0.1", "rate = 0.1, capacity = 2", 1)), nil)
		_, simulated := simulate.Run(t.Context(), program, simulate.Options{})
		_, solved := markov.Solve(t.Context(), program, markov.Options{})
		want := fmt.Sprintf(`q.toml:5: class "data": weight: %q %s`, c.weight, c.want)
		for _, err := range []error{simulated, solved} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
	}
}

func TestUsersNamesAreKept(t *testing.T) {
	const text = `
		[params]
		idle = 0.3
		%q = 2
		[queue]
		discipline = "weighted"
		lookahead = true
		class = [
			{ name = %q, rate = "idle", service = 1, weight = 2, capacity = 2, peakedness = 2 },
			{ name = %q, rate = 0.4, service = 1, weight = 1, capacity = 3 },
		]
		[measures]
		channel = "mean(n1 + n2)"
		last = %q
		[reference]
		channel = "2 * idle"`
	want := solve(t, parse(t, fmt.Sprintf(text, "unused", "a", "b", "wait_b")), nil)
	got := solve(t, converted(t, parse(t, fmt.Sprintf(text, "serve_視頻 `%s\"", "視頻 `%s\"", "視頻 `%s\"_", "`wait_視頻 ``%s\"_`"))), nil)
	for i, m := range want.Measures {
		expect(t, got, got.Measures[i].Name, m.Value)
	}
	if m, _ := got.Measure("channel"); m.Reference == nil || *m.Reference != 0.6 {
		t.Errorf("the reference is %v", m.Reference)
	}
}

// In M/M/1 the wait exceeds t with probability ρ exp(-(1 - ρ) t).
func TestMeasuresOfOneClassInASharedQueue(t *testing.T) {
	result := run(t, parse(t, file("fifo", "", `rate = 0.4, service = "exponential(1)"`, `[measures]
		length = "mean(n2)"
		time = "wait(n1)"
		tail = "quantile(n1, 1 - 0.5 * exp(-1))"`)), "length", "time", "tail")
	expect(t, result, "length", 0.4)
	expect(t, result, "time", 1)
	expect(t, result, "tail", 2)
}

func sixtyFourClasses() *nets.Model {
	active := map[int]nets.Class{}
	for i := range 64 {
		active[i] = nets.Class{Rate: "0.01", Service: "1", Weight: petri.Num(float64(1 + i%4))}
	}
	model := manyClasses(nets.Weighted, 64, active)
	var queues []string
	for i := range 64 {
		queues = append(queues, model.Queue.NameOf("queue", i))
	}
	model.Queue.Measures = []petri.Definition{{Name: "all", Value: petri.Expr(strings.Join(queues, " + "))}}
	return model
}

// Together the classes are an M/D/1 queue.
func TestSixtyFourClassesSimulate(t *testing.T) {
	expect(t, run(t, sixtyFourClasses(), "all"), "all", 0.64*0.64/(2*0.36))
}

func BenchmarkBuildAndDrawSixtyFourClasses(b *testing.B) {
	model := sixtyFourClasses()
	for b.Loop() {
		net, err := model.Build(nil)
		if err == nil {
			err = render.DOT(io.Discard, net, render.DrawOptions{})
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}

func ExampleQueue_Build() {
	queue := nets.Queue{
		Discipline: nets.Strict,
		Classes: []nets.Class{
			{Name: "voice", Rate: "0.3", Service: "0.5"},
			{Name: "data", Rate: "0.2", Service: "exponential(2)", Capacity: "10"},
		},
	}
	net, err := queue.Build(nil)
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, t := range net.Transitions {
		fmt.Println(t.Name)
	}
	// Output:
	// arrive_voice
	// serve_voice
	// arrive_data
	// serve_data
}

func ExampleQueue_Evaluate() {
	queue := nets.Queue{
		Discipline: nets.FIFO,
		Params:     []petri.Definition{{Name: "lambda", Value: "0.1"}},
		Classes:    []nets.Class{{Rate: "lambda", Service: "uniform(0, 6)"}},
	}
	system, err := queue.Evaluate(petri.Overrides{"lambda": "0.25"})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(system.Flows[0].Load(), system.Flows[0].SecondMoment)
	// Output: 0.75 12
}
