package netfile

import _ "embed"

//go:embed schema.json
var schema string

// Schema gives the JSON Schema of the model file, with which an editor completes and checks its
// keys and their types. Names and expressions are checked only by compiling.
func Schema() string { return schema }
