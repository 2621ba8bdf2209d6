package pcapfile

import (
	"io"

	"github.com/google/gopacket/pcapgo"

	"github.com/ccidscope/ccidscope/capture"
)

// Block types (draft-ietf-opsawg-pcapng).
const (
	sectionBlock        = 0x0A0D0D0A
	interfaceBlock      = 1
	obsoletePacketBlock = 2
	simplePacketBlock   = 3
	statisticsBlock     = 5
	enhancedPacketBlock = 6
)

const (
	byteOrderMagic = 0x1A2B3C4D
	// blockFrame is a block's type and the two copies of its length.
	blockFrame = 12
	// blockRoom is what a block may need beside its packet, for a header and options.
	blockRoom = 128 << 10
)

// leastBlockSize returns the size of a block's fixed part, or 0 for a type that is skipped.
func leastBlockSize(kind uint32) uint32 {
	switch kind {
	case sectionBlock:
		return 28
	case interfaceBlock:
		return 20
	case simplePacketBlock:
		return 16
	case statisticsBlock:
		return 24
	case obsoletePacketBlock, enhancedPacketBlock:
		return 32
	}
	return 0
}

// takesFrameNumber reports whether Wireshark lists a block that is not a packet as a frame:
// systemd journal entries, Sysdig events and custom blocks.
func takesFrameNumber(kind uint32) bool {
	switch kind {
	case 9, 0x204, 0x216, 0x221, 0xBAD, 0x40000BAD:
		return true
	}
	return false
}

// pcapngFile reads a pcapng file with pcapgo, one checked block at a time.
//
// pcapgo narrows link types to 8 bits, allocates an interface's snap length, and mishandles
// several timestamp resolutions and option lengths. So interfaces are read here, and pcapgo is
// told of plain ones that count in nanoseconds, which makes its timestamps the file's own ticks.
type pcapngFile struct {
	in         *window
	feed       feed
	reader     *pcapgo.NgReader
	order      byteOrder
	interfaces []*ngInterface
	// preface holds the section and interface blocks that pcapgo is to read before the next packet.
	preface []byte
	number  int
	// dropped totals the packets that the capture's statistics say were lost.
	dropped uint64
}

func (f *pcapngFile) next(p *packet) error {
	for {
		offset := f.in.offset
		kind, block, err := f.readBlock()
		if err != nil {
			return err
		}
		switch kind {
		case enhancedPacketBlock, obsoletePacketBlock, simplePacketBlock:
			return f.readPacket(offset, kind, block, p)
		case sectionBlock:
			err = f.readSection(offset, block)
		case interfaceBlock:
			err = f.readInterface(offset, block)
		case statisticsBlock:
			f.readStatistics(block)
		default:
			if takesFrameNumber(kind) {
				f.number++
			}
		}
		if err != nil {
			return err
		}
	}
}

// readBlock checks the framing of the next block, and returns it if its type is one to be read.
func (f *pcapngFile) readBlock() (kind uint32, block []byte, err error) {
	offset := f.in.offset
	head, err := f.in.peek(blockFrame)
	if err == io.EOF && len(head) == 0 {
		return 0, nil, io.EOF
	}
	if err != nil {
		return 0, nil, unfinished(offset, "block", err)
	}
	if kind = f.order.uint32(head); kind == sectionBlock {
		f.order = bigEndian.uint32(head[8:]) == byteOrderMagic
		if f.order.uint32(head[8:]) != byteOrderMagic {
			return 0, nil, damaged(offset, "a section header lacks the byte-order mark")
		}
	}
	size, least := f.order.uint32(head[4:]), leastBlockSize(kind)
	switch {
	case size%4 != 0 || size < max(least, blockFrame):
		return 0, nil, damaged(offset, "a block of type %#x cannot be %d bytes long", kind, size)
	case least == 0:
		if err = f.in.skip(int64(size) - 4); err == nil {
			block, err = f.in.peek(4)
		}
	case size > maxPacketSize+blockRoom:
		return 0, nil, oversized(offset, size)
	default:
		block, err = f.in.peek(int(size))
	}
	if err != nil {
		return 0, nil, unfinished(offset, "block", err)
	}
	if again := f.order.uint32(block[len(block)-4:]); again != size {
		return 0, nil, damaged(offset, "a block begins with length %d and ends with length %d", size, again)
	}
	f.in.advance(len(block))
	return kind, block, nil
}

func (f *pcapngFile) readSection(offset int64, block []byte) error {
	// Some writers give the minor version as 2, which is to be read as 0.
	if major, minor := f.order.uint16(block[12:]), f.order.uint16(block[14:]); major != 1 || minor != 0 && minor != 2 {
		return damaged(offset, "pcapng version %d.%d, where 1.0 was expected", major, minor)
	}
	f.interfaces, f.preface = f.interfaces[:0], f.preface[:0]
	body := f.addPreface(sectionBlock, 16)
	f.order.putUint32(body, byteOrderMagic)
	f.order.putUint16(body[4:], 1)
	return nil
}

// addPreface adds a block for pcapgo and returns its body, zeroed.
func (f *pcapngFile) addPreface(kind uint32, bodySize int) []byte {
	start, size := len(f.preface), blockFrame+bodySize
	f.preface = append(f.preface, make([]byte, size)...)
	block := f.preface[start:]
	f.order.putUint32(block, kind)
	f.order.putUint32(block[4:], uint32(size))
	f.order.putUint32(block[size-4:], uint32(size))
	return block[8 : size-4]
}

func (f *pcapngFile) readPacket(offset int64, kind uint32, block []byte, p *packet) error {
	var id uint32
	switch kind {
	case enhancedPacketBlock:
		id = f.order.uint32(block[8:])
	case obsoletePacketBlock:
		id = uint32(f.order.uint16(block[8:]))
	}
	if id >= uint32(len(f.interfaces)) {
		return damaged(offset, "a packet names interface %d, and the section has %d", id, len(f.interfaces))
	}
	from := f.interfaces[id]
	room := uint32(len(block)) - leastBlockSize(kind)
	var original uint32
	if kind == simplePacketBlock {
		// This block has no captured length, so pcapgo is given that as the original one.
		original = f.order.uint32(block[8:])
		f.order.putUint32(block[8:], min(original, from.snapLength, room))
	} else {
		original = f.order.uint32(block[24:])
		if size := f.order.uint32(block[20:]); size > room {
			return damaged(offset, "a packet of %d bytes is in a block with room for %d", size, room)
		}
	}
	data, ticks, err := f.unpack(block)
	if err != nil {
		return damaged(offset, "%v", err)
	}
	f.number++
	p.number, p.time, p.from = f.number, capture.Time{}, &from.port
	if kind != simplePacketBlock {
		p.time = from.time(ticks)
	}
	p.setData(data, int(min(original, unknownSize)))
	return nil
}

// unpack passes a packet block through pcapgo.
func (f *pcapngFile) unpack(block []byte) (data []byte, ticks uint64, err error) {
	f.feed.checked = block
	if len(f.preface) > 0 {
		f.feed.checked = append(f.preface, block...)
		f.preface = f.preface[:0]
	}
	if f.reader == nil {
		if f.reader, err = pcapgo.NewNgReader(&f.feed, pcapgo.NgReaderOptions{WantMixedLinkType: true}); err != nil {
			return nil, 0, err
		}
	}
	data, info, err := f.reader.ZeroCopyReadPacketData()
	return data, uint64(info.Timestamp.Unix())*1e9 + uint64(info.Timestamp.Nanosecond()), err
}
