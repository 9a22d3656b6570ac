package nets

import (
	"fmt"

	"github.com/tpn/tpn/petri"
)

// holdMeasures are those of a class whose packets leave their queue when their service starts.
func (s *section) holdMeasures(serve petri.Expr) {
	n := quote(s.waiting)
	present := compose("%s + %s", n, serve)
	if s.started != "" { // a packet passes through this place in no time, and must not seem to leave and return
		present = compose("%s + %s + %s", n, quote(s.started), serve)
	}
	s.serverMeasures(serve)
	s.measures["queue"], s.measures["wait"] = compose("mean(%s)", n), compose("wait(%s)", n)
	s.measures["present"], s.measures["sojourn"] = compose("mean(%s)", present), compose("wait(%s)", present)
}

func (s *section) serverMeasures(serve petri.Expr) {
	s.measures["util"], s.measures["throughput"] = compose("mean(%s)", serve), s.perService("throughput(%s)")
	if servers := s.queue.Servers; servers != "" && servers != "1" {
		s.measures["util"] = compose("mean(%s) / %s", serve, servers)
	}
}

// perService adds up a measure function of one transition over those of the class's service.
func (s *section) perService(pattern string) petri.Expr {
	var terms []petri.Expr
	for _, serve := range s.serves {
		terms = append(terms, compose(pattern, quote(serve)))
	}
	return sum(terms)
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
	t := newTranslator(b, b.merged)
	for _, m := range q.Measures {
		t.problem = ""
		if m.Value = t.translate(m.Value); t.problem != "" {
			faults = append(faults, petri.Fault{File: q.File, Line: m.Line, Message: fmt.Sprintf("measure %q: %s", m.Name, t.problem)})
		}
		b.net.Measures = append(b.net.Measures, m)
	}
	return faults
}
