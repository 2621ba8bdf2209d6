package trace

import (
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// Decoder decodes the records of one input.
type Decoder struct {
	options Options
	tails   tailQueue

	// frame is the frame-level event being built, and exchanges are the APDU-level events that it ends.
	frame     Event
	exchanges []queued
	count     int
	messages  int
	origin    capture.Time
	latest    place

	readers  []*reader
	named    map[string]*reader
	lastName *reader
	usb      usbBus
	// nowhere takes the notes that concern no reader.
	nowhere    *reader
	overflowed bool
	closing    bool
}

// place is where and when something was captured.
type place struct {
	time         capture.Time
	packet, line int
}

func placeOf(rec *capture.Record) place { return place{rec.Time, rec.Packet, rec.Line} }

// mark is a message that is referred to later.
type mark struct {
	place
	n int
}

func markOf(e *Event) mark { return mark{place{e.Time, e.Packet, e.Line}, e.N} }

// NewDecoder returns a decoder that calls emit with each event, in order.
func NewDecoder(options Options, emit func(*Event)) *Decoder {
	d := &Decoder{options: options}
	d.tails.out = emit
	d.nowhere = &reader{d: d, link: &Link{}}
	return d
}

// Feed decodes a record. An event comes as soon as its last byte has been fed.
func (d *Decoder) Feed(rec *capture.Record) {
	d.latest = placeOf(rec)
	if rec.Kind <= capture.Control && rec.Link == "" {
		d.usb.feed(d, rec)
		return
	}
	if rec.Kind == capture.Remark {
		d.remark(rec)
		return
	}
	r := d.readerNamed(rec.Link)
	if r == nil {
		return
	}
	switch rec.Kind {
	case capture.Bulk:
		r.bulkTransfer(rec)
	case capture.Interrupt:
		r.interruptTransfer(rec)
	case capture.Control:
		r.controlTransfer(rec)
	case capture.Serial:
		r.serialChunk(rec.Dir, rec.Data, rec.Missing, placeOf(rec))
	case capture.Frame:
		r.textLine(rec)
	case capture.Identity:
		r.identify(rec.Details)
	case capture.ReaderControl:
		r.readerControl(rec)
	default:
		r.cardRecord(rec.Kind, rec)
	}
}

// Close ends the input: what was waiting for more bytes, or for an answer, is reported as it stands.
func (d *Decoder) Close() {
	d.closing = true
	d.usb.close(d)
	for _, r := range d.readers {
		r.close()
	}
	d.tails.release(d.tails.reader, false)
	d.readers, d.named, d.lastName = nil, nil, nil
}

func (d *Decoder) emit(e *Event) { d.tails.emit(e) }

// Messages returns the number of protocol messages decoded so far.
func (d *Decoder) Messages() int { return d.messages }

// unnamedLink is the link of a hex trace.
const unnamedLink = "trace"

func (d *Decoder) readerNamed(name string) *reader {
	if name == "" {
		name = unnamedLink
	}
	if d.lastName == nil || d.lastName.link.Name != name {
		r := d.named[name]
		if r == nil {
			if r = d.newReader(Link{Name: name}); r == nil {
				return nil
			}
			if d.named == nil {
				d.named = make(map[string]*reader)
			}
			d.named[name] = r
		}
		d.lastName = r
	}
	return d.lastName
}

// newReader returns nil once there are too many.
func (d *Decoder) newReader(link Link) *reader {
	if len(d.readers) >= maxReaders {
		if !d.overflowed {
			d.overflowed = true
			e := d.nowhere.begin(Note, decode.NoDirection, d.latest)
			e.Findings.Add("limit.readers", decode.Capture, "the limit is %d readers at once, so %s and any later ones are not decoded", maxReaders, link.Name)
			d.nowhere.commitNote(e)
		}
		return nil
	}
	r := &reader{d: d, link: &link, vendor: d.options.Vendor}
	r.learnLevel(d.options.Exchange, FromOption)
	d.readers = append(d.readers, r)
	return r
}

// begin starts the next frame-level event.
func (r *reader) begin(kind Kind, dir decode.Direction, at place) *Event {
	e := &r.d.frame
	findings := e.Findings[:0]
	*e = Event{}
	e.Kind, e.Dir, e.N, e.Findings = kind, dir, r.d.count+1, findings
	e.Time, e.Packet, e.Line = at.time, at.packet, at.line
	return e
}

// commit emits a frame-level event, and then the exchanges that it ended.
func (r *reader) commit(e *Event) {
	d := r.d
	d.count++
	if e.Kind == Message {
		d.messages++
	}
	if e.Missing != 0 {
		r.noteCut(e)
	}
	c := r.card(e.Slot)
	e.Link, e.Protocol, e.vendor, e.Elapsed = r.link, c.protocol, r.vendor, d.elapsed(e.Time)
	for i := range e.Findings {
		if e.Findings[i].N == 0 {
			e.Findings[i].N = e.N
		}
		e.Polling = false
	}
	if d.options.Level != APDULevel {
		d.emit(e)
	}
	if d.options.Level != FrameLevel {
		if len(e.Findings) > 0 {
			if c.findings = append(c.findings, e.Findings...); len(c.findings) > maxPendingFindings && len(d.exchanges) == 0 {
				c.queueFindings()
			}
		}
		if len(d.exchanges) > 0 {
			d.emitExchanges()
		}
	}
}

// noteCut reports the first cut only. A snap length cuts most messages, and each shows it in Missing.
func (r *reader) noteCut(e *Event) {
	if r.cutNoted {
		return
	}
	r.cutNoted = true
	lacks := "the end"
	if e.Missing > 0 {
		lacks = "the last " + string(decode.AppendCount(nil, e.Missing, "byte"))
	}
	e.Findings.Add("capture.truncated", decode.Capture, "the capture lacks %s of this message; later cuts are marked but not reported", lacks)
}

// commitNote emits an event that consists of its findings, at both levels.
func (r *reader) commitNote(e *Event) {
	if e.text == "" {
		e.text = e.Findings[0].Message
	}
	r.card(e.Slot).queueCopy(e, Note)
	r.commit(e)
}

func (d *Decoder) elapsed(t capture.Time) time.Duration {
	if t.Clock != capture.Wall {
		return time.Duration(t.Nanos)
	}
	if !d.origin.Known() {
		d.origin = t
	}
	return time.Duration(t.Nanos - d.origin.Nanos)
}
