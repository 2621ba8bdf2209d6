package trace_test

import (
	"bytes"
	"os"
	"slices"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/input"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

// FuzzFile runs the whole pipeline, from the bytes of a file to field trees.
func FuzzFile(f *testing.F) {
	for _, path := range slices.Concat(tracetest.Glob(f, "faults/*.hex"), tracetest.Glob(f, "pcaps/*.pcap")) {
		data, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data[:min(len(data), 3000)])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var records []capture.Record
		var r capture.Record
		for in := input.New(bytes.NewReader(data)); len(records) < 1000 && in.Next(&r) == nil; {
			r.Data = slices.Clone(r.Data)
			records = append(records, r)
		}
		decodeAll(t, records, trace.Options{})
	})
}

// pack spells records compactly, so that the fuzzer changes what they mean rather than their container:
// a byte of kind, direction and condition, a byte of length, and the data.
func pack(records []capture.Record) (packed []byte) {
	for _, r := range records[:min(len(records), 60)] {
		data := r.Data
		if r.Kind == capture.Control {
			data = slices.Concat(r.USB.Setup[:], data)
		}
		data = data[:min(len(data), 255)]
		packed = append(append(packed, byte(r.Kind)|byte(r.Dir)<<4, byte(len(data))), data...)
	}
	return packed
}

func unpack(packed []byte) (records []capture.Record) {
	for len(packed) >= 2 {
		head, end := packed[0], min(2+int(packed[1]), len(packed))
		r := capture.Record{Kind: capture.Kind(head&15) % capture.Identity, Dir: decode.Direction(head>>4&3) % 3, Data: packed[2:end:end]}
		r.Details, r.USB.Bus, r.USB.Device = &capture.Details{ControlCode: 0x42330006 + uint32(len(records)%2)}, 1, 5
		r.USB.Endpoint = byte(r.Kind) + 1 | byte(r.Dir)>>1<<7
		switch head >> 6 {
		case 1:
			r.Missing = len(records)%5 - 1
		case 2:
			r.USB.Status = capture.Status(len(records) % 6)
		case 3:
			r.Link = "other"
		}
		if r.Kind == capture.Control {
			r.Data = r.Data[copy(r.USB.Setup[:], r.Data):]
		}
		records, packed = append(records, r), packed[end:]
	}
	return records
}

// FuzzRecords reaches deep into the state machines.
func FuzzRecords(f *testing.F) {
	for _, path := range slices.Concat(tracetest.Glob(f, "faults/*.hex"), tracetest.Glob(f, "pcaps/*.pcap")) {
		f.Add(pack(tracetest.Records(f, path)), false)
	}
	f.Add(pack(ccidScript(t0Card+"6F /000100 00 B0 00 00 02; 80 B0; 6F /000300; 80 60 90 90; 6F /000100; 80 00")), false)
	f.Add(pack(ccidScript(t0Card+"6F 10 D6 00 00 01 AA; 80 90 00; 6F 00 D6 00 00 01 BB; 80 61 01; 6F 00 C0 00 00 01; 80 03 90 00")), true)
	f.Add(pack(append(plugIn(5, "02", "02"), control(5, "21 65 00 00 00 00 05 00", "00 B0 00 00 02"), control(5, "A1 6F 00 00 00 00 04 01", "00 90 00"))), false)
	f.Add(pack(tracetest.Text(f, gemPC430Trace+"> 02 17 EF\n< 01 00\n> 07 15 00 20 02 00 B0 92\n< 05 00 00 90 00 90\n")), false)
	f.Fuzz(func(t *testing.T, packed []byte, join bool) {
		decodeAll(t, unpack(packed), trace.Options{Join: join})
	})
}

func BenchmarkDecode(b *testing.B) {
	for _, name := range []string{"twin-t1-faults.usb-no-descriptors.pcap", "twin-t1-faults.pcap", "gempc410-t1.pcap"} {
		b.Run(name, func(b *testing.B) {
			records := tracetest.Records(b, tracetest.Path("pcaps/"+name))
			d := trace.NewDecoder(trace.Options{Level: trace.BothLevels}, func(*trace.Event) {})
			b.ReportAllocs()
			for b.Loop() {
				for i := range records {
					d.Feed(&records[i])
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(d.Messages()), "ns/message")
		})
	}
}
