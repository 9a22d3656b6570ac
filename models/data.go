package models

import _ "embed"

// Capture is the name by which any model reads the bundled capture. The capture is
// made up: no network carried it.
const Capture = "tpn:capture.csv"

//go:embed capture.csv
var capture string

// Data gives a bundled data file.
func Data(name string) ([]byte, bool) {
	if name != Capture {
		return nil, false
	}
	return []byte(capture), true
}
