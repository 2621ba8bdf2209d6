package export

import (
	"bytes"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/filter"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

var formats = []Format{Pcapng, GSMTAP, Hex, Scriptor}

func optionsFor(format Format) Options {
	options := Options{Format: format}
	if !format.HoldsFrames() {
		options.Trace.Level = trace.APDULevel
	}
	return options
}

func try(records []capture.Record, options Options) (string, Result, error) {
	var out strings.Builder
	result, err := Run(&out, tracetest.Source(records), options)
	return out.String(), result, err
}

func export(t *testing.T, records []capture.Record, options Options) string {
	t.Helper()
	out, _, err := try(records, options)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func sample(t *testing.T, name string) []capture.Record {
	return tracetest.Records(t, tracetest.Path(name))
}

func eachSample(t *testing.T, patterns []string, test func(t *testing.T, path string, records []capture.Record)) {
	for _, pattern := range patterns {
		for _, path := range tracetest.Glob(t, pattern) {
			t.Run(filepath.Base(path), func(t *testing.T) { test(t, path, tracetest.Records(t, path)) })
		}
	}
}

var (
	capturesAndFaults = []string{"pcaps/*.pcap", "faults/*.hex"}
	everySample       = []string{"pcaps/*.pcap", "faults/*.hex", "logs/*.log.gz", "logs/*.txt.gz"}
)

// timeline gives a line for each event that keep passes, which may be nil.
func timeline(records []capture.Record, level trace.Level, keep func(*trace.Event) bool) (rows []string) {
	for _, e := range tracetest.Decode(records, trace.Options{Level: level}) {
		if keep != nil && !keep(&e) {
			continue
		}
		row := fmt.Sprint(e.Kind, " ", e.Dir, " ", e.Slot, " ", e.Bytes, " ", e.Latency, " ", e.Summary())
		for _, f := range e.Findings {
			row += fmt.Sprint(" ", f.ID, " ", f.Severity, " ", f.Side)
		}
		rows = append(rows, row)
	}
	return rows
}

func sameRows[Row comparable](t *testing.T, got, want []Row) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("row %d is\n%v\nwant\n%v", i+1, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%d rows, want %d", len(got), len(want))
	}
}

func apdusOf(records []capture.Record) []tracetest.APDU {
	return tracetest.APDUs(tracetest.Decode(records, trace.Options{Level: trace.APDULevel}))
}

func TestPcapngDecodesToTheSameTimeline(t *testing.T) {
	eachSample(t, capturesAndFaults, func(t *testing.T, _ string, records []capture.Record) {
		again := tracetest.Text(t, export(t, records, Options{Format: Pcapng}))
		sameRows(t, timeline(again, trace.BothLevels, nil), timeline(records, trace.BothLevels, nil))
	})
}

func TestHexDecodesToTheSameTimeline(t *testing.T) {
	eachSample(t, capturesAndFaults, func(t *testing.T, _ string, records []capture.Record) {
		text := export(t, records, Options{Format: Hex})
		// Without a descriptor, an escape's meaning takes --reader.
		keep := func(e *trace.Event) bool {
			return e.Kind != trace.Descriptor && !strings.HasPrefix(e.Summary(), "Escape")
		}
		sameRows(t, timeline(tracetest.Text(t, text), trace.BothLevels, keep), timeline(records, trace.BothLevels, keep))
	})
}

func TestLogsKeepTheirMessages(t *testing.T) {
	eachSample(t, []string{"logs/*.pcscd.log.gz", "logs/*.txt.gz", "logs/*.scdaemon.log.gz"}, func(t *testing.T, _ string, records []capture.Record) {
		again := tracetest.Text(t, export(t, records, Options{Format: Pcapng}))
		keep := func(e *trace.Event) bool { return e.Kind <= trace.Echo && e.Proto() != "pcsc" }
		sameRows(t, timeline(again, trace.FrameLevel, keep), timeline(records, trace.FrameLevel, keep))
	})
}

func TestWithSecretsEveryFormatHoldsTheTrueAPDUs(t *testing.T) {
	eachSample(t, []string{"pcaps/twin-*.pcap", "pcaps/gempc410-*.pcap", "pcaps/usb-token-extended.pcap"}, func(t *testing.T, path string, records []capture.Record) {
		for _, options := range []Options{{Format: Pcapng}, {Format: Hex}, optionsFor(GSMTAP), {Format: Hex, Trace: trace.Options{Level: trace.APDULevel}}} {
			options.ShowSecrets = true
			sameRows(t, apdusOf(tracetest.Text(t, export(t, records, options))), tracetest.TruthOf(t, path).APDUs)
		}
	})
}

func TestALogOfAPDUsGoesIntoEveryCapture(t *testing.T) {
	records := sample(t, "logs/usb-qemu-cac.opensc.log.gz")
	for _, format := range []Format{Pcapng, GSMTAP, Hex} {
		options := optionsFor(format)
		options.ShowSecrets = true
		sameRows(t, apdusOf(tracetest.Text(t, export(t, records, options))), apdusOf(records))
	}
}

func TestOneWireStaysOneWire(t *testing.T) {
	records := sample(t, "pcaps/gempc410-t1.pcap")
	records = slices.Insert(records, 6, capture.Record{Kind: capture.Serial, Link: "serial", Data: []byte{0xEE, 0xEE}})
	for i := range records {
		records[i].Dir, records[i].Time = decode.NoDirection, capture.Time{}
	}
	again := tracetest.Text(t, export(t, records, Options{Format: Pcapng}))
	sameRows(t, timeline(again, trace.BothLevels, nil), timeline(records, trace.BothLevels, nil))
}

func TestFailedTransfersKeepTheirFindings(t *testing.T) {
	transfer := func(dir decode.Direction, status capture.Status, data ...byte) capture.Record {
		return capture.Record{Kind: capture.Bulk, Dir: dir, Data: data, USB: capture.USB{Bus: 1, Device: 4, Endpoint: 2 | uint8(dir-1)<<7, Status: status}}
	}
	records := []capture.Record{
		transfer(decode.FromHost, capture.OK, 0x6B, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0x77),
		transfer(decode.FromReader, capture.Cancelled, 0x83, 6, 0, 0, 0, 0, 1, 0, 0, 0, 1, 2, 3, 4, 5, 6),
		transfer(decode.FromHost, capture.OK, 0x65, 0, 0, 0, 0, 0, 2, 0, 0, 0),
		transfer(decode.FromReader, capture.Stalled),
	}
	want := timeline(records, trace.FrameLevel, nil)
	if all := strings.Join(want, "\n"); !strings.Contains(all, "usb.zlp") || !strings.Contains(all, "usb.failed") {
		t.Fatalf("the input lacks a finding:\n%s", all)
	}
	sameRows(t, timeline(tracetest.Text(t, export(t, records, Options{Format: Pcapng})), trace.FrameLevel, nil), want)
}

func TestOtherDevicesStayOut(t *testing.T) {
	const typed = "\x00\x00keys!!"
	var records []capture.Record
	for _, r := range sample(t, "pcaps/usb-twin-t0.pcap") {
		keyboard := capture.USB{Bus: r.USB.Bus, Device: 77, Endpoint: 0x81}
		records = append(records, r, capture.Record{Kind: capture.Interrupt, Dir: decode.FromReader, Data: []byte(typed), USB: keyboard})
	}
	for _, r := range tracetest.Text(t, export(t, records, Options{Format: Pcapng})) {
		if r.USB.Device == 77 || string(r.Data) == typed {
			t.Fatalf("the export holds %+v", r)
		}
	}
}

func TestSeveralReaders(t *testing.T) {
	serial, usb := sample(t, "pcaps/gempc410-t1.pcap"), sample(t, "pcaps/usb-twin-t0.pcap")
	both := slices.Concat(serial, usb)
	for _, format := range formats {
		options := optionsFor(format)
		_, _, err := try(both, options)
		if refused := err != nil && strings.Contains(err.Error(), "\n  serial") && strings.Contains(err.Error(), "\n  usb1."); refused == (format == Pcapng) {
			t.Errorf("%s of two readers: %v", format, err)
		}
		options.Link = "serial"
		if export(t, both, options) != export(t, serial, options) {
			t.Errorf("%s with --link differs from that reader alone", format)
		}
		options.Link = "usb9.9"
		if _, _, err := try(both, options); err == nil || !strings.Contains(err.Error(), "\n  serial") {
			t.Errorf("%s of an unknown link: %v", format, err)
		}
	}
}

func TestCardsOfTwoSlotsAreNotMixed(t *testing.T) {
	records := tracetest.Text(t, `
> 6F 05 00 00 00 00 01 00 00 00 00 B0 00 00 01
< 80 03 00 00 00 00 01 00 00 00 AA 90 00
> 6F 05 00 00 00 01 02 00 00 00 00 B0 00 01 01
< 80 03 00 00 00 01 02 00 00 00 BB 90 00
`)
	options := optionsFor(GSMTAP)
	if _, _, err := try(records, options); err == nil || !strings.Contains(err.Error(), "slots 0, 1") {
		t.Errorf("got %v", err)
	}
	options.Filter = compile(t, "slot == 1")
	sameRows(t, apdusOf(tracetest.Text(t, export(t, records, options))), []tracetest.APDU{{Command: "00b0000101", Response: "bb9000"}})
}

func compile(t *testing.T, text string) *filter.Filter {
	t.Helper()
	compiled, err := filter.Compile(text)
	if err != nil {
		t.Fatal(err)
	}
	return compiled
}

func TestAFilterOnExchangesKeepsThemWhole(t *testing.T) {
	for _, name := range []string{"pcaps/twin-t1.pcap", "pcaps/usb-twin-t0.pcap", "pcaps/gempc410-t1.pcap", "pcaps/usb-token-extended.pcap"} {
		want := slices.DeleteFunc(tracetest.TruthOf(t, name).APDUs, func(a tracetest.APDU) bool { return a.Command[2:4] != "d6" })
		for _, format := range []Format{Pcapng, Hex, GSMTAP} {
			t.Run(name+"/"+string(format), func(t *testing.T) {
				options := Options{Format: format, Trace: trace.Options{Level: trace.APDULevel}, Filter: compile(t, "apdu.ins == 0xD6")}
				sameRows(t, apdusOf(tracetest.Text(t, export(t, sample(t, name), options))), want)
			})
		}
	}
}

func TestHolesInAHexTraceAreNobodysFault(t *testing.T) {
	text := export(t, sample(t, "pcaps/twin-t1.pcap"), Options{Format: Hex, Filter: compile(t, "apdu.ins == 0xD6")})
	for _, e := range tracetest.Decode(tracetest.Text(t, text), trace.Options{}) {
		if e.Findings.Worst() > decode.Note {
			t.Errorf("message %d: %v", e.N, e.Findings)
		}
	}
}

func TestTheWindowSlides(t *testing.T) {
	var text bytes.Buffer
	const exchanges = 3 * windowEvents / 2
	for i := range exchanges {
		fmt.Fprintf(&text, "> 6F 05 00 00 00 00 %02X 00 00 00 00 B0 00 %02X 01\n< 80 03 00 00 00 00 %02[1]X 00 00 00 AA 90 00\n", byte(i), i%3)
	}
	options := Options{Format: Pcapng, Trace: trace.Options{Level: trace.APDULevel}, Filter: compile(t, "bytes contains b0:00:01")}
	result, err := Run(io.Discard, tracetest.Source(tracetest.Text(t, text.String())), options)
	if err != nil || result.Rows != exchanges/3*2 || len(result.Omitted) > 0 {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestICCDNeedsACaptureOrAPDULevel(t *testing.T) {
	request := func(dir decode.Direction, code byte, data ...byte) capture.Record {
		setup := [8]byte{0x21 | byte(dir-1)<<7, code, 6: byte(len(data))}
		return capture.Record{Kind: capture.Control, Dir: dir, Link: "reader0", Data: data, USB: capture.USB{Setup: setup}}
	}
	records := []capture.Record{
		request(decode.FromHost, 0x65, 0x00, 0x20, 0x00, 0x80, 4, '4', '7', '1', '1'),
		request(decode.FromReader, 0x6F, 0x00, 0x90, 0x00),
	}
	out := export(t, records, Options{Format: Pcapng})
	sameRows(t, timeline(tracetest.Text(t, out), trace.BothLevels, nil), timeline(records, trace.BothLevels, nil))
	if pin := findPIN(out); pin != "" {
		t.Errorf("the export holds %q", pin)
	}
	if _, _, err := try(records, Options{Format: Hex}); err == nil || !strings.Contains(err.Error(), "--level apdu") {
		t.Errorf("as hex: %v", err)
	}
}

func TestBlocksWithoutFramesAreNotLostSilently(t *testing.T) {
	records := tracetest.Text(t, "> 00 00 05 00 B0 00 00 01 B4\n< 00 00 03 AA 90 00 39\n")
	out, result, err := try(records, Options{Format: Pcapng})
	if err != nil || len(result.Omitted) != 1 || !strings.HasPrefix(result.Omitted[0], "2 T=1 blocks") {
		t.Fatalf("got %+v, %v", result, err)
	}
	sameRows(t, apdusOf(tracetest.Text(t, out)), []tracetest.APDU{{Command: "00b0000001", Response: "aa9000"}})
}

func TestMessagesThatWillNotBeRecognisedAreCounted(t *testing.T) {
	const command, answer = "> 65 00 00 00 00 00 01 00 00 00\n", "< 81 00 00 00 00 00 01 00 00 00\n"
	for text, want := range map[string]int{answer: 1, command + answer: 0} {
		if _, result, err := try(tracetest.Text(t, text), Options{Format: Pcapng}); err != nil || result.Unrecognised != want {
			t.Errorf("%q: got %+v, %v", text, result, err)
		}
	}
}
