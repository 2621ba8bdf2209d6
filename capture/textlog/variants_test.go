package textlog_test

import (
	"encoding/binary"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/textlog"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/logtest"
)

func prefixed(prefix string) func(string) string {
	return func(text string) string { return eachLine(text, func(line string) string { return prefix + line }) }
}

func replaced(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }

func wide(order binary.AppendByteOrder, mark string) func(string) string {
	return func(text string) string {
		var encoded []byte
		for _, unit := range utf16.Encode([]rune(mark + strings.ReplaceAll(text, "\n", "\r\n"))) {
			encoded = order.AppendUint16(encoded, unit)
		}
		return string(encoded)
	}
}

// wrapped breaks lines at a width: at the last space, which is dropped, or else anywhere.
func wrapped(text string, width int, atSpaces bool) string {
	return eachLine(text, func(line string) string {
		var b strings.Builder
		for len(line) > width {
			end, next := width, width
			if i := strings.LastIndexByte(line[:width+1], ' '); atSpaces && i > 0 {
				end, next = i, i+1
			}
			b.WriteString(line[:end] + "\n")
			line = line[next:]
		}
		return b.String() + line
	})
}

const (
	letterHead = "Hello,\n\nOn 3 May, Ada wrote:\n> Did you try 2 readers?\n> 10 of them failed here.\n>\n> face\n\nYes. My log:\n\n```text\n"
	letterFoot = "```\n\nAny idea? It fails at 12:30:15 every day.\n\n-- \nBea\n"
)

var variants = map[string]func(string) string{
	"CR LF":           replaced("\n", "\r\n"),
	"CR":              replaced("\n", "\r"),
	"double spacing":  replaced("\n", "\n\n"),
	"no trailing gap": replaced(" \n", "\n"),
	"no last end":     func(text string) string { return strings.TrimRight(text, "\n") },
	"byte-order mark": func(text string) string { return "\uFEFF" + text },
	"UTF-16LE":        wide(binary.LittleEndian, "\uFEFF"),
	"UTF-16BE":        wide(binary.BigEndian, "\uFEFF"),
	"UTF-16 unmarked": wide(binary.LittleEndian, ""),
	"no-break spaces": replaced(" ", "\u00A0"),
	"Latin-1 spaces":  replaced("0 ", "0\xA0"),
	"stray bytes":     replaced("\n", "\xE9\x00\n"),
	"HTML":            replaced(">", "&gt;", "<", "&lt;"),
	"colour":          func(text string) string { return prefixed("\x1B[36m")(strings.ReplaceAll(text, "\n", "\x1B[0m\n")) },
	"syslog colour":   func(text string) string { return prefixed("#033[01;31m")(strings.ReplaceAll(text, "\n", "#033[0m\n")) },
	"bold":            replaced(" 90 00", " **90 00**"),
	"indented":        prefixed("    "),
	"tab":             prefixed("\t"),
	"quoted":          prefixed("> "),
	"quoted twice":    prefixed(">> "),
	"journald":        prefixed("Mai 03 09:15:01 büro prog[812]: "),
	"syslog":          prefixed("May  3 09:15:01 box prog: "),
	"quoted journald": prefixed("> May 03 09:15:01 prog[812]: "),
	"letter":          func(text string) string { return letterHead + text + letterFoot },
	"quoted letter":   func(text string) string { return prefixed("> ")(letterHead + text + letterFoot) },
	"wrapped, quoted": func(text string) string { return prefixed("> ")(wrapped(text, 72, true)) },
}

// timed describes records in full, except for their lines.
func timed(all []capture.Record) (lines []string) {
	for _, r := range all {
		lines = append(lines, fmt.Sprint(logtest.Brief(r), r.Time, r.USB))
	}
	return lines
}

