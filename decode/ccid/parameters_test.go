package ccid

import (
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

func TestCheckAgainst(t *testing.T) {
	const (
		t0          = "3B 16 96 41 73 74 72 69 64"
		t1          = "3B F5 13 00 00 81 31 20 45 4C 41 42 30 31 7D"
		t1CRC       = "3B F5 13 00 00 81 71 20 45 01 4C 41 42 30 31 3C"
		leastGuard  = "3B F0 13 00 FF 81 31 20 45 C9"
		t0Guard     = "3B 40 05"
		specific    = "3B 90 13 10 00"
		contactless = "3B 8F 80 01 80 4F 0C A0 00 00 03 06 03 00 01 00 00 00 00 6A"
	)
	for _, test := range []struct{ atr, pps, data, want string }{
		// What libccid sends in the recordings.
		{t0, "FF 10 96 79", "96 00 00 0A 00", ""},
		{t1, "FF 11 13 FD", "13 10 00 45 00 20 00", ""},
		{t1CRC, "FF 11 13 FD", "13 11 00 45 00 20 00", ""},
		{t1, "", "13 10 00 45 00 20 00", ""},

		{t0, "", "11 00 00 0A 00", ""},
		{t0, "", "94 00 FF 0A 00", ""},
		{t0, "FF 00 FF", "01 00 00 0A 00", ""},
		{contactless, "", "11 00 01 0A 00", ""},
		{t0, "FF 00 FF", "96 00 00 0A 00", "warning host the PPS agreed on 11"},
		{t0, "", "97 00 00 0A 00", "warning host at best 96"},
		{specific, "", "11 00 00 0A 00", "warning host specific mode is 13"},
		{specific, "", "13 10 00 4D 00 20 00", "warning host specific mode is T=0"},
		{t1, "FF 11 13 FD", "13 00 00 0A 00", "warning host agreed on T=1"},
		{t0, "", "11 10 00 4D 00 20 00", "warning host offers T=0"},
		{t0, "", "11 00 00 05 00", "warning host WI 10"},
		{t0, "", "11 02 00 0A 00", "note host direct convention"},
		{t0Guard, "", "11 00 00 0A 00", "warning host guard time 5"},
		{t0Guard, "", "11 00 08 0A 00", "note host guard time 5"},
		{leastGuard, "", "13 10 00 45 00 20 00", "warning host guard time 255"},
		{leastGuard, "", "13 10 02 45 00 20 00", "note host guard time 255"},
		{t1, "", "13 10 00 75 00 20 00", "note host BWI 4"},
		{t1, "", "13 10 00 35 00 20 00", "warning host BWI 4"},
		{t1, "", "13 10 00 41 00 20 00", "warning host CWI 5"},
		{t1, "", "13 10 00 45 00 FE 00", "warning host bIFSC 32"},
		{t1CRC, "", "13 10 00 45 00 20 00", "warning host asks for a CRC"},
	} {
		data := hex(test.data)
		p, ok := ParseParameters(answeredProtocol(data), data)
		if !ok {
			t.Fatalf("%s does not parse", test.data)
		}
		var agreed *iso7816.PPS
		if test.pps != "" {
			agreed = new(iso7816.ParsePPS(hex(test.pps)))
		}
		var found decode.Findings
		p.CheckAgainst(iso7816.ParseATR(hex(test.atr)), agreed, decode.Host, &found)
		expectFinding(t, found, dissect.Either(test.want == "", "", "ccid.parameters "+test.want))
	}
}
