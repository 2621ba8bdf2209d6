package gemcore

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

func TestStateDecidesTheMeaning(t *testing.T) {
	const change = "12 40 7B 02 0D 04"
	for _, test := range []struct {
		name, script, want string
		slot               int
	}{
		{"default type", change, "Change Card Parameters", 0},
		{"type set", "17 EF > 00;" + change, "Change Transparent Parameters", 0},
		{"type refused", "17 EF > 01;" + change, "Change Card Parameters", 0},
		{"type from a poll", "17 > 00 06 FF 7B 02 0D 04;" + change, "Change Transparent Parameters", 0},
		{"restart", "17 EF > 00; 0C 00 00 00;" + change, "Change Card Parameters", 0},
		{"main type is not the auxiliary's", "17 EF > 00; 1D 00 44 00 00", "Exchange APDU", 1},
		{"each auxiliary card has a type", "1F 09 03 > 00; 1F 02 04 > 00; 1B 00 B0 00 00 01", "ISO Output", 4},
		{"auxiliary card from a poll", "1F > 00 56 09 00 00 00 00; 1B 00 B0 00 00 01", "Read Card Memory", 5},
		{"a block shows transparent mode", "15 00 00 04 00 44 00 00 40", "Exchange Block", 0},
		{"unless the type is known", "17 02 > 00; 15 00 C1 01 FE 3E", "Exchange APDU", 0},
		{"an APDU that sums to zero", "15 00 B0 01 B1 00", "Exchange APDU", 0},
	} {
		if call := play(test.script).call; call.Name() != test.want || call.Slot() != test.slot {
			t.Errorf("%s: got %s in slot %d, want %s in slot %d", test.name, call.Name(), call.Slot(), test.want, test.slot)
		}
	}
}

