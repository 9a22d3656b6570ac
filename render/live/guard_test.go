package live

import (
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// try sends a request with headers in pairs. Whatever the Host, it goes to the test's own server.
func (s *site) try(method, path, body string, headers ...string) (*http.Response, string) {
	s.t.Helper()
	r, err := http.NewRequest(method, s.URL()+path, strings.NewReader(body))
	must(s.t, err)
	for i := 0; i < len(headers); i += 2 {
		if r.Header.Add(headers[i], headers[i+1]); headers[i] == "Host" {
			r.Host = headers[i+1]
		}
	}
	response, err := http.DefaultClient.Do(r)
	must(s.t, err)
	defer response.Body.Close()
	if response.Header.Get("Content-Type") == "text/event-stream" {
		return response, ""
	}
	text, err := io.ReadAll(response.Body)
	must(s.t, err)
	return response, string(text)
}

func TestOtherSitesAreRefusedOnEveryRoute(t *testing.T) {
	s := start(t, loop)
	address := s.listener.Addr().(*net.TCPAddr)
	if !address.IP.Equal(net.IPv4(127, 0, 0, 1)) {
		t.Fatalf("listening on %v", address)
	}
	port := ":" + strconv.Itoa(address.Port)
	own := [][]string{
		{},
		{"Origin", "http://127.0.0.1" + port, "Sec-Fetch-Site", "same-origin"},
		{"Host", "localhost" + port, "Origin", "http://localhost" + port},
		{"Sec-Fetch-Site", "none"},
	}
	foreign := [][]string{
		{"Host", "other.example" + port},
		{"Host", "other.example" + port, "Origin", "http://other.example" + port},
		{"Host", "127.0.0.1.other.example" + port},
		{"Host", "127.0.0.1"},
		{"Origin", "null"},
		{"Origin", ""},
		{"Origin", "http://other.example"},
		{"Origin", "http://127.0.0.1:1"},
		{"Origin", "https://127.0.0.1" + port},
		{"Origin", "http://127.0.0.1" + port, "Origin", "http://other.example"},
		{"Sec-Fetch-Site", "cross-site"},
		{"Sec-Fetch-Site", "same-site"},
	}
	for _, route := range []string{"GET ", "GET main.js", "GET api/saves", "POST api/net", "POST api/picture", "POST api/results", "POST api/game", "POST api/sweep", "POST api/slopes", "POST api/stop"} {
		method, path, _ := strings.Cut(route, " ")
		for want, cases := range map[int][][]string{http.StatusOK: own, http.StatusForbidden: foreign} {
			for _, headers := range cases {
				response, _ := s.try(method, path, "{}", headers...)
				if response.StatusCode != want {
					t.Errorf("%s with %q: status %d, want %d", route, headers, response.StatusCode, want)
				}
				if policy := response.Header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
					t.Errorf("%s has the policy %q", route, policy)
				}
			}
		}
	}
}

func TestNoOtherFileIsServedOrWritten(t *testing.T) {
	s := start(t, loop)
	folder := filepath.Dir(s.path)
	t.Chdir(folder)
	must(t, os.WriteFile("notes.txt", []byte("private"), 0o644))
	for _, path := range []string{"notes.txt", "model.toml", "page/", "page/main.js", "live.go", "../notes.txt", "%2e%2e/notes.txt", "api/../notes.txt", "api/"} {
		for _, method := range []string{"GET", "PUT", "POST", "DELETE"} {
			if response, text := s.try(method, path, "changed"); response.StatusCode != http.StatusNotFound {
				t.Errorf("%s /%s: status %d, %q", method, path, response.StatusCode, text)
			}
		}
	}
	entries, _ := os.ReadDir(folder)
	if model, _ := os.ReadFile(s.path); len(entries) != 2 || string(model) != loop {
		t.Errorf("the folder now has %v, and the model %q", entries, model)
	}
}

func TestBadBodiesAreRefused(t *testing.T) {
	s := start(t, loop)
	for body, want := range map[string]int{
		"":                                  http.StatusBadRequest,
		`{"set": [1]}`:                      http.StatusBadRequest,
		strings.Repeat("[", 100_000):        http.StatusBadRequest,
		"{}" + strings.Repeat(" ", maxBody): http.StatusRequestEntityTooLarge,
	} {
		if response, text := s.try("POST", "api/picture", body); response.StatusCode != want {
			t.Errorf("%.20q: status %d, want %d: %s", body, response.StatusCode, want, text)
		}
	}
}
