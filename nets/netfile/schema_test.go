package netfile

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/tpn/tpn/nets"
)

func schemaValidator(t *testing.T) func(text string) error {
	t.Helper()
	document, err := jsonschema.UnmarshalJSON(strings.NewReader(Schema()))
	if err != nil {
		t.Fatal(err)
	}
	compiler := jsonschema.NewCompiler()
	if err := compiler.AddResource("schema.json", document); err != nil {
		t.Fatal(err)
	}
	compiled := compiler.MustCompile("schema.json")
	return func(text string) error {
		var model map[string]any
		if _, err := toml.Decode(text, &model); err != nil {
			t.Fatalf("%v in\n%s", err, text)
		}
		encoded, err := json.Marshal(model)
		if err != nil {
			t.Fatal(err)
		}
		instance, _ := jsonschema.UnmarshalJSON(strings.NewReader(string(encoded)))
		return compiled.Validate(instance)
	}
}

// soundModels gives the text of each bundled model, and of each case that is not to be refused.
func soundModels(t testing.TB) map[string]string {
	t.Helper()
	texts := map[string]string{}
	for _, folder := range []string{"models", "testdata/cases/nets", "testdata/cases/queues", "testdata/cases/large"} {
		paths, _ := filepath.Glob("../../" + folder + "/*.toml")
		if len(paths) == 0 {
			t.Fatalf("no models in %s", folder)
		}
		for _, path := range paths {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			texts[path] = string(text)
		}
	}
	return texts
}

func TestSchemaAcceptsSoundModels(t *testing.T) {
	validate := schemaValidator(t)
	for path, text := range soundModels(t) {
		if err := validate(text); err != nil {
			t.Errorf("%s: %v", path, err)
		}
		if err := validate(rewritten(t, text)); err != nil {
			t.Errorf("%s, written out: %v", path, err)
		}
	}
}

func TestSchemaRejectsWhatTheReaderDoes(t *testing.T) {
	const (
		net   = "[places]\np = 1\n[transitions.t]\n"
		queue = "[queue]\ndiscipline = 'fifo'\n"
		class = "[[queue.class]]\nrate = 0.5\nservice = 1\n"
	)
	validate := schemaValidator(t)
	for _, text := range []string{net, queue + class} {
		if err := validate(text); err != nil {
			t.Fatalf("the base of the faulty files is faulty itself: %v", err)
		}
	}
	for _, text := range []string{
		"name = 'nothing'", "places = 3", "Name = 'x'\n" + net, "name = 3\n" + net, "semantics = 'Race'\n" + net,
		"[params]\nx = [{}]\n" + net, "[measures]\nm = ''\n" + net,
		"[places]\np = -1", "[places]\np = 0.5", "[places]\np = 2147483648", "[places]\np = true", "[places]\np = { token = 1 }",
		net + "Rate = 1", net + "rate = -1", net + "rate = 1\ndelay = 1", net + "delay = ' '", net + "in = 'p'", net + "in = [1]",
		net + "out = { p = 1.5 }", net + "inhibit = { p = -1 }", net + "rate = 1\nservers = 0", net + "memory = 'age'", net + "weight = -2",
		queue, queue + class + net, "semantics = 'race'\n" + queue + class, "[queue]\n" + class, "[queue]\ndiscipline = 'lifo'\n" + class,
		queue + "servers = 0\n" + class, queue + "lookahead = 'yes'\n" + class, queue + "[queue.class]\nrate = 1\nservice = 1",
		queue + "[[queue.class]]\nrate = 1", queue + class + "peakedness = 0.5", queue + class + "buffer = 3", queue + class + "name = ''",
	} {
		if validate(text) == nil {
			t.Errorf("the schema accepts\n%s", text)
		}
		model, err := Parse("faulty.toml", []byte(text))
		if err == nil {
			_, err = model.Compile(nil)
		}
		if err == nil {
			t.Errorf("tpn accepts\n%s", text)
		}
	}
}

func TestSchemaHasTheReadersKeys(t *testing.T) {
	type object struct {
		Properties  map[string]struct{ Enum []nets.Discipline }
		AnyOf       []object
		Definitions map[string]object
	}
	var root object
	if err := json.Unmarshal([]byte(Schema()), &root); err != nil {
		t.Fatal(err)
	}
	parts := root.Definitions
	for _, table := range []struct {
		schema object
		keys   []string
	}{{root, fileKeys}, {parts["place"].AnyOf[1], placeKeys}, {parts["transition"], transitionKeys}, {parts["data"], dataKeys}, {parts["queue"], queueKeys}, {parts["class"], classKeys}} {
		if got, want := slices.Sorted(maps.Keys(table.schema.Properties)), slices.Sorted(slices.Values(table.keys)); !slices.Equal(got, want) {
			t.Errorf("the schema has %v where the reader has %v", got, want)
		}
	}
	if got := parts["queue"].Properties["discipline"].Enum; !slices.Equal(got, nets.Disciplines()) {
		t.Errorf("the schema has the disciplines %v", got)
	}
}
