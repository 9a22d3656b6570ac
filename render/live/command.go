package live

import (
	"maps"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

// command is the line that does in a terminal what the page is doing.
func (on subject) command(verb string, flags ...string) string {
	model := on.model.Name
	if len(model) > 1 && model[0] == '-' {
		model = "./" + model
	}
	words := []string{"tpn", verb, model}
	if on.options.Net != "" {
		words = append(words, "--net", on.options.Net)
	}
	for _, name := range slices.Sorted(maps.Keys(on.overrides)) {
		words = append(words, "--set", name+"="+string(on.overrides[name]))
	}
	words = append(words, flags...)
	for i, word := range words {
		words[i] = quote(word)
	}
	return strings.Join(words, " ")
}

// bareWord is what no shell treats specially. Zsh expands a leading "=".
var bareWord = regexp.MustCompile(`^[\pL\pN_./-][\pL\pN_./:=+,-]*$`)

// quote makes one word for a POSIX shell, or on Windows for PowerShell.
func quote(word string) string {
	const windows = runtime.GOOS == "windows"
	switch {
	case bareWord.MatchString(word) && !(windows && strings.Contains(word, ",")): // a comma makes an array there
		return word
	case windows:
		return "'" + powerShellQuotes.ReplaceAllString(word, "$0$0") + "'"
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// powerShellQuotes all end a string in single quotes, unless they are doubled.
var powerShellQuotes = regexp.MustCompile(`['‘’‚‛]`)
