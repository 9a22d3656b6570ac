// Package nets is the library of nets: a description of a queue becomes a [petri.Net].
//
// A [Queue] says who arrives and who goes next. [Queue.Build] gives its net, for the simulator and
// the exact solver, and [Queue.Evaluate] gives its numbers, for the formulas.
package nets

import "github.com/tpn/tpn/petri"

// Model is what a model file holds: a net or a queue.
type Model struct {
	// Net is the net as written, and nil for a queue.
	Net *petri.Net
	// Queue is the description of a queue, and nil for a net.
	Queue *Queue
	// Notices say what a reader of the file assumed or passed over.
	Notices []string
}

// Build gives the model as an ordinary net, with its parameters intact. The overrides serve only
// to check a queue and to shape its net; pass them to [petri.Compile] too.
func (m *Model) Build(overrides petri.Overrides) (*petri.Net, error) {
	if m.Queue != nil {
		return m.Queue.Build(overrides)
	}
	return m.Net, nil
}

// Compile builds the net and compiles it.
func (m *Model) Compile(overrides petri.Overrides) (*petri.Program, error) {
	if m.Queue == nil {
		return petri.Compile(m.Net, overrides)
	}
	b, err := m.Queue.build(overrides)
	if err != nil {
		return nil, err
	}
	program, err := petri.Compile(b.net, overrides)
	if err != nil {
		return nil, err
	}
	return b.explained(program), nil
}
