package trace

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

func (r *reader) beginStatus(rec *capture.Record, c *card, text string) *Event {
	e := r.beginRecord(rec.Dir, rec)
	e.Kind, e.Bytes.Data, e.Missing, e.text = USBStatus, nil, 0, text
	if c != nil {
		e.Slot, e.Pair = c.slot, c.ccid.command.n
		e.Latency, e.HasLatency = e.Time.Since(c.ccid.command.time)
	}
	return e
}

// emptyTransfer takes a zero-length packet, which rightly ends a message that fills its last packet.
func (r *reader) emptyTransfer(rec *capture.Record) {
	if r.bulk[decode.FromReader-1].open {
		r.flushBulk(decode.FromReader, false)
	} else if c := r.awaited(); c != nil && c.ccid.extensions == 0 {
		c.ccid.command.excused = true
		e := r.beginStatus(rec, c, "zero-length packet instead of an answer")
		e.Findings.Add("usb.zlp", decode.Reader, "expected the answer to %s, saw a zero-length packet; a host that does not read again fails the command", c.ccid.kind)
		r.commit(e)
	}
}

var usbFailures = [...]string{
	capture.Cancelled: "cancelled by the host",
	capture.Stalled:   "stalled by the reader",
	capture.Gone:      "failed: the reader is gone",
	capture.Overflow:  "overflowed: the reader sent more than was asked for",
	capture.BusError:  "failed on the bus",
}

func usbFailureSide(status capture.Status) decode.Side {
	if status == capture.Stalled || status == capture.Overflow {
		return decode.Reader
	}
	return decode.Line
}

func (r *reader) bulkFailed(rec *capture.Record) {
	status, in := rec.USB.Status, rec.Dir == decode.FromReader
	cutShort := in && r.bulk[decode.FromReader-1].open
	if rec.Dir != decode.NoDirection {
		r.flushBulk(rec.Dir, false)
	}
	c := r.awaited()
	text := "bulk OUT " + usbFailures[status]
	if in {
		text = "bulk IN " + usbFailures[status]
	}
	lacksZLP := status == capture.Cancelled && in && !cutShort && len(rec.Data) > 0 && len(rec.Data)%smallestPacket == 0
	// Drivers cancel reads to drain the pipe, and an idle reader may be unplugged.
	if c == nil && !r.gem.command.open && !lacksZLP && in && (status == capture.Cancelled || status == capture.Gone) {
		return
	}
	e := r.beginStatus(rec, c, text)
	switch {
	case lacksZLP:
		e.Findings.AddAs(decode.Warning, "usb.zlp", decode.Reader, "the answer of %d bytes fills its last packet, and the host timed out waiting for the zero-length packet that should end it", len(rec.Data))
	case status == capture.Cancelled && in:
		if c != nil {
			c.ccid.cancelled, c.ccid.gaveUp = true, e.Latency
		}
	default:
		if !r.explained {
			e.Findings.Add("usb.failed", usbFailureSide(status), "%s", text)
		}
		if r.excuse(); c != nil {
			c.exchange.trouble = text
		}
	}
	r.commit(e)
}
