package iso7816_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

// standardATR is an ATR read by the letter of ISO/IEC 7816-3 clause 8.2, apart from the parser.
type standardATR struct {
	// values holds the interface bytes by name, such as "TA1", and the first of each for T=1 as "TA for T=1".
	values map[string]int
	// protocols are the T of each TD.
	protocols []int
	hasTCK    bool
	length    int
}

// readByStandard returns false if data ends before its interface bytes do.
func readByStandard(data []byte) (s standardATR, ok bool) {
	if len(data) < 2 {
		return s, false
	}
	s.values = map[string]int{}
	at := 2
	for i, indicator := 1, int(data[1]); indicator>>4 != 0; i++ {
		for bit, letter := range "ABCD" {
			if indicator&(0x10<<bit) == 0 {
				continue
			}
			if at == len(data) {
				return s, false
			}
			s.values[fmt.Sprintf("T%c%d", letter, i)] = int(data[at])
			if name := fmt.Sprintf("T%c for T=1", letter); i > 2 && indicator&15 == 1 {
				s.values[name] = s.value(name, int(data[at]))
			}
			at++
		}
		if indicator, ok = s.values[fmt.Sprint("TD", i)]; ok {
			s.protocols = append(s.protocols, indicator&15)
			s.hasTCK = s.hasTCK || indicator&15 != 0
		}
	}
	s.length = at + int(data[1]&15)
	if s.hasTCK {
		s.length++
	}
	return s, true
}

func (s standardATR) value(name string, absent int) int {
	if value, ok := s.values[name]; ok {
		return value
	}
	return absent
}

func hasFinding(data []byte, id string) bool {
	var found decode.Findings
	iso7816.ParseATR(data).Check(&found)
	return slices.ContainsFunc(found, func(f decode.Finding) bool { return f.ID == id })
}

// holdToStandard checks an ATR's framing and parameters against clauses 8, 10.2 and 11.4.
func holdToStandard(t *testing.T, data []byte) {
	t.Helper()
	a := iso7816.ParseATR(data)
	// ISO/IEC 7816-10 has the answers of memory cards, which are four bytes long, behind 3B 04 or bare.
	if len(data) == 0 || len(data) == 4 && a.MemoryCard() {
		return
	}
	wrongTS := data[0] != 0x3B && data[0] != 0x3F
	if hasFinding(data, "atr.ts") != wrongTS {
		t.Errorf("% X: atr.ts should be %v", data, wrongTS)
	}
	if wrongTS {
		return
	}
	s, ok := readByStandard(data)
	if wrongLength := !ok || len(data) != s.length || len(data) > 33; hasFinding(data, "atr.length") != wrongLength {
		t.Errorf("% X: atr.length should be %v", data, wrongLength)
	}
	if !ok {
		if a.Length() <= len(data) {
			t.Errorf("% X is cut, yet its length is %d", data, a.Length())
		}
		return
	}
	var sum byte
	for _, c := range data[1:] {
		sum ^= c
	}
	if wrongTCK := len(data) == s.length && s.hasTCK && sum != 0; hasFinding(data, "atr.tck") != wrongTCK {
		t.Errorf("% X: atr.tck should be %v", data, wrongTCK)
	}
	expectParameters(t, data, s)
}

func expectParameters(t *testing.T, data []byte, s standardATR) {
	t.Helper()
	type parameters struct {
		length, speed, n, wi, ifsc, bwi, cwi int
		inverse, specific, crc               bool
	}
	a := iso7816.ParseATR(data)
	got := parameters{a.Length(), int(a.Speed()), a.GuardTime(), a.WI(), a.IFSC(), a.BWI(), a.CWI(), a.Inverse(), a.SpecificMode(), a.UsesCRC()}
	want := parameters{
		length: s.length, speed: s.value("TA1", 0x11), n: s.value("TC1", 0), wi: s.value("TC2", 10),
		ifsc: s.value("TA for T=1", 32), bwi: s.value("TB for T=1", 4<<4) >> 4, cwi: s.value("TB for T=1", 13) & 15,
		inverse: data[0] == 0x3F, specific: s.value("TA2", -1) >= 0, crc: s.value("TC for T=1", 0)&1 == 1,
	}
	if got != want {
		t.Errorf("% X: got %+v, want %+v", data, got, want)
	}

	// Without TD1 the only offer is T=0. T=15 is no protocol, and is invalid in TD1.
	first := s.value("TD1", 0) & 15
	if first == 15 {
		return
	}
	if want := s.value("TA2", first) & 15; a.DefaultProtocol() != want {
		t.Errorf("% X: the protocol in force is T=%d, want T=%d", data, a.DefaultProtocol(), want)
	}
	for protocol := range 16 {
		if want := protocol == first || protocol != 15 && slices.Contains(s.protocols, protocol); a.Offers(protocol) != want {
			t.Errorf("% X: the offer of T=%d should be %v", data, protocol, want)
		}
	}
}

func FuzzATR(f *testing.F) {
	for _, text := range []string{
		atrT0, atrYubiKey, atrUICC, atrMifare, atrSpecific, atrCRC, atrSLE4442,
		"3B 06 00 31 C0 05 90 00", "3F C0 FF 40 20 20", "3B 80 81 91 40 11 50 00", "A2 13 10 91",
	} {
		data := decodetest.Hex(text)
		for size := range len(data) + 1 {
			f.Add(data[:size])
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		exerciseATR(t, data)
		holdToStandard(t, data)
	})
}
