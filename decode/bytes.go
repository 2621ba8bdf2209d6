package decode

import "slices"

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
	digits, step := upperDigits, 2
	switch style {
	case LowerHex:
		digits = lowerDigits
	case SpacedHex:
		step = 3
	}
	start, size := len(dst), step*(len(b.Data)-1)+2
	dst = slices.Grow(dst, size)[:start+size]
	out := dst[start:]
	for i, c := range b.Data {
		out[i*step], out[i*step+1] = digits[c>>4], digits[c&15]
	}
	if style == SpacedHex {
		for i := 2; i < size; i += step {
			out[i] = ' '
		}
	}
	for _, s := range b.Mask {
		for i := max(s.Start, 0); i < min(s.End, len(b.Data)); i++ {
			out[i*step], out[i*step+1] = 'x', 'x'
		}
	}
	return dst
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
	var sum byte
	for _, c := range data {
		sum ^= c
	}
	return sum
}

func clamp(start, end, size int) (int, int) {
	start = min(max(start, 0), size)
	return start, min(max(end, start), size)
}
