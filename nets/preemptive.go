package nets

import (
	"github.com/tpn/tpn/petri"
)

// Preemptive lets a higher class interrupt; the packet later resumes where it stopped.
const Preemptive Discipline = "preemptive"

func preemptiveRules() rules {
	return rules{name: Preemptive, interrupts: true, build: (*builder).preemptive}
}

// mostInhibitors bounds the arcs by which the higher classes stop a service, and so keeps the net
// linear in the number of classes.
const mostInhibitors = 8

// preemptive runs the clock of a class only while all those above it are empty.
func (b *builder) preemptive() {
	var above []string
	for _, s := range b.sections {
		s.arrivals("")
		if len(above) > mostInhibitors {
			above = []string{s.flag(above)}
		}
		serve := petri.Transition{In: petri.Arcs(s.waiting), Inhibit: petri.Arcs(above...)}
		if s.index > 0 && (exponentialMean(s.Service) == "" || b.queue.varies(s.Service)) {
			serve.Memory = petri.Resume
		}
		s.raceMeasures(s.serve(serve))
		above = append(above, s.waiting)
	}
}

// flag adds a place that is marked whenever time passes with a token in one of some places.
func (s *section) flag(places []string) string {
	flag := s.place(s.name("blocked"))
	s.transition("block", "", petri.Transition{Out: petri.Arcs(flag), Inhibit: petri.Arcs(flag), Guard: compose("%s > 0", total(places))})
	s.transition("unblock", "", petri.Transition{In: petri.Arcs(flag), Inhibit: petri.Arcs(places...)})
	return flag
}
