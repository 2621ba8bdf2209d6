package iso7816

import (
	"encoding/binary"
	"math/bits"

	"github.com/ccidscope/ccidscope/decode"
)

// EDC is the error detection code that ends a T=1 block.
type EDC uint8

const (
	UnknownEDC EDC = iota
	// LRC is one byte, the exclusive or of the others.
	LRC
	// CRC is the form that libccid and OpenCT use: not complemented, high byte first.
	CRC
	// HDLCCRC is the frame check sequence of ISO/IEC 13239: complemented, low byte first.
	HDLCCRC
)

// String returns "LRC" or "CRC".
func (e EDC) String() string {
	if e.Size() == 2 {
		return "CRC"
	}
	return "LRC"
}

// Size returns the number of check bytes, or 0 if unknown.
func (e EDC) Size() int { return min(int(e), 2) }

// Append appends the check bytes of a block's prologue and information field.
func (e EDC) Append(dst, body []byte) []byte {
	switch e {
	case LRC:
		return append(dst, decode.XOR(body))
	case CRC:
		return binary.BigEndian.AppendUint16(dst, crc16(body))
	case HDLCCRC:
		return binary.LittleEndian.AppendUint16(dst, ^crc16(body))
	}
	return dst
}

// crcForm tells which form of CRC ends the block, and whether either matches.
func crcForm(block []byte) (EDC, bool) {
	end := len(block) - 2
	sum, sent := crc16(block[:end]), binary.BigEndian.Uint16(block[end:])
	if sent != sum && bits.ReverseBytes16(sent) == ^sum {
		return HDLCCRC, true
	}
	return CRC, sent == sum
}

// crc16 divides by x^16+x^12+x^5+1, least significant bit first, a byte at a time.
func crc16(data []byte) uint16 {
	sum := uint16(0xFFFF)
	for _, c := range data {
		c ^= byte(sum)
		c ^= c << 4
		sum = sum>>8 ^ uint16(c)<<8 ^ uint16(c)<<3 ^ uint16(c)>>4
	}
	return sum
}
