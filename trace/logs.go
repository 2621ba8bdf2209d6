package trace

import (
	"strings"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// textLine takes a line of a text trace, which does not say what protocol it is in.
func (r *reader) textLine(rec *capture.Record) {
	options, transport := &r.d.options, r.link.Transport
	assembling := r.bulk[0].open || r.bulk[1].open
	bulk := transport == CCID || transport == GemPC430
	switch {
	case len(rec.Data) == 0 && transport == CCID:
		r.bulkTransfer(rec)
		return
	case len(rec.Data) == 0:
		return
	case assembling:
	case transport == UnknownTransport && rec.Dir == decode.FromReader && r.card(0).exchange.open && !r.card(0).blocks.seen:
		// The answer to a bare APDU is a response, whatever it looks like.
		r.cardRecord(capture.APDU, rec)
		return
	case bulk && isSerialFrame(rec.Data, options), transport >= SerialCCID && !bulk, r.stream.waiting():
		bulk = false
	case rec.Dir == decode.FromReader && transport != GemPC430 && options.allows(CCID) && isInterruptMessage(rec.Data):
		r.interruptTransfer(rec)
		return
	case !bulk:
		if transport, bulk = r.guessBulk(rec); bulk {
			r.excuseNoise("they come before the first message")
			r.closeStream()
			r.learnTransport(transport)
		} else if kind, ok := r.guessCardTraffic(rec); ok {
			r.cardRecord(kind, rec)
			return
		}
	}
	if bulk {
		r.bulkData(rec)
	} else {
		r.serialChunk(rec.Dir, rec.Data, rec.Missing, placeOf(rec))
	}
}

// guessBulk recognises the transports that have no framing but USB's own.
func (r *reader) guessBulk(rec *capture.Record) (Transport, bool) {
	options := &r.d.options
	if t := options.Transport; t != UnknownTransport {
		return t, t == CCID || t == GemPC430
	}
	if begins, _ := ccidShaped(rec); begins {
		return CCID, true
	}
	_, _, match := scanFrame(rec.Data, options)
	return GemPC430, match == decode.NoMatch && r.stream.noise == 0 && isGemPCCommand(rec)
}

// guessCardTraffic recognises what people type with no reader around it: APDUs, T=1 blocks, a PPS or an ATR.
func (r *reader) guessCardTraffic(rec *capture.Record) (capture.Kind, bool) {
	c, data := r.card(0), rec.Data
	_, _, match := scanFrame(data, &r.d.options)
	switch {
	case r.stream.noise > 0 && !c.used || r.d.options.Transport != UnknownTransport || match != decode.NoMatch:
		return 0, false
	case rec.Dir == decode.FromReader && c.pps.open, rec.Dir == decode.FromHost && c.looksLikePPS(data):
		return capture.PPS, true
	case blockShaped(data, len(data)) && (c.blocks.seen || c.looksLikeBlock(new(Event), data, false)):
		return capture.Block, true
	case rec.Dir == decode.FromHost:
		return capture.APDU, c.used && len(data) >= iso7816.HeaderLength || c.looksLikeAPDU(data) && (len(data) > t0HeaderSize || c.session.Context(data).Name() != "")
	}
	return capture.ATR, (data[0] == 0x3B || data[0] == 0x3F) && iso7816.ParseATR(data).Length() == len(data)
}

// cardRecord takes card traffic that the input gives without a reader's protocol around it.
func (r *reader) cardRecord(kind capture.Kind, rec *capture.Record) {
	c, data := r.card(0), rec.Data
	e := r.beginRecord(rec.Dir, rec)
	e.source = kind
	if e.Dir == decode.NoDirection {
		e.Dir = decode.FromReader
	}
	asked := &r.control.lastCommand
	if e.Dir == decode.FromHost {
		*asked = markOf(e)
	} else if kind != capture.ATR && asked.n > 0 {
		e.Pair = asked.n
		e.Latency, e.HasLatency = e.Time.Since(asked.time)
	}
	var mask decode.Mask
	switch {
	case kind == capture.ATR:
		c.reset(e, data, markOf(e))
	case kind == capture.PPS && e.Dir == decode.FromHost:
		c.ppsRequest(e, data)
	case kind == capture.PPS:
		c.ppsAnswer(e, data)
	case kind == capture.Block:
		mask = c.takeBlock(e, data)
	case e.Dir == decode.FromReader && len(data) == 0 && e.Missing == 0:
		e.content, e.text = apduContent, "the transmission failed"
		if !r.explained {
			e.Findings.Add("apdu.failed", decode.UnknownSide, "the application got no response, and the log does not say why")
		}
		c.fail(e, e.text)
	default:
		e.content = apduContent
		mask = c.take(e, e.Dir, fragment{data: data, last: true, cut: e.cut()})
	}
	r.explained = r.explained && e.Dir != decode.FromHost
	e.Bytes.Mask = e.place(0, len(data), mask)
	r.commit(e)
}

// identify takes what a log says about the reader.
func (r *reader) identify(details *capture.Details) {
	r.learnID(details.Vendor, details.Product)
	if details.Name != "" && r.link.Reader == "" {
		r.relink().Reader = details.Name
	}
	if level, ok := ccid.ParseLevel(details.Level); ok && (r.link.Evidence < FromDriverLog || level != r.link.Exchange) {
		r.learnLevel(level, FromDriverLog)
	}
	if details.ICCD != 0 {
		r.iccd.version = ccid.Transport(details.ICCD)
	}
}

// remark takes a finding that the input brings ready made.
func (d *Decoder) remark(rec *capture.Record) {
	r := d.lastName
	if rec.Link != "" {
		r = d.readerNamed(rec.Link)
	}
	if r == nil {
		r = d.nowhere
	}
	finding := rec.Details.Finding
	timeout := finding.ID == "driver.timeout"
	if timeout {
		r.flushBulk(decode.FromReader, false)
	}
	if finding.ID == "capture.gap" {
		for _, r := range d.readers {
			r.flushBeforeGap()
		}
	}
	e := r.begin(Note, decode.NoDirection, placeOf(rec))
	e.text = finding.Message
	if c := r.awaited(); c != nil && timeout && !c.ccid.command.excused {
		// The silence is the fault, and the driver's message only says how it ended.
		e.Slot, finding.Severity = c.slot, decode.Note
		c.reportSilence(e, "the driver timed out")
		c.exchange.trouble = "no answer"
	}
	if finding.ID == "capture.gap" {
		for _, r := range d.readers {
			r.forgetSequence()
		}
	}
	if e.Findings = append(e.Findings, finding); timeout || finding.Severity > decode.Note || finding.Side == decode.Capture {
		r.excuse()
	}
	r.explained = r.explained || strings.HasPrefix(finding.ID, "driver.")
	r.commitNote(e)
}

// flushBeforeGap ends the messages that lines left out of a log may have belonged to.
func (r *reader) flushBeforeGap() {
	for dir := decode.FromHost; dir <= decode.FromReader; dir++ {
		if a := &r.bulk[dir-1]; a.open {
			a.Missing = max(a.Missing, 1)
			r.flushBulk(dir, true)
		}
		if w := &r.stream.wires[dir]; w.start < len(w.buf) {
			r.gap(dir, capture.UnknownLength)
		}
	}
}

// forgetSequence goes on after a gap of unknown length as if the trace began there.
func (r *reader) forgetSequence() {
	r.excuse()
	r.commanded, r.control = false, pendingControl{}
	r.gemGiveUp()
	r.gem.blocks.Forget()
	for c := range r.eachCard {
		c.closeExchange("the trace has a gap")
		c.t1.Forget()
		c.ccid.command.open, c.ccid.chain, c.ccid.statusKnown, c.ccid.power = false, chainState{}, false, powerAttempts{}
		c.followUp, c.inStep = followUp{}, false
	}
}

// pendingControl pairs what a log gives without a reader's protocol around it.
type pendingControl struct {
	command pending
	code    uint32
	// lastCommand is the host's latest piece of bare card traffic.
	lastCommand mark
}

// readerControl takes the data that an application gave to SCardControl, or got back.
func (r *reader) readerControl(rec *capture.Record) {
	c, p := r.card(0), &r.control
	e := r.beginRecord(rec.Dir, rec)
	e.body, e.controlCode = controlBody, rec.Details.ControlCode
	if e.Dir == decode.FromReader && p.command.open {
		p.command.pair(e)
		e.controlCode = p.code
	}
	control := ccid.Control{Code: e.controlCode, Vendor: r.vendor, Sent: e.peer, Returned: rec.Data}
	if e.Dir == decode.FromHost {
		control.Sent, control.Returned = rec.Data, nil
	}
	e.Bytes.Mask = control.Secrets(e.Dir)
	request, isPIN := control.PINRequest()
	switch {
	case e.Dir == decode.FromHost:
		p.command.start(e, e.Bytes)
		if p.code = e.controlCode; e.Missing == 0 {
			control.Check(&e.Findings)
		}
		if isPIN {
			c.takeKeypad(e, e.Bytes, keypad{controlBody, e.controlCode, request.APDUOffset, request.APDUOffset + len(request.APDU)})
			c.exchange.trouble = "the answer is not in the log"
		}
	case !p.command.open:
	case isPIN && len(rec.Data) == 0:
		c.fail(e, "no answer")
	case isPIN:
		e.content = apduContent
		e.place(0, len(rec.Data), c.takeResponse(e, fragment{data: rec.Data, last: true, cut: e.cut()}))
	default:
		if control.IsEscape() {
			r.learnFromEscape(control.Sent, control.Returned)
		}
		if x := c.queueReaderCommand(&p.command, e, e.Bytes, controlBody); x != nil {
			x.controlCode = e.controlCode
		}
	}
	p.command.open = e.Dir == decode.FromHost
	r.commit(e)
}
