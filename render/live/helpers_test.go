package live

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"iter"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tpn/tpn/petri"
)

// loop has one token, which rests for a mean of 1/up and works for a mean of 1. It works for the
// fraction up / (up + 1) of the time.
const loop = `name = "loop"
semantics = "race"
[params]
up = 1
[places]
idle = 1
working = 0
[transitions]
wake = { in = ["idle"], out = ["working"], rate = "up" }
tire = { in = ["working"], out = ["idle"], rate = 1 }
[measures]
util = "mean(working)"
[reference]
util = "up / (up + 1)"
`

func edited(text, from, to string) string { return strings.Replace(text, from, to, 1) }

// longEnough is how long a test waits for what should come at once, on a machine under load.
const longEnough = 60 * time.Second

// site is a running server that follows a file of its own.
type site struct {
	*Server
	t    testing.TB
	path string
	stop func()
}

func start(t testing.TB, text string) *site { return startAs(t, "model.toml", text, Options{}) }

func startAs(t testing.TB, name, text string, options Options) *site {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o644))
	return serve(t, path, options)
}

func serve(t testing.TB, path string, options Options) *site {
	t.Helper()
	s := &site{t: t, path: path}
	var err error
	s.Server, err = Listen(Model{Name: s.path}, options)
	must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := s.Serve(ctx); err != nil {
			t.Error(err)
		}
	}()
	s.stop = func() { cancel(); <-done }
	t.Cleanup(s.stop)
	return s
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *site) write(text string) { must(s.t, os.WriteFile(s.path, []byte(text), 0o644)) }

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(longEnough); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never saw %s", what)
		}
	}
}

// ask gives the lines of an answer about the last good save. Leaving the loop hangs up.
func ask[V, Q any](s *site, route string, set petri.Overrides, query Q) iter.Seq[line[V]] {
	asked := request[Q]{Set: set, Query: query}
	if _, good := s.file.saves(); good != nil {
		asked.Save = good.id
	}
	return func(yield func(line[V]) bool) {
		body, err := json.Marshal(asked)
		must(s.t, err)
		response, err := http.Post(s.URL()+"api/"+route, "application/json", bytes.NewReader(body))
		must(s.t, err)
		defer response.Body.Close()
		for lines := json.NewDecoder(response.Body); ; {
			var l line[V]
			err := lines.Decode(&l)
			if err == io.EOF {
				return
			}
			if must(s.t, err); !yield(l) {
				return
			}
		}
	}
}

func last[V any](lines iter.Seq[line[V]]) (l line[V]) {
	for l = range lines {
	}
	return l
}

// answer is the final value of a request that must succeed.
func answer[V, Q any](s *site, route string, set petri.Overrides, query Q) V {
	s.t.Helper()
	l := last(ask[V](s, route, set, query))
	if l.Value == nil {
		s.t.Fatalf("%s gave no value: %s", route, l.Error)
	}
	return *l.Value
}

// refusal checks that a request ends in an error with some words.
func refusal[Q any](s *site, route string, query Q, want string) {
	s.t.Helper()
	if got := last(ask[json.RawMessage](s, route, nil, query)).Error; !strings.Contains(got, want) {
		s.t.Errorf("%s gave the error %q, want %q in it", route, got, want)
	}
}

func (s *site) state(set petri.Overrides) fileView {
	return answer[fileView](s, "net", set, struct{}{})
}

// shows waits for a sound file whose first parameter has a value.
func (s *site) shows(value string) {
	s.t.Helper()
	eventually(s.t, "the value "+value, func() bool {
		state := s.state(nil)
		return !state.Broken && state.Params[0].Value == value
	})
}

func (s *site) broken() (state fileView) {
	s.t.Helper()
	eventually(s.t, "a broken file", func() bool { state = s.state(nil); return state.Broken })
	return state
}
