package usbserial

import (
	"bytes"
	"encoding/hex"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/pcapfile"
	"github.com/ccidscope/ccidscope/decode"
)

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestIdentify(t *testing.T) {
	for _, c := range []struct {
		vendor, product uint16
		want            string
	}{
		{0x0403, 0x6001, "FTDI"}, {0x10C4, 0xEA60, "CP210x"}, {0x067B, 0x2303, "PL2303"},
		{0x1A86, 0x7523, "CH340"}, {0x08E6, 0x3437, ""}, {0x6001, 0x0403, ""},
	} {
		if got := Identify(c.vendor, c.product).String(); got != c.want {
			t.Errorf("%04X:%04X is %q, want %q", c.vendor, c.product, got, c.want)
		}
	}
}

func TestAppendPayload(t *testing.T) {
	fill := func(n int) []byte { return bytes.Repeat([]byte{0xAA}, n) }
	full, high := []byte{0x01, 0x60}, []byte{0x32, 0x60}
	for _, c := range []struct {
		name                string
		adapter             Adapter
		endpoint            uint8
		data                []byte
		missing, packetSize int
		want, wantMissing   int
	}{
		{"status only", FTDI, 0x81, full, 0, 64, 0, 0},
		{"two packets", FTDI, 0x81, slices.Concat(full, fill(62), full, fill(5)), 0, 64, 67, 0},
		{"size inferred", FTDI, 0x81, slices.Concat(full, fill(62), full, fill(5)), 0, 0, 67, 0},
		{"high speed inferred", FTDI, 0x81, slices.Concat(high, fill(510), high, fill(1)), 0, 0, 511, 0},
		{"cut at 32 of 70", FTDI, 0x81, slices.Concat(full, fill(30)), 38, 64, 30, 36},
		{"cut by an unknown length", FTDI, 0x81, slices.Concat(full, fill(3)), capture.UnknownLength, 64, 3, capture.UnknownLength},
		{"OUT has no status", FTDI, 0x02, fill(70), 0, 64, 70, 0},
		{"other chips have none", CP210x, 0x81, fill(70), 4, 64, 70, 4},
	} {
		r := capture.Record{Data: c.data, Missing: c.missing, USB: capture.USB{Endpoint: c.endpoint}}
		got, missing := c.adapter.AppendPayload([]byte{1}, &r, c.packetSize)
		if !bytes.Equal(got, append([]byte{1}, fill(c.want)...)) || missing != c.wantMissing {
			t.Errorf("%s: got %X and %d missing", c.name, got, missing)
		}
		if n := testing.AllocsPerRun(10, func() { c.adapter.AppendPayload(got[:0], &r, c.packetSize) }); n != 0 {
			t.Errorf("%s: %v allocations", c.name, n)
		}
	}
}

func TestLooksLikeFTDI(t *testing.T) {
	for text, want := range map[string]bool{
		"01 60": true, "B1 60 24 00 01 00 25": true, "32 60": true,
		"": false, "01": false, "03 60": false,
		"81 00 00 00 00 00 01 00 00 00":              false, // a CCID slot status
		"01 60" + strings.Repeat("00", 62) + "55 55": false,
	} {
		if got := LooksLikeFTDI(unhex(t, text)); got != want {
			t.Errorf("%s: got %v", text, got)
		}
	}
}

// The recording is of Linux's own FTDI driver, with a reader that speaks GBP.
func TestRecordedFTDI(t *testing.T) {
	file, err := os.Open("../../testdata/pcaps/usb-ftdi-gempc410.pcap")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	var line []byte
	var r capture.Record
	for source := pcapfile.NewSource(file); ; {
		if err := source.Next(&r); err == io.EOF {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		if r.Kind == capture.Bulk && r.Dir == decode.FromReader {
			line, _ = FTDI.AppendPayload(line, &r, 0)
		}
	}
	if len(line) == 0 {
		t.Fatal("no bytes from the reader")
	}
	for len(line) > 0 {
		size := 4 + int(line[2])
		if line[0] != 0x24 || decode.XOR(line[:size]) != 0 {
			t.Fatalf("not a GBP block: %X", line[:size])
		}
		line = line[size:]
	}
}

func FuzzAdapter(f *testing.F) {
	f.Add(uint8(FTDI), []byte{1, 0x60, 3}, uint16(64), uint16(9))
	f.Add(uint8(PL2303), []byte{0, 0, 0, 0x80}, uint16(0), uint16(0))
	f.Fuzz(func(t *testing.T, adapter uint8, data []byte, packetSize, missing uint16) {
		r := capture.Record{Kind: capture.Bulk, Data: data, Missing: int(missing), USB: capture.USB{Endpoint: 0x81}}
		LooksLikeFTDI(data)
		payload, lost := Adapter(adapter).AppendPayload(nil, &r, int(packetSize))
		if len(payload) > len(data) || lost < 0 || lost > r.Missing {
			t.Errorf("%d bytes and %d missing, from %d and %d", len(payload), lost, len(data), r.Missing)
		}
	})
}
