package netfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tpn/tpn/internal/text/column"
	"github.com/tpn/tpn/internal/text/source"
	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/petri"
)

var dataKeys = []string{"file", "column", "difference"}

// maxDataBytes bounds a data file, which is held in memory twice while it is read.
const maxDataBytes = 512 << 20

// DataFiles gives a caller a say in how the data files of a model are read. Either field may be nil.
type DataFiles struct {
	// Known is asked first, with all but the Values. If it has those, no file is opened.
	Known func(want petri.Data) ([]float64, bool)
	// Read takes the place of [ReadData]. The path has been joined to the folder of the model.
	Read func(path string) ([]byte, error)
}

// ReadData reads a data file, if it is an ordinary file within the limit on size.
func ReadData(path string) ([]byte, error) {
	switch info, err := os.Stat(path); {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errors.New("it is not an ordinary file")
	case info.Size() > maxDataBytes:
		return nil, fmt.Errorf("it is larger than the limit of %d MB; save only the columns that are needed", maxDataBytes>>20)
	}
	return os.ReadFile(path)
}

// DataPath is where a data file lies that a model file names. A bundled one has no path.
func DataPath(model, name string) (path string, onDisk bool) {
	if name == models.Capture {
		return name, false
	}
	if path = filepath.FromSlash(name); !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(model), path)
	}
	return path, true
}

// data reads a parameter that names a column of a file.
func (d *decoder) data(table entry) *petri.Data {
	data, before := &petri.Data{}, len(d.faults)
	for _, e := range d.table(table, "a table") {
		switch e.key {
		case "file":
			data.File = d.text(e)
		case "column":
			data.Column = d.text(e)
		case "difference":
			data.Difference = d.truth(e)
		default:
			d.unknown(e, dataKeys)
		}
	}
	if len(d.faults) == before && (data.File == "" || strings.TrimSpace(data.Column) == "") {
		d.fault(table, `a list from a file needs both keys, as in { file = "capture.csv", column = "Length" }`)
	}
	if len(d.faults) == before {
		data.Values = d.values(table, *data)
	}
	d.shapeless = d.shapeless || len(d.faults) > before
	return data
}

func (d *decoder) values(e entry, want petri.Data) []float64 {
	if d.files.Known != nil {
		if values, ok := d.files.Known(want); ok {
			return values
		}
	}
	path, onDisk := DataPath(d.file, want.File)
	text, err := d.dataText(path, onDisk)
	if errors.Is(err, fs.ErrNotExist) {
		d.fault(e, "there is no file %.200q; a path starts from the folder of the model", path)
		return nil
	} else if err != nil {
		if inner, ok := errors.AsType[*fs.PathError](err); ok {
			err = inner.Err
		}
		d.fault(e, "cannot read %.200q: %v", path, err)
		return nil
	}
	values, problem := column.Read(text, want.Column, want.Difference)
	if problem != nil {
		if fault := (petri.Fault{File: path, Line: problem.Line, Message: problem.Message}); !slices.Contains(d.faults, fault) {
			d.faults = append(d.faults, fault)
		}
	}
	return values
}

// dataText reads each file once, so that its columns agree even if it is being written.
func (d *decoder) dataText(path string, onDisk bool) (text string, err error) {
	if text, ok := d.texts[path]; ok {
		return text, nil
	}
	var content []byte
	switch {
	case !onDisk:
		content, _ = models.Data(path)
	case d.files.Read != nil:
		content, err = d.files.Read(path)
	default:
		content, err = ReadData(path)
	}
	if err != nil {
		return "", err
	}
	if text, _, err = source.DecodeAnySize(content); err != nil {
		return "", errors.New("it is not text; export it as CSV")
	}
	d.texts[path] = text
	return text, nil
}
