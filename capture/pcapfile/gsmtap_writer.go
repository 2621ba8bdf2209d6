package pcapfile

import (
	"bytes"
	"errors"
	"io"
	"net"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// maxDatagram is the most that UDP over IPv4 can carry.
const maxDatagram = 65507

// ErrNotGSMTAP is returned for what GSMTAP cannot hold: a malformed command, a response without
// a status word, or more than fits a UDP datagram. Nothing is written, and writing may go on.
var ErrNotGSMTAP = errors.New("GSMTAP holds only well-formed exchanges of under 64 KiB")

// GSMTAPWriter writes card traffic as the pcap file of a SIMtrace, for Wireshark's SIM dissector.
// Each call makes one Write.
type GSMTAPWriter struct {
	// write puts an Ethernet frame in the file.
	write   func(at capture.Time, frame []byte) error
	frame   gopacket.SerializeBuffer
	payload []byte
}

// NewGSMTAPWriter writes the file header to w.
func NewGSMTAPWriter(w io.Writer) (*GSMTAPWriter, error) {
	var pending bytes.Buffer
	pcap := pcapgo.NewWriterNanos(&pending)
	flush := func(err error) error {
		if err == nil {
			_, err = pending.WriteTo(w)
		}
		return err
	}
	write := func(at capture.Time, frame []byte) error {
		return flush(pcap.WritePacket(captureInfo(at, frame, 0), frame))
	}
	return &GSMTAPWriter{write: write, frame: gopacket.NewSerializeBuffer()}, flush(pcap.WriteFileHeader(256<<10, layers.LinkTypeEthernet))
}

// GSMTAP returns a writer of card traffic to an Ethernet interface of w's pcapng.
func (w *Writer) GSMTAP() *GSMTAPWriter {
	write := func(at capture.Time, frame []byte) error {
		w.setTime(at)
		if err := w.addPacket(interfaceKey{link: linkEthernet}, nil, frame, 0); err != nil {
			return err
		}
		return w.flush()
	}
	return &GSMTAPWriter{write: write, frame: gopacket.NewSerializeBuffer()}
}

// WriteATR writes an answer to reset.
func (g *GSMTAPWriter) WriteATR(at capture.Time, atr []byte) error {
	g.begin(simATR)
	g.payload = append(g.payload, atr...)
	return g.send(at)
}

// WriteExchange writes a command APDU, of any case, and its response with the status word, as one
// packet. P3 is the length of the data that follows it, as far as a byte can say. A [Source] gets
// the same two APDUs back.
func (g *GSMTAPWriter) WriteExchange(at capture.Time, command, response []byte) error {
	c := iso7816.ParseCommand(command)
	if c.Case == iso7816.Malformed || len(response) < statusSize {
		return ErrNotGSMTAP
	}
	header := g.begin(simAPDU)
	header[gsmtapSpare] = shapeMark
	if c.Ne > 0 {
		header[gsmtapSpare] |= shapeHasLe
	}
	if c.Extended() {
		header[gsmtapSpare] |= shapeExtended
	}
	bigEndian.putUint16(header[gsmtapFrame:], uint16(len(c.Data)))
	bigEndian.putUint16(header[gsmtapFrame+2:], uint16(c.Ne))
	p3 := min(len(c.Data), 255)
	if p3 == 0 {
		p3 = min(len(response)-statusSize, 256)
	}
	g.payload = append(g.payload, c.CLA, c.INS, c.P1, c.P2, byte(p3))
	g.payload = append(append(g.payload, c.Data...), response...)
	return g.send(at)
}

// begin starts a packet and returns its header.
func (g *GSMTAPWriter) begin(subtype byte) []byte {
	header := [gsmtapHeader]byte{0: gsmtapVersion, gsmtapWords: gsmtapHeader / 4, gsmtapType: gsmtapSIM, gsmtapSubtype: subtype}
	g.payload = append(g.payload[:0], header[:]...)
	return g.payload
}

func (g *GSMTAPWriter) send(at capture.Time) error {
	if len(g.payload) > maxDatagram {
		return ErrNotGSMTAP
	}
	nobody, loopback := make(net.HardwareAddr, 6), net.IP{127, 0, 0, 1}
	ethernet := layers.Ethernet{SrcMAC: nobody, DstMAC: nobody, EthernetType: layers.EthernetTypeIPv4}
	ip := layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, SrcIP: loopback, DstIP: loopback}
	udp := layers.UDP{SrcPort: gsmtapPort, DstPort: gsmtapPort}
	if err := udp.SetNetworkLayerForChecksum(&ip); err != nil {
		return err
	}
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	if err := gopacket.SerializeLayers(g.frame, options, &ethernet, &ip, &udp, gopacket.Payload(g.payload)); err != nil {
		return err
	}
	return g.write(at, g.frame.Bytes())
}
