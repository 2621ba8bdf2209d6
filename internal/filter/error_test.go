package filter

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/trace"
)

var refusals = []struct {
	text   string
	column int
	says   string
}{
	{"apdu.sww == 9000", 1, "did you mean apdu.sw?"},
	{"slot == 0 && latnecy > 1s", 14, "did you mean latency?"},
	{"atr.ta1", 1, "did you mean atr.TA1?"},
	{"ins == A4", 1, "did you mean apdu.ins?"},
	{"iso7816.apdu.ins", 1, "did you mean apdu.ins?"},
	{"usbccid.bSeq", 1, "did you mean ccid.bSeq?"},
	{"9000 == apdu.sw", 1, "no field is named 9000"},
	{`summary == "é" && x`, 19, "no field"},

	{"apdu.sw = 9000", 9, "did you mean ==?"},
	{"atr | pps", 5, "did you mean ||?"},
	{"apdu.sw ==", 11, "expected a value"},
	{"atr &&", 7, "expected a field name"},
	{"atr pps", 5, "expected &&"},
	{"bytes contians 00", 7, "did you mean contains?"},
	{"(atr || pps", 1, "never closed"},
	{"atr)", 4, "expected &&"},
	{"n in {1, 2", 6, "never closed"},
	{"n in {}", 7, "expected a value"},
	{"n in 1", 6, "a set"},
	{"n in {5..1}", 10, "ends before"},
	{`summary == "x`, 12, "never closed"},
	{"0 < n < 5", 1, "no field"},
	{"apdu.sw == 6Axx", 12, "hex number"},
	{"apdu.sw == 9000 || 6100", 20, "no field"},

	{"apdu.ins == 164", 13, "did you mean 0xA4?"},
	{"apdu.sw == 36864", 12, "did you mean 0x9000?"},
	{"apdu.sw == 61", 12, "has 2 bytes"},
	{"apdu.ins == 9000", 13, "has 1 byte"},
	{"apdu.ins == -10", 13, "hex number"},
	{"usb.idVendor == e6:08", 17, "hex number"},
	{"ccid.bStatus & 64", 16, "decimal or hex"},
	{"ccid.bStatus & 0", 16, "must have a bit set"},
	{"ccid.bStatus & 0x100", 16, "none outside"},
	{"apdu.sw & 0xFF00 == 0x61", 21, "outside the mask"},
	{"t1.len == FE", 11, "did you mean 0xFE?"},
	{"t1.len == 020", 11, "looks like hex"},
	{"n > 99999999999999999999", 5, "64 bits"},
	{"n > 5ms", 5, "whole number"},
	{"latency > 50", 11, "unit"},
	{"latency & 1", 9, "is a duration"},

	{`bytes contains "3f00"`, 16, "3F:00 for those bytes, or 33:66:30:30"},
	{"bytes contains 3f0", 16, "two digits each"},
	{"bytes contains LAB", 16, "quoted text"},
	{`bytes contains "\q"`, 16, "unknown escape"},
	{`bytes matches "a"`, 7, "use contains"},
	{"bytes > 5", 7, "len()"},
	{"bytes[2:3] == 6F", 15, "[offset:length]"},
	{"bytes[0:9] == 6F", 15, "has 9 bytes"},
	{"bytes[0] contains 0102", 19, "has 1 byte"},
	{"bytes[1:0]", 6, "a slice is"},
	{"bytes[-1:2]", 6, "past the end"},
	{"summary[0]", 8, "only bytes"},
	{"len(n)", 5, "len takes bytes"},

	{"apdu == 1", 6, "has no value"},
	{"apdu.sw contains 90", 9, "is a code"},
	{"summary > a", 9, "is text"},
	{"summary == apdu.text", 12, "another"},
	{`summary matches "("`, 17, "missing closing )"},
	{"t1.type == X", 12, "one of I, R, S"},
	{"dir == card", 8, "one of host, reader"},
	{"kind == adpu", 9, "did you mean apdu?"},
	{"finding.severity > warn", 20, "note, warning, error"},
	{"finding.id == t1.ecd", 15, "did you mean t1.edc?"},
	{"finding.id contains zzz", 21, "never"},
	{"polling == 2", 12, "false, true"},

	{strings.Repeat("(", 30000), MaxDepth + 2, "limit of 100"},
	{strings.Repeat("!", 30000), MaxDepth + 2, "limit of 100"},
	{strings.Repeat("n||", MaxLength), 1, "limit of 65536 bytes"},
}

