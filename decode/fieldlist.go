package decode

import (
	"cmp"
	"embed"
	"slices"
	"strings"
	"sync"
)

// fieldFiles hold a line per field: its name, its kind, and what it is. A kind followed
// by ",firmware" sets [FieldInfo.Firmware].
//
//go:embed fields/*.txt
var fieldFiles embed.FS

// FieldInfo describes a field name that decoders use.
type FieldInfo struct {
	Name        string
	Kind        Kind
	Description string
	// Firmware is set if the value is the version of the reader's firmware.
	Firmware bool
}

var sortedFields = sync.OnceValue(func() []FieldInfo {
	var fields []FieldInfo
	// Reading files that were embedded at build time cannot fail.
	entries, _ := fieldFiles.ReadDir("fields")
	for _, entry := range entries {
		text, _ := fieldFiles.ReadFile("fields/" + entry.Name())
		for line := range strings.Lines(string(text)) {
			if words := strings.Fields(line); len(words) > 2 && words[0] != "#" {
				kind, firmware := strings.CutSuffix(words[1], ",firmware")
				fields = append(fields, FieldInfo{words[0], kindNamed(kind), strings.Join(words[2:], " "), firmware})
			}
		}
	}
	slices.SortFunc(fields, func(a, b FieldInfo) int { return cmp.Compare(a.Name, b.Name) })
	return fields
})

func kindNamed(name string) Kind {
	for kind := Group; kind <= Text; kind++ {
		if kind.String() == name {
			return kind
		}
	}
	return Group
}

// KnownFields lists every field name, sorted.
func KnownFields() []FieldInfo { return slices.Clone(sortedFields()) }

// LookupField finds a field by its exact name.
func LookupField(name string) (FieldInfo, bool) {
	fields := sortedFields()
	i, ok := slices.BinarySearchFunc(fields, name, func(f FieldInfo, name string) int { return cmp.Compare(f.Name, name) })
	if !ok {
		return FieldInfo{}, false
	}
	return fields[i], true
}
