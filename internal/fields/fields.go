// Package fields lists every field name that the decoders use.
//
// The text files here hold a line per field: its name, its kind, and what it is.
// ",firmware" after the kind marks the version of a reader's firmware.
package fields

import (
	"embed"
	"strings"
)

//go:embed *.txt
var files embed.FS

// Field is one line of the list.
type Field struct {
	Name, Kind, Description string
	Firmware                bool
}

// All yields the fields in the order of the files.
func All(yield func(Field) bool) {
	// Reading files that were embedded at build time cannot fail.
	entries, _ := files.ReadDir(".")
	for _, entry := range entries {
		text, _ := files.ReadFile(entry.Name())
		for line := range strings.Lines(string(text)) {
			words := strings.Fields(line)
			if len(words) < 3 || words[0] == "#" {
				continue
			}
			kind, firmware := strings.CutSuffix(words[1], ",firmware")
			if !yield(Field{Name: words[0], Kind: kind, Description: strings.Join(words[2:], " "), Firmware: firmware}) {
				return
			}
		}
	}
}
