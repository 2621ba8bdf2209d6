package trace

import (
	"strings"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
)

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
