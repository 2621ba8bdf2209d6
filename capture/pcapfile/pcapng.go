package pcapfile

import (
	"io"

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

// pcapngFile reads a pcapng file.
type pcapngFile struct {
	in *window
	// order and interfaces are those of the current section.
	order      byteOrder
	interfaces []*ngInterface
	number     int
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
	f.interfaces = f.interfaces[:0]
	return nil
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
	// The packet, its padding and any options lie between the fixed fields and the closing length.
	body := block[leastBlockSize(kind)-4 : len(block)-4]
	room := uint32(len(body))
	var size, original uint32
	var at capture.Time
	if kind == simplePacketBlock {
		// This block has neither a captured length nor a timestamp.
		original = f.order.uint32(block[8:])
		size = min(original, from.snapLength, room)
	} else {
		size = f.order.uint32(block[20:])
		original = f.order.uint32(block[24:])
		at = from.time(uint64(f.order.uint32(block[12:]))<<32 | uint64(f.order.uint32(block[16:])))
	}
	if size > room {
		return damaged(offset, "a packet of %d bytes is in a block with room for %d", size, room)
	}
	f.number++
	p.number = f.number
	p.time = at
	p.from = &from.port
	p.setData(body[:size], int(min(original, unknownSize)))
	return nil
}
