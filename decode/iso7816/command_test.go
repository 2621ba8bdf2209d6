package iso7816_test

import (
	"bytes"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

var commandCases = []struct {
	apdu, shape, data string
	ne                int
	extended          bool
}{
	{"00 44 00 00", "1", "", 0, false},
	{"00 B0 00 00 10", "2S", "", 16, false},
	{"00 B0 00 00 00", "2S", "", 256, false},
	{"00 D6 00 00 02 AA BB", "3S", "AA BB", 0, false},
	{"00 88 00 00 01 AA 00", "4S", "AA", 256, false},
	{"00 B0 00 00 00 01 02", "2E", "", 258, true},
	{"00 B0 00 00 00 00 00", "2E", "", 65536, true},
	{"00 D6 00 00 00 00 01 AA", "3E", "AA", 0, true},
	{"00 88 00 00 00 00 01 AA 02 00", "4E", "AA", 512, true},
	{"", "malformed", "", 0, false},
	{"00 A4 04", "malformed", "", 0, false},
	{"00 A4 04 00 00 00", "malformed", "00", 0, false},
	{"00 D6 00 00 03 AA", "malformed", "AA", 0, false},
	{"00 D6 00 00 01 AA BB CC", "malformed", "AA BB CC", 0, false},
	{"00 88 00 00 00 00 01 AA 00", "malformed", "AA 00", 0, true},
	{"00 88 00 00 00 00 00 01 00", "malformed", "01 00", 0, true},
}

func TestParseCommand(t *testing.T) {
	for _, c := range commandCases {
		got := iso7816.ParseCommand(decodetest.Hex(c.apdu))
		if got.Case.String() != c.shape || !bytes.Equal(got.Data, decodetest.Hex(c.data)) || got.Ne != c.ne || got.Extended() != c.extended {
			t.Errorf("%s: got %+v", c.apdu, got)
		}
	}
}

func TestCheckT0(t *testing.T) {
	for apdu, faults := range map[string]int{"90 60 00 00 00": 1, "00 9F 00 00": 1, "00 A4 00 00": 0, "FF 9A 01 01 00": 0} {
		var found decode.Findings
		if iso7816.ParseCommand(decodetest.Hex(apdu)).CheckT0(&found); len(found) != faults {
			t.Errorf("%s: found %v", apdu, found)
		}
		decodetest.SoundFindings(t, found)
	}
}

func TestClass(t *testing.T) {
	for _, c := range []struct {
		cla     byte
		channel int
		chained bool
		sm      iso7816.SecureMessaging
	}{
		{0x00, 0, false, iso7816.NoSM},
		{0x13, 3, true, iso7816.NoSM},
		{0x0C, 0, false, iso7816.StandardSMWithHeader},
		{0x40, 4, false, iso7816.NoSM},
		{0x7F, 19, true, iso7816.StandardSM},
		{0x85, 1, false, iso7816.ProprietarySM},
		{0xE0, 4, false, iso7816.ProprietarySM},
		{0x90, 0, false, iso7816.NoSM},
		{0xFF, 0, false, iso7816.NoSM},
	} {
		got := iso7816.ParseCommand([]byte{c.cla, 0xB0, 0, 0})
		if got.Channel() != c.channel || got.Chained() != c.chained || got.SecureMessaging() != c.sm {
			t.Errorf("CLA %02X: channel %d, chained %v, %v", c.cla, got.Channel(), got.Chained(), got.SecureMessaging())
		}
	}
}

func TestStatusWord(t *testing.T) {
	for _, c := range []struct {
		sw        iso7816.StatusWord
		meaning   string
		available int
	}{
		{0x9000, "OK", 0},
		{0x6A82, "file not found", 0},
		{0x6100, "more data available", 256},
		{0x6C04, "wrong Le", 4},
		{0x69F0, "command not allowed", 0},
		{0x91AF, "defined by the application", 0},
		{0x6000, "not a valid status word", 0},
		{0x3033, "not a valid status word", 0},
	} {
		if c.sw.Meaning() != c.meaning || c.sw.Available() != c.available {
			t.Errorf("%04X: %q, %d", uint16(c.sw), c.sw.Meaning(), c.sw.Available())
		}
	}
	if data, sw, ok := iso7816.SplitResponse([]byte{1, 0x90, 0}); len(data) != 1 || sw != iso7816.Success || !ok {
		t.Errorf("split into % X, %04X, %v", data, uint16(sw), ok)
	}
	if _, _, ok := iso7816.SplitResponse([]byte{0x90}); ok {
		t.Error("one byte has a status word")
	}
}

func TestCardParsersDoNotAllocate(t *testing.T) {
	atr, apdu, fci := decodetest.Hex(atrUICC), decodetest.Hex("00 88 00 00 01 AA 00"), decodetest.Hex("6F 04 84 02 3F 00")
	var found decode.Findings
	allocations := testing.AllocsPerRun(10, func() {
		iso7816.ParseCommand(apdu).Check(&found)
		if iso7816.ParseATR(atr).IFSC() != 32 || !iso7816.IsTLV(fci) || iso7816.StatusWord(0x63C2).Meaning() == "" {
			t.Error("wrong parse")
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzCommand(f *testing.F) {
	for _, c := range commandCases {
		f.Add(decodetest.Hex(c.apdu))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c := iso7816.ParseCommand(data)
		if !bytes.HasPrefix(data[c.DataOffset:], c.Data) {
			t.Errorf("data is not at offset %d", c.DataOffset)
		}
		var found decode.Findings
		if c.Check(&found); c.Case == iso7816.Malformed {
			decodetest.Findings(t, found, "apdu.length")
		} else if len(found) > 0 || len(c.Data) != c.Nc {
			t.Errorf("%+v has findings %v", c, found)
		}
	})
}