func hexTraces(t *testing.T) map[string]string {
	paths, _ := filepath.Glob("../../testdata/faults/*.hex")
	traces := map[string]string{}
	for _, path := range paths {
		traces[filepath.Base(path)] = sample(t, filepath.Base(path))
	}
	// The recordings give long traces, with times and in other spellings.
	for name, spell := range map[string]string{"usb-pinpad.pcscd.log": "%02X ", "twin-t1-resync.pcscd.log": "0x%02x, ", "gempc410-socat.pcscd.log": "%02x"} {
		var b strings.Builder
		for _, r := range only(records(t, sample(t, name)), capture.Frame) {
			fmt.Fprintf(&b, "%.6f %c ", float64(r.Time.Nanos)/1e9, "?><"[r.Dir])
			for _, c := range r.Data {
				fmt.Fprintf(&b, spell, c)
			}
			b.WriteByte('\n')
		}
		traces["trace of "+name] = b.String()
	}
	return traces
}

func allSamples(t *testing.T) map[string]string {
	samples := hexTraces(t)
	for _, name := range recordings {
		samples[name] = sample(t, name)
	}
	return samples
}

func TestVariantsEqualTheCleanText(t *testing.T) {
	for name, text := range allSamples(t) {
		want := timed(records(t, text))
		for variant, change := range variants {
			t.Run(name+"/"+variant, func(t *testing.T) {
				changed := change(text)
				if !textlog.IsText([]byte(changed[:min(len(changed), 4096)])) {
					t.Error("not taken for text")
				}
				logtest.ExpectLines(t, timed(records(t, changed)), want)
			})
		}
	}
}

func TestWrappedEqualsTheCleanText(t *testing.T) {
	for name, text := range allSamples(t) {
		want := timed(records(t, text))
		for _, width := range []int{60, 64, 70, 71, 72, 76, 78, 79, 80, 100, 132} {
			for _, atSpaces := range []bool{true, false} {
				t.Run(fmt.Sprint(name, "/", width, "/", atSpaces), func(t *testing.T) {
					logtest.ExpectLines(t, timed(records(t, wrapped(text, width, atSpaces))), want)
				})
			}
		}
	}
}

func TestPrefixesOfPcscd(t *testing.T) {
	text := sample(t, "usb-pinpad.pcscd.log")
	want := timed(records(t, text))
	for _, prefix := range []string{
		"2024-05-03T09:15:01.123456+02:00 box pcscd[812]: ",
		"[  812.345678] box pcscd[812]: ",
		"09:15:01.123456 ",
		" :36 pcscd[2811]: ",
		"pcscd_1  | ",
		"+ ",
		"May  3 09:15:01 mac com.apple.ifdreader[77] <Info>: ",
		"info\t2020-02-20 14:16:44.495419 -0500\tcom.apple.ifdbundle\t",
		"2022-02-22 16:43:01.615859+0300 0x1f3a Info 0x0 77 0 com.apple.ifdbundle: (libccid.dylib) [com.apple.CryptoTokenKit:smartcard] ",
	} {
		logtest.ExpectLines(t, timed(records(t, prefixed(prefix)(text))), want)
	}
	// The journal and a thread id together push the message past a mail program's width.
	long := eachLine(text, func(line string) string {
		return "May 03 09:15:01 box pcscd[812]: " + line[:9] + "[140017112752960] " + line[9:]
	})
	for width := 60; width <= 82; width++ {
		for _, atSpaces := range []bool{true, false} {
			t.Run(fmt.Sprint(width, "/", atSpaces), func(t *testing.T) {
				logtest.ExpectLines(t, timed(records(t, wrapped(long, width, atSpaces))), want)
			})
		}
	}
}

func TestReadSizeDoesNotMatter(t *testing.T) {
	for name, text := range allSamples(t) {
		got, err := logtest.Drain(textlog.NewSource(iotest.OneByteReader(strings.NewReader(strings.ReplaceAll(text, "\n", "\r\n")))))
		if err != nil {
			t.Fatal(name, err)
		}
		t.Run(name, func(t *testing.T) { logtest.ExpectLines(t, timed(got), timed(records(t, text))) })
	}
}
