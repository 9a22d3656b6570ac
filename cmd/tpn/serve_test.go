package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tpn/tpn/internal/testkit/testenv"
	"github.com/tpn/tpn/models"
	"github.com/tpn/tpn/render/live"
)

func TestServePrintsItsURLAndStopsOnInterrupt(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a test cannot send Ctrl-C on Windows")
	}
	text, _ := models.Text("mm1k")
	file := t.TempDir() + "/queue.toml"
	if err := os.WriteFile(file, text, 0o644); err != nil {
		t.Fatal(err)
	}
	for model, followed := range map[string]bool{file: true, "mm1k": false, "-": false} {
		cmd := exec.CommandContext(t.Context(), "tpn", "serve", model, "--port", "0", "--no-open", "--set", "K=7")
		cmd.Stdin = strings.NewReader(string(text))
		out, _ := cmd.StdoutPipe()
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		url, _ := bufio.NewReader(out).ReadString('\n')
		if !regexp.MustCompile(`^http://127\.0\.0\.1:\d+/\n$`).MatchString(url) {
			t.Fatalf("%s: the first line is %q", model, url)
		}
		response, err := http.Post(strings.TrimSpace(url)+"api/net", "application/json", strings.NewReader("{}"))
		if err != nil {
			t.Fatal(err)
		}
		state, _ := io.ReadAll(response.Body)
		response.Body.Close()
		for _, want := range []string{`"followed":` + strconv.FormatBool(followed), model + " --set K=7"} {
			if !strings.Contains(string(state), want) {
				t.Errorf("%s: no %s in %s", model, want, state)
			}
		}
		cmd.Process.Signal(os.Interrupt)
		if err := cmd.Wait(); err != nil {
			t.Errorf("%s: after Ctrl-C: %v", model, err)
		}
	}
}

func TestServeNamesAPortInUse(t *testing.T) {
	taken, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	port := strconv.Itoa(taken.Addr().(*net.TCPAddr).Port)
	cmd := exec.CommandContext(t.Context(), "tpn", "serve", "mm1k", "--no-open", "--port", port)
	out, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != exitFault || !regexp.MustCompile("^tpn: cannot listen on port "+port+".*--port 0").Match(out) {
		t.Errorf("%v: %s", cmd.ProcessState, out)
	}
}

// The command line that the page shows is run in a shell, and must print the page's own figures.
func TestServeShowsCommandsThatGiveItsFigures(t *testing.T) {
	shell := testenv.Need(t, "sh")
	t.Chdir(t.TempDir())
	text, _ := models.Text("mm1k")
	if err := os.WriteFile("my queue.toml", bytes.Replace(text, []byte("[measures]"), []byte("[measures]\n\"a, b\" = \"3 * rho\""), 1), 0o644); err != nil {
		t.Fatal(err)
	}
	server, err := live.Listen(live.Model{Name: "my queue.toml"}, live.Options{})
	if err != nil {
		t.Fatal(err)
	}
	go server.Serve(t.Context())
	lastLine := func(route, body string) string {
		response, err := http.Post(server.URL()+"api/"+route, "application/json", strings.NewReader(body))
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		lines, _ := io.ReadAll(response.Body)
		return string(lines[bytes.LastIndexByte(bytes.TrimSpace(lines), '\n')+1:])
	}
	save := regexp.MustCompile(`"save":"\w+"`).FindString(lastLine("net", "{}"))
	figures := regexp.MustCompile(`"(?:text|time)":"([^"]+)"`)
	for _, c := range []struct{ route, query, extra string }{
		{"results", `{"method": "auto"}`, " --all"},
		{"results", `{"method": "simulate", "precision": 0.05}`, " --all"},
		{"game", `{"seed": 5, "choices": [-1, -1, -1, -1, -1, -1]}`, ""},
		{"sweep", `{"param": "K", "from": "1", "to": "3", "step": "1", "measures": ["a, b", "util"], "logY": true}`, " --format table && cat sweep.csv"},
	} {
		shown := lastLine(c.route, `{`+save+`, "set": {"rho": "1 / 2"}, "query": `+c.query+`}`)
		var line struct{ Value struct{ Command string } }
		if err := json.Unmarshal([]byte(shown), &line); err != nil || !figures.MatchString(shown) {
			t.Fatalf("%s: %v in %s", c.query, err, shown)
		}
		printed, err := exec.Command(shell, "-c", line.Value.Command+c.extra).CombinedOutput()
		for _, figure := range figures.FindAllStringSubmatch(shown, -1) {
			if err != nil || !strings.Contains(string(printed), figure[1]) {
				t.Fatalf("the page shows %s, but %s gives (%v):\n%s", figure[1], line.Value.Command, err, printed)
			}
		}
	}
}

func TestServeOpensABrowserAndAsksForGraphviz(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the stand-in for the browser is a shell script")
	}
	bin := t.TempDir()
	opener := filepath.Join(bin, browser("").Args[0])
	if err := os.WriteFile(opener, []byte("#!/bin/sh\necho \"$@\" > \"$0.args\"\nexit 3\n"), 0o755); err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "tpn", "serve", "mm1k", "--port", "0")
	cmd.Env, cmd.Stdout = append(os.Environ(), "PATH="+bin), &out
	stderr, _ := cmd.StderrPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	defer time.AfterFunc(time.Minute, func() { cmd.Process.Kill() }).Stop()
	said := ""
	for lines := bufio.NewScanner(stderr); !strings.Contains(said, "no browser could be opened") && lines.Scan(); {
		said += lines.Text() + "\n"
	}
	cmd.Process.Signal(os.Interrupt)
	err := cmd.Wait()
	if opened, _ := os.ReadFile(opener + ".args"); err != nil || string(opened) != out.String() || !strings.Contains(said, "install graphviz") {
		t.Errorf("%v: printed %q, opened %q, and said:\n%s", err, &out, opened, said)
	}
}
