package trace

import (
	"bytes"
	"slices"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/decode/tlp224"
)

// filler overwrites secrets. It reads as "x" in a dump, and is no padding byte that a decoder would take for no secret.
const filler = 'x'

// Redacted returns a copy of the event's bytes with every secret overwritten. Lengths
// stay, and each check byte is as right or as wrong as it was, so the copy decodes alike.
func (e *Event) Redacted() []byte {
	old := e.Bytes.Data
	if len(e.Bytes.Mask) == 0 {
		return slices.Clone(old)
	}
	row := overwritten(e.Bytes)
	if e.Level == APDULevel || e.Kind == Noise {
		return row
	}
	message := overwritten(e.Unframed())
	if e.content == blockContent && !e.cut() {
		e.redactBlock(message[min(int(e.cardAt), len(message)):min(int(e.cardEnd), len(message))])
	}
	if e.framing == tlpFraming {
		// Characters after one that is no hex digit cannot be respelt, and stay overwritten.
		if wire := slices.Clone(old); isHex(old[:len(old)-1]) && tlp224.ReplaceMessage(wire, message) {
			return wire
		}
		return row
	}
	copy(row[framingHeaders[e.framing]:], message)
	if last := len(row) - 1; e.Missing == 0 && (e.framing == serialFraming || e.framing == gbpFraming) {
		row[last] = old[last] ^ decode.XOR(old[:last]) ^ decode.XOR(row[:last])
	}
	return row
}

func isHex(text []byte) bool { return len(bytes.Trim(text, "0123456789ABCDEFabcdef")) == 0 }

func overwritten(b decode.Bytes) []byte {
	data := slices.Clone(b.Data)
	for _, s := range b.Mask.Move(0, len(data), 0) {
		for i := s.Start; i < s.End; i++ {
			data[i] = filler
		}
	}
	return data
}

// redactBlock mends the check bytes at the end of card, the overwritten form of the event's T=1 block.
func (e *Event) redactBlock(card []byte) {
	block := e.block()
	b := iso7816.ParseBlock(block.Data)
	body := len(block.Data) - b.EDC.Size()
	if len(block.Mask) == 0 || len(card) < b.EDC.Size() {
		return
	}
	before, after := b.EDC.Append(nil, block.Data[:body]), b.EDC.Append(nil, overwritten(block)[:body])
	for i := range before {
		card[len(card)-len(before)+i] = block.Data[body+i] ^ before[i] ^ after[i]
	}
}

// Record returns a frame-level event as the record that would decode to it, given data in place of
// its bytes: those of Bytes, or of [Event.Redacted]. It returns false for an event that no record
// stands behind. A serial line inside a USB adapter comes back as a plain serial line.
func (e *Event) Record(data []byte) (capture.Record, bool) {
	rec := capture.Record{Kind: e.source, Dir: e.Dir, Time: e.Time, Packet: e.Packet, Line: e.Line, Data: data, Missing: e.Missing}
	rec.USB = capture.USB{Bus: e.Link.Bus, Device: e.Link.Device, Endpoint: e.endpoint, Status: e.status}
	if e.source > capture.Control || e.Link.Device == 0 {
		rec.Link = e.Link.Name
	}
	switch e.body {
	case descriptorBody:
		copy(rec.USB.Setup[:], e.peer)
	case requestBody:
		rec.Data = data[copy(rec.USB.Setup[:], data):]
	case controlBody:
		rec.Details = &capture.Details{ControlCode: e.controlCode}
	}
	return rec, e.Level == FrameLevel && e.Kind != Note
}
