package explain

import (
	"encoding/json"
	"testing"

	"github.com/ccidscope/ccidscope/internal/decodetest"
)

// Whatever is typed gets either an error or a summary and fields.
func FuzzExplain(f *testing.F) {
	for _, seed := range []string{
		"3B 00", "FF 11 13 FD", "00 A4 04 00 01 AA", "90 00", "00 C1 01 FE 3E", "6F 01 00 00 00 00 00 00 00 00 00",
		"03 06 65 00", "42 00 01 17 54", "60 01 4D 2C", "14 00 20 00 80 01 31", "09 02 09 00 01 01 00 80 32", "50",
	} {
		f.Add(decodetest.Hex(seed), false)
		f.Add(decodetest.Hex(seed), true)
	}
	f.Fuzz(func(t *testing.T, data []byte, answer bool) {
		for _, kind := range Kinds {
			if len(data) == 0 {
				return
			}
			result, err := kind.Explain(data, Options{Answer: answer})
			if err != nil {
				continue
			}
			// A TLP224 frame may be typed as the bytes that it spells.
			decodetest.Sound(t, &result.Tree, 2*len(data)+1)
			decodetest.SoundFindings(t, result.Findings)
			decodetest.Printable(t, string(result.Summary))
			if len(result.Summary) == 0 || len(result.Tree.Fields) == 0 || !json.Valid(result.AppendJSON(nil)) {
				t.Errorf("%s %X: %s", kind.Name, data, result.AppendJSON(nil))
			}
		}
	})
}
