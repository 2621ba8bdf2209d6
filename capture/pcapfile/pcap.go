package pcapfile

import "io"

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

// pcapFile reads a pcap file.
type pcapFile struct {
	in   *window
	port port
	// nanosPerTick is the unit of a timestamp's fraction of a second.
	nanosPerTick uint32
	number       int
}

func openPcap(in *window, order byteOrder) (*pcapFile, error) {
	header, err := in.peek(pcapFileHeader)
	if err != nil {
		return nil, unfinished(0, "file header", err)
	}
	if major, minor := order.uint16(header[4:]), order.uint16(header[6:]); major != 2 || minor != 4 {
		return nil, damaged(0, "pcap version %d.%d, where 2.4 was expected", major, minor)
	}
	// The snap length is not read, since some writers do not keep to it.
	f := &pcapFile{in: in, port: port{link: linkType(order.uint32(header[20:])), order: order}, nanosPerTick: 1000}
	if order.uint32(header) == pcapNanoMagic {
		f.nanosPerTick = 1
	}
	in.advance(pcapFileHeader)
	return f, nil
}

func (f *pcapFile) next(p *packet) error {
	record, err := f.readRecord()
	if err != nil {
		return err
	}
	order := f.port.order
	seconds, ticks, original := order.uint32(record), order.uint32(record[4:]), order.uint32(record[12:])
	if original > unknownSize {
		// No packet is that long, so the captured length stands.
		original = 0
	}
	f.number++
	p.number = f.number
	p.time = epochTime(int64(seconds)*1e9 + int64(ticks*f.nanosPerTick))
	p.from = &f.port
	p.setData(record[pcapHeader:], int(original))
	return nil
}

// readRecord checks the framing of the next record, and returns it with its header.
func (f *pcapFile) readRecord() ([]byte, error) {
	offset := f.in.offset
	header, err := f.in.peek(pcapHeader)
	if err == io.EOF && len(header) == 0 {
		return nil, io.EOF
	}
	if err != nil {
		return nil, unfinished(offset, "packet", err)
	}
	size := f.port.order.uint32(header[8:])
	if size > maxPacketSize {
		return nil, oversized(offset, size)
	}
	if size == 0 && isBlank(header) {
		return nil, damaged(offset, "zeros, where a packet header was expected")
	}
	record, err := f.in.peek(pcapHeader + int(size))
	if err != nil {
		return nil, unfinished(offset, "packet", err)
	}
	f.in.advance(len(record))
	return record, nil
}

// isBlank reports whether a record header is the zeros that a crash can leave at a file's end.
func isBlank(header []byte) bool { return [pcapHeader]byte(header) == [pcapHeader]byte{} }
