package pcapfile

import (
	"bytes"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
)

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// randomPacket returns what a snap length, or 0 for none, leaves of a packet, and its original length.
func randomPacket(random *rand.Rand, snap uint32) (data []byte, original uint32) {
	data = make([]byte, random.IntN(pick(random, 8, 300, 2*firstWindow)))
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	original = uint32(len(data))
	if snap != 0 {
		data = data[:min(original, snap)]
	}
	return data, original
}

func randomPcap(random *rand.Rand) []byte {
	order, snap := pick(random, bothOrders...), pick[uint32](random, 17, 64, 1<<16)
	magic, perSecond := uint32(pcapMicroMagic), uint32(1e6)
	if random.IntN(2) == 0 {
		magic, perSecond = pcapNanoMagic, 1e9
	}
	file := slices.Concat(words(order, magic), halves(order, 2, 4), words(order, 0, 0, snap, random.Uint32N(256)))
	for range 1 + random.IntN(20) {
		data, original := randomPacket(random, snap)
		file = slices.Concat(file, words(order, random.Uint32(), random.Uint32N(perSecond), uint32(len(data)), original), data)
	}
	return file
}

// clocks are values of if_tsresol that pcapgo converts exactly. It takes 10^0 for microseconds, and
// rounds the tick of 2^-10 and finer, so those are left to TestPcapngTimes.
var clocks = []struct {
	resolution byte
	perSecond  uint64
}{{6, 1e6}, {1, 10}, {3, 1e3}, {9, 1e9}, {12, 1e12}, {0x80, 1}, {0x84, 16}, {0x89, 512}}

// randomSection has several interfaces, described at any point before their first packet.
func randomSection(random *rand.Rand, order binary.AppendByteOrder) []byte {
	var snaps []uint32
	var rates []uint64
	comment := option(order, 1, []byte("a comment")...)
	file := section(order)
	for step := range 2 + random.IntN(20) {
		if step == 0 || random.IntN(6) == 0 {
			snap, clock := pick[uint32](random, 0, 17, 64), pick(random, clocks...)
			options := [][]byte{comment}
			if clock.resolution != 6 {
				options = append(options, option(order, optionResolution, clock.resolution))
			}
			if random.IntN(2) == 0 {
				options = append(options, option(order, optionTimeOffset, order.AppendUint64(nil, uint64(random.Int64N(2e9)-1e9))...))
			}
			file = append(file, describe(order, linkType(random.IntN(256)), snap, options...)...)
			snaps = append(snaps, snap)
			rates = append(rates, clock.perSecond)
		}
		kind, id := pick[uint32](random, enhancedPacketBlock, obsoletePacketBlock, simplePacketBlock), random.IntN(len(snaps))
		if kind == simplePacketBlock {
			id = 0
		}
		data, original := randomPacket(random, snaps[id])
		ticks := random.Uint64N(min(2e9, 1<<63/rates[id]) * rates[id])
		fields := words(order, uint32(ticks>>32), uint32(ticks), uint32(len(data)), original)
		switch kind {
		case enhancedPacketBlock:
			file = append(file, block(order, kind, words(order, uint32(id)), fields, padded(data), pick(random, nil, comment))...)
		case obsoletePacketBlock:
			file = append(file, block(order, kind, halves(order, uint16(id), 0xFFFF), fields, data)...)
		case simplePacketBlock:
			file = append(file, block(order, kind, words(order, original), data)...)
		}
		file = append(file, pick(random, nil, block(order, statisticsBlock, words(order, 0, 0, 0)), block(order, 0x80000001, data))...)
	}
	return file
}

// expectPackets holds the packets of a file against those that an oracle reads from it.
func expectPackets(t *testing.T, seed uint64, file []byte, oracle gopacket.PacketDataSource, linkOf func(gopacket.CaptureInfo) layers.LinkType) {
	t.Helper()
	source := NewSource(bytes.NewReader(file))
	must(t, source.open())
	for number := 1; ; number++ {
		var got packet
		err := source.file.next(&got)
		data, want, wantErr := oracle.ReadPacketData()
		if err == io.EOF && wantErr == io.EOF && number > 1 {
			return
		}
		if err != nil || wantErr != nil {
			t.Fatalf("seed %d, packet %d: got %v, and pcapgo %v", seed, number, err, wantErr)
		}
		if got.number != number || !bytes.Equal(got.data, data) || got.missing != want.Length-want.CaptureLength || got.from.link != linkType(linkOf(want)) {
			t.Fatalf("seed %d, packet %d: got %d bytes and %d missing on %d, want %+v", seed, number, len(got.data), got.missing, got.from.link, want)
		}
		if got.time.Known() == want.Timestamp.IsZero() || got.time.Known() && got.time.Nanos != want.Timestamp.UnixNano() {
			t.Fatalf("seed %d, packet %d: got the time %v, want %v", seed, number, got.time, want.Timestamp)
		}
	}
}

func TestPcapAgreesWithPcapgo(t *testing.T) {
	for seed := range uint64(100) {
		file := randomPcap(rand.New(rand.NewPCG(seed, 0)))
		oracle, err := pcapgo.NewReader(bytes.NewReader(file))
		must(t, err)
		expectPackets(t, seed, file, oracle, func(gopacket.CaptureInfo) layers.LinkType { return oracle.LinkType() })
	}
}

func TestPcapngAgreesWithPcapgo(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		var file []byte
		for range 1 + random.IntN(3) {
			file = append(file, randomSection(random, pick(random, bothOrders...))...)
		}
		oracle, err := pcapgo.NewNgReader(bytes.NewReader(file), pcapgo.NgReaderOptions{WantMixedLinkType: true})
		must(t, err)
		expectPackets(t, seed, file, oracle, func(info gopacket.CaptureInfo) layers.LinkType { return info.AncillaryData[0].(layers.LinkType) })
	}
}
