// Package models holds the bundled model files.
package models

import (
	"embed"
	"slices"
	"strings"
)

//go:embed *.toml
var files embed.FS

// Names lists the bundled models in alphabetical order.
func Names() []string {
	entries, _ := files.ReadDir(".") // an embedded folder is always there
	var names []string
	for _, entry := range entries {
		names = append(names, strings.TrimSuffix(entry.Name(), ".toml"))
	}
	slices.Sort(names)
	return names
}

// Text gives the TOML of a bundled model.
func Text(name string) ([]byte, bool) {
	text, err := files.ReadFile(name + ".toml")
	return text, err == nil
}
