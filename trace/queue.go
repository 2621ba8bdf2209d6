package trace

import (
	"github.com/ccidscope/ccidscope/decode"
)

// queued is an APDU-level event that waits for the end of the current frame, and so for its findings.
type queued struct {
	card  *card
	event Event
}

// queue starts an APDU-level event that spans the messages from first to last, with a copy of
// command and answer. It returns nil if such events are not wanted.
func (c *card) queue(kind Kind, first, last mark, command, answer decode.Bytes) *Event {
	d := c.reader.d
	if d.options.Level == FrameLevel {
		return nil
	}
	if len(d.exchanges) < cap(d.exchanges) {
		d.exchanges = d.exchanges[:len(d.exchanges)+1]
	} else {
		d.exchanges = append(d.exchanges, queued{})
	}
	q := &d.exchanges[len(d.exchanges)-1]
	e, split := &q.event, len(command.Data)
	data, findings := e.Bytes.Data[:0], e.Findings[:0]
	q.card, *e = c, Event{}
	e.Level, e.Kind, e.Slot, e.Protocol, e.Findings = APDULevel, kind, c.slot, c.protocol, findings
	e.N, e.Pair, e.Time, e.Packet, e.Line = first.n, last.n, first.time, first.packet, first.line
	e.Bytes.Data = append(append(data, command.Data...), answer.Data...)
	e.Bytes.Mask = append(command.Mask.Move(0, split, 0), answer.Mask.Move(0, len(answer.Data), split)...)
	e.cardEnd, e.split, e.responseAt = int32(split), int32(split), int32(split)
	if last.n != first.n && len(answer.Data) > 0 {
		e.Latency, e.HasLatency = last.time.Since(first.time)
	}
	return e
}

// queueCopy shows a frame-level event at APDU level too.
func (c *card) queueCopy(e *Event, kind Kind) {
	if x := c.queue(kind, markOf(e), markOf(e), e.Bytes, decode.Bytes{}); x != nil {
		x.Dir, x.layers, x.text, x.peer, x.Missing = e.Dir, e.layers, e.text, e.peer, e.Missing
	}
}

// queueFindings gives the findings that no exchange has taken an event of their own.
func (c *card) queueFindings() {
	if len(c.findings) > 0 {
		at := mark{c.reader.d.latest, c.reader.d.count}
		c.queue(Note, at, at, decode.Bytes{}, decode.Bytes{}).text = c.findings[0].Message
	}
}

func (d *Decoder) emitExchanges() {
	for i := range d.exchanges {
		c, e := d.exchanges[i].card, &d.exchanges[i].event
		e.Link, e.vendor, e.Elapsed = c.reader.link, c.reader.vendor, d.elapsed(e.Time)
		later, x := c.findings[:0], &c.exchange
		for _, f := range c.findings {
			// A finding about an APDU that is still under way waits for it.
			reserved := x.open && e.Kind != Note && x.first.n <= f.N && f.N <= x.last.n
			if f.N <= e.Pair && !reserved {
				e.Findings, e.Polling = append(e.Findings, f), false
			} else {
				later = append(later, f)
			}
		}
		c.findings = later
		if d.options.Join {
			c.joiner.add(e, d.emit)
		} else {
			d.emit(e)
		}
	}
	d.exchanges = d.exchanges[:0]
}

// queueReaderCommand shows a reader's own command at APDU level. e is its answer, or nil if none came.
func (c *card) queueReaderCommand(command *pending, e *Event, answer decode.Bytes, kind body) *Event {
	last := command.mark
	if e != nil {
		last = markOf(e)
	}
	x := c.queue(ReaderCommand, command.mark, last, command.message, answer)
	if x != nil {
		x.body, x.Polling = kind, e != nil && e.Polling
	}
	return x
}
