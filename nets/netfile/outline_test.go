package netfile

import (
	"errors"
	"testing"

	"github.com/BurntSushi/toml"

	"github.com/tpn/tpn/internal/text/source"
	"github.com/tpn/tpn/petri"
)

// FuzzParse checks that any bytes give faults or a model. The limits rest on the outline, so it
// also checks that the outline has all that the parser finds, and no near miss in a sound model.
func FuzzParse(f *testing.F) {
	f.Add([]byte(everyKey))
	f.Add([]byte(inQueue + "rate = 1\nservice = 0.5\n[[queue.class]]\nname = \"\\u00e9\\e\"\nrate = 0.1\nservice = 2"))
	f.Add([]byte(inParams + `"\xe9\e" = 1`))
	for text := range nearMisses {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		model, err := Parse("f", data)
		if err == nil {
			_, err = model.Compile(nil)
		}
		if faults, _ := errors.AsType[petri.Faults](err); err != nil && len(faults) == 0 {
			t.Fatalf("%T %v", err, err)
		}
		text, _, _ := source.Decode(data)
		root, scan := scanOutline(text)
		if err == nil && scan.misses != nil {
			t.Fatalf("a sound model has the near misses %v", scan.misses)
		}
		var document map[string]any
		if scan.refusal != nil {
			return
		}
		if _, err := toml.Decode(text, &document); err == nil && !covers(root, document) {
			t.Fatalf("the outline lacks part of %#v", document)
		}
	})
}

func covers(o *outline, value any) bool {
	whole := o != nil
	switch value := value.(type) {
	case map[string]any:
		for key, child := range value {
			whole = whole && covers(o.children[key], child)
		}
	case []map[string]any:
		return whole && coversItems(o, value)
	case []any:
		return whole && coversItems(o, value)
	}
	return whole
}

func coversItems[T any](o *outline, items []T) bool {
	for i, item := range items {
		if i >= len(o.items) || !covers(o.items[i], item) {
			return false
		}
	}
	return true
}
