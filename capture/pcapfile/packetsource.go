package pcapfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/google/gopacket"

	"github.com/ccidscope/ccidscope/capture"
)

// NewPacketSource returns a Source that reads the packets of a gopacket source, such as a live
// libpcap handle. For a file, prefer [NewSource]: pcapgo takes some cut files for whole ones.
//
// link is the LINKTYPE_ number of every packet. gopacket's LinkType keeps only 8 bits of it, so give
// one over 255, such as 266 for macOS USB, as a number. usbmon headers must be in this machine's
// byte order, as libpcap delivers them.
//
// Of a packet's CaptureInfo, a zero Timestamp is an unknown time, and a Length beyond the data counts
// bytes that a snap length cut off. InterfaceIndex tells serial lines and analyzers apart, which are
// numbered in order of appearance.
//
// The first error ends the Source, so a live handle must wait for packets and not time out.
func NewPacketSource(packets gopacket.PacketDataSource, link uint16) *Source {
	return &Source{file: &packetSource{packets: packets, link: linkType(link), ports: map[int]*port{}}}
}

// packetSource reads packets that gopacket has taken out of their container.
type packetSource struct {
	packets gopacket.PacketDataSource
	link    linkType
	// ports holds the interfaces seen so far, by InterfaceIndex.
	ports  map[int]*port
	number int
}

func (s *packetSource) next(p *packet) error {
	data, info, err := s.packets.ReadPacketData()
	if errors.Is(err, io.EOF) {
		return io.EOF
	}
	s.number++
	if err != nil {
		return fmt.Errorf("reading packet %d: %w", s.number, err)
	}
	from := s.ports[info.InterfaceIndex]
	if from == nil {
		if len(s.ports) == maxInterfaces {
			return fmt.Errorf("reading packet %d: more interfaces than the limit of %d", s.number, maxInterfaces)
		}
		// Interfaces are not announced, so another may yet repeat what this one shows.
		from = &port{link: s.link, order: nativeOrder(), ordinal: len(s.ports), shared: true}
		s.ports[info.InterfaceIndex] = from
	}
	p.number = s.number
	p.time = packetTime(info.Timestamp)
	p.from = from
	p.setData(data, min(max(info.Length, 0), unknownSize))
	return nil
}

func nativeOrder() byteOrder { return binary.NativeEndian.Uint16([]byte{0, 1}) == 1 }

// packetTime converts a timestamp. One that a capture.Time cannot hold, as the zero one, is unknown.
func packetTime(t time.Time) capture.Time {
	nanos := t.UnixNano()
	if !time.Unix(0, nanos).Equal(t) {
		return capture.Time{}
	}
	return epochTime(nanos)
}
