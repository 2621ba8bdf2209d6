package pcapfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/ccidscope/ccidscope/capture"
)

// Limits on what a capture may hold. Passing one is reported as damage.
const (
	// maxPacketSize is the size of the largest packet, in bytes.
	maxPacketSize = 8 << 20
	// maxInterfaces is the number of interfaces in one pcapng section.
	maxInterfaces = 1024
)

// unknownSize, as a packet's original length, says that the capture lacks its end and does not
// tell how long that was.
const unknownSize = math.MaxInt32

// packet is one frame of a capture.
type packet struct {
	number int
	time   capture.Time
	from   *port
	// data is valid until the next packet is read.
	data []byte
	// missing counts the bytes that a snap length cut off, or is capture.UnknownLength.
	missing int
}

// setData takes a packet's captured bytes and its original length. That may be the smaller of the
// two, which libpcap has been known to write for isochronous transfers.
func (p *packet) setData(data []byte, original int) {
	// Clipped, so that a caller's append cannot overwrite the next packet in the read buffer.
	p.data = slices.Clip(data)
	p.missing = max(original-len(data), 0)
	if original == unknownSize {
		p.missing = capture.UnknownLength
	}
}

// port is a capture interface.
type port struct {
	link  linkType
	order byteOrder
	// ordinal counts the earlier interfaces of the same family in the section.
	ordinal int
	// shared says that the capture may have another interface of the family.
	shared bool
	// transaction is the state of a bus that a hardware analyzer watches.
	transaction transaction
}

// container is what holds packets: a file format, or a gopacket source.
type container interface {
	// next overwrites p with the next packet. It returns io.EOF at a clean end.
	next(p *packet) error
}

// byteOrder is binary.ByteOrder without the indirect calls.
type byteOrder bool

const (
	littleEndian byteOrder = false
	bigEndian    byteOrder = true
)

func (o byteOrder) uint16(b []byte) uint16 {
	if o == bigEndian {
		return binary.BigEndian.Uint16(b)
	}
	return binary.LittleEndian.Uint16(b)
}

func (o byteOrder) uint32(b []byte) uint32 {
	if o == bigEndian {
		return binary.BigEndian.Uint32(b)
	}
	return binary.LittleEndian.Uint32(b)
}

func (o byteOrder) uint64(b []byte) uint64 {
	if o == bigEndian {
		return binary.BigEndian.Uint64(b)
	}
	return binary.LittleEndian.Uint64(b)
}

func (o byteOrder) putUint16(b []byte, v uint16) {
	if o == bigEndian {
		binary.BigEndian.PutUint16(b, v)
	} else {
		binary.LittleEndian.PutUint16(b, v)
	}
}

func (o byteOrder) putUint32(b []byte, v uint32) {
	if o == bigEndian {
		binary.BigEndian.PutUint32(b, v)
	} else {
		binary.LittleEndian.PutUint32(b, v)
	}
}

// epochTime converts nanoseconds since the Unix epoch.
func epochTime(nanos int64) capture.Time {
	if nanos < int64(365*24*time.Hour) {
		return capture.Time{Nanos: nanos, Clock: capture.Relative}
	}
	return capture.Time{Nanos: nanos, Clock: capture.Wall}
}

// damaged describes a record, starting at offset, that cannot be right.
func damaged(offset int64, format string, args ...any) error {
	return fmt.Errorf("capture is damaged at byte offset %d: %s", offset, fmt.Sprintf(format, args...))
}

// unfinished describes why the rest of a record, starting at offset, could not be read.
func unfinished(offset int64, record string, err error) error {
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("capture is truncated: it ends inside the %s at byte offset %d", record, offset)
	}
	return fmt.Errorf("reading the %s at byte offset %d: %w", record, offset, err)
}

func oversized(offset int64, size uint32) error {
	return damaged(offset, "a record claims %d bytes, and the limit on packet size is %d", size, maxPacketSize)
}
