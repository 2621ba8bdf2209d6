package pcapfile

import (
	"iter"
	"math"
	"math/bits"

	"github.com/ccidscope/ccidscope/capture"
)

// Option codes of interface description and interface statistics blocks.
const (
	optionEnd         = 0
	optionDescription = 3
	optionResolution  = 9
	optionTimeOffset  = 14

	optionInterfaceDrops = 5
	optionSystemDrops    = 7
)

// untimedDescription marks an interface, written by [Writer], on which a timestamp of 0 means none.
const untimedDescription = "The source had no timestamps"

// ngInterface is an interface of a pcapng section.
type ngInterface struct {
	port
	snapLength uint32
	// ticksPerSecond is 0 for a resolution too fine for 64 bits, which gives no times.
	ticksPerSecond uint64
	offsetSeconds  int64
	untimed        bool
	dropped        uint64
}

func (f *pcapngFile) readInterface(offset int64, block []byte) error {
	if len(f.interfaces) == maxInterfaces {
		return damaged(offset, "a section has more interfaces than the limit of %d", maxInterfaces)
	}
	added := &ngInterface{
		port:           port{link: linkType(f.order.uint16(block[8:])), order: f.order},
		snapLength:     f.order.uint32(block[12:]),
		ticksPerSecond: 1e6,
	}
	if added.snapLength == 0 {
		added.snapLength = math.MaxUint32
	}
	for code, value := range f.options(block[16:]) {
		switch {
		case code == optionResolution && len(value) == 1:
			added.ticksPerSecond = ticksPerSecond(value[0])
		case code == optionTimeOffset && len(value) == 8:
			added.offsetSeconds = int64(f.order.uint64(value))
		case code == optionDescription:
			added.untimed = string(value) == untimedDescription
		}
	}
	family := added.link.family()
	for _, other := range f.interfaces {
		if other.link.family() == family {
			added.ordinal++
			added.shared, other.shared = true, true
		}
	}
	f.interfaces = append(f.interfaces, added)
	return nil
}

// readStatistics notes the packets lost on an interface that may have carried a reader's traffic.
func (f *pcapngFile) readStatistics(block []byte) {
	id := f.order.uint32(block[8:])
	if id >= uint32(len(f.interfaces)) {
		return
	}
	from := f.interfaces[id]
	if family := from.link.family(); family == otherFamily || family == networkFamily {
		return
	}
	var dropped uint64
	for code, value := range f.options(block[20:]) {
		if (code == optionInterfaceDrops || code == optionSystemDrops) && len(value) == 8 {
			dropped += f.order.uint64(value)
		}
	}
	// The counts run from the start of the capture, and may be written more than once.
	if dropped > from.dropped {
		f.dropped += dropped - from.dropped
		from.dropped = dropped
	}
}

// options yields the options at the end of a block, as far as they are well formed.
func (f *pcapngFile) options(tail []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for rest := tail[:len(tail)-4]; len(rest) >= 4; {
			code, size := f.order.uint16(rest), int(f.order.uint16(rest[2:]))
			if code == optionEnd || size > len(rest)-4 || !yield(code, rest[4:4+size]) {
				return
			}
			rest = rest[4+(size+3)&^3:]
		}
	}
}

// ticksPerSecond reads if_tsresol: a negative power of 10, or of 2 if the top bit is set.
func ticksPerSecond(resolution uint8) uint64 {
	if resolution&0x80 != 0 {
		return 1 << (resolution & 0x7F)
	}
	if resolution > 19 {
		return 0
	}
	ticks := uint64(1)
	for range resolution {
		ticks *= 10
	}
	return ticks
}

// time converts a timestamp. One that a capture.Time cannot hold is unknown.
func (i *ngInterface) time(ticks uint64) capture.Time {
	const maxSeconds = math.MaxInt64/1_000_000_000 - 1
	high, low := bits.Mul64(ticks, 1e9)
	if high >= i.ticksPerSecond || i.untimed && ticks == 0 || i.offsetSeconds > maxSeconds || i.offsetSeconds < -maxSeconds {
		return capture.Time{}
	}
	nanos, _ := bits.Div64(high, low, i.ticksPerSecond)
	offset := i.offsetSeconds * 1e9
	if nanos > uint64(math.MaxInt64-max(offset, 0)) {
		return capture.Time{}
	}
	return epochTime(int64(nanos) + offset)
}
