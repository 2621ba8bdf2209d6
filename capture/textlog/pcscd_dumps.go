package textlog

import (
	"bytes"
	"encoding/binary"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// readDump reads the bytes after a label.
func (p *pcscd) readDump(e *entry, c cursor, l foundLabel) {
	var d dump
	switch {
	case l.apple:
		var ok bool
		if d, ok = p.appleDump(e, &c, l); !ok {
			return
		}
	case l.what == frameLabel:
		p.readFrame(e, c, l)
		return
	case l.what == blockLabel:
		if d = e.dump(c.at, printed, blockLength); l.dir == decode.FromHost {
			d.expectWhole()
		}
	default:
		d = e.dump(c.at, printed, anyLength)
	}
	switch l.what {
	case interruptLabel:
		p.out.send(p.framePlace(e, p.current()), capture.Interrupt, l.dir, &d)
	case controlLabel:
		p.readControl(e, l.dir, &d, capture.OK)
	case atrLabel:
		p.readATR(e, &d)
	case blockLabel:
		p.readCall(e, capture.Block, l.dir, &d)
	case ppsLabel:
		p.readCall(e, capture.PPS, l.dir, &d)
	case readerControlLabel:
		if e.stopsIn(&d) && l.dir == decode.FromHost {
			d.missing = capture.UnknownLength
		}
		p.readCall(e, capture.ReaderControl, l.dir, &d)
	case apduLabel:
		if e.stopsIn(&d) && !l.apple && isCutAPDU(d.data, l.dir) {
			d.missing = capture.UnknownLength
		}
		p.readCall(e, capture.APDU, l.dir, &d)
		if l.apple {
			p.afterAppleAPDU(e, c, l.dir)
		}
	}
}

func (p *pcscd) readCall(e *entry, kind capture.Kind, dir decode.Direction, d *dump) {
	if dir == decode.FromReader {
		p.answer(e, kind, d)
		return
	}
	r := place{line: e.line(), time: p.time(e)}.record(kind, dir, d)
	if kind == capture.ReaderControl {
		r.Details = &capture.Details{ControlCode: p.thread().controlCode}
	}
	p.ask(r)
	if d.damaged {
		p.out.remark(place{line: d.line, time: r.Time}, p.out.damage(d))
	}
}

func (p *pcscd) readFrame(e *entry, c cursor, l foundLabel) {
	d := e.dump(c.at, printed, frameLength(l.dir))
	if e.stopsIn(&d) {
		// The text stops before the frame could give its length.
		if len(d.data) == 0 {
			return
		}
		if len(d.data) == 2 && isCCIDType(d.data[0], l.dir) {
			d.missing = capture.UnknownLength
		}
	}
	var s *slot
	if l.byLun {
		s = p.selectLun(l.address)
	} else {
		s = p.selectIndex(l.address, l.dir, d.data)
	}
	if l.dir == decode.FromHost {
		p.checkAnswerLogged(e, s, d.data)
		s.noteCommand(e, &d)
		p.cover(s, d.data, d.missing, capture.APDU, capture.Block, capture.PPS, capture.ReaderControl)
	} else {
		s.noteAnswer(e, &d)
		p.hear(s)
	}
	p.out.send(p.framePlace(e, s), capture.Frame, l.dir, &d)
}

// checkAnswerLogged notices a lost line. Over USB, libccid logs an answer or an error for each
// command before it sends the next, and waits for at least 100 ms.
func (p *pcscd) checkAnswerLogged(e *entry, s *slot, frame []byte) {
	const shortestTimeout = 100 * time.Millisecond
	if s.awaiting && s.reported.id == "" && p.elapsed-s.sentAt < shortestTimeout && p.out.gap.line == 0 {
		p.out.gap = gap{e.line(), answerGap}
	}
	s.awaiting, s.sentAt = p.hasDelta && len(frame) > 0 && isCCIDType(frame[0], decode.FromHost), p.elapsed
}

func (s *slot) noteCommand(e *entry, d *dump) {
	// The driver's own frames are never short.
	if d.missing == 0 && len(d.data) < d.want {
		s.cutWidth = e.rows[e.used-1].width
	}
	d.expectWhole()
	s.framed, s.heard, s.serial = true, false, hasPrefix(d.data, serialSync)
	command := ccidCommand(d.data)
	switch {
	case command == nil:
		// A GemCore command follows three bytes of GBP, or the one of a GemPC430.
		gbp := len(d.data) > 3 && d.data[0] == gbpFromHost
		s.atrShown = s.atrShown || gbp && d.data[3] == gemcorePowerUp || !gbp && len(d.data) > 1 && d.data[1] == gemcorePowerUp
	case command[0] == ccidPowerOn:
		s.atrShown = true
	case command[0] == ccidXfrBlock && s.hostRunsT1:
		// Only at character level does wLevelParameter ask for a number of bytes (CCID 1.1, 6.1.4).
		s.hostRunsT1 = false
		if command[8]|command[9] == 0 {
			s.reader.setLevel("tpdu")
		} else {
			s.reader.setLevel("character")
		}
	}
}

func (s *slot) noteAnswer(e *entry, d *dump) {
	// A short answer is the reader's fault, unless the line was plainly cut.
	width := e.rows[e.used-1].width
	cut := e.unended && e.used == len(e.rows) && (len(d.data)%8 != 0 || len(d.data) < ccidHeader) || s.cutWidth > 0 && max(width-s.cutWidth, s.cutWidth-width) <= 1
	switch {
	case s.serial && d.missing != 0:
		d.missing = capture.UnknownLength // a read may end anywhere in a frame
	case cut && !s.serial:
		d.expectWhole()
	}
	if !s.framed && len(d.data) > ccidHeader && d.data[ccidHeader]&^0x04 == 0x3B {
		s.atrShown = true // the paste begins with the answer to a power-on
	}
	s.framed, s.awaiting = true, false
	// On a serial line this may be only an echo, which is no sign of life.
	if !s.serial || ccidCommand(d.data) == nil {
		s.reported = fault{}
	}
}

func (p *pcscd) readATR(e *entry, d *dump) {
	s := p.current()
	if !s.atrShown && p.threadID == 0 {
		for _, other := range p.slots {
			if other.atrShown {
				s = other
			}
		}
	}
	shown := s.atrShown || bytes.Equal(s.atr, d.data)
	s.atrShown, s.atr = false, append(s.atr[:0], d.data[:min(len(d.data), maxATR)]...)
	if !shown && len(d.data) > 0 {
		at := p.framePlace(e, s)
		at.link = s.cardLink(at.link)
		p.out.send(at, capture.ATR, decode.FromReader, d)
	}
}

// The class requests that libccid makes (CCID 1.1, 5.3; ICCD 1.0, 6.2).
const (
	requestDataRates = 0x03
	requestPowerOn   = 0x62
	requestXfrBlock  = 0x65
	requestStatusB   = 0x81
	requestStatusA   = 0xA0

	classRequestOut = 0x21
	classRequestIn  = 0xA1
)

// readControl rebuilds a control transfer. The log has neither wIndex nor the wLength of a read.
func (p *pcscd) readControl(e *entry, dir decode.Direction, d *dump, status capture.Status) {
	t, s := p.thread(), p.current()
	if t.request == 0 {
		p.out.skip(e.line())
		return
	}
	setup := [8]byte{0: classRequestOut, 1: t.request}
	length := len(d.data)
	if dir == decode.FromReader {
		setup[0], length = classRequestIn, 0xFFFF
	}
	binary.LittleEndian.PutUint16(setup[6:], uint16(min(length, 0xFFFF)))
	switch {
	case t.request == requestStatusA, t.request == requestPowerOn && dir == decode.FromReader:
		s.reader.setICCD(1)
	case t.request == requestStatusB:
		s.reader.setICCD(2)
	case t.request == requestPowerOn:
		s.reader.setICCD(2)
		setup[2] = 1
	case t.request == requestXfrBlock:
		setup[3], t.level, s.heard = t.level, 0, false
		p.cover(s, d.data, d.missing, capture.APDU, capture.Block, capture.PPS)
	}
	s.atrShown = s.atrShown || t.request == requestPowerOn
	if t.request != requestDataRates && dir == decode.FromReader {
		s.framed, s.reported = true, fault{}
		p.hear(s)
	}
	t.request = 0
	r := p.framePlace(e, s).record(capture.Control, dir, d)
	r.USB = capture.USB{Endpoint: setup[0] & 0x80, Status: status, Setup: setup}
	p.out.add(&r)
}
