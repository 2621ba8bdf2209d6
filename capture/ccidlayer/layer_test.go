package ccidlayer_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/gopacket"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/ccidlayer"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/internal/decodetest"
	"github.com/ccidscope/ccidscope/internal/tracetest"
)

// messages follow CCID 1.1, clauses 6.1 to 6.3.
var messages = []struct {
	name, hex, payload string
	truncated, fails   bool
}{
	{name: "a command", hex: "6F 02000000 01 07 000000 AABB", payload: "AABB"},
	{name: "an answer with no data", hex: "81 00000000 00 07 020000"},
	{name: "padding", hex: "80 02000000 00 07 000000 9000 0000", payload: "9000"},
	{name: "cut data", hex: "80 02000000 00 07 000000 90", payload: "90", truncated: true},
	{name: "the greatest dwLength", hex: "80 FFFFFFFF 00 07 000000", truncated: true},
	{name: "a cut header", hex: "80 00000000 00 07 0000", truncated: true, fails: true},
	{name: "no bytes", truncated: true, fails: true},
	{name: "an interrupt message", hex: "50 03", fails: true},
	{name: "an unknown type", hex: "55 00000000 00 07 000000", fails: true},
}

func TestPackets(t *testing.T) {
	for _, c := range messages {
		packet := gopacket.NewPacket(decodetest.Hex(c.hex), ccidlayer.LayerType, gopacket.DecodeOptions{SkipDecodeRecovery: true})
		var payload []byte
		if inner := packet.ApplicationLayer(); inner != nil {
			payload = inner.Payload()
		}
		if !bytes.Equal(payload, decodetest.Hex(c.payload)) || packet.Metadata().Truncated != c.truncated ||
			(packet.ErrorLayer() != nil) != c.fails || (packet.Layer(ccidlayer.LayerType) == nil) != c.fails {
			t.Errorf("%s: got %s", c.name, packet.Dump())
		}
	}
}

func TestParserDoesNotAllocate(t *testing.T) {
	parser := gopacket.NewDecodingLayerParser(ccidlayer.LayerType, new(ccidlayer.Layer), new(gopacket.Payload))
	decoded := make([]gopacket.LayerType, 0, 2)
	for _, c := range messages {
		data := decodetest.Hex(c.hex)
		var err error
		allocations := testing.AllocsPerRun(10, func() { err = parser.DecodeLayers(data, &decoded) })
		if allocations != 0 || parser.Truncated != c.truncated || (err != nil) != c.fails {
			t.Errorf("%s: %v allocations, truncated %v, error %v", c.name, allocations, parser.Truncated, err)
		}
	}
}

// At APDU level, an XfrBlock that is not chained carries the application's command as it is.
func TestPayloadsAreTheApplicationsCommands(t *testing.T) {
	path := tracetest.Path("pcaps/usb-token-extended.pcap")
	var got, want []string
	for _, r := range tracetest.Records(t, path) {
		var l ccidlayer.Layer
		if r.Kind == capture.Bulk && l.DecodeFromBytes(r.Data, gopacket.NilDecodeFeedback) == nil && l.Type == ccid.XfrBlock && l.Chain() == ccid.ChainWhole {
			got = append(got, fmt.Sprintf("%x", l.LayerPayload()))
		}
	}
	const longestUnchained = 261
	for _, apdu := range tracetest.TruthOf(t, path).APDUs {
		if len(apdu.Command)/2 <= longestUnchained {
			want = append(want, apdu.Command)
		}
	}
	if len(want) == 0 || !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOnlyADumpShowsAPIN(t *testing.T) {
	keys := func(pin string) gopacket.Packet {
		return gopacket.NewPacket(append(decodetest.Hex("83 04000000 00 07 000000"), pin...), ccidlayer.LayerType, gopacket.Default)
	}
	text := func(p gopacket.Packet) string {
		l := p.Layer(ccidlayer.LayerType).(*ccidlayer.Layer)
		return fmt.Sprintf("%v %v %+v", p, l, *l)
	}
	if one, other := text(keys("1234")), text(keys("9876")); one != other {
		t.Errorf("the text depends on the PIN:\n%s\n%s", one, other)
	}
	if dump := keys("1234").Dump(); !strings.Contains(dump, "1234") {
		t.Errorf("the documentation says that a dump is not masked:\n%s", dump)
	}
}

func FuzzLayer(f *testing.F) {
	for _, c := range messages {
		f.Add(decodetest.Hex(c.hex))
	}
	// One layer serves every input, so that anything left from the last would show.
	var l ccidlayer.Layer
	parser := gopacket.NewDecodingLayerParser(ccidlayer.LayerType, &l, new(gopacket.Payload))
	parser.IgnorePanic = true
	f.Fuzz(func(t *testing.T, data []byte) {
		packet := gopacket.NewPacket(data, ccidlayer.LayerType, gopacket.DecodeOptions{SkipDecodeRecovery: true})
		err := parser.DecodeLayers(data, new([]gopacket.LayerType))
		if (err != nil) != (packet.ErrorLayer() != nil) || parser.Truncated != packet.Metadata().Truncated {
			t.Fatalf("the parser (%v, truncated %v) disagrees with %v", err, parser.Truncated, packet)
		}
		if err != nil {
			return
		}
		// CCID 1.1, 6.1: bMessageType, dwLength, bSlot, bSeq and three more bytes, then abData.
		size, present := 10+uint64(binary.LittleEndian.Uint32(data[1:])), uint64(len(data))
		if byte(l.Type) != data[0] || l.Slot != data[5] || l.Seq != data[6] || parser.Truncated != (present < size) ||
			!bytes.Equal(l.LayerContents(), data[:10]) || !bytes.Equal(l.LayerPayload(), data[10:min(size, present)]) {
			t.Errorf("got %s", packet.Dump())
		}
	})
}
