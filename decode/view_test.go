package decode_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

func TestBytesPrintSecretsAsXX(t *testing.T) {
	b := decode.Bytes{Data: []byte{0xAB, 0x31, 0x32, 0xCD}, Mask: decode.Mask{}.With(1, 3).With(9, 12)}
	for got, want := range map[string]string{
		b.String(): "abxxxxcd",
		string(b.AppendHex(nil, decode.SpacedHex)): "AB xx xx CD",
		string(b.AppendPreview(nil, 2)):            "ABxx…",
		b.Slice(2, 99).String():                    "xxcd",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestHexAndXORAgreeWithThePlainWay(t *testing.T) {
	data, sum := make([]byte, 0, 256), byte(0)
	for i := range 256 {
		data, sum = append(data, byte(i*37)), sum^byte(i*37)
		b := decode.Bytes{Data: data}
		if b.String() != fmt.Sprintf("%x", data) || string(b.AppendHex(nil, decode.UpperHex)) != fmt.Sprintf("%X", data) ||
			string(b.AppendHex(nil, decode.SpacedHex)) != fmt.Sprintf("% X", data) || decode.XOR(data) != sum {
			t.Fatalf("%X comes out as %s, with an XOR of %02X", data, b, decode.XOR(data))
		}
	}
}

func TestPrintable(t *testing.T) {
	for text, want := range map[string]string{
		"Gem é":    "Gem é",
		"\x1b[2J":  `\x1B[2J`,
		"a\xffb\n": `a\xFFb\x0A`,
		"\u009b":   `\xC2\x9B`,
		"\u202e":   `\xE2\x80\xAE`,
	} {
		if got := decode.Printable(text); got != want {
			t.Errorf("%q prints as %q, want %q", text, got, want)
		}
	}
}

func place(f *decode.Field) [2]int { return [2]int{f.Offset, f.Length} }

func TestFieldsAreCutToTheFragmentInTheRow(t *testing.T) {
	var tree decode.Tree
	row := tree.Start(decode.Bytes{Data: []byte{9, 9, 3, 4, 9}})
	whole := row.Slice(2, 4).Reassembled(decode.Bytes{Data: []byte{1, 2, 3, 4}}, 2)
	whole.Code("before", 0, 1, "")
	whole.Code("across", 1, 2, "")
	whole.Code("inside", 3, 1, "")
	whole.Code("absent", 4, 1, "")
	for name, want := range map[string][2]int{"before": {2, 0}, "across": {2, 1}, "inside": {3, 1}} {
		if got := place(tree.Find(name)); got != want {
			t.Errorf("%s is at %v, want %v", name, got, want)
		}
	}
	decodetest.Field(t, &tree, "across", "0203", "")
	if tree.Find("absent") != nil {
		t.Error("a field was added without its bytes")
	}
}

func TestUnhexedFieldsTakeTwoCharactersAByte(t *testing.T) {
	var tree decode.Tree
	tree.Start(decode.Bytes{Data: []byte("..4D2C")}).From(2).Unhexed(decode.Bytes{Data: []byte{0x4D, 0x2C}}).Code("second", 1, 1, "")
	if got, want := place(tree.Find("second")), [2]int{4, 2}; got != want {
		t.Errorf("at %v, want %v", got, want)
	}
}

func TestSecretFieldsLoseValueMeaningAndChildren(t *testing.T) {
	row := decode.Bytes{Data: []byte{1, 0x47}, Mask: decode.Mask{{Start: 1, End: 2}}}
	build := func(tree *decode.Tree) *decode.Tree {
		tree.Start(row).Rest("all", 0, "both").Code("pin", 1, 1, "forty-seven").Bits("digit", 0xF0, "")
		return tree
	}
	masked := build(new(decode.Tree))
	decodetest.Field(t, masked, "all", "01xx", "both")
	decodetest.Field(t, masked, "pin", "xx", "masked")
	if masked.Find("digit") != nil || masked.Find("pin").Number != 0 {
		t.Errorf("the secret shows in %v", masked.Fields)
	}
	shown := build(&decode.Tree{ShowSecrets: true})
	decodetest.Field(t, shown, "digit", "4", "")
	if !shown.Find("pin").Secret {
		t.Error("a shown secret is not marked as one")
	}
}

func TestUnclaimedBytesBecomeGaps(t *testing.T) {
	var tree decode.Tree
	v := tree.Start(decode.Bytes{Data: []byte{1, 2, 3, 4}}).Group("layer", "")
	v.Code("third", 2, 1, "")
	tree.Finish()
	var layers []string
	for i := range tree.Children(-1) {
		layers = append(layers, tree.Fields[i].Name+"="+tree.Fields[i].Value())
	}
	if want := []string{"layer=", "gap=0102", "gap=04"}; !slices.Equal(layers, want) {
		t.Errorf("top level is %v, want %v", layers, want)
	}
}
