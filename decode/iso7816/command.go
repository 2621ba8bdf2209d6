package iso7816

import "github.com/ccidscope/ccidscope/decode"

// HeaderLength is that of CLA, INS, P1 and P2.
const HeaderLength = 4

// Case is the shape of a command (ISO/IEC 7816-3 clause 12.1.3).
type Case uint8

const (
	// Malformed is a command whose lengths fit no case, as most prefixes of a command are.
	Malformed Case = iota
	// Case1 has neither data nor Le.
	Case1
	// Case2Short has Le alone.
	Case2Short
	// Case3Short has Lc and data.
	Case3Short
	// Case4Short has Lc, data and Le.
	Case4Short
	// Case2Extended is [Case2Short] with a two-byte length.
	Case2Extended
	// Case3Extended is [Case3Short] with a two-byte length.
	Case3Extended
	// Case4Extended is [Case4Short] with two-byte lengths.
	Case4Extended
)

// String returns "1", "2S" to "4S", "2E" to "4E", or "malformed".
func (c Case) String() string {
	names := [...]string{"malformed", "1", "2S", "3S", "4S", "2E", "3E", "4E"}
	return entry(names[:], int(c))
}

// Command is a command APDU. Members whose bytes are missing are zero.
type Command struct {
	CLA, INS, P1, P2 byte
	Case             Case
	// Data is the data field. In a malformed command it is all that follows Lc.
	Data []byte
	// DataOffset is where Data begins, or would.
	DataOffset int
	// Nc is the length that Lc announces.
	Nc int
	// Ne is the most response bytes that Le allows, from 1 to 65536, or 0 without Le.
	Ne int

	size int
}

// ParseCommand reads a command APDU, or as much of one as there is.
func ParseCommand(data []byte) Command {
	if len(data) < HeaderLength {
		var header [HeaderLength]byte
		copy(header[:], data)
		return Command{CLA: header[0], INS: header[1], P1: header[2], DataOffset: len(data), size: len(data)}
	}
	c := Command{CLA: data[0], INS: data[1], P1: data[2], P2: data[3], DataOffset: HeaderLength, size: len(data)}
	switch body := data[HeaderLength:]; {
	case len(body) == 0:
		c.Case = Case1
	case len(body) == 1:
		c.Case, c.Ne = Case2Short, expected(body)
	case body[0] != 0 || len(body) == 2:
		c.readData(body[1:], int(body[0]), 1, Case3Short)
	case len(body) == 3:
		c.Case, c.Ne = Case2Extended, expected(body[1:])
	default:
		c.readData(body[3:], int(body[1])<<8|int(body[2]), 2, Case3Extended)
	}
	return c
}

// ParseCommandPrefix reads the beginning of a command that is known to go on. Its Case is
// [Malformed], and what follows the header is taken for Lc, since an Le would have ended it.
func ParseCommandPrefix(data []byte) Command {
	c := ParseCommand(data)
	switch {
	case c.Case == Case2Short && data[HeaderLength] != 0, c.Case == Case2Extended:
		c.Nc, c.DataOffset = c.Ne&0xFFFF, len(data)
	case c.Case == Case2Short, len(data) == HeaderLength+2 && data[HeaderLength] == 0:
		c.Data, c.DataOffset = nil, HeaderLength
	}
	c.Case, c.Ne = Malformed, 0
	return c
}

// readData takes what follows Lc.
func (c *Command) readData(rest []byte, nc, leSize int, withoutLe Case) {
	c.Data, c.DataOffset, c.Nc = rest, c.size-len(rest), nc
	switch {
	case nc == 0:
	case len(rest) == nc:
		c.Case = withoutLe
	case len(rest) == nc+leSize:
		c.Case, c.Data, c.Ne = withoutLe+1, rest[:nc], expected(rest[nc:])
	}
}

// expected reads Le, in which zero stands for the most.
func expected(le []byte) int {
	ne := 0
	for _, b := range le {
		ne = ne<<8 | int(b)
	}
	if ne == 0 {
		return 1 << (8 * len(le))
	}
	return ne
}

// Extended reports whether the lengths take two bytes.
func (c Command) Extended() bool { return c.Case >= Case2Extended || c.DataOffset == HeaderLength+3 }

// Channel is [Class.Channel] of CLA.
func (c Command) Channel() int { return Class(c.CLA).Channel() }

// Chained is [Class.Chained] of CLA.
func (c Command) Chained() bool { return Class(c.CLA).Chained() }

// SecureMessaging is [Class.SecureMessaging] of CLA.
func (c Command) SecureMessaging() SecureMessaging { return Class(c.CLA).SecureMessaging() }

// Check reports a whole command whose lengths fit no case.
func (c Command) Check(found *decode.Findings) {
	switch {
	case c.Case != Malformed:
	case c.size < HeaderLength:
		found.Add("apdu.length", decode.Host, "expected a header of %d bytes, got %d", HeaderLength, c.size)
	case c.Nc == 0:
		found.Add("apdu.length", decode.Host, "expected no Lc in a command without data, got an Lc of zero and %s after it", byteCount(len(c.Data)))
	default:
		found.Add("apdu.length", decode.Host, "expected %s after Lc, and perhaps Le, got %d", byteCount(c.Nc), len(c.Data))
	}
}

// CheckT0 reports an instruction that T=0 cannot carry, since its echo would read as SW1
// (ISO/IEC 7816-3 clause 10.3.2). Class FF is for the reader and never reaches the card.
func (c Command) CheckT0(found *decode.Findings) {
	if high := c.INS >> 4; (high == 6 || high == 9) && Class(c.CLA) != ReaderClass {
		found.Add("apdu.ins", decode.Host, "expected an INS other than 6X and 9X under T=0, got %02X", c.INS)
	}
}

func byteCount(n int) string { return string(decode.AppendCount(nil, n, "byte")) }
