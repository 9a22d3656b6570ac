package main

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/tpn/tpn/models"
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
