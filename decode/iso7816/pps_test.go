package iso7816_test

import (
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

func pps(text string) iso7816.PPS { return iso7816.ParsePPS(decodetest.Hex(text)) }

func TestPPSAlone(t *testing.T) {
	for _, c := range []struct {
		pps         string
		shaped      bool
		id, summary string
	}{
		{"FF 11 13 FD", true, "", "T=1, Fi 372, Di 4"},
		{"FF 00 FF", true, "", "T=0, default speed"},
		{"FF 21 05 DB", true, "", "T=1, default speed"},
		{"FF 11 13 A7", true, "pps.pck", "T=1, Fi 372, Di 4"},
		{"FF 11 EE", false, "pps.length", "incomplete: FF11EE"},
		{"FF 81 7E", false, "pps.format", "T=1, default speed"},
		{"6E 00", false, "pps.format", "no PPSS: 6E00"},
	} {
		var found decode.Findings
		pps(c.pps).Check(decode.Card, &found)
		decodetest.Findings(t, found, strings.Fields(c.id)...)
		if shaped, summary := iso7816.IsPPS(decodetest.Hex(c.pps)), string(pps(c.pps).AppendSummary(nil)); shaped != c.shaped || summary != c.summary {
			t.Errorf("%s: got %v, %q; want %v, %q", c.pps, shaped, summary, c.shaped, c.summary)
		}
	}
	if iso7816.IsPPS(decodetest.Hex("FF CA 00 00 00")) {
		t.Error("a class FF command passes for a PPS")
	}
}

func TestPPSAnswer(t *testing.T) {
	for _, c := range []struct{ request, answer, id string }{
		{"FF 11 13 FD", "FF 11 13 FD", ""},
		{"FF 11 13 FD", "FF 01 FE", ""},
		{"FF 31 13 05 D8", "FF 21 05 DB", ""},
		{"FF 11 13 FD", "FF 11 12 00", ""}, // Damage is reported once, by Check.
		{"FF 11 13 FD", "FF 11 12 FC", "pps.mismatch"},
		{"FF 11 13 FD", "FF 10 13 FC", "pps.mismatch"},
		{"FF 01 FE", "FF 11 13 FD", "pps.mismatch"},
	} {
		var found decode.Findings
		pps(c.answer).CheckAnswer(pps(c.request), &found)
		decodetest.Findings(t, found, strings.Fields(c.id)...)
	}
}

func TestPPSRequest(t *testing.T) {
	for _, c := range []struct {
		atr, request, id string
		severity         decode.Severity
	}{
		{atrT1, "FF 11 13 FD", "", 0},
		{atrT1, "FF 01 FE", "", 0},
		{"", "FF 11 13 FD", "", 0},
		{atrT1, "FF 11 12 FC", "pps.speed", decode.Note},
		{atrT1, "FF 11 7F 91", "pps.speed", decode.Warning},
		{atrT1, "FF 10 13 FC", "pps.protocol", decode.Warning},
		{atrSpecific, "FF 11 96 78", "pps.specific-mode", decode.Warning},
	} {
		var found decode.Findings
		pps(c.request).CheckRequest(iso7816.ParseATR(decodetest.Hex(c.atr)), &found)
		decodetest.Findings(t, found, strings.Fields(c.id)...)
		if found.Worst() != c.severity {
			t.Errorf("%s: got %v, want severity %v", c.request, found, c.severity)
		}
	}
}

func FuzzPPS(f *testing.F) {
	for _, text := range []string{"", "FF", "FF 71", "FF 71 96 01 02 1B", "FF 11 13 FD 00", "90 00"} {
		f.Add(decodetest.Hex(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p := iso7816.ParsePPS(data)
		decodetest.NoGaps(t, decodetest.Tree(t, decode.Bytes{Data: data}, p.Describe))
		decodetest.Printable(t, string(p.AppendSummary(nil)))
		var found decode.Findings
		p.CheckAnswer(p, &found)
		decodetest.Findings(t, found)
		p.Check(decode.Host, &found)
		p.CheckRequest(iso7816.ParseATR(decodetest.Hex(atrT1)), &found)
		decodetest.SoundFindings(t, found)
	})
}
