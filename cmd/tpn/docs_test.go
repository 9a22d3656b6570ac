package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tpn/tpn/internal/testkit/testenv"
)

var (
	fence   = regexp.MustCompile("(?ms)^```([^\n]*)\n(.*?)^```$")
	prompt  = regexp.MustCompile(`(?m)^\$ ((?:.*\\\n)*.*)\n`)
	needDot = regexp.MustCompile(`tpn draw .*\.(svg|png|pdf)`)
)

func pages(t *testing.T) map[string]string {
	files, _ := filepath.Glob("../../docs/*.md")
	texts := map[string]string{}
	for _, file := range append(files, "../../README.md") {
		data, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		texts[file] = strings.ReplaceAll(string(data), "\r\n", "\n")
	}
	return texts
}

// TestDocsExamples follows each page in an empty folder. A block marked "file=NAME" is saved under
// that name. In a console block each command must print what follows it, standard error first; a
// line of "..." stands for any lines. A command shown with no output only has to succeed.
func TestDocsExamples(t *testing.T) {
	shell := testenv.Need(t, "sh")
	for file, text := range pages(t) {
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Parallel()
			folder := t.TempDir()
			for _, block := range fence.FindAllStringSubmatch(text, -1) {
				if _, name, ok := strings.Cut(block[1], " file="); ok {
					if err := os.WriteFile(filepath.Join(folder, name), []byte(block[2]), 0o644); err != nil {
						t.Fatal(err)
					}
				}
				if block[1] != "console" {
					continue
				}
				outputs := prompt.Split(block[2], -1)[1:]
				for i, command := range prompt.FindAllStringSubmatch(block[2], -1) {
					cmd := exec.Command(shell, "-c", command[1])
					cmd.Dir = folder
					t.Run(command[1], func(t *testing.T) { checkExample(t, cmd, outputs[i]) })
				}
			}
		})
	}
}

func checkExample(t *testing.T, cmd *exec.Cmd, want string) {
	if needDot.MatchString(cmd.String()) {
		testenv.Need(t, "dot")
	}
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	err := cmd.Run()
	got := strings.TrimSpace(stderr.String()+stdout.String()) + "\n"
	if want = strings.TrimSpace(want); want == "" {
		if err != nil {
			t.Errorf("%v\n%s", err, got)
		}
		return
	}
	pattern := ""
	for line := range strings.SplitSeq(want, "\n") {
		if strings.TrimSpace(line) == "..." {
			pattern += `(?:.*\n)*`
		} else {
			pattern += regexp.QuoteMeta(line) + ` *\n`
		}
	}
	if !regexp.MustCompile(`\A` + pattern + `\z`).MatchString(got) {
		t.Errorf("got:\n%s\nthe page shows:\n%s", got, want)
	}
}

func TestDocsLinksLeadSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading, punctuation := regexp.MustCompile(`(?m)^#+ (.*)$`), regexp.MustCompile(`[^\pL\pN _-]`)
	for file, text := range pages(t) {
		for _, m := range link.FindAllStringSubmatch(fence.ReplaceAllString(text, ""), -1) {
			target := filepath.Join(filepath.Dir(file), m[1])
			if m[1] == "" {
				target = file
			}
			_, err := os.Stat(target)
			found := err == nil && m[2] == ""
			data, _ := os.ReadFile(target)
			for _, h := range heading.FindAllStringSubmatch(string(data), -1) {
				found = found || strings.ReplaceAll(strings.ToLower(punctuation.ReplaceAllString(h[1], "")), " ", "-") == m[2]
			}
			if !found {
				t.Errorf("%s: %s leads nowhere", file, m[0][1:])
			}
		}
	}
}
