package trace

import (
	"bytes"

	"github.com/ccidscope/ccidscope/decode"
)

// pinInstructions are VERIFY, CHANGE REFERENCE DATA and RESET RETRY COUNTER.
const pinInstructions = "\x20\x21\x24\x2C"

// LooseSecrets hides what follows anything that looks like the header of a PIN command,
// in bytes that belong to no message. It is the best that can be done without their structure.
func LooseSecrets(data []byte) decode.Mask {
	const lc, longestPIN = 4, 0x80
	for at := 0; at+lc < len(data); at++ {
		h := data[at:]
		if h[0]&0x7C&^0x20 == 0 && bytes.IndexByte([]byte(pinInstructions), h[1]) >= 0 && h[2] <= 3 && h[lc] >= 2 && h[lc] <= longestPIN {
			return decode.Mask{}.With(at+lc+1, len(data))
		}
	}
	return nil
}

// noiseSecrets also knows TLP224's spelling, and what is under way on the line.
func (r *reader) noiseSecrets(p piece) decode.Mask {
	for c := range r.eachCard {
		if x := &c.exchange; (x.open || x.response.lossy) && (len(x.command.Mask) > 0 || p.wire != decode.FromHost && x.app.ResponseMayHoldSecrets()) {
			return maskAllIf(true, p.data)
		}
	}
	for _, header := range [...]string{"002000", "002400", "002C0", "002c0"} {
		if at := bytes.Index(p.data, []byte(header)); at >= 0 {
			return decode.Mask{}.With(at+2*t0HeaderSize, len(p.data))
		}
	}
	return LooseSecrets(p.data)
}
