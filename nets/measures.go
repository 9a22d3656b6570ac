package nets

import (
	"fmt"

	"github.com/tpn/tpn/petri"
	"github.com/tpn/tpn/petri/expr"
)

// holdMeasures are those of a class whose packets leave their queue when their service starts.
func (s *section) holdMeasures(serve petri.Expr) {
	n := quote(s.waiting)
	present := compose("%s + %s", n, serve)
	if s.queue.Lookahead { // a packet passes through this place in no time, and must not seem to leave and return
		present = compose("%s + %s + %s", n, quote(s.name("started")), serve)
	}
	s.serverMeasures(serve)
	s.measures["queue"], s.measures["wait"] = compose("mean(%s)", n), compose("wait(%s)", n)
	s.measures["present"], s.measures["sojourn"] = compose("mean(%s)", present), compose("wait(%s)", present)
}

func (s *section) serverMeasures(serve petri.Expr) {
	s.measures["util"], s.measures["throughput"] = compose("mean(%s)", serve), compose("throughput(%s)", serve)
	if servers := s.queue.Servers; servers != "" && servers != "1" {
		s.measures["util"] = compose("mean(%s) / %s", serve, servers)
	}
}

// mergedMeasures are those of a class that shares its queue, where every packet waits alike.
func (s *section) mergedMeasures(serve petri.Expr) {
	s.serverMeasures(serve)
	s.measures["drop"] = "0"
	s.measures["queue"] = compose("if(%s > 0, %[1]s * wait(%s), 0)", s.Rate, quote(s.waiting))
	if rate, fixed := s.literal(s.Rate); fixed && rate > 0 {
		s.measures["queue"] = compose("%s * wait(%s)", s.Rate, quote(s.waiting))
	}
	s.measures["present"] = compose("%s + mean(%s)", s.measure("queue"), serve)
	s.measures["wait"] = compose("%s / %s", s.measure("queue"), s.Rate)
	s.measures["sojourn"] = compose("%s / %s", s.measure("present"), s.Rate)
}

// raceMeasures are those of a class that has the whole channel while its clock runs.
func (s *section) raceMeasures(serve petri.Expr) {
	s.interruptedMeasures(serve, compose("mean(%s)", serve), compose("mean(%s - %s)", quote(s.waiting), serve))
}

// interruptedMeasures are those of a class whose packets stay in their queue until they end. By
// Little's law, queue over throughput is the sojourn less the mean service.
func (s *section) interruptedMeasures(serve, util, queue petri.Expr) {
	n := quote(s.waiting)
	s.measures["util"], s.measures["throughput"] = util, compose("throughput(%s)", serve)
	s.measures["queue"], s.measures["wait"] = queue, compose("%s / %s", s.measure("queue"), s.measure("throughput"))
	s.measures["present"], s.measures["sojourn"] = compose("mean(%s)", n), compose("wait(%s)", n)
}

// finishMeasures lists the measures of the classes, like with like, and then the user's.
func (b *builder) finishMeasures() (faults petri.Faults) {
	q := b.queue
	for _, name := range q.classMeasures() {
		for _, s := range b.sections {
			b.net.Measures = append(b.net.Measures, petri.Definition{Name: q.NameOf(name, s.index), Value: s.measures[name], Line: s.Class.Line})
		}
	}
	for _, m := range q.Measures {
		if q.merged() {
			if m.Value = rewrite(m.Value, b.perClass); q.varies(m.Value) {
				faults = append(faults, petri.Fault{File: q.File, Line: m.Line, Message: fmt.Sprintf(
					`measure %q: "fifo" keeps several classes in one queue, so of one class only mean(n1), wait(n1) and quantile(n1, q) are known; read the whole queue as %s`,
					m.Name, quote(b.free("waiting")))})
			}
		}
		b.net.Measures = append(b.net.Measures, m)
	}
	return faults
}

// perClass gives the meaning, where classes share a queue, of a measure function of one of them.
func (b *builder) perClass(call *expr.Node) petri.Expr {
	if call.Kind != expr.Call || len(call.Args) == 0 || call.Args[0].Kind != expr.Name {
		return ""
	}
	class, ok := b.queue.counted(call.Args[0].Text)
	switch {
	case ok && call.Text == "mean" && len(call.Args) == 1:
		return b.sections[class].measure("queue")
	case ok && call.Text == "wait" && len(call.Args) == 1:
		return b.sections[class].measure("wait")
	case ok && call.Text == "quantile" && len(call.Args) == 2:
		return compose("quantile(%s, %s)", quote(b.free("waiting")), petri.Expr(call.Args[1].String()))
	}
	return ""
}
