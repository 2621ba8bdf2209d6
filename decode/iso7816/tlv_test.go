package iso7816_test

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

const fcp = "62 16 82 05 42 21 00 2B 08 83 02 2F 00 8A 01 05 80 02 01 58 88 00 00 00"

func tlvTree(t testing.TB, data []byte) *decode.Tree {
	t.Helper()
	var interindustry *iso7816.Dictionary
	tree := decodetest.Tree(t, decode.Bytes{Data: data}, func(v decode.View) { interindustry.Describe(v, 0) })
	decodetest.NoGaps(t, tree)
	return tree
}

func nested(depth int) []byte {
	data := []byte{0x80, 0}
	for range depth {
		data = append([]byte{0x30, 0x82, byte(len(data) >> 8), byte(len(data))}, data...)
	}
	return data
}

func TestObjects(t *testing.T) {
	for text, want := range map[string][]iso7816.Tag{
		"5F 2D 02 65 6E 50 00":       {0x5F2D, 0x50},
		"5F C1 05 81 01 AA":          {0x5FC105},
		"00 00 80 01 AA FF FF 81 00": {0x80, 0x81},
		"FF 21 03 81 01 05":          {0xFF21},
		"80 00 FF 5A 00":             {0x80, 0x5A},
	} {
		var got []iso7816.Tag
		for o := range iso7816.Objects(decodetest.Hex(text)) {
			got = append(got, o.Tag)
		}
		if !slices.Equal(got, want) || !iso7816.IsTLV(decodetest.Hex(text)) {
			t.Errorf("%s: got %X, want %X", text, got, want)
		}
	}
	if id, ok := iso7816.FindTLV(decodetest.Hex(fcp), 0x62, 0x83); !ok || !bytes.Equal(id, []byte{0x2F, 0}) {
		t.Errorf("found % X, %v", id, ok)
	}
	if _, ok := iso7816.FindTLV(decodetest.Hex(fcp), 0x83); ok {
		t.Error("found a tag outside its path")
	}
}

func TestCheckTLV(t *testing.T) {
	for text, id := range map[string]string{
		fcp:                 "",
		"6F 05 84 01":       "tlv.length",
		"6F 03 84 05 01":    "tlv.length",
		"5F":                "tlv.length",
		"80 82 01":          "tlv.length",
		"30 80 00 00":       "tlv.format",
		"9F FF FF FF 01 00": "tlv.format",
		"80 84 FF FF FF FF": "tlv.format",
	} {
		var found decode.Findings
		iso7816.CheckTLV(decodetest.Hex(text), &found)
		decodetest.Findings(t, found, strings.Fields(id)...)
	}
	var found decode.Findings
	iso7816.CheckTLV(nested(iso7816.MaxTLVDepth), &found)
	decodetest.Findings(t, found)
	iso7816.CheckTLV(nested(iso7816.MaxTLVDepth+1), &found)
	decodetest.Findings(t, found, "tlv.depth")
}

func TestTLVFields(t *testing.T) {
	for _, c := range []struct{ data, name, value, meaning string }{
		{fcp, "tlv", "", "file control parameters"},
		{fcp, "fcp.descriptor", "42", "linear EF, fixed records"},
		{fcp, "fcp.recordSize", "43", ""},
		{fcp, "fcp.records", "8", ""},
		{fcp, "fcp.lcs", "05", "activated"},
		{fcp, "tlv.number", "344", ""},
		{"6F 03 82 01 38", "fcp.descriptor", "38", "DF"},
		{"06 07 2A 86 48 86 FC 6B 01", "tlv.text", "1.2.840.114283.1", ""},
		{"50 02 41 1B", "tlv.text", `A\x1B`, ""},
		{"5C 02 5F 2D", "tlv.listed", "5F2D", "language"},
		{"53 82 01 00 AA", "tlv.length", "256", "more than there is"},
		// A template whose value is no TLV stays bytes.
		{"70 02 9F FF", "tlv.value", "9FFF", ""},
	} {
		decodetest.Field(t, tlvTree(t, decodetest.Hex(c.data)), c.name, c.value, c.meaning)
	}
	if f := tlvTree(t, decodetest.Hex("82 01 38")).Find("tlv"); f.Meaning != "" {
		t.Errorf("a context-specific tag outside any template is named %q", f.Meaning)
	}
}

// encodeTLV writes an object with a length field of some size: 00 to 7F, or 80 plus the number of bytes that follow.
func encodeTLV(tag iso7816.Tag, lengthSize int, value []byte) []byte {
	length := []byte{byte(len(value)) & 0x7F}
	if follow := lengthSize - 1; follow > 0 {
		length = append([]byte{0x80 | byte(follow)}, binary.BigEndian.AppendUint32(nil, uint32(len(value)))[4-follow:]...)
	}
	return slices.Concat(binary.BigEndian.AppendUint32(nil, uint32(tag))[4-tag.Size():], length, value)
}

func FuzzTLV(f *testing.F) {
	data := decodetest.Hex(fcp)
	for size := range len(data) + 1 {
		f.Add(data[:size])
	}
	f.Add(nested(2 * iso7816.MaxTLVDepth))
	f.Add(decodetest.Hex("5D 04 5F 2D 81 80 06 02 FF FF"))
	f.Fuzz(func(t *testing.T, data []byte) {
		tlvTree(t, data)
		var found decode.Findings
		iso7816.CheckTLV(data, &found)
		decodetest.SoundFindings(t, found)
		end := 0
		for o := range iso7816.Objects(data) {
			if slices.ContainsFunc(data[end:o.Offset], func(c byte) bool { return c != 0x00 && c != 0xFF }) {
				t.Errorf("more than padding is skipped before offset %d", o.Offset)
			}
			if o.State != iso7816.Whole {
				if len(found) == 0 {
					t.Errorf("the broken object at offset %d has no finding", o.Offset)
				}
				return
			}
			end = o.End()
			if !bytes.Equal(data[o.Offset:end], encodeTLV(o.Tag, o.ValueOffset-o.Offset-o.Tag.Size(), o.Value)) {
				t.Errorf("%+v does not encode to the bytes that it was read from", o)
			}
		}
	})
}
