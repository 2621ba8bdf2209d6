package decode

import (
	"cmp"
	"slices"
	"sync"

	"github.com/ccidscope/ccidscope/internal/fields"
)

// FieldInfo describes a field name that decoders use.
type FieldInfo struct {
	Name        string
	Kind        Kind
	Description string
}

var sortedFields = sync.OnceValue(func() []FieldInfo {
	var known []FieldInfo
	for f := range fields.All {
		known = append(known, FieldInfo{f.Name, kindNamed(f.Kind), f.Description})
	}
	slices.SortFunc(known, func(a, b FieldInfo) int { return cmp.Compare(a.Name, b.Name) })
	return known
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
	known := sortedFields()
	i, ok := slices.BinarySearchFunc(known, name, func(f FieldInfo, name string) int { return cmp.Compare(f.Name, name) })
	if !ok {
		return FieldInfo{}, false
	}
	return known[i], true
}
