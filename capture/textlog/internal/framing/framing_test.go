package framing

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture/textlog/internal/entry"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
)

func parse(t *testing.T, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

const serialPoll = "03 06 65 00 00 00 00 01 02 00 00 00 63"

func TestFrameLength(t *testing.T) {
	for _, c := range []struct {
		dir  decode.Direction
		data string
		want int
	}{
		{decode.FromHost, "6F 05 01 00 00", 10 + 0x105},
		{decode.FromHost, "64 01 00 00 00", 11}, // an undefined type
		{decode.FromHost, "6F 05 00", entry.MoreNeeded},
		{decode.FromHost, "6A 82", 0},
		{decode.FromHost, "80 CA 9F 17 00", 0},
		{decode.FromReader, "80 CA 9F 17 00", 0}, // longer than any CCID message
		{decode.FromReader, "80 02 00 00 00", 12},
		{decode.FromHost, "42 00 03", 7},
		{decode.FromReader, "42 00 03", 0},
		{decode.FromReader, "24 00", entry.MoreNeeded},
		{decode.FromHost, "36 30 30 31 34 44 32 43 03", 9},
		{decode.FromHost, serialPoll, 13},
		{decode.FromReader, serialPoll + "03 15 16", 16},
		{decode.FromReader, serialPoll + "03 06 81", entry.MoreNeeded},
		{decode.FromReader, serialPoll + "50 03", 0},
	} {
		if got := FrameLength(c.dir)(parse(t, c.data)); got != c.want {
			t.Errorf("%s from the %s: %d, expected %d", c.data, c.dir, got, c.want)
		}
	}
}

func TestCommand(t *testing.T) {
	for data, want := range map[string]ccid.Type{
		serialPoll:                      ccid.GetSlotStatus,
		"62 00 00 00 00 01 02 00 00 00": ccid.IccPowerOn,
		"62 00 00 00 00 01 02":          0,
		"81 00 00 00 00 01 02 00 00 00": 0,
		"":                              0,
	} {
		m, ok := Command(parse(t, data))
		if m.Type != want || ok != (want != 0) || ok && (m.Slot != 1 || m.Seq != 2) {
			t.Errorf("%s: %+v, %v", data, m, ok)
		}
	}
}

func TestIsCutAPDU(t *testing.T) {
	for dir, cases := range map[decode.Direction]map[string]bool{
		decode.FromHost: {
			"00 B0 00": true, "00 B0 00 00": false, "00 B0 00 00 20": false, "00 D6 00 00 02 01": true, "00 D6 00 00 02 01 02": false,
			"00 B0 00 00 00 01 00": false, "00 D6 00 00 00 01 00 AA": true,
		},
		decode.FromReader: {"": false, "90": true, "01 02 03": true, "01 90 00": false, "6A 82": false},
	} {
		for data, want := range cases {
			if IsCutAPDU(parse(t, data), dir) != want {
				t.Errorf("%s from the %s: expected %v", data, dir, want)
			}
		}
	}
}
