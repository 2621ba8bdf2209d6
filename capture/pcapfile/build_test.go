package pcapfile

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
)

const samples = "../../testdata/pcaps/"

var le, be binary.AppendByteOrder = binary.LittleEndian, binary.BigEndian

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sample(t testing.TB, name string) []byte {
	t.Helper()
	file, err := os.ReadFile(samples + name)
	must(t, err)
	return file
}

func words(order binary.AppendByteOrder, values ...uint32) []byte {
	var out []byte
	for _, v := range values {
		out = order.AppendUint32(out, v)
	}
	return out
}

func halves(order binary.AppendByteOrder, a, b uint16) []byte {
	return order.AppendUint16(order.AppendUint16(nil, a), b)
}

// pcapOf makes a pcap file whose packets are 10 microseconds apart, cut at snap bytes if that is not 0.
func pcapOf(order binary.AppendByteOrder, link linkType, snap int, packets ...[]byte) []byte {
	file := slices.Concat(words(order, pcapMicroMagic), halves(order, 2, 4), words(order, 0, 0, uint32(snap), uint32(link)))
	for i, whole := range packets {
		kept := whole
		if snap > 0 {
			kept = whole[:min(snap, len(whole))]
		}
		file = append(append(file, words(order, 1_700_000_000, uint32(10*i), uint32(len(kept)), uint32(len(whole)))...), kept...)
	}
	return file
}

func padded(data []byte) []byte { return append(slices.Clip(data), make([]byte, -len(data)&3)...) }

func block(order binary.AppendByteOrder, kind uint32, parts ...[]byte) []byte {
	body := padded(slices.Concat(parts...))
	size := uint32(len(body) + blockFrame)
	return slices.Concat(words(order, kind, size), body, words(order, size))
}

func section(order binary.AppendByteOrder) []byte {
	return block(order, sectionBlock, words(order, byteOrderMagic), halves(order, 1, 0), words(order, 1<<32-1, 1<<32-1))
}

func option(order binary.AppendByteOrder, code uint16, value ...byte) []byte {
	return padded(append(halves(order, code, uint16(len(value))), value...))
}

func describe(order binary.AppendByteOrder, link linkType, snap uint32, options ...[]byte) []byte {
	return block(order, interfaceBlock, halves(order, uint16(link), 0), words(order, snap), slices.Concat(options...))
}

func enhanced(order binary.AppendByteOrder, id uint32, ticks uint64, data []byte) []byte {
	return block(order, enhancedPacketBlock, words(order, id, uint32(ticks>>32), uint32(ticks), uint32(len(data)), uint32(len(data))), data)
}

func serialChunk(event byte, data string) []byte {
	return slices.Concat(make([]byte, 8), []byte{event, 0, 0, 0}, unhex(data))
}

// readAll returns the records before the end, with copies of their data, and any error but io.EOF.
func readAll(r io.Reader) ([]capture.Record, error) { return drain(NewSource(r)) }

func drain(source *Source) ([]capture.Record, error) {
	var records []capture.Record
	for {
		var record capture.Record
		if err := source.Next(&record); err == io.EOF {
			return records, nil
		} else if err != nil {
			return records, err
		}
		record.Data = append([]byte(nil), record.Data...)
		records = append(records, record)
	}
}

func recordsOf(t testing.TB, file []byte) []capture.Record {
	t.Helper()
	records, err := readAll(bytes.NewReader(file))
	must(t, err)
	return records
}

// spell writes a record as a line, leaving out its time and whatever is zero.
func spell(r capture.Record) string {
	kinds := map[capture.Kind]string{
		capture.Bulk: "bulk", capture.Interrupt: "interrupt", capture.Control: "control", capture.Serial: "chunk",
		capture.APDU: "apdu", capture.ATR: "atr", capture.PPS: "pps", capture.Remark: "remark",
	}
	parts := []string{fmt.Sprint(r.Packet), kinds[r.Kind], r.Dir.String(), r.Link}
	if r.Kind <= capture.Control {
		parts = append(parts, fmt.Sprintf("%d.%d.%02X", r.USB.Bus, r.USB.Device, r.USB.Endpoint))
	}
	if r.Kind == capture.Control {
		parts = append(parts, fmt.Sprintf("[%X]", r.USB.Setup))
	}
	parts = append(parts, fmt.Sprintf("%X", r.Data), [...]string{"", "cancelled", "stalled", "gone", "overflow", "failed"}[r.USB.Status])
	if r.USB.Requested != 0 {
		parts = append(parts, fmt.Sprint("of ", r.USB.Requested))
	}
	if r.Missing != 0 {
		parts = append(parts, fmt.Sprint("missing ", r.Missing))
	}
	return strings.Join(strings.Fields(strings.Join(parts, " ")), " ")
}

func expectRecords(t *testing.T, file []byte, want ...string) {
	t.Helper()
	var got []string
	for _, r := range recordsOf(t, file) {
		got = append(got, spell(r))
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n\t%s\nwant\n\t%s", strings.Join(got, "\n\t"), strings.Join(want, "\n\t"))
	}
}

// tshark returns one line of tab-separated fields for each packet that passes a filter. It skips
// the test where Wireshark is not installed.
func tshark(t *testing.T, file []byte, filter string, fields ...string) []string {
	t.Helper()
	if _, err := exec.LookPath("tshark"); err != nil {
		t.Skip("tshark is not installed")
	}
	path := filepath.Join(t.TempDir(), "capture")
	must(t, os.WriteFile(path, file, 0o600))
	args := []string{"-n", "-r", path, "-Y", filter, "-T", "fields"}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	out, err := exec.Command("tshark", args...).Output()
	must(t, err)
	return strings.FieldsFunc(string(out), func(c rune) bool { return c == '\n' || c == '\r' })
}

// expectWellFormed has Wireshark read a file, and checks the values that it finds of one field.
func expectWellFormed(t *testing.T, file []byte, field string, want ...string) {
	t.Helper()
	t.Run("tshark", func(t *testing.T) {
		var got []string
		for _, line := range tshark(t, file, "frame", "frame.number", "_ws.malformed", field) {
			columns := strings.Split(line, "\t")
			if columns[1] != "" {
				t.Errorf("packet %s is malformed: %s", columns[0], columns[1])
			}
			if columns[2] != "" {
				got = append(got, columns[2])
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s is %q, want %q", field, got, want)
		}
	})
}
