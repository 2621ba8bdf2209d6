package trace

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
)

// reader is the state of one reader and of the link to it.
type reader struct {
	d     *Decoder
	link  *Link
	cards []*card

	vendor ccid.Vendor
	// class is the reader's class descriptor, or nil.
	class *ccid.ClassDescriptor
	iccd  iccdState
	usb   attachment
	// clockKHz is the card's clock after the host has changed it, or 0.
	clockKHz int

	bulk    [2]assembly
	stream  stream
	echo    echoState
	gem     gemState
	control pendingControl

	// commanded is set once a command has been seen, so that an answer without one is a fault.
	commanded bool
	// outOfStep is set while answers keep coming with the wrong bSeq.
	outOfStep bool
	// explained is set from a fault below the protocol until the next command.
	explained bool
	cutNoted  bool
	claims    claims
}

func (r *reader) card(slot int) *card {
	if slot < len(r.cards) && r.cards[slot] != nil {
		return r.cards[slot]
	}
	for len(r.cards) <= slot {
		r.cards = append(r.cards, nil)
	}
	r.cards[slot] = &card{reader: r, slot: slot, protocol: r.d.options.Protocol}
	return r.cards[slot]
}

// eachCard yields the slots that have been used.
func (r *reader) eachCard(yield func(*card) bool) {
	for _, c := range r.cards {
		if c != nil && !yield(c) {
			return
		}
	}
}

// relink returns a new Link to change, since earlier events keep the old one.
func (r *reader) relink() *Link {
	link := *r.link
	r.link = &link
	return r.link
}

func (r *reader) learnTransport(t Transport) {
	if r.link.Transport == t {
		return
	}
	r.relink().Transport = t
	if t == SerialCCID && r.vendor == ccid.GenericVendor {
		r.vendor = ccid.SerialVendor
		if r.link.Evidence == NoEvidence {
			r.learnLevel(r.vendor.Level(), FromFraming)
		}
	}
}

// learnLevel takes the latest evidence, unless the user has set the level.
func (r *reader) learnLevel(level ccid.Level, evidence Evidence) {
	if level == ccid.UnknownLevel || r.link.Evidence == FromOption || level == r.link.Exchange && evidence <= r.link.Evidence {
		return
	}
	link := r.relink()
	link.Exchange, link.Evidence = level, evidence
}

func (r *reader) learnFirmware(version string) {
	if version != r.link.Firmware {
		r.relink().Firmware = version
	}
}

// learnID takes in a USB id.
func (r *reader) learnID(vendor, product uint16) {
	if vendor == 0 || vendor == r.link.Vendor && product == r.link.Product {
		return
	}
	link := r.relink()
	link.Vendor, link.Product = vendor, product
	if name := ccid.ReaderName(vendor, product); name != "" {
		link.Reader = name
	}
	if r.d.options.Vendor == ccid.GenericVendor {
		r.vendor = ccid.VendorByUSB(vendor, product)
	}
	if link.Evidence < FromReaderID {
		r.learnLevel(r.vendor.Level(), FromReaderID)
	}
}

// excuse keeps what follows from a fault below the protocol, or from a gap in the capture,
// from being reported as faults of its own.
func (r *reader) excuse() {
	r.explained = true
	r.gem.blocks.Excuse()
	r.gem.command.excused = true
	for c := range r.eachCard {
		c.ccid.command.excused = true
		c.t1.Excuse()
	}
}

const traceEnds = "the trace ends"

// close reports what is still open when the input ends or the reader is unplugged.
func (r *reader) close() {
	r.flushBulk(decode.FromHost, true)
	r.flushBulk(decode.FromReader, true)
	r.closeStream()
	for c := range r.eachCard {
		e := r.begin(Note, decode.NoDirection, place{time: r.d.latest.time})
		e.Slot = c.slot
		c.closeCCID(e)
		r.closeGemCore(e, c)
		c.closeExchange(traceEnds)
		if len(e.Findings) > 0 {
			r.commitNote(e)
		}
		r.d.emitExchanges()
		c.queueFindings()
		r.d.emitExchanges()
		c.joiner.flush(r.d.emit)
	}
}

// beginRecord starts the frame-level event for a record that is one whole message.
func (r *reader) beginRecord(dir decode.Direction, rec *capture.Record) *Event {
	e := r.begin(Message, dir, placeOf(rec))
	e.Bytes.Data, e.Missing = rec.Data, rec.Missing
	e.source, e.endpoint, e.status = rec.Kind, rec.USB.Endpoint, rec.USB.Status
	return e
}

// pending is a command that awaits its answer.
type pending struct {
	mark
	open bool
	// excused is set if a missing answer would only be the consequence of something reported.
	excused bool
	// message is the command, or only its header if it holds card traffic.
	message decode.Bytes
}

func (p *pending) start(e *Event, message decode.Bytes) {
	p.n, p.time, p.packet, p.line, p.open, p.excused = e.N, e.Time, e.Packet, e.Line, true, false
	p.message.Data, p.message.Mask = append(p.message.Data[:0], message.Data...), message.Mask
}

// pair makes e the answer, or an interim answer, to the command.
func (p *pending) pair(e *Event) {
	e.Pair, e.peer = p.n, p.message.Data
	e.Latency, e.HasLatency = e.Time.Since(p.time)
}

// awaited returns a slot whose command has no answer yet, or nil.
func (r *reader) awaited() *card {
	for c := range r.eachCard {
		if c.ccid.command.open {
			return c
		}
	}
	return nil
}
