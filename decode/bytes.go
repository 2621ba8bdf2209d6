package decode

import (
	"encoding/binary"
	"slices"
)

// Bytes is a byte string that knows its secrets. It prints a secret byte as "xx".
type Bytes struct {
	Data []byte
	Mask Mask
}

// HexStyle chooses how bytes are spelt.
type HexStyle uint8

const (
	// LowerHex is "3b00", as in JSON.
	LowerHex HexStyle = iota
	// UpperHex is "3B00", as in summaries.
	UpperHex
	// SpacedHex is "3B 00", as in dumps.
	SpacedHex
)

const (
	lowerDigits = "0123456789abcdef"
	upperDigits = "0123456789ABCDEF"
)

// Slice returns the bytes from start to end, both clamped to what is there.
func (b Bytes) Slice(start, end int) Bytes {
	start, end = clamp(start, end, len(b.Data))
	return Bytes{b.Data[start:end], b.Mask.Move(start, end, 0)}
}

// AppendHex appends all the bytes.
func (b Bytes) AppendHex(dst []byte, style HexStyle) []byte {
	if len(b.Data) == 0 {
		return dst
	}
	step := 2
	if style == SpacedHex {
		step = 3
	}
	start, size := len(dst), step*(len(b.Data)-1)+2
	dst = slices.Grow(dst, size)[:start+size]
	out := dst[start:]
	if style == SpacedHex {
		for i, c := range b.Data {
			if out[i*step], out[i*step+1] = upperDigits[c>>4], upperDigits[c&15]; i > 0 {
				out[i*step-1] = ' '
			}
		}
	} else {
		encodeHex(out, b.Data, style)
	}
	for _, s := range b.Mask {
		for i := max(s.Start, 0); i < min(s.End, len(b.Data)); i++ {
			out[i*step], out[i*step+1] = 'x', 'x'
		}
	}
	return dst
}

// encodeHex works four bytes at a time, since hex is half of all output.
func encodeHex(out, data []byte, style HexStyle) {
	const ones = 0x0101010101010101
	digits, letterGap := upperDigits, uint64('A'-'9'-1)
	if style == LowerHex {
		digits, letterGap = lowerDigits, 'a'-'9'-1
	}
	for ; len(data) >= 4 && len(out) >= 8; data, out = data[4:], out[8:] {
		// Spread the eight half-bytes over a byte each, and lift those above 9 to the letters.
		x := uint64(binary.BigEndian.Uint32(data))
		x = (x | x<<16) & 0x0000FFFF0000FFFF
		x = (x | x<<8) & 0x00FF00FF00FF00FF
		x = (x | x<<4) & (0x0F * ones)
		binary.BigEndian.PutUint64(out, x+'0'*ones+((x+6*ones)>>4&ones)*letterGap)
	}
	for i, c := range data {
		out[2*i], out[2*i+1] = digits[c>>4], digits[c&15]
	}
}

// AppendPreview appends at most limit bytes in [UpperHex], and "…" if there are more.
func (b Bytes) AppendPreview(dst []byte, limit int) []byte {
	if len(b.Data) <= limit {
		return b.AppendHex(dst, UpperHex)
	}
	b.Data = b.Data[:limit]
	return append(b.AppendHex(dst, UpperHex), "…"...)
}

// String returns the bytes in [LowerHex].
func (b Bytes) String() string { return string(b.AppendHex(nil, LowerHex)) }

// XOR returns the exclusive or of all the bytes: the check byte of most protocols here.
func XOR(data []byte) byte {
	var sum uint64
	if len(data) < 8 {
		for _, c := range data {
			sum ^= uint64(c)
		}
		return byte(sum)
	}
	for at := 0; at <= len(data)-8; at += 8 {
		sum ^= binary.LittleEndian.Uint64(data[at : at+8])
	}
	// The last eight bytes, less those that the loop has had.
	sum ^= binary.LittleEndian.Uint64(data[len(data)-8:]) >> (64 - 8*(len(data)&7))
	sum ^= sum >> 32
	sum ^= sum >> 16
	return byte(sum ^ sum>>8)
}

func clamp(start, end, size int) (int, int) {
	start = min(max(start, 0), size)
	return start, min(max(end, start), size)
}
