// Package nets is the library of nets: a description of a queue becomes a [petri.Net].
package nets

import "github.com/tpn/tpn/petri"

// Model is what a model file holds.
type Model struct {
	// Net is the net as written.
	Net *petri.Net
	// Notices say what a reader of the file assumed or passed over.
	Notices []string
}

// Build gives the model as an ordinary net, with its parameters intact.
func (m *Model) Build(petri.Overrides) (*petri.Net, error) { return m.Net, nil }

// Compile builds the net and compiles it.
func (m *Model) Compile(overrides petri.Overrides) (*petri.Program, error) {
	net, err := m.Build(overrides)
	if err != nil {
		return nil, err
	}
	return petri.Compile(net, overrides)
}
