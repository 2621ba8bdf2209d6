package pcapfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/ccidscope/ccidscope/capture"
)

var bothOrders = []binary.AppendByteOrder{le, be}

func TestPcapTimes(t *testing.T) {
	for _, order := range bothOrders {
		for magic, want := range map[uint32]int64{pcapMicroMagic: 1_700_000_000_000_010_000, pcapNanoMagic: 1_700_000_000_000_000_010} {
			file := pcapOf(order, linkSerial, 0, serialChunk(1, "01"), serialChunk(2, "02"))
			copy(file, words(order, magic))
			if got := recordsOf(t, file)[1].Time; got != (capture.Time{Nanos: want, Clock: capture.Wall}) {
				t.Errorf("%v %X: got %v", order, magic, got)
			}
		}
	}
}

func TestPcapToleratesWrongLengths(t *testing.T) {
	for _, snap := range []uint32{0, 4, 1<<31 - 1} {
		file := pcapOf(le, linkSerial, 0, serialChunk(1, "0102"), serialChunk(2, "03"))
		copy(file[16:], words(le, snap))
		for _, original := range []uint32{1, 1 << 31} {
			copy(file[pcapFileHeader+12:], words(le, original))
			expectRecords(t, file, "1 chunk host serial 0102", "2 chunk reader serial 03")
		}
	}
}

func TestPcapOfAnotherVersion(t *testing.T) {
	file := pcapOf(be, linkSerial, 0)
	copy(file[4:], halves(be, 2, 3))
	if _, err := readAll(bytes.NewReader(file)); err == nil || !strings.Contains(err.Error(), "offset 0: pcap version 2.3") {
		t.Errorf("got %v", err)
	}
}

func TestAppendingToARecordLeavesTheNextAlone(t *testing.T) {
	source := NewSource(bytes.NewReader(pcapOf(le, linkSerial, 0, serialChunk(1, "01"), serialChunk(2, "02"))))
	var r capture.Record
	must(t, source.Next(&r))
	r.Data = append(r.Data, make([]byte, pcapHeader)...)
	must(t, source.Next(&r))
	if got := spell(r); got != "2 chunk reader serial 02" {
		t.Errorf("got %s", got)
	}
}

