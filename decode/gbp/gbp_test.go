package gbp

import (
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

func TestScan(t *testing.T) {
	for _, c := range []struct {
		bytes string
		size  int
		match decode.Match
	}{
		{"42 00 03 01 00 01 41 24", 7, decode.Intact},
		{"24 E0 00 C4", 4, decode.Intact},
		{"24 81 00 A4", 4, decode.Damaged},
		{"42 40 05 22 05", 0, decode.Incomplete},
		{"42", 0, decode.Incomplete},
		{"43 00 01 17 55", 0, decode.NoMatch},
		{"42 20", 0, decode.NoMatch},
		{"42 81 01", 0, decode.NoMatch},
		{"42 00 00 42", 0, decode.NoMatch},
	} {
		if size, match := Scan(decodetest.Hex(c.bytes)); size != c.size || match != c.match {
			t.Errorf("%s: size %d and match %d, want %d and %d", c.bytes, size, match, c.size, c.match)
		}
	}
}

func follow(t *testing.T, blocks ...string) (found decode.Findings) {
	var state iso7816.T1State
	for _, text := range blocks {
		var b Block
		var step iso7816.T1Step
		b.Parse(decodetest.Hex(text), false)
		b.Check(false, &found)
		b.Step(&step, &state, &found)
		decodetest.NoGaps(t, decodetest.Tree(t, decode.Bytes{Data: b.Raw}, func(v decode.View) { b.Describe(v, &step) }))
	}
	return found
}

func TestConversations(t *testing.T) {
	const command0, answer0, command1, answer1 = "42 00 01 17 54", "24 00 01 00 25", "42 40 01 17 14", "24 40 01 00 65"
	decodetest.Findings(t, follow(t, command0, answer0, command1, answer1))
	decodetest.Findings(t, follow(t, command0, "24 00 01 00 26", "42 81 00 C3", answer0), "gbp.edc")
	decodetest.Findings(t, follow(t, command0, "24 83 00 A7", command0, answer0), "gbp.rejected")
	decodetest.Findings(t, follow(t, command0, answer0, "42 C0 00 82", "24 E0 00 C4", command0, answer0), "gbp.resynch")

	found := follow(t, command0, answer0, command1, answer0)
	decodetest.Findings(t, found, "gbp.sequence")
	if found[0].Side != decode.Reader {
		t.Errorf("the reader's wrong bit is put down to the %v", found[0].Side)
	}
}

func FuzzBlock(f *testing.F) {
	f.Add(decodetest.Hex("42 00 03 01 00 01 41"))
	f.Add(decodetest.Hex("24 A1 00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var b Block
		b.Parse(data, false)
		var found decode.Findings
		b.Check(false, &found)
		decodetest.SoundFindings(t, found)
		decodetest.NoGaps(t, decodetest.Tree(t, decode.Bytes{Data: data}, func(v decode.View) { b.Describe(v, nil) }))
		if size, match := Scan(data); match == decode.Intact && size == len(data) && len(found) > 0 {
			t.Errorf("an intact block has findings %v", found)
		}
	})
}