func TestRefusals(t *testing.T) {
	for _, c := range refusals {
		_, err := Compile(c.text)
		fault, ok := errors.AsType[*SyntaxError](err)
		if !ok || fault.Column() != c.column || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%.40s: got %v, want column %d and %q", c.text, err, c.column, c.says)
		}
	}
}

func TestCaret(t *testing.T) {
	for text, want := range map[string]string{
		"atr ||\tppps": "atr || ppps\n       ^^^^",
		"n ==":         "n ==\n    ^",
	} {
		_, err := Compile(text)
		if fault, ok := errors.AsType[*SyntaxError](err); !ok || fault.Caret() != want {
			t.Errorf("%q: got %#v", text, err)
		}
	}
}

func TestComplete(t *testing.T) {
	for text, want := range map[string][]string{
		"laten":                 {"latency"},
		"atr && !APDU.sw":       {"atr && !apdu.sw", "atr && !apdu.sw1", "atr && !apdu.sw2"},
		"len(resp":              {"len(response"},
		"dir == ":               {"dir == host", "dir == reader"},
		"finding.severity>=w":   {"finding.severity>=warning"},
		"kind in {atr, se":      {"kind in {atr, secure"},
		"kind in {atr} || pol":  {"kind in {atr} || polling"},
		"bytes co":              {"bytes contains"},
		"apdu.sw == 9":          nil,
		`summary contains "lat`: nil,
	} {
		if got := Complete(text); !slices.Equal(got, want) {
			t.Errorf("%q completes to %q, want %q", text, got, want)
		}
	}
}

func FuzzCompile(f *testing.F) {
	for _, c := range refusals {
		f.Add(c.text[:min(len(c.text), 200)])
	}
	f.Add(`(apdu.sw & 0xFF00) in {6100..6CFF} || !(bytes[-2:] == 90 00 and summary ~ "a\"") && len(command[5:]) gt 1`)
	events := eventsOf(f, trace.BothLevels)
	f.Fuzz(func(t *testing.T, text string) {
		Complete(text)
		matching(Search(text).Matcher(), events)
		filter, err := Compile(text)
		if err != nil {
			if fault, ok := errors.AsType[*SyntaxError](err); !ok || strings.Count(fault.Caret()+fault.Error(), "\n") != 1 {
				t.Fatalf("badly formed error %q", err)
			}
			return
		}
		opposite, err := Compile("!(" + text + ")")
		if err != nil {
			t.Skip("blank, or at a limit")
		}
		if got := len(matching(filter.Matcher(), events)) + len(matching(opposite.Matcher(), events)); got != len(events) {
			t.Fatalf("the filter and its negation match %d of %d rows", got, len(events))
		}
	})
}

// The first cell of a row in the manual's tables is a filter, and one that is refused has its remedy in the last.
func TestTheManualsExamples(t *testing.T) {
	page, err := os.ReadFile("../../docs/filters.md")
	if err != nil {
		t.Fatal(err)
	}
	rows := func(heading string) (cells [][]string) {
		_, table, _ := strings.Cut(string(page), "| "+heading+" |")
		table, _, _ = strings.Cut(table, "\n\n")
		for _, line := range strings.Split(table, "\n")[2:] {
			cells = append(cells, strings.Split(strings.ReplaceAll(line, `\|`, "|"), "`"))
		}
		return cells
	}
	for _, row := range rows("Filter") {
		mustCompile(t, row[1])
	}
	for _, row := range rows("Refused") {
		mustCompile(t, row[3])
		if _, err := Compile(row[1]); err == nil {
			t.Errorf("%s is accepted", row[1])
		}
	}
}
