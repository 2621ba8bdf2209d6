package textlog

import (
	"bytes"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// openKeychain reads the Android log of OpenKeychain's CCID driver. It prints each USB packet
// that it receives, as the whole of its buffer.
type openKeychain struct {
	out    *output
	link   lazyLink
	answer held
}

func (k *openKeychain) name() string   { return "OpenKeychain log" }
func (k *openKeychain) advice() string { return "" }
func (k *openKeychain) finish()        { k.answer.release(k.out) }

func (k *openKeychain) claim(l *line, _ context) claim {
	const tag = "CcidTransceiver"
	at := bytes.Index(l.text, []byte(tag))
	if at < 0 {
		return claim{}
	}
	c := cursor{l.text, at + len(tag)}
	if !c.seek(":") {
		return claim{}
	}
	return claim{strength: sure, at: c.at}
}

// dump returns a line's bytes, and their direction if they are traffic.
func (k *openKeychain) dump(e *entry) (decode.Direction, dump) {
	c := e.cursor()
	switch {
	case c.take("Sending:"):
		d := e.dump(c.at, printed, hostFrameLength)
		d.expectWhole()
		return decode.FromHost, d
	case c.take("Received:"):
		e.dump(c.at, printed, anyLength) // the data of the answer, again
	case c.take("Received"):
		if count, ok := c.count(); ok && c.take("bytes:") {
			d := e.dump(c.at, printed, exactly(count))
			d.expectWhole()
			d.data = d.data[:min(count, len(d.data))]
			return decode.FromReader, d
		}
	}
	return decode.NoDirection, dump{}
}

func (k *openKeychain) whole(e *entry) bool {
	dir, d := k.dump(e)
	return dir != decode.NoDirection && d.whole()
}

func (k *openKeychain) read(e *entry) {
	dir, d := k.dump(e)
	if dir == decode.NoDirection {
		return
	}
	at := k.out.place(e, k.link.name(k.out))
	answer := &k.answer.record
	switch {
	case dir == decode.FromHost:
		k.answer.release(k.out)
		k.out.send(at, capture.Frame, dir, &d)
		return
	case k.answer.waiting:
		answer.Data, answer.Missing = append(answer.Data, d.data...), d.missing
	default:
		k.answer.hold(at.record(capture.Frame, dir, &d))
	}
	if len(d.data) == 0 || d.missing != 0 || len(answer.Data) >= min(readerFrameLength(answer.Data), ccidHeader+ccidMaxData) {
		k.answer.release(k.out)
	}
}
