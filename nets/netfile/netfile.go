// Package netfile reads and writes the TOML model file.
package netfile

import (
	"errors"
	"slices"

	"github.com/BurntSushi/toml"

	"github.com/tpn/tpn/internal/text/source"
	"github.com/tpn/tpn/nets"
	"github.com/tpn/tpn/petri"
)

// Parse reads a model file in any common encoding. The name of the file serves messages, and the
// paths of data files start from its folder.
//
// The error is a [petri.Faults]. If the file's keys or types are wrong, it also has what compiling
// the rest would find, so that one report has everything.
func Parse(file string, data []byte) (*nets.Model, error) { return ParseWith(file, data, nil) }

// ParseWith is [Parse] with a say in how data files are read.
func ParseWith(file string, data []byte, files *DataFiles) (*nets.Model, error) {
	text, notice, err := source.Decode(data)
	if err != nil {
		return nil, petri.Faults{{File: file, Message: err.Error()}}
	}
	model, faults := parseText(file, text, files)
	switch {
	case faults != nil && notice != "": // the encoding may be the cause
		return nil, append(faults, petri.Fault{File: file, Message: notice})
	case faults != nil:
		return nil, faults
	case notice != "":
		model.Notices = append(model.Notices, file+": "+notice)
	}
	return model, nil
}

func parseText(file, text string, files *DataFiles) (*nets.Model, petri.Faults) {
	root, faults := parseTOML(text)
	if faults != nil {
		for i := range faults {
			faults[i].File = file
		}
		return nil, faults
	}
	d := decoder{file: file, texts: map[string]string{}}
	if files != nil {
		d.files = *files
	}
	model := d.model(root)
	if d.faults != nil && !d.shapeless {
		_, err := model.Compile(nil)
		more, _ := errors.AsType[petri.Faults](err)
		d.faults = slices.Concat(d.faults, more)
	}
	return model, d.faults
}

// parseTOML checks the limits on the outline, where that is cheap, and then parses.
func parseTOML(text string) (entry, petri.Faults) {
	root, scan := scanOutline(text)
	if scan.refusal != nil {
		return entry{}, scan.refusal
	}
	if problem := sizeProblem(root); problem != "" {
		return entry{}, petri.Faults{{Message: problem}}
	}
	var document map[string]any
	_, err := toml.Decode(text, &document)
	if err == nil && scan.twice {
		return entry{}, scan.misses
	} else if err == nil {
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
