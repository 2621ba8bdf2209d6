package iso7816_test

import (
	"encoding/hex"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

const (
	atrT1       = "3B F5 13 00 00 81 31 20 45 4C 41 42 30 31 7D"
	atrT0       = "3B 16 96 41 73 74 72 69 64"
	atrYubiKey  = "3B FD 13 00 00 81 31 FE 15 80 73 C0 21 C0 57 59 75 62 69 4B 65 79 40"
	atrUICC     = "3B 9F 96 80 1F 87 80 31 E0 73 FE 21 1B 67 4A 4C 75 30 34 05 4B A9"
	atrMifare   = "3B 8F 80 01 80 4F 0C A0 00 00 03 06 03 00 01 00 00 00 00 6A"
	atrSpecific = "3B 90 96 11 81 96"
	atrCRC      = "3B 80 81 41 01 41"
	atrSLE4442  = "3B 04 A2 13 10 91"
)

func atrTree(t testing.TB, data []byte) *decode.Tree {
	t.Helper()
	tree := decodetest.Tree(t, decode.Bytes{Data: data}, iso7816.ParseATR(data).Describe)
	decodetest.NoGaps(t, tree)
	return tree
}

func TestATRParameters(t *testing.T) {
	type parameters struct {
		t0, t1                          bool
		protocol, n, wi, ifsc, bwi, cwi int
		speed                           iso7816.Speed
		specific, crc, inverse          bool
	}
	for text, want := range map[string]parameters{
		"3B 00":          {t0: true, wi: 10, ifsc: 32, bwi: 4, cwi: 13, speed: 0x11},
		"3F C0 FF 40 20": {t0: true, n: 255, wi: 32, ifsc: 32, bwi: 4, cwi: 13, speed: 0x11, inverse: true},
		atrYubiKey:       {t1: true, protocol: 1, wi: 10, ifsc: 254, bwi: 1, cwi: 5, speed: 0x13},
		atrMifare:        {t0: true, t1: true, wi: 10, ifsc: 32, bwi: 4, cwi: 13, speed: 0x11},
		atrSpecific:      {t1: true, protocol: 1, wi: 10, ifsc: 32, bwi: 4, cwi: 13, speed: 0x96, specific: true},
		atrCRC:           {t1: true, protocol: 1, wi: 10, ifsc: 32, bwi: 4, cwi: 13, speed: 0x11, crc: true},
		// TA3 after T=15 gives classes, not IFSC.
		atrUICC: {t0: true, wi: 10, ifsc: 32, bwi: 4, cwi: 13, speed: 0x96},
		// Only the first TA for T=1 is IFSC.
		"3B 80 81 91 40 11 50 91": {t1: true, protocol: 1, wi: 10, ifsc: 64, bwi: 4, cwi: 13, speed: 0x11},
	} {
		data := decodetest.Hex(text)
		a := iso7816.ParseATR(data)
		got := parameters{a.Offers(0), a.Offers(1), a.DefaultProtocol(), a.GuardTime(), a.WI(), a.IFSC(), a.BWI(), a.CWI(),
			a.Speed(), a.SpecificMode(), a.UsesCRC(), a.Inverse()}
		if got != want || a.Length() != len(data) || a.Offers(15) {
			t.Errorf("%s: got %+v of length %d, want %+v", text, got, a.Length(), want)
		}
	}
}

func TestATRSummary(t *testing.T) {
	for text, want := range map[string]string{
		atrT0:               `T=0, Fi 512, Di 32, "Astrid"`,
		atrYubiKey:          `T=1, Fi 372, Di 4, IFSC 254, "YubiKey"`,
		atrSpecific:         "T=1 in specific mode, Fi 512, Di 32, IFSC 32",
		atrCRC:              "T=1, Fi 372, Di 1, IFSC 32, CRC",
		atrMifare:           "storage card, MIFARE Classic 1K, ISO 14443 A part 3",
		atrSLE4442:          "memory card A2131091, 2-wire bus, 256 bytes",
		"92 23 10 91":       "memory card 92231091, 3-wire bus, 1024 bytes",
		"3B 04 07 3C 85 92": "T=0, or a memory card, 073C8592",
		"3B 81 80 01 80 80": "contactless form, T=0 T=1",
		"3B F5 13":          "incomplete: 3BF513",
	} {
		if got := string(iso7816.ParseATR(decodetest.Hex(text)).AppendSummary(nil)); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestATRFields(t *testing.T) {
	for _, c := range []struct{ atr, name, value, meaning string }{
		{atrUICC, "atr.TA1", "96", "16 cycles an etu, 250000 bit/s at 4 MHz"},
		{atrUICC, "atr.maxRate", "312500", "5 MHz"},
		{atrUICC, "atr.clockStop", "2", "state H"},
		{atrUICC, "atr.classes", "7", "A (5 V)"},
		{atrUICC, "atr.services.access", "0", "READ RECORD"},
		{atrUICC, "atr.channels", "4", ""},
		{atrYubiKey, "atr.extendedLength", "1", ""},
		{atrYubiKey, "atr.CWI", "5", "43 etu"},
		{atrYubiKey, "atr.TCK", "40", "correct"},
		{atrSpecific, "atr.modeFixed", "1", "cannot change"},
		{atrMifare, "atr.cardName", "0001", "MIFARE Classic 1K"},
		{atrSLE4442, "atr.H2", "13", "256 bytes"},
		{"3B 06 00 31 C0 05 90 00", "atr.lcs", "05", "operational, activated"},
		{"3B 80 01 01", "atr.TCK", "01", "should be 81"},
		{"3B 00", "atr.WWT", "892800", ""},
	} {
		decodetest.Field(t, atrTree(t, decodetest.Hex(c.atr)), c.name, c.value, c.meaning)
	}
}

func TestATRCheck(t *testing.T) {
	for _, c := range []struct {
		atr, id  string
		severity decode.Severity
	}{
		{atr: atrT0}, {atr: atrT1}, {atr: atrUICC}, {atr: atrMifare}, {atr: atrSLE4442}, {atr: atrSpecific}, {atr: "A2 13 10 91"},
		{"", "atr.length", decode.Error},
		{"3B", "atr.length", decode.Error},
		{"3B 16 96 41 73 74", "atr.length", decode.Error},
		{"3B 80 01", "atr.length", decode.Warning},
		{"3B 00 12 34", "atr.length", decode.Warning},
		{"3B 10 96 86", "atr.length", decode.Note},
		{"3B 80" + strings.Repeat("80", 32) + "00", "atr.length", decode.Error},
		{"3B 80 01 01", "atr.tck", decode.Error},
		{"03 59 5B", "atr.ts", decode.Error},
		{"3B 10 7F", "atr.reserved", decode.Note},
		{"3B 90 7F 10 00", "atr.reserved", decode.Warning},
		{"3B 80 40 00", "atr.reserved", decode.Warning},
		{"3B 80 81 21 A5 85", "atr.reserved", decode.Warning},
		{"3B 80 81 11 FF EF", "atr.ifsc", decode.Warning},
		{"3B 80 10 01", "atr.protocol", decode.Note},
	} {
		var found decode.Findings
		iso7816.ParseATR(decodetest.Hex(c.atr)).Check(&found)
		decodetest.Findings(t, found, strings.Fields(c.id)...)
		if found.Worst() != c.severity {
			t.Errorf("%s: got %v, want severity %v", c.atr, found, c.severity)
		}
	}
}

func TestSpeed(t *testing.T) {
	const clock = 3720 // An etu at the default speed is then 100 µs.
	s := iso7816.DefaultSpeed
	if got := s.BitRate(clock); got != 10000 {
		t.Errorf("bit rate %d", got)
	}
	for _, c := range []struct {
		name      string
		got, want time.Duration
	}{
		{"WWT is 9600 etu", s.WWT(10, clock), 960 * time.Millisecond},
		{"WWT ignores Di", iso7816.Speed(0x13).WWT(10, clock), 960 * time.Millisecond},
		{"BWT is 15371 etu", s.BWT(4, clock), 1537100 * time.Microsecond},
		{"CWT is 8203 etu", s.CWT(13, clock), 820300 * time.Microsecond},
		{"CWT follows Di", iso7816.Speed(0x13).CWT(5, clock), 1075 * time.Microsecond},
		{"reserved Di", iso7816.Speed(0x10).BWT(4, clock), 0},
		{"no clock", s.BWT(4, 0), 0},
	} {
		if c.got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, c.got, c.want)
		}
	}
}

func TestEveryListedATRDecodes(t *testing.T) {
	list, err := os.ReadFile("/usr/share/pcsc/smartcard_list.txt")
	if err != nil {
		t.Skip("pcsc-tools is not installed")
	}
	count := 0
	for line := range strings.Lines(string(list)) {
		if data, err := hex.DecodeString(strings.Join(strings.Fields(line), "")); err == nil && line[0] == '3' {
			exerciseATR(t, data)
			holdToStandard(t, data)
			count++
		}
	}
	if count < 1000 {
		t.Errorf("only %d ATRs in the list", count)
	}
}

func exerciseATR(t *testing.T, data []byte) {
	t.Helper()
	a := iso7816.ParseATR(data)
	atrTree(t, data)
	decodetest.Printable(t, string(a.AppendSummary(nil)))
	var found decode.Findings
	a.Check(&found)
	decodetest.SoundFindings(t, found)
	if len(found) == 0 && a.Length() != len(data) {
		t.Errorf("% X passes, though it should have %d bytes", data, a.Length())
	}
}