func TestReaderString(t *testing.T) {
	for script, want := range map[string]string{
		"11 > 00": "",
		"0A 02; 01 00 01 > 00 01; 17 00 45 > 00 45; 1F 03 02 > 00": "auxiliary card 2: GPM256 memory card; EMV mode; ROS commands on; TLP mode off; 38400 baud, 8N1",
	} {
		if got := play(script).reader.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestCallFacts(t *testing.T) {
	type facts struct{ up, down, polling, silent bool }
	for script, want := range map[string]facts{
		"12 13": {up: true}, "6E 00 00 00": {up: true}, "12 F0 01": {}, "12 08 FE": {},
		"11": {down: true}, "17": {polling: true}, "1F": {polling: true}, "17 00": {},
		"17 02 > 00; 17 09": {down: true}, "17 02 > 00; 17 EF": {}, "17 12 > 00; 17 EF": {down: true},
		"23 01 00 67 01 05": {silent: true}, "0C 00 00 00": {down: true, silent: true},
	} {
		c := play(script).call
		if got := (facts{c.PowersUp(), c.PowersDown(), c.Polling(), !c.ExpectsAnswer()}); got != want {
			t.Errorf("%s: got %+v, want %+v", script, got, want)
		}
	}
	if size := reflect.TypeFor[Call]().Size(); size > 12 {
		t.Errorf("a Call takes %d bytes", size)
	}
}

func TestLineAfter(t *testing.T) {
	for command, want := range map[string]Line{
		"0A 01": {76800, 8, false}, "0A 02": {38400, 8, false}, "0A 1B": {19200, 7, true}, "0A 07": {1200, 8, false},
		"0C 00 00 00": {9600, 8, false}, "0A 00": {}, "0A": {}, "0A 02 00": {}, "11": {}, "": {},
	} {
		if got, ok := LineAfter(decodetest.Hex(command)); got != want || ok != (want != Line{}) {
			t.Errorf("%s: got %+v, %v, want %+v", command, got, ok, want)
		}
	}
}

func TestCardStatusAndVersion(t *testing.T) {
	for answer, want := range map[string]CardStatus{
		"00 0E 02 13 00 20 45": {true, true, 1}, "00 06 02 11 00 0A 00": {true, true, 0},
		"00 0C 02 13 00 20 45": {true, false, -1}, "00 06 EF 7B 02 0D 04": {true, true, -1},
	} {
		s := play("17 >" + answer)
		if got, ok := s.call.CardStatus(s.answer); !ok || got != want {
			t.Errorf("%s: got %+v, want %+v", answer, got, want)
		}
	}
	s := play("22 05 3F E0 10 > 00 52 31 0A 00")
	if got, ok := s.call.Version(s.answer); !ok || got != `R1\x0A` {
		t.Errorf("the version is %q", got)
	}
}

func TestCardATR(t *testing.T) {
	const tlpOn, tlpOff = "01 00 09 > 00 09;", "01 00 01 > 00 01;"
	const padded, genuine = "3B A0 11 00 00 81 71 27 42 00 35", "3B A0 00 81 71 27 42 00 35"
	for _, test := range []struct {
		name, script, want string
		padded             bool
	}{
		{"the manual's example", tlpOn + "12 > 00" + padded, genuine, true},
		{"mode unknown", "12 > 00" + padded, genuine, true},
		{"mode off", tlpOff + "12 > 00" + padded, padded, false},
		{"not padded after all", tlpOn + "12 > 00" + genuine, genuine, false},
		{"historical bytes like the defaults", tlpOn + "12 > 00 3B 04 11 25 00 00", "3B 04 11 25 00 00", false},
		{"ROS power-up in TLP mode", "6E 00 00 00 > 00 28 02 0B" + padded, genuine, true},
		{"ROS power-up in ROS mode", tlpOff + "6E 00 00 00 > 00 01 02 09" + genuine, genuine, false},
		{"ROS power-up without a prefix", "6E 00 00 00 > 00" + genuine, genuine, false},
		{"rejected", "12 > A0" + genuine, genuine, false},
		{"mute", "12 > A2", "", false},
	} {
		s := play(test.script)
		if atr, padded := s.call.CardATR(s.answer); !bytes.Equal(atr, decodetest.Hex(test.want)) || padded != test.padded {
			t.Errorf("%s: got % X, %v", test.name, atr, padded)
		}
	}
}

func TestPPSRequest(t *testing.T) {
	for command, want := range map[string]string{
		"12 F1 11 13": "FF 11 13 FD", "12 F1 11 13 00": "FF 11 13 00", "1A F8 01": "FF 01 FE", "12 F1": "", "12 13": "",
	} {
		s := play(command)
		if got := s.call.PPSRequest(s.command); !bytes.Equal(got, decodetest.Hex(want)) {
			t.Errorf("%s: got % X, want %s", command, got, want)
		}
	}
}

func TestUSB(t *testing.T) {
	if name, ok := USBReader(0x08E6, 0x0430); !ok || name != "GemPC430" {
		t.Errorf("08E6:0430 is %q", name)
	}
	if _, ok := USBReader(0x08E6, 0x4433); ok {
		t.Error("the GemPC433 is a CCID reader")
	}
	for _, test := range []struct {
		frame, message string
		missing        int
		found          []string
	}{
		{"03 01 00 01", "01 00 01", 0, nil},
		{"05 22 05", "22 05", 3, []string{"gemcore.length"}},
		{"01 11 00", "11", 0, []string{"gemcore.length"}},
		{"", "", 1, nil},
	} {
		frame := USBFrame(decodetest.Hex(test.frame))
		if !bytes.Equal(frame.Message(), decodetest.Hex(test.message)) || frame.Missing() != test.missing {
			t.Errorf("%s: got % X, %d missing", test.frame, frame.Message(), frame.Missing())
		}
		var found decode.Findings
		frame.Check(decode.FromHost, &found)
		decodetest.Findings(t, found, test.found...)
		call := new(Reader).Identify(frame.Message())
		decodetest.NoGaps(t, decodetest.Tree(t, decode.Bytes{Data: frame}, func(v decode.View) { call.DescribeCommand(frame.Describe(v)) }))
	}
}
