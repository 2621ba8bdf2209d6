package pcapfile

import (
	"errors"
	"io"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

func written(t testing.TB, records []capture.Record) []byte {
	t.Helper()
	var file countedWrites
	w, err := NewWriter(&file)
	must(t, err)
	for i := range records {
		must(t, w.Write(&records[i]))
	}
	if file.writes != 1+len(records) {
		t.Errorf("%d writes for %d records", file.writes, len(records))
	}
	return file.Bytes()
}

func expectRoundTrip(t *testing.T, want []capture.Record) []byte {
	t.Helper()
	file := written(t, want)
	got := recordsOf(t, file)
	if len(got) != len(want) {
		t.Fatalf("%d records came back of %d", len(got), len(want))
	}
	for i := range got {
		if got[i].Packet = want[i].Packet; !reflect.DeepEqual(got[i], want[i]) {
			t.Fatalf("got %+v, want %+v", got[i], want[i])
		}
	}
	return file
}

func TestSamplesRoundTrip(t *testing.T) {
	paths, err := filepath.Glob(samples + "*.pcap")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no samples: %v", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) { expectRoundTrip(t, recordsOf(t, sample(t, filepath.Base(path)))) })
	}
}

func TestMixedRoundTrip(t *testing.T) {
	records := recordsOf(t, pcapOf(le, linkUsbmonMapped, 0, usbmonSession(le, 64)...))
	for _, i := range []int{1, 2, 3} {
		cut := records[i]
		cut.Missing = capture.UnknownLength
		records = append(records, cut)
	}
	for status := capture.OK; status <= capture.BusError; status++ {
		failed := records[3]
		failed.USB.Status = status
		records = append(records, failed)
	}
	at := records[0].Time
	records = append(records,
		capture.Record{Kind: capture.Serial, Link: "serial", Time: at, Data: []byte{1}},
		capture.Record{Kind: capture.Serial, Link: "serial2", Time: at, Data: []byte{2}, Dir: decode.FromHost, Missing: 3},
		capture.Record{Kind: capture.Serial, Link: "serial", Time: at, Data: []byte{3}, Dir: decode.FromReader, Missing: capture.UnknownLength})
	expectWellFormed(t, expectRoundTrip(t, records), "data.data", "01", "02", "03")
}

func TestClocksRoundTrip(t *testing.T) {
	for _, at := range []capture.Time{{}, {Clock: capture.Relative}, {Nanos: 31e6, Clock: capture.Relative}, {Nanos: 1e18 + 1, Clock: capture.Wall}} {
		expectRoundTrip(t, []capture.Record{{Kind: capture.Serial, Link: "serial", Time: at, Data: []byte{1}}})
	}
}

func TestWiresharkDissectsWrittenCCID(t *testing.T) {
	const name = "usb-twin-t0.pcap"
	want := tshark(t, sample(t, name), "usbccid.bSeq", "usbccid.bSeq")
	if len(want) == 0 {
		t.Fatal("Wireshark finds no CCID in the sample")
	}
	expectWellFormed(t, rewritten(t, name), "usbccid.bSeq", want...)
}

func TestFileWithoutRecords(t *testing.T) {
	expectWellFormed(t, expectRoundTrip(t, nil), "frame.len")
}

func TestWriterErrors(t *testing.T) {
	pipe, sink := io.Pipe()
	go io.Copy(io.Discard, pipe)
	w, err := NewWriter(sink)
	must(t, err)
	if w.Write(&capture.Record{Kind: capture.APDU}) == nil {
		t.Error("an APDU was accepted")
	}
	sink.Close()
	if err := w.Write(&capture.Record{Kind: capture.Serial, Data: []byte{1}}); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}
