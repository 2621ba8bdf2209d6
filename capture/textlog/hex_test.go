package textlog_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture/textlog"
)

func TestParseHex(t *testing.T) {
	for _, text := range []string{
		"00 A4 0C", "00a40c", "00:a4:0C", "00,A4, 0C", "0x00 0xA4 0X0c", "0x0,0xa4,0xc", "0x00A40C", "0x000xA40x0C",
		"00h A4h 0CH", "0h 0A4h Ch", "00hA4h0Ch", "00-A4-0C", `\x00\xa4\x0c`, "{0x00, 0xA4, 0x0C}", " 00A4\n0C\r\n", "\uFEFF00\u00A0A4\u202F0C",
	} {
		if got, err := textlog.ParseHex(text); err != nil || !bytes.Equal(got, []byte{0x00, 0xA4, 0x0C}) {
			t.Errorf("%q: %X, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"":           "no hex digits",
		"00 A 04":    "odd number of hex digits at position 4",
		"00A40":      "odd number of hex digits at position 1",
		"00\u00A0G4": "'G' at position 4",
		"00 0x":      "prefix at position 4",
		"00 \x1B":    `'\x1B' at position 4`,
	} {
		if _, err := textlog.ParseHex(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, expected %s", text, err, want)
		}
	}
}

func FuzzParseHex(f *testing.F) {
	f.Add("0x00, 0A4h:\\x0c")
	f.Fuzz(func(t *testing.T, text string) {
		data, err := textlog.ParseHex(text)
		if err != nil {
			return
		}
		if again, _ := textlog.ParseHex(fmt.Sprintf("% X", data)); !bytes.Equal(again, data) {
			t.Errorf("%X reads back as %X", data, again)
		}
	})
}

func TestIsText(t *testing.T) {
	noise := make([]byte, 512)
	rand.NewChaCha8([32]byte{}).Read(noise)
	var serial []byte
	for _, r := range records(t, sample(t, "gempc410-socat.socat.txt")) {
		serial = append(serial, r.Data...)
	}
	for head, want := range map[string]bool{
		"> 62":                                   true,
		"# \xC7\xE5\xEF\xE8 \xC4\xF3\n":          true,
		"# 喝迸仅层\n":                               true,
		"":                                       false,
		"60014D2C\x0360010061\x03":               false,
		"60" + strings.Repeat("41", 60) + "\x03": false,
		"\x03\x06\x65\x00\x00\x00\x00\x00\x00\x00\x00\x00\x60": false,
		string(noise):  false,
		string(serial): false,
	} {
		if textlog.IsText([]byte(head)) != want {
			t.Errorf("%.30q: expected %v", head, want)
		}
	}
}
