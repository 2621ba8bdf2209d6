package trace

import (
	"bytes"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// pinInstructions are VERIFY, CHANGE REFERENCE DATA and RESET RETRY COUNTER.
const pinInstructions = "\x20\x21\x24\x2C"

// LooseSecrets hides what follows anything that looks like a PIN or the header of a PIN command,
// in bytes that belong to no message. It is the best that can be done without their structure.
func LooseSecrets(data []byte) decode.Mask {
	const lc, longestPIN = 4, 0x80
	for at := 0; at+lc < len(data); at++ {
		h := data[at:]
		if h[0]&0x7C&^0x20 == 0 && bytes.IndexByte([]byte(pinInstructions), h[1]) >= 0 && h[2] <= 3 && h[lc] >= 2 && h[lc] <= longestPIN {
			return decode.Mask{}.With(at+lc+1, len(data))
		}
	}
	// The header may be what was damaged, and a PIN is most often digits padded with FF.
	const shortestPIN = 3
	digits := 0
	for at, c := range data {
		switch {
		case '0' <= c && c <= '9':
			digits++
		case c == 0xFF && digits >= shortestPIN:
			return decode.Mask{}.With(at-digits, len(data))
		default:
			digits = 0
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

func (r *reader) excuseNoise(why string) {
	for i := range r.stream.wires {
		r.stream.wires[i].excuse = why
	}
}

func (r *reader) flushNoise(dir decode.Direction) {
	if w := &r.stream.wires[dir]; w.scan > w.start {
		r.noiseEvent(w.cut(noiseItem, dir, w.scan))
	}
}

// noiseEvent shows bytes that are no frame.
func (r *reader) noiseEvent(p piece) {
	s := &r.stream
	if !s.framed && r.usb.isAdapter() {
		// Until a frame shows otherwise, an adapter on the bus is somebody else's.
		return
	}
	w := &s.wires[p.wire]
	e := r.begin(Noise, p.wire, p.at)
	e.Bytes, e.Missing, e.source = decode.Bytes{Data: p.data, Mask: r.noiseSecrets(p)}, p.missing, capture.Serial
	switch {
	case !once(&w.reported):
	case w.excuse != "":
		e.Findings.AddAs(decode.Note, "serial.noise", decode.Capture, "these bytes are no frame: %s", w.excuse)
	case !s.framed:
		e.Findings.AddAs(decode.Note, "serial.noise", decode.Capture, "these bytes are no frame of serial CCID, GBP or TLP224: the line's speed may be wrong")
	default:
		e.Findings.Add("serial.noise", decode.Line, "these bytes are no frame, or one that has lost bytes; if all that follows is noise too, the line's speed has changed")
	}
	if !r.d.closing {
		r.excuse()
	}
	r.commit(e)
}
