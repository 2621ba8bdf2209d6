// Package decodetest holds what the tests of all decoders share.
package decodetest

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
)

// Hex turns spaced hex in a test's source into bytes.
func Hex(text string) []byte {
	data, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		panic(err)
	}
	return data
}

// Tree builds the field tree of row, and fails the test if the tree is not sound.
func Tree(t testing.TB, row decode.Bytes, describe func(decode.View)) *decode.Tree {
	t.Helper()
	tree := new(decode.Tree)
	describe(tree.Start(row))
	tree.Finish()
	Sound(t, tree, len(row.Data))
	return tree
}

// Sound checks what holds for any input: names are listed, text is printable,
// nesting is regular, and every field lies within a row of that size.
func Sound(t testing.TB, tree *decode.Tree, size int) {
	t.Helper()
	depth := -1
	for _, f := range tree.Fields {
		if info, ok := decode.LookupField(f.Name); !ok || info.Kind != f.Kind {
			t.Errorf("%s (%v) is not listed so in internal/fields", f.Name, f.Kind)
		}
		if f.Offset < 0 || f.Length < 0 || f.Offset+f.Length > size {
			t.Errorf("%s takes %d bytes at %d in a row of %d", f.Name, f.Length, f.Offset, size)
		}
		if f.Depth > depth+1 {
			t.Errorf("%s has no parent", f.Name)
		}
		Printable(t, f.Meaning+f.Value())
		depth = f.Depth
	}
}

// Printable fails the test if text could act on a terminal.
func Printable(t testing.TB, text string) {
	t.Helper()
	if decode.Printable(text) != text {
		t.Errorf("%q is not printable", text)
	}
}

// NoGaps fails the test if a byte belongs to no field.
func NoGaps(t testing.TB, tree *decode.Tree) {
	t.Helper()
	if gap := tree.Find("gap"); gap != nil {
		t.Errorf("no field claims %s at offset %d", gap.Value(), gap.Offset)
	}
}

// Field checks the value of the first field of that name, and that its meaning contains some words.
func Field(t testing.TB, tree *decode.Tree, name, value, meaning string) {
	t.Helper()
	switch f := tree.Find(name); {
	case f == nil:
		t.Errorf("no field %s", name)
	case f.Value() != value || !strings.Contains(f.Meaning, meaning):
		t.Errorf("%s is %s (%s), want %s (…%s…)", name, f.Value(), f.Meaning, value, meaning)
	}
}

// Findings checks that exactly these ids were found, in this order.
func Findings(t testing.TB, found decode.Findings, want ...string) {
	t.Helper()
	var ids []string
	for _, f := range found {
		ids = append(ids, f.ID)
	}
	if !slices.Equal(ids, want) {
		t.Errorf("found %v, want %v", found, want)
	}
	SoundFindings(t, found)
}

// SoundFindings checks what holds for any input: each finding has a rule and a printable message.
func SoundFindings(t testing.TB, found decode.Findings) {
	t.Helper()
	for _, f := range found {
		if _, ok := decode.LookupRule(f.ID); !ok {
			t.Errorf("%s has no rule", f.ID)
		}
		Printable(t, f.Message)
	}
}
