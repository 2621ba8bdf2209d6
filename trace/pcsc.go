package trace

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
)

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