func TestPcapngTimes(t *testing.T) {
	resolution := func(value byte) []byte { return option(le, optionResolution, value) }
	offset := func(seconds int64) []byte {
		return option(le, optionTimeOffset, le.AppendUint64(nil, uint64(seconds))...)
	}
	wall := func(nanos int64) capture.Time { return capture.Time{Nanos: nanos, Clock: capture.Wall} }
	for _, c := range []struct {
		name    string
		options []byte
		ticks   uint64
		want    capture.Time
	}{
		{"microseconds by default", nil, 1e15 + 1, wall(1e18 + 1000)},
		{"nanoseconds", resolution(9), 1e18 + 1, wall(1e18 + 1)},
		{"seconds", resolution(0), 1e9, wall(1e18)},
		{"a power of two", resolution(0x80 | 10), 1e9<<10 + 512, wall(1e18 + 5e8)},
		{"picoseconds and an offset", slices.Concat(resolution(12), offset(1e9)), 15e18, wall(1e18 + 15e15)},
		{"a clock that was never set", nil, 5, capture.Time{Nanos: 5000, Clock: capture.Relative}},
		{"10^-64", resolution(64), 1, capture.Time{}},
		{"2^-127", resolution(0xFF), 1, capture.Time{}},
		{"too late", resolution(0), 1<<64 - 1, capture.Time{}},
		{"too great an offset", offset(1 << 62), 1, capture.Time{}},
		{"empty options", slices.Concat(option(le, optionResolution), option(le, 11), option(le, optionTimeOffset)), 1e15, wall(1e18)},
	} {
		file := slices.Concat(section(le), describe(le, linkSerial, 0, c.options), enhanced(le, 0, c.ticks, serialChunk(1, "01")))
		if got := recordsOf(t, file)[0].Time; got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}

// variedPcapng has two sections of opposite byte order, and every kind of packet block.
func variedPcapng() []byte {
	return slices.Concat(
		section(be), describe(be, linkSerial, 14), describe(be, 256+linkSerial, 0), describe(be, linkSerial, 1<<31-1),
		enhanced(be, 0, 1, serialChunk(1, "01")),
		enhanced(be, 1, 2, serialChunk(1, "EE")),
		block(be, 0xBAD, words(be, 32473, 0)),
		block(be, 0x80000001, words(be, 1, 2, 3)),
		enhanced(be, 2, 3, serialChunk(2, "02")),
		block(be, simplePacketBlock, words(be, 17), serialChunk(2, "0304")),
		section(le), describe(le, linkEthernet, 0), describe(le, linkSerial, 0),
		block(le, obsoletePacketBlock, halves(le, 1, 0), words(le, 0, 4, 13, 13), serialChunk(0, "05")),
		block(le, statisticsBlock, words(le, 1, 0, 5), option(le, optionInterfaceDrops, 3, 0, 0, 0, 0, 0, 0, 0)),
	)
}

func TestPcapngBlocks(t *testing.T) {
	expectRecords(t, variedPcapng(),
		"1 chunk host serial 01", "4 chunk reader serial2 02", "5 chunk reader serial 0304 missing 3", "6 chunk serial 05", "6 remark")
}

func TestContents(t *testing.T) {
	many := section(le)
	for i := range uint32(12) {
		many = slices.Concat(many, describe(le, linkType(1000+i), 0), enhanced(le, i, 0, []byte{0}))
	}
	for want, file := range map[string][]byte{
		"no packets":                             pcapOf(le, linkEthernet, 0),
		"2 Ethernet packets":                     pcapOf(le, linkEthernet, 0, []byte{1}, []byte{2}),
		"4 serial packets, 1 link type 506 pack": variedPcapng(),
		"1 USB packet (1 packet cut inside":      pcapOf(le, linkUsbmon, 20, make([]byte, 48)),
		"1007 packet, 4 other packets":           many,
	} {
		source := NewSource(bytes.NewReader(file))
		for source.Next(new(capture.Record)) == nil {
		}
		if got := source.Contents(); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestDamage(t *testing.T) {
	pcap := pcapOf(le, linkSerial, 0, serialChunk(1, "01"))
	ng := slices.Concat(section(le), describe(le, linkSerial, 0), enhanced(le, 0, 0, serialChunk(1, "01")))
	const huge = 1<<31 - 4
	for _, c := range []struct {
		good, bad []byte
		want      string
	}{
		{pcap, words(le, 1, 1, huge, huge), "limit on packet size"},
		{pcap, words(le, 1, 1, maxPacketSize, maxPacketSize), "truncated"},
		{pcap, words(le, 1, 1), "truncated"},
		{pcap, make([]byte, 100), "zeros"},
		{ng, words(le, enhancedPacketBlock, huge, 0), "limit on packet size"},
		{ng, words(le, 77, huge, 0), "truncated"},
		{ng, words(le, enhancedPacketBlock, 12, 12), "cannot be 12 bytes"},
		{ng, words(le, 77, 13, 0, 0), "cannot be 13 bytes"},
		{ng, words(le, 77, 12, 16), "ends with length 16"},
		{ng, enhanced(le, 1, 0, nil), "names interface 1"},
		{ng, block(le, enhancedPacketBlock, words(le, 0, 0, 0, huge, huge)), "room for 0"},
		{ng, words(le, sectionBlock, 28, 0), "byte-order mark"},
		{ng, block(le, sectionBlock, words(le, byteOrderMagic, 2, 0, 0)), "version 2.0"},
		{append(slices.Clip(ng), bytes.Repeat(describe(le, 1, 0), maxInterfaces-1)...), describe(le, 1, 0), "limit of 1024"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		records, err := readAll(bytes.NewReader(slices.Concat(c.good, c.bad)))
		runtime.ReadMemStats(&after)
		if len(records) != 1 || err == nil || !strings.Contains(err.Error(), c.want) ||
			!strings.Contains(err.Error(), fmt.Sprint("byte offset ", len(c.good))) {
			t.Errorf("%s: got %d records and %v", c.want, len(records), err)
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > 1<<20 {
			t.Errorf("%s: allocated %d bytes", c.want, used)
		}
	}
}

func TestClosingRemarkStandsAtTheLastSoundPacket(t *testing.T) {
	records, err := readAll(bytes.NewReader(slices.Concat(section(le), describe(le, linkSerial, 0),
		enhanced(le, 0, 1, []byte{0}), block(le, enhancedPacketBlock, words(le, 0, 0, 2, 99, 99)))))
	if err == nil || len(records) != 1 || records[0].Packet != 1 || records[0].Time.Nanos != 1000 {
		t.Errorf("got %+v and %v", records, err)
	}
}

// rewritten returns a sample as pcapng.
func rewritten(t testing.TB, name string) []byte { return written(t, recordsOf(t, sample(t, name))) }

func TestEveryCut(t *testing.T) {
	for _, file := range [][]byte{sample(t, "usb-pinpad.pcap")[:3000], rewritten(t, "twin-t0.pcap")[:3000]} {
		whole, _ := readAll(bytes.NewReader(file))
		clean := 0
		for size := range file {
			records, err := readAll(bytes.NewReader(file[:size]))
			if len(records) > 0 && !reflect.DeepEqual(records, whole[:len(records)]) {
				t.Fatalf("cut at %d: other records", size)
			}
			if err == nil {
				clean = size
			} else if !strings.HasSuffix(err.Error(), fmt.Sprint("byte offset ", clean)) || errors.Is(err, io.EOF) {
				t.Fatalf("cut at %d, after a whole record at %d: %v", size, clean, err)
			}
		}
		if clean == 0 {
			t.Error("no cut fell between records")
		}
	}
}

func TestRecordsComeAsSoonAsTheirBytes(t *testing.T) {
	chunk := serialChunk(1, "01")
	for _, parts := range [][2][]byte{
		{pcapOf(le, linkSerial, 0), pcapOf(le, linkSerial, 0, chunk)[pcapFileHeader:]},
		{slices.Concat(section(le), describe(le, linkSerial, 0)), enhanced(le, 0, 0, chunk)},
	} {
		// Reading past what has been written would end the capture for good.
		pipe := bytes.NewBuffer(parts[0])
		source := NewSource(iotest.OneByteReader(pipe))
		for range 3 {
			pipe.Write(parts[1])
			must(t, source.Next(new(capture.Record)))
		}
	}
}

func TestPacketsLargerThanTheBuffer(t *testing.T) {
	big := append(serialChunk(1, ""), bytes.Repeat([]byte{1, 2, 3}, fullWindow)...)
	small := serialChunk(2, "04")
	for _, file := range [][]byte{
		pcapOf(le, linkSerial, 0, small, big, small),
		slices.Concat(section(le), describe(le, linkSerial, 0), enhanced(le, 0, 0, small), block(le, 77, big), enhanced(le, 0, 0, big), enhanced(le, 0, 0, small)),
	} {
		records := recordsOf(t, file)
		if len(records) != 3 || !bytes.Equal(records[1].Data, big[serialHeader:]) || spell(records[2]) != "3 chunk reader serial 04" {
			t.Errorf("got %d records, or wrong ones", len(records))
		}
	}
}

func TestReadErrorKeepsItsCause(t *testing.T) {
	file := io.MultiReader(bytes.NewReader(pcapOf(le, linkSerial, 0)), iotest.ErrReader(io.ErrClosedPipe))
	if _, err := readAll(file); !errors.Is(err, io.ErrClosedPipe) || !strings.Contains(err.Error(), "offset 24") {
		t.Errorf("got %v", err)
	}
}

// endless reads rest, and then body over and over.
type endless struct{ rest, body []byte }

func (e *endless) Read(p []byte) (int, error) {
	if len(e.rest) == 0 {
		e.rest = e.body
	}
	n := copy(p, e.rest)
	e.rest = e.rest[n:]
	return n, nil
}

func endlessSources(t testing.TB) map[string]*Source {
	usb, line := sample(t, "twin-t1-faults.usb-split.pcap"), sample(t, "twin-t1.pcap")
	ng := rewritten(t, "usb-twin-t1-faults.pcap")
	firstPacket := int(littleEndian.uint32(ng[4:]))
	firstPacket += int(littleEndian.uint32(ng[firstPacket+4:]))
	return map[string]*Source{
		"usbmon": NewSource(&endless{usb, usb[pcapFileHeader:]}),
		"serial": NewSource(&endless{line, line[pcapFileHeader:]}),
		"pcapng": NewSource(&endless{ng, ng[firstPacket:]}),
	}
}

func TestNoAllocationPerPacket(t *testing.T) {
	for name, source := range endlessSources(t) {
		var r capture.Record
		if n := testing.AllocsPerRun(5, func() {
			for range 20_000 {
				must(t, source.Next(&r))
			}
		}); n != 0 {
			t.Errorf("%s: %v allocations in 20,000 records", name, n)
		}
	}
}

func BenchmarkNext(b *testing.B) {
	for name, source := range endlessSources(b) {
		b.Run(name, func(b *testing.B) {
			var r capture.Record
			for b.Loop() {
				if err := source.Next(&r); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func FuzzSource(f *testing.F) {
	f.Add(variedPcapng())
	f.Add(sample(f, "usb-pinpad.pcap")[:1500])
	f.Add(twiceSeen())
	f.Fuzz(func(t *testing.T, file []byte) {
		records, err := readAll(bytes.NewReader(file))
		slowly, slowErr := readAll(iotest.OneByteReader(bytes.NewReader(file)))
		if !reflect.DeepEqual(records, slowly) || fmt.Sprint(err) != fmt.Sprint(slowErr) {
			t.Errorf("the size of reads changes the result: %v, %v", err, slowErr)
		}
	})
}

// FuzzLinkTypes keeps the container sound, so that all the effort goes into the packets.
func FuzzLinkTypes(f *testing.F) {
	const separator = "\n--\n"
	for link, packets := range map[linkType][][]byte{
		linkUsbmonMapped: usbmonSession(le, usbmonMappedHeader), linkUSBPcap: usbpcapSession(), linkDarwin: darwinSession(),
		linkWireFull: wireSession(), linkWireHigh: splitSession(), linkSerial: {serialChunk(8, "01")},
		linkEthernet: {append(unhex(ethernetHeader), ip4(17, sim(simAPDU, "00A40000023F009000"))...)},
		linkRawIP:    {ip6(sim(simATR, "3B00"))},
	} {
		f.Add(uint16(link), uint8(0), bytes.Join(packets, []byte(separator)))
	}
	f.Fuzz(func(t *testing.T, link uint16, snap uint8, packets []byte) {
		for _, r := range recordsOf(t, pcapOf(le, linkType(link), int(snap), bytes.Split(packets, []byte(separator))...)) {
			if r.Missing < 0 || r.Packet < 1 || (r.Kind == capture.Remark) != (r.Details != nil) {
				t.Errorf("impossible record %+v", r)
			}
		}
	})
}
