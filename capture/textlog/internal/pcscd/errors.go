package pcscd

import (
	"bytes"
	"fmt"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/entry"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/fault"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/scan"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
)

// readError reads a message that is no fact about the reader, and so matters only if it is an error.
func (p *daemon) readError(e *entry.Entry, c scan.Cursor) {
	f := hiddenErrors.Match(&c)
	if f != nil {
		p.report(e, *f)
		return
	}
	f = visibleErrors.Match(&c)
	if f != nil {
		p.reportUnlessShown(e, *f)
		return
	}
	// Most messages match nothing, so the first character is tried before the words.
	first := c.Peek()
	take := func(words string) bool { return words[0] == first && c.Take(words) }
	switch {
	case take("read failed ("), take("usb_bulk_read("):
		p.report(e, fault.USB("read", c))
	case take("write failed ("), take("usb_bulk_write("):
		p.report(e, fault.USB("write", c))
	case take("Can't claim interface"):
		p.report(e, fault.USB("claim of the interface", c))
	case take("Can't libusb_open("):
		p.report(e, fault.USB("open", c))
	case take("control failed ("):
		p.readControlFailure(e, c)
	case take("Open Port"):
		p.readOpenFailure(e, c)
	case take("Firmware ("):
		f := fault.Open.On(decode.Reader, "the driver knows this firmware version to be faulty")
		if !c.Has("Upgrade") {
			f = f.AsNote() // the driver's options allow it
		}
		p.report(e, f)
	case take("Timeout! ("):
		f := fault.Timeout.New("the reader sent nothing on the serial line before the driver's timeout")
		if p.readers.current().opening {
			f = f.AsNote() // drivers try one speed after another
		}
		p.report(e, f)
	case take("T=1 state machine is DEAD"):
		p.readT1Dead(e)
	case take("Set PTS failed (614). Using T="):
		// In the frames this is a refused optional command, so they do not show the harm.
		protocol, _ := c.Number(10, 1)
		p.report(e, fault.Refused.On(decode.Reader,
			fmt.Sprintf("the reader does not support setting the protocol, so pcscd falls back to T=%d", protocol)))
	case take("Set PTS failed"), take("PTS protocol failed"):
		p.reportResult(e, fault.Failed.New("the protocol could not be set"))
	case take("Error communicating to"):
		p.reportResult(e, fault.Failed.New("pcscd could not get the reader's status"))
	case take("Card not transacted:"):
		f, ok := fault.PCSC(c)
		if !ok {
			code, _ := c.Count()
			f = driverResult(code)
		}
		p.reportResult(e, f)
	case take("TRANSMIT"):
		if f, ok := fault.PCSC(c); ok {
			p.reportResult(e, f)
		}
	case take("CONNECT"):
		// Programs wait for a busy card and try again, so this alone is no fault.
		if f, _ := fault.PCSC(c); f.Kind == fault.Busy {
			p.report(e, f.AsNote())
		}
	}
}

func (p *daemon) readControlFailure(e *entry.Entry, c scan.Cursor) {
	if p.readers.thread().request == ccid.RequestDataRates && fault.IsUSBStall(c) {
		p.readControl(e, decode.FromReader, &entry.Dump{}, capture.Stalled)
		return
	}
	f := fault.USB("control transfer", c)
	s := p.readers.current()
	// Many readers refuse the request for their data rates, which the driver makes on opening.
	if f.Kind == fault.Link && (s.opening || !p.driverLogs) && s.reader.Transport() == ccid.BulkTransport {
		f = f.AsNote()
	}
	p.report(e, f)
}

// readOpenFailure reads pcscd's line on a reader that did not open. pcscd tries each interface of
// a composite device, and libccid logs a cause for every failure but that of finding no reader there.
func (p *daemon) readOpenFailure(e *entry.Entry, c scan.Cursor) {
	t := p.readers.thread()
	s := p.readers.current()
	switch {
	case !t.openFailed || !c.Has("(usb:"):
		p.reportResult(e, fault.Open.New("the driver could not open the reader"))
	case s.lastFault.Kind == fault.None:
		p.out.Remark(p.readerPlace(e, s), fault.Open.New(
			"the driver found no reader on a USB interface, which is normal for the other interfaces of a composite device").AsNote())
	}
	t.openFailed = false
}

// readT1Dead reads what libccid logs for each APDU once it has given up T=1. Only the first is
// reported, but each suppresses the failure of its call.
func (p *daemon) readT1Dead(e *entry.Entry) {
	s := p.readers.current()
	if !s.t1Dead {
		s.t1Dead = true
		p.report(e, fault.T1Dead.New("an earlier T=1 exchange failed for good, and the driver sends nothing more until the card is reset"))
	}
	s.lastFault.Kind = fault.T1Dead
}

// readReaderError reads "Function text", which is how libccid reports a bError.
func (p *daemon) readReaderError(e *entry.Entry, c scan.Cursor, function []byte) {
	s := p.readers.current()
	if s.answered {
		s.lastFault = fault.ShownByFrame
		return
	}
	if !c.TakeAny("CCID_Receive", "CmdPowerOn", "CmdPowerOff", "CmdGetSlotStatus") {
		return // escapes are the driver's probes, and it goes on when a reader refuses parameters
	}
	var f fault.Fault
	known := readerErrors.Match(&c)
	switch {
	case known != nil:
		f = *known
	case c.Take("error on byte"):
		offset, _ := c.Count()
		f = fault.Card.On(decode.Host, fmt.Sprintf("the reader refused the field at offset %d of the command", offset))
	default:
		f = fault.CommandFailed.Quoting(c)
	}
	if bytes.HasPrefix(function, []byte("CmdPowerOn")) {
		s.powerFault = f
		return
	}
	p.report(e, f)
}

// report delivers a fault, unless it is the same as the last and the reader has not answered since.
func (p *daemon) report(e *entry.Entry, f fault.Fault) {
	s := p.readers.current()
	if f == s.lastFault {
		return
	}
	if f.Severity != decode.Note || s.lastFault.Kind == fault.None {
		s.lastFault = f
	}
	p.releaseCalls(s)
	p.out.Remark(p.readerPlace(e, s), f)
}

// reportUnlessShown delivers a fault unless the answer in which the driver found it was logged.
func (p *daemon) reportUnlessShown(e *entry.Entry, f fault.Fault) {
	s := p.readers.current()
	switch {
	case s.answered:
		s.lastFault = fault.ShownByFrame
	case s.powerFault.Kind != fault.None:
		f = s.powerFault
		f.Message = "no voltage gave an ATR: " + f.Message
		s.powerFault = fault.Fault{}
		p.report(e, f)
	case f.Kind == fault.Failed:
		p.reportResult(e, f)
	default:
		p.report(e, f)
	}
}

// reportResult delivers the failure of a call, unless its cause has been reported.
func (p *daemon) reportResult(e *entry.Entry, f fault.Fault) {
	last := p.readers.current().lastFault
	if last.Kind == fault.None || last.Severity == decode.Note && last.Kind != f.Kind {
		p.report(e, f)
	}
}
