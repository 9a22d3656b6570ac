package sweep

import (
	"encoding/binary"
	"errors"

	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/nets/netfile"
	"github.com/tpn/tpn/petri"
)

// storedData is a list that a model read from a file. The rest of the file is not kept.
type storedData struct {
	File       string `json:"file"`
	Column     string `json:"column"`
	Difference bool   `json:"difference,omitempty"`
	Values     []byte `json:"values"` // eight bytes each, as IEEE 754 with the low byte first
}

func (m *model) data() (stored []storedData) {
	for _, p := range m.outline.Params {
		if d := p.Data; d != nil {
			values, _ := binary.Append(nil, binary.LittleEndian, d.Values) // floats always encode
			stored = append(stored, storedData{d.File, d.Column, d.Difference, values})
		}
	}
	return stored
}

// parse reads a stored model with its stored lists, and opens no file.
func (m *storedModel) parse() (Model, error) {
	files := &netfile.DataFiles{
		Known: func(want petri.Data) ([]float64, bool) {
			for _, d := range m.Data {
				if d.File == want.File && d.Column == want.Column && d.Difference == want.Difference {
					values := make([]float64, len(d.Values)/8)
					_, err := binary.Decode(d.Values, binary.LittleEndian, values)
					return values, err == nil
				}
			}
			return nil, false
		},
		Read: func(string) ([]byte, error) { return nil, errors.New("the sweep's plan does not hold it") },
	}
	model := Model{File: m.File, Net: m.Net, Text: append(m.Bytes, m.Text...)}
	var err error
	model.Parsed, err = exchange.Read(m.File, model.Text, exchange.Options{Net: m.Net, Data: files})
	return model, err
}
