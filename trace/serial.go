package trace

import (
	"bytes"
	"slices"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/usbserial"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
)

// echoState is the last serial CCID command, to tell its echo by.
type echoState struct {
	frame  decode.Bytes
	layers layers
	n      int
	slot   int
	// wire is where the command was seen, which a tap with swapped leads gets wrong.
	wire            decode.Direction
	echoed, damaged bool
	// first is set if no command came before it.
	first bool
}

// serialEvent decodes a frame or a signal. The protocol, not the wire, says who sent it.
func (r *reader) serialEvent(p piece) {
	r.learnTransport(itemTransports[p.item])
	e := r.begin(Message, p.wire, p.at)
	e.Bytes.Data, e.Missing, e.source = p.data, p.missing, capture.Serial
	switch p.item {
	case gbpItem:
		r.gbpFrame(e)
	case tlpItem:
		r.tlpFrame(e)
	case signalItem:
		r.serialSignal(e)
	default:
		r.serialFrame(e, p.wire)
	}
	r.commit(e)
}

func (r *reader) serialFrame(e *Event, wire decode.Direction) {
	frame := e.Bytes.Data
	e.framing = serialFraming
	message := ccid.SerialMessage(frame)
	if len(message) == 0 {
		r.serialNAK(e)
		return
	}
	e.Dir = ccid.Type(message[0]).Direction()
	if e.Dir == decode.FromHost && r.isEcho(frame, wire) {
		r.serialEcho(e)
		return
	}
	e.Bytes.Mask = ccid.SerialSecrets(frame, r.ccidMessage(e, message))
	damaged := e.Missing == 0 && decode.XOR(frame) != 0
	if damaged {
		// libccid uses such a frame all the same. What is wrong inside it is the same damage again.
		e.Findings = slices.DeleteFunc(e.Findings, func(f decode.Finding) bool { return f.N == 0 })
		ccid.CheckSerial(frame, len(e.Bytes.Mask) > 0, &e.Findings)
		r.excuse()
	}
	if e.Dir == decode.FromHost {
		r.echo = echoState{decode.Bytes{Data: append(r.echo.frame.Data[:0], frame...), Mask: e.Bytes.Mask}, e.layers, e.N, e.Slot, wire, false, damaged, r.echo.n == 0}
	}
}

// isEcho tells the reader's copy of a command from the host's next one.
func (r *reader) isEcho(frame []byte, wire decode.Direction) bool {
	last := &r.echo
	if last.n == 0 {
		return false
	}
	awaited, same := r.card(last.slot).ccid.command.open, bytes.Equal(frame, last.frame.Data)
	if wire == decode.NoDirection {
		return same && awaited && !last.echoed
	}
	return wire != last.wire && (same && !last.echoed || awaited && wire == decode.FromReader)
}

func (r *reader) serialEcho(e *Event) {
	last, frame := &r.echo, e.Bytes.Data
	last.echoed = true
	e.Kind, e.Dir, e.Slot, e.Pair = Echo, decode.FromReader, last.slot, last.n
	e.body, e.Polling = ccidBody, r.card(last.slot).ccid.kind == ccid.GetSlotStatus
	if len(frame) == len(last.frame.Data) {
		e.layers, e.repeat, e.Bytes.Mask = last.layers, true, last.frame.Mask
	} else if len(last.frame.Mask) > 0 {
		e.Bytes.Mask = decode.Mask{}.With(ccid.SerialHeaderSize+ccid.HeaderSize, len(frame))
	}
	if shared := min(len(frame), len(last.frame.Data)); !bytes.Equal(frame[:shared], last.frame.Data[:shared]) {
		e.Findings.Add("serial.echo", decode.Line, "the echo differs from the command in message %d", last.n)
	}
}

// serialNAK takes the reader's refusal of a frame, which has then had no effect.
func (r *reader) serialNAK(e *Event) {
	if e.Dir == decode.NoDirection {
		e.Dir = decode.FromReader
	}
	last := &r.echo
	if !last.damaged && !r.explained {
		// Opening the port often puts a stray byte on the line, and drivers expect to repeat their first command.
		severity := decode.Warning
		if last.first {
			severity = decode.Note
		}
		e.Findings.AddAs(severity, "serial.nak", decode.Line, "a NAK refuses a frame that is intact in the trace")
	}
	c := r.card(last.slot)
	if s := &c.ccid; s.command.open && e.Dir != last.wire {
		s.command.pair(e)
		e.Slot, e.peer, s.command.open = last.slot, nil, false
		switch x := &c.exchange; {
		case s.sent == blockContent:
			c.loseBlock(e, "the reader refused the frame")
		case s.sent != noContent:
			x.restarted, x.trouble = true, "the reader refused the frame"
		}
	}
}

func (r *reader) serialSignal(e *Event) {
	e.Dir, e.framing = decode.FromReader, serialFraming
	data := e.Bytes.Data
	if ccid.Type(data[0]) == ccid.NotifySlotChange {
		r.interruptMessage(e, data)
		e.body = noBody
	} else if c := r.awaited(); c != nil && len(data) == 1 {
		c.ccid.command.pair(e)
		e.Slot, e.peer = c.slot, nil
		c.ccid.extensions++
	}
}

// adapterTransfer passes on the serial bytes inside a USB transfer.
func (r *reader) adapterTransfer(rec *capture.Record) {
	a := &r.usb
	if a.unknownAdapter && rec.Dir == decode.FromReader && len(rec.Data) > 0 {
		// No frame begins with a byte whose low half is 1, and FTDI's first status byte does.
		if a.unknownAdapter, a.adapter = false, usbserial.CDCACM; usbserial.LooksLikeFTDI(rec.Data) || rec.Data[0]&0x0F == 1 {
			a.adapter = usbserial.FTDI
			r.relink().Adapter = a.adapter.String()
		}
	}
	var missing int
	if a.payload, missing = a.adapter.AppendPayload(a.payload[:0], rec, a.packetSize); len(a.payload) > 0 || missing != 0 {
		r.serialChunk(rec.Dir, a.payload, missing, placeOf(rec))
	}
}
