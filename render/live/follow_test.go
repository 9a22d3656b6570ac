package live

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/testkit/testenv"
	"github.com/tpn/tpn/petri"
)

func TestEveryWayOfSavingIsFollowed(t *testing.T) {
	s := start(t, loop)
	with := func(value string) string { return edited(loop, "up = 1", "up = "+value) }

	before, err := os.Stat(s.path)
	must(t, err)
	s.write(with("2")) // the same size, and the same time
	must(t, os.Chtimes(s.path, before.ModTime(), before.ModTime()))
	s.shows("2")

	must(t, os.WriteFile(s.path+".new", []byte(with("3")), 0o644))
	must(t, os.Rename(s.path+".new", s.path))
	s.shows("3")

	must(t, os.Rename(s.path, s.path+"~"))
	if state := s.broken(); !strings.Contains(state.Faults[0].Text, "is gone") || state.Params[0].Value != "3" {
		t.Errorf("with no file: %+v", state)
	}
	s.write(with("4"))
	s.shows("4")
}

func TestBrokenFileGivesLinesAndKeepsTheLastGoodNet(t *testing.T) {
	wrong := edited(loop, `in = ["idle"]`, `in = ["idel"]`)
	s := start(t, wrong)
	if state := s.broken(); state.Net != nil {
		t.Errorf("a net before any good save: %+v", state.Net)
	}
	s.write(loop)
	s.shows("1")
	s.write(wrong)
	state := s.broken()
	if f := state.Faults[0]; f.Line != 9 || !strings.Contains(f.Text, `model.toml:9: transition "wake"`) || !strings.HasPrefix(f.Source, "wake = {") {
		t.Errorf("fault %+v", f)
	}
	if state.Net == nil || !slices.Equal(state.Net.Places, []string{"idle", "working"}) {
		t.Errorf("last good net %+v", state.Net)
	}
}

func TestParameterChanges(t *testing.T) {
	s := startAs(t, "model.toml", loop, Options{Overrides: petri.Overrides{"up": "5"}})
	s.shows("5")
	if state := s.state(petri.Overrides{}); state.Params[0].Value != "1" {
		t.Errorf("with the changes taken back: %+v", state.Params)
	}
	if state := s.state(petri.Overrides{"up": "2 +"}); state.Broken || state.Net != nil || len(state.Faults) != 1 || len(state.Params) != 1 {
		t.Errorf("with a wrong value: %+v", state)
	}
	s.write(strings.ReplaceAll(edited(loop, "up = 1", "up = 7"), "up", "on"))
	s.shows("7")
	if state := s.state(nil); len(state.Set) != 0 || !strings.Contains(strings.Join(state.Net.Warnings, "\n"), `no parameter "up"`) {
		t.Errorf("with the parameter gone: %+v, %+v", state, state.Net)
	}
}

func TestListenRefusesWhatCannotBeShown(t *testing.T) {
	for want, model := range map[string]Model{
		"missing.toml":         {Name: filepath.Join(t.TempDir(), "missing.toml")},
		"not an ordinary file": {Name: t.TempDir()},
		`"down"`:               {Name: "-", Text: []byte(loop)},
	} {
		if _, err := Listen(model, Options{Overrides: petri.Overrides{"down": "1"}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %s", err, want)
		}
	}
}

// The shell itself says whether the command line is quoted well.
func TestCommandLineSurvivesAShell(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the line is quoted for PowerShell")
	}
	shell := testenv.Need(t, "sh")
	for _, name := range []string{"plain.toml", "my net's.toml", "$(echo a)`echo b`;*", "~", "-x", "a\\b\"\n#é", "{a,b}"} {
		on := subject{Server: &Server{model: Model{Name: name}}, overrides: petri.Overrides{"a b": "`x` * (1 + 2)"}}
		out, err := exec.Command(shell, "-c", `tpn() { printf '%s|' "$@"; }; `+on.command("solve")).Output()
		if want := "solve|" + edited(name, "-x", "./-x") + "|--set|a b=`x` * (1 + 2)|"; err != nil || string(out) != want {
			t.Errorf("%s gave %q (%v), want %q", on.command("solve"), out, err, want)
		}
	}
}
