package netfile

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/petri"
)

func TestDataComeFromBesideTheModel(t *testing.T) {
	folder := t.TempDir()
	model, capture := filepath.Join(folder, "m.toml"), filepath.Join(folder, "c.csv")
	if err := os.WriteFile(capture, []byte("\ufeffTime,Length\r\n1,64\r\n3,x\r\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	values := func(keys string, files *DataFiles) ([]float64, error) {
		m, err := ParseWith(model, []byte("[params]\nx = { "+keys+" }\n[places]\np = 1"), files)
		if err != nil {
			return nil, err
		}
		return m.Net.Params[0].Data.Values, nil
	}
	var asked []string
	files := &DataFiles{
		Known: func(want petri.Data) ([]float64, bool) { return []float64{7}, want.File == "kept.csv" },
		Read:  func(path string) ([]byte, error) { asked = append(asked, path); return ReadData(path) },
	}
	if got, err := values(`file = "c.csv", column = "time", difference = true`, files); !slices.Equal(got, []float64{2, 2}) {
		t.Errorf("got %v, %v", got, err)
	}
	if got, err := values(`file = "kept.csv", column = "time"`, files); !slices.Equal(got, []float64{7}) {
		t.Errorf("got %v, %v", got, err)
	}
	if got, err := values(`file = "tpn:capture.csv", column = "Length"`, files); len(got) != 400 || !slices.Equal(asked, []string{capture}) {
		t.Errorf("got %d values, %v, after reading %v", len(got), err, asked)
	}
	for keys, want := range map[string]string{
		`file = "c.csv", column = "Length"`: `c.csv:3: column "Length": "x" is not a number`,
		`file = "d.csv", column = "Length"`: `m.toml:2: parameter "x": there is no file`,
		`file = ".", column = "Length"`:     "it is not an ordinary file",
		`file = "c.csv"`:                    "needs both keys",
		`file = "c.csv", colum = "Time"`:    `did you mean "column"?`,
	} {
		if _, err := values(keys, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", keys, err, want)
		}
	}
}
