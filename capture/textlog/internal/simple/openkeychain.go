package simple

import (
	"bytes"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/entry"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/framing"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/grammar"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/scan"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/sink"
	"github.com/ccidscope/ccidscope/decode"
)

// openKeychain reads the Android log of OpenKeychain's CCID driver. It prints each USB packet
// that it receives as the whole of its buffer, with stale bytes after the packet's own.
type openKeychain struct {
	grammar.Defaults
	out    *sink.Sink
	reader sink.Reader
	// answer gathers packets until they are a whole message.
	answer sink.Held
}

// OpenKeychain returns the grammar for OpenKeychain's log.
func OpenKeychain(out *sink.Sink) grammar.Grammar { return &openKeychain{out: out} }

func (k *openKeychain) Name() string { return "OpenKeychain log" }

func (k *openKeychain) Claim(l *scan.Line, _ grammar.Context) grammar.Claim {
	const tag = "CcidTransceiver"
	at := bytes.Index(l.Text, []byte(tag))
	if at < 0 {
		return grammar.Claim{}
	}
	c := scan.Cursor{Text: l.Text, At: at + len(tag)}
	if !c.Seek(":") {
		return grammar.Claim{}
	}
	return grammar.Claim{Strength: grammar.Sure, At: c.At}
}

func (k *openKeychain) Whole(e *entry.Entry) bool {
	dir, d := readKeychainDump(e)
	return dir != decode.NoDirection && d.Whole()
}

func (k *openKeychain) Read(e *entry.Entry) {
	dir, d := readKeychainDump(e)
	if dir == decode.NoDirection {
		return
	}
	at := k.out.EntryPlace(&k.reader, e)
	answer := &k.answer.Record
	switch {
	case dir == decode.FromHost:
		k.answer.Release(k.out)
		k.out.Send(at, capture.Frame, dir, &d)
		return
	case k.answer.Waiting():
		answer.Data = append(answer.Data, d.Data...)
		answer.Missing = d.Missing
	default:
		k.answer.Hold(at.Record(capture.Frame, dir, &d))
	}
	length := min(framing.FrameLength(dir)(answer.Data), framing.MaxCCIDLength)
	if len(d.Data) == 0 || d.Missing != 0 || len(answer.Data) >= length {
		k.answer.Release(k.out)
	}
}

func (k *openKeychain) Finish() { k.answer.Release(k.out) }

// readKeychainDump returns a line's bytes, and their direction if they are traffic.
func readKeychainDump(e *entry.Entry) (decode.Direction, entry.Dump) {
	c := e.Cursor()
	switch {
	case c.Take("Sending:"):
		d := e.PrintedHex(c.At, framing.FrameLength(decode.FromHost))
		d.ExpectWhole()
		return decode.FromHost, d
	case c.Take("Received:"):
		e.PrintedHex(c.At, entry.AnyLength) // the answer's data again, read only to account for its rows
	case c.Take("Received"):
		count, ok := c.Count()
		if ok && c.Take("bytes:") {
			d := e.PrintedHex(c.At, entry.Exactly(count))
			d.ExpectWhole()
			d.Data = d.Data[:min(count, len(d.Data))]
			return decode.FromReader, d
		}
	}
	return decode.NoDirection, entry.Dump{}
}
