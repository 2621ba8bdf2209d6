package textlog

import (
	"fmt"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// causes are faults that the frames do not show.
var causes = []phrase{
	{"overrun by", smallBuffer},
	{"buffer overrun by", smallBuffer},
	{"buffer too small", smallBuffer},
	{"Command too long", refused("the command is longer than the reader can take")},
	{"ifd exchange (Escape command) not allowed", refused("the driver's options do not allow escape commands")},
	{"Specific mode in", refused("the card is in specific mode, and another protocol was asked for")},
	{"Protocol T=0 not supported by reader", refused("the reader does not support T=0")},
	{"Protocol T=1 not supported by reader", refused("the reader does not support T=1")},
	{"Protocol T=", refused("the card does not offer the protocol asked for")},
	{"Command too short", refused("the PIN structure is too short")},
	{"Wrong lengths", refused("the PIN structure's ulDataLength does not match its size")},
	{"Wrong bNumberMessage", refused("the PIN structure's bNumberMessage is out of range")},
	{"libusb_init failed", fault{id: "driver.open", side: decode.Host, message: "the driver could not start libusb"}},
	{"Can't get config descriptor", badDescriptor},
	{"Extra field has a wrong length", badDescriptor},
	{"Unable to find the device descriptor", badDescriptor},
	{"read error:", linkFault("a read from the serial port failed")},
	{"write error:", linkFault("a write to the serial port failed")},
}

var badDescriptor = fault{id: "driver.open", side: decode.Reader, message: "the driver could not get a valid CCID descriptor from the reader"}

// echoes are faults that the frames show, if they are logged.
var echoes = []phrase{
	{"Not enough data received", badAnswer("the answer was too short for its header")},
	{"Can't read all data", badAnswer("the answer was shorter than its dwLength")},
	{"Invalid frame detected", badAnswer("the answer had another command's bSeq")},
	{"Duplicate frame detected", badAnswer("the answer had another command's bSeq")},
	{"Wrong LRC", linkFault("a serial frame had a wrong LRC")},
	{"wrong EDC", linkFault("a GBP block had a wrong EDC")},
	{"checksum failed", cardFault(decode.Line, "a T=1 block had a wrong checksum")},
	{"PowerUp failed", failed("the card could not be powered up")},
	{"PPS_Exchange Failed", failed("the PPS exchange failed")},
}

// readFault reads any other message, which matters only if it is an error.
func (p *pcscd) readFault(e *entry, c cursor) {
	if f, ok := matchStart(causes, &c); ok {
		p.report(e, f)
		return
	}
	if f, ok := matchStart(echoes, &c); ok {
		p.reportEcho(e, f)
		return
	}
	switch first := c.peek(); {
	case first == 'r' && c.take("read failed ("), first == 'u' && c.take("usb_bulk_read("):
		p.report(e, usbFault("read", c))
	case first == 'w' && c.take("write failed ("), first == 'u' && c.take("usb_bulk_write("):
		p.report(e, usbFault("write", c))
	case first == 'c' && c.take("control failed ("):
		p.readControlFailure(e, c)
	case first == 'T':
		p.readTrouble(e, c)
	case first == 'C':
		p.readRefusal(e, c)
	case first == 'S' && c.take("Set PTS failed"):
		p.readProtocolFailure(e, c)
	case first == 'P' && c.take("PTS protocol failed"):
		p.reportOutcome(e, failed("the protocol could not be set"))
	case first == 'E' && c.take("Error powering up card"):
		p.reportEcho(e, failed("the card could not be powered up"))
	case first == 'E' && c.take("Error communicating to"):
		p.reportOutcome(e, failed("pcscd could not get the reader's status"))
	case first == 'F' && c.take("Firmware ("):
		f := fault{id: "driver.open", side: decode.Reader, message: "the driver knows this firmware version to be faulty"}
		if !c.has("Upgrade") {
			f = f.asNote() // the driver's options allow it
		}
		p.report(e, f)
	case first == 'O' && c.take("Open Port"):
		p.readOpenFailure(e, c)
	}
}

// readProtocolFailure reads "(result)", which may go on with the protocol that pcscd falls back to.
func (p *pcscd) readProtocolFailure(e *entry, c cursor) {
	if !c.take("(614). Using T=") {
		p.reportOutcome(e, failed("the protocol could not be set"))
		return
	}
	// To the frames this is only an optional command, so they cannot show the harm.
	protocol, _ := c.number(10, 1)
	p.report(e, fault{id: "driver.refused", side: decode.Reader,
		message: fmt.Sprintf("the reader does not support setting the protocol, so pcscd falls back to T=%d", protocol)})
}

// readOpenFailure reads pcscd's verdict on a reader. It tries each interface of a composite device,
// and libccid logs a cause for every failure but that of finding no reader there.
func (p *pcscd) readOpenFailure(e *entry, c cursor) {
	f := fault{id: "driver.open", message: "the driver could not open the reader"}
	t := p.thread()
	if t.openFailed && c.has("(usb:") {
		if p.current().reported.id == "" {
			f.message = "the driver found no reader on a USB interface, which is normal for the other interfaces of a composite device"
			p.out.remark(p.framePlace(e, p.current()), f.asNote())
		}
	} else {
		p.reportOutcome(e, f)
	}
	t.openFailed = false
}

// readTrouble reads the errors that begin with T.
func (p *pcscd) readTrouble(e *entry, c cursor) {
	switch {
	case c.take("Timeout! ("):
		f := timedOut("the reader sent nothing on the serial line before the driver's timeout")
		if p.current().opening {
			f = f.asNote() // drivers try one speed after another
		}
		p.report(e, f)
	case c.take("T=1 state machine is DEAD"):
		if s := p.current(); !s.dead {
			s.dead = true
			p.report(e, fault{id: "driver.t1-dead", message: "an earlier T=1 exchange failed for good, and the driver sends nothing more until the card is reset"})
		}
		p.current().reported.id = "driver.t1-dead"
	case c.take("TRANSMIT"):
		if f, ok := pcscFault(c); ok {
			p.reportOutcome(e, f)
		}
	}
}

// readRefusal reads the errors that begin with C.
func (p *pcscd) readRefusal(e *entry, c cursor) {
	switch {
	case c.take("Can't claim interface"):
		p.report(e, usbFault("claim of the interface", c))
	case c.take("Can't libusb_open("):
		p.report(e, usbFault("open", c))
	case c.take("Card not transacted:"):
		if f, ok := pcscFault(c); ok {
			p.reportOutcome(e, f)
		} else {
			code, _ := c.count()
			p.reportOutcome(e, driverOutcome(code))
		}
	case c.take("CONNECT"):
		// Programs wait and try again, so this alone is no fault.
		if f, _ := pcscFault(c); f.id == cardBusy.id {
			p.report(e, f.asNote())
		}
	}
}

func (p *pcscd) readControlFailure(e *entry, c cursor) {
	if p.thread().request == requestDataRates && usbStall.follows(c) {
		p.readControl(e, decode.FromReader, &dump{}, capture.Stalled)
		return
	}
	f := usbFault("control transfer", c)
	// Many readers refuse the request for their data rates, which the driver makes on opening.
	if s := p.current(); f.id == "driver.link" && (s.opening || !p.driverLogs) && s.reader.details.ICCD == 0 {
		f = f.asNote()
	}
	p.report(e, f)
}

// driverOutcome explains the result of a driver's entry point (pcsc-lite's ifdhandler.h).
func driverOutcome(code int) fault {
	var f fault
	switch code {
	case 605:
		f = failed("the PPS exchange failed")
	case 607:
		f = refused("the protocol is not supported")
	case 608:
		f = failed("the card's power could not be switched")
	case 612:
		f = failed("the driver gave up with a communication error")
	case 613:
		f = timedOut("the driver stopped waiting for an answer")
	case 614:
		f = refused("the driver does not support the call")
	case 616:
		f = noCard
	case 617:
		f = readerGone
	case 618:
		f = smallBuffer
	default:
		f = failed("the driver reported a failure")
	}
	f.message += fmt.Sprintf(" (driver result %d)", code)
	return f
}

// readerErrors are libccid's words for values of bError.
var readerErrors = []phrase{
	{"Card absent or mute", muteCard},
	{"Parity error during exchange", cardFault(decode.Line, "the reader reported a parity error on the card's line")},
	{"Overrun error", cardFault(decode.Reader, "the reader reported an overrun on the card's line")},
	{"Procedure byte conflict", cardFault(decode.Card, "the reader reported a wrong procedure byte")},
	{"Slot busy", cardFault(decode.Host, "the reader was still busy with another command")},
	{"Invalid ATR", cardFault(decode.Card, "the reader reported a bad ATR")},
	{"ATR too long", cardFault(decode.Card, "the reader reported a bad ATR")},
	{"Card short-circuiting", cardFault(decode.Card, "the reader reported a short circuit")},
	{"Hardware error", cardFault(decode.Reader, "the reader reported a hardware error")},
	{"Protocol not supported", cardFault(decode.UnknownSide, "the reader reported that it does not support the protocol")},
	{"Protocol error in EMV mode", cardFault(decode.Card, "the reader is in EMV mode and refused the card")},
	{"PIN cancelled", cardFault(decode.UnknownSide, "the user cancelled PIN entry").asNote()},
	{"PIN timeout", cardFault(decode.UnknownSide, "no PIN was entered in time").asNote()},
}

// readReaderError reads "Function text", which is how libccid reports a bError.
func (p *pcscd) readReaderError(e *entry, c cursor, function []byte) {
	s := p.current()
	if s.heard {
		s.reported = failed("") // the frame shows it, and what follows from it need not be said
		return
	}
	if !c.take("CCID_Receive") && !c.take("CmdPowerOn") && !c.take("CmdPowerOff") && !c.take("CmdGetSlotStatus") {
		// Escapes are the driver's probes, and it goes on when a reader refuses parameters.
		return
	}
	f, known := matchStart(readerErrors, &c)
	if !known && c.take("error on byte") {
		offset, _ := c.count()
		f = cardFault(decode.Host, fmt.Sprintf("the reader refused the field at offset %d of the command", offset))
	} else if !known {
		f = cardFault(decode.UnknownSide, "the reader failed the command").saying(e, c)
	}
	if hasPrefix(function, "CmdPowerOn") {
		s.powerFault = f
		return
	}
	p.report(e, f)
}

// report delivers a fault, unless it is the same as the last and the reader has not answered since.
func (p *pcscd) report(e *entry, f fault) {
	s := p.current()
	if f == s.reported {
		return
	}
	if f.severity != decode.Note || s.reported.id == "" {
		s.reported = f
	}
	p.releaseCalls(s)
	p.out.remark(p.framePlace(e, s), f)
}

// reportEcho delivers a fault unless the answer in which the driver found it was logged.
func (p *pcscd) reportEcho(e *entry, f fault) {
	switch s := p.current(); {
	case s.heard:
		s.reported = failed("")
	case s.powerFault.id != "":
		f, s.powerFault = s.powerFault, fault{}
		f.message = "no voltage gave an ATR: " + f.message
		p.report(e, f)
	case f.id == "driver.failed":
		p.reportOutcome(e, f)
	default:
		p.report(e, f)
	}
}

// reportOutcome delivers the failure of a call, unless its cause has been reported.
func (p *pcscd) reportOutcome(e *entry, f fault) {
	if last := p.current().reported; last.id == "" || last.severity == decode.Note && last.id != f.id {
		p.report(e, f)
	}
}
