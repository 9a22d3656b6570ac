// Package netfile reads and writes the TOML model file.
package netfile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/BurntSushi/toml"

	"github.com/tpn/tpn/internal/source"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
)

// Parse reads a model file in any common encoding. The name of the file serves only messages.
//
// The error is a [petri.Faults]. If the file's keys or types are wrong, it also has what compiling
// the rest would find, so that one report has everything.
func Parse(file string, data []byte) (*nets.Model, error) {
	text, notice, err := source.Decode(data)
	if err != nil {
		return nil, petri.Faults{{File: file, Message: err.Error()}}
	}
	root, faults := parseTOML(text)
	if faults != nil {
		for i := range faults {
			faults[i].File = file
		}
		return nil, faults
	}
	d := decoder{file: file}
	model := d.model(root)
	if notice != "" {
		model.Notices = append(model.Notices, file+": "+notice)
	}
	if d.faults == nil {
		return model, nil
	}
	if !d.shapeless {
		_, err := model.Compile(nil)
		more, _ := errors.AsType[petri.Faults](err)
		d.faults = slices.Concat(d.faults, more)
	}
	return nil, d.faults
}

// parseTOML checks the limits on the outline, where that is cheap, and then parses.
func parseTOML(text string) (entry, petri.Faults) {
	root, scan := scanOutline(text)
	nodes := 0
	for _, section := range []string{"places", "transitions"} {
		if o := root.children[section]; o != nil {
			nodes += len(o.keys)
		}
	}
	switch {
	case scan.tooDeep > 0:
		return entry{}, petri.Faults{{Line: scan.tooDeep, Message: fmt.Sprintf("tables and arrays nest deeper than the limit of %d", maxNesting)}}
	case nodes > petri.MaxNodes:
		return entry{}, petri.Faults{{Message: fmt.Sprintf("the net has %d places and transitions, past the limit of %d", nodes, petri.MaxNodes)}}
	case len(root.keys) == 0:
		return entry{}, petri.Faults{{Message: "the file is empty; a model has [places] and [transitions], or a [queue], and `tpn models mm1k` prints one to start from"}}
	}
	var document map[string]any
	_, err := toml.Decode(text, &document)
	if err == nil {
		return entry{value: document, outline: root}, nil
	}
	fault := petri.Fault{Message: err.Error()}
	if syntax, ok := errors.AsType[toml.ParseError](err); ok {
		fault = petri.Fault{Line: syntax.Position.Line, Message: "not valid TOML: " + syntax.Message}
	}
	// The outline names causes better than the parser does, and finds them all.
	if len(scan.misses) > 0 && scan.misses[0].Line <= fault.Line {
		return entry{}, scan.misses
	}
	return entry{}, append(petri.Faults{fault}, scan.misses...)
}
