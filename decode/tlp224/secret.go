package tlp224

import (
	"bytes"

	"github.com/ccidscope/ccidscope/decode"
)

// WireMask turns a mask over the message into one over the frame's characters.
// If it hides anything, it hides the LRC too, and any characters that could not be read.
func (f Frame) WireMask(messageMask decode.Mask) decode.Mask {
	mask := messageMask.Move(0, len(f.Message), headerSize)
	if mask == nil {
		return nil
	}
	for i, s := range mask {
		mask[i] = decode.Span{Start: 2 * s.Start, End: 2 * s.End}
	}
	end := f.size
	if f.closed && f.size == f.digits+1 {
		end = f.digits
	}
	return mask.With(2*(headerSize+len(f.Message)), end)
}

// ReplaceMessage writes message over the one in the wire frame, in the frame's own case of hex.
// The LRC stays as right or as wrong as it was. If the two messages differ in length,
// it changes nothing and returns false.
func ReplaceMessage(wire, message []byte) bool {
	var buf [BufferSize]byte
	f := Parse(wire, buf[:])
	if len(message) != len(f.Message) {
		return false
	}
	digits := "0123456789ABCDEF"
	if bytes.ContainsAny(wire[:f.digits], "abcdef") {
		digits = "0123456789abcdef"
	}
	put := func(index int, value byte) { wire[2*index], wire[2*index+1] = digits[value>>4], digits[value&15] }
	for i, value := range message {
		put(headerSize+i, value)
	}
	if last := len(f.raw) - 1; f.hasLRC {
		put(last, f.raw[last]^decode.XOR(f.Message)^decode.XOR(message))
	}
	return true
}
