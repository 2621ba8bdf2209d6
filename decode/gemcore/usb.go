package gemcore

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// USBReader names the readers that speak GemCore over USB, as the ifd-gempc driver lists them.
// The GemPC433 is not among them: it is a CCID reader.
func USBReader(vendor, product uint16) (name string, ok bool) {
	const gemplus = 0x08E6
	if vendor == gemplus {
		switch product {
		case 0x0430:
			return "GemPC430", true
		case 0x0432:
			return "GemPC432", true
		case 0x0435:
			return "GemPC435", true
		}
	}
	return "", false
}

// USBFrame is a bulk transfer of such a reader, either way: a length byte, then that many bytes of message.
type USBFrame []byte

// Missing returns the number of bytes that the frame still lacks.
func (f USBFrame) Missing() int { return max(f.size()-len(f), 0) }

func (f USBFrame) size() int { return 1 + int(dissect.ByteAt(f, 0)) }

// Message returns the command or answer, or as much of it as there is. It begins at index 1.
func (f USBFrame) Message() []byte { return f[min(1, len(f)):min(f.size(), len(f))] }

// Check reports a frame, captured whole, that is not as long as its first byte says.
func (f USBFrame) Check(from decode.Direction, found *decode.Findings) {
	if len(f) > 0 && len(f) != f.size() {
		found.Add("gemcore.length", from.Side(), "the USB length byte announces %s, and %d follow", countBytes(int(f[0])), len(f)-1)
	}
}

// Describe adds the frame's fields to v, a view of the frame, and returns a view of the message.
func (f USBFrame) Describe(v decode.View) decode.View {
	frame := v.Group("gempc430", "GemCore over USB")
	frame.Count("gempc430.length", 0, 1, "")
	frame.Rest("gempc430.extra", f.size(), "past the announced length")
	return v.Slice(1, f.size())
}
