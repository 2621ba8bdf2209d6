package pcapfile

import (
	"bufio"
	"io"

	"github.com/google/gopacket/pcapgo"
)

// The layout of a pcap file (draft-ietf-opsawg-pcap).
const (
	pcapMicroMagic = 0xA1B2C3D4
	pcapNanoMagic  = 0xA1B23C4D
	pcapFileHeader = 24
	pcapHeader     = 16
)

// pcapOrder returns the byte order of a file that begins with a pcap magic number.
func pcapOrder(magic []byte) (byteOrder, bool) {
	for _, order := range [...]byteOrder{littleEndian, bigEndian} {
		if m := order.uint32(magic); m == pcapMicroMagic || m == pcapNanoMagic {
			return order, true
		}
	}
	return littleEndian, false
}

// pcapFile reads a pcap file with pcapgo, checking the framing of each record first.
type pcapFile struct {
	in     *window
	feed   feed
	reader *pcapgo.Reader
	port   port
	// ready counts the records that have been checked and not yet read.
	ready  int
	number int
}

func openPcap(in *window, order byteOrder) (*pcapFile, error) {
	header, err := in.peek(pcapFileHeader)
	if err != nil {
		return nil, unfinished(0, "file header", err)
	}
	// pcapgo keeps 8 bits of the link type's 16.
	f := &pcapFile{in: in, port: port{link: linkType(order.uint32(header[20:])), order: order}}
	f.feed.checked = header
	if f.reader, err = pcapgo.NewReader(bufio.NewReaderSize(&f.feed, firstWindow)); err != nil {
		return nil, damaged(0, "pcap version %d.%d, where 2.4 was expected", order.uint16(header[4:]), order.uint16(header[6:]))
	}
	// pcapgo allocates the snap length and refuses longer packets, so check sets it to fit them.
	f.reader.SetSnaplen(0)
	in.advance(pcapFileHeader)
	return f, nil
}

func (f *pcapFile) next(p *packet) error {
	if f.ready == 0 {
		if err := f.await(); err != nil {
			return err
		}
		f.check()
	}
	data, info, err := f.reader.ZeroCopyReadPacketData()
	if err != nil {
		return unfinished(f.in.offset, "packet", err)
	}
	f.ready--
	f.number++
	p.number, p.time, p.from = f.number, epochTime(info.Timestamp.UnixNano()), &f.port
	p.setData(data, info.Length)
	return nil
}

// await waits until the window begins with a whole, sound record.
func (f *pcapFile) await() error {
	header, err := f.in.peek(pcapHeader)
	if err == io.EOF && len(header) == 0 {
		return io.EOF
	}
	if err != nil {
		return unfinished(f.in.offset, "packet", err)
	}
	size := f.port.order.uint32(header[8:])
	if size > maxPacketSize {
		return oversized(f.in.offset, size)
	}
	if isBlank(header) {
		return damaged(f.in.offset, "zeros, where a packet header was expected")
	}
	if _, err := f.in.peek(pcapHeader + int(size)); err != nil {
		return unfinished(f.in.offset, "packet", err)
	}
	return nil
}

// isBlank reports whether a record header is the zeros that a crash can leave at a file's end.
func isBlank(header []byte) bool { return [pcapHeader]byte(header) == [pcapHeader]byte{} }

// check hands pcapgo all the whole, sound records at the start of the window.
func (f *pcapFile) check() {
	all, order := f.in.buffered(), f.port.order
	rest, largest, count := all, uint32(0), 0
	for len(rest) >= pcapHeader {
		size := order.uint32(rest[8:])
		if size > maxPacketSize || int(size) > len(rest)-pcapHeader || size == 0 && isBlank(rest) {
			break
		}
		// pcapgo refuses a packet that is longer than its original, which libpcap has been known
		// to write for isochronous transfers.
		if original := order.uint32(rest[12:]); original < size || original > unknownSize {
			order.putUint32(rest[12:], size)
		}
		rest, largest = rest[pcapHeader+size:], max(largest, size)
		count++
	}
	f.reader.SetSnaplen(largest)
	f.feed.checked, f.ready = all[:len(all)-len(rest)], count
	f.in.advance(len(f.feed.checked))
}
