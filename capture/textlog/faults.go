package textlog

import (
	"fmt"

	"github.com/ccidscope/ccidscope/decode"
)

// fault is a finding before it is given a place.
type fault struct {
	id      string
	side    decode.Side
	message string
	// severity is 0 for that of the rule.
	severity decode.Severity
}

func (f fault) finding() decode.Finding {
	var found decode.Findings
	if f.severity == 0 {
		found.Add(f.id, f.side, "%s", f.message)
	} else {
		found.AddAs(f.severity, f.id, f.side, "%s", f.message)
	}
	return found[0]
}

func (f fault) asNote() fault {
	f.severity = decode.Note
	return f
}

// saying adds the log's own words, from the cursor to the end of its row, unless they may hold bytes.
func (f fault) saying(e *entry, c cursor) fault {
	const maxQuoted = 80
	if c.peek() == 0 {
		return f
	}
	if words := e.text[c.at:e.rows[e.rowAt(c.at)].end]; len(words) <= maxQuoted && !looksLikeHex(words) {
		f.message += ": " + printableName(words)
	}
	return f
}

func failed(message string) fault { return fault{id: "driver.failed", message: message} }

func timedOut(message string) fault {
	return fault{id: "driver.timeout", side: decode.Reader, message: message}
}

func linkFault(message string) fault {
	return fault{id: "driver.link", side: decode.Line, message: message}
}

func refused(message string) fault {
	return fault{id: "driver.refused", side: decode.Host, message: message}
}

func badAnswer(message string) fault {
	return fault{id: "driver.bad-answer", side: decode.Reader, message: message}
}

func cardFault(side decode.Side, message string) fault {
	return fault{id: "driver.card", side: side, message: message}
}

var (
	readerGone  = fault{id: "driver.gone", side: decode.Line, message: "the reader was unplugged or reset while the driver was using it"}
	readerBusy  = fault{id: "driver.busy", side: decode.Host, message: "another program or driver holds the reader's USB interface"}
	cardBusy    = fault{id: "driver.busy", side: decode.Host, message: "another program holds the card for itself"}
	noAccess    = fault{id: "driver.open", side: decode.Host, message: "the driver is not permitted to open the reader's USB device"}
	smallBuffer = fault{id: "driver.buffer", side: decode.Host, message: "the response was longer than the buffer given for it"}
	noCard      = cardFault(decode.Card, "there is no card in the reader")
	muteCard    = cardFault(decode.Card, "the card is absent or does not answer")
)

// phrase ties the words in a log to what they mean.
type phrase struct {
	words string
	fault fault
}

// matchStart finds the phrase that comes next.
func matchStart(phrases []phrase, c *cursor) (fault, bool) {
	first := c.peek()
	for i := range phrases {
		if phrases[i].words[0] == first && c.take(phrases[i].words) {
			return phrases[i].fault, true
		}
	}
	return fault{}, false
}

// usbError is one of libusb's errors, by name, by number and by the errno text that old drivers print.
type usbError struct {
	name   string
	number int
	errno  string
}

// follows reports whether the error comes after the cursor.
func (u usbError) follows(c cursor) bool {
	if named := c; named.seek("LIBUSB_ERROR_") {
		return named.take(u.name)
	}
	if numbered := c; numbered.seek(": -") {
		number, _ := numbered.count()
		return number == u.number
	}
	return c.has(u.errno)
}

// usbFault explains the failure of a USB call, such as "read", by the error that follows the cursor.
func usbFault(call string, c cursor) fault {
	failure := "a USB " + call + " failed"
	switch {
	case usbError{"TIMEOUT", 7, "timed out"}.follows(c):
		return timedOut("the reader did not complete a USB " + call + " before the driver's timeout")
	case usbError{"NO_DEVICE", 4, "No such device"}.follows(c):
		return readerGone
	case usbError{"BUSY", 6, "resource busy"}.follows(c):
		return readerBusy
	case usbError{"ACCESS", 3, "Permission denied"}.follows(c):
		return noAccess
	case usbStall.follows(c):
		failure += ": the reader stalled the endpoint"
	case usbError{"OVERFLOW", 8, "Value too large"}.follows(c):
		failure += ": the reader sent more than the driver asked for"
	case usbError{"IO", 1, "Input/output error"}.follows(c):
		failure += " with an input/output error"
	}
	return linkFault(failure)
}

var usbStall = usbError{"PIPE", 9, "Broken pipe"}

// pcscErrors are the results of PC/SC calls that tell a cause, by the low byte of 0x801000xx (PC/SC part 5).
var pcscErrors = [...]struct {
	code  uint64
	name  string
	fault fault
}{
	{0x08, "E_INSUFFICIENT_BUFFER", smallBuffer},
	{0x0A, "E_TIMEOUT", timedOut("PC/SC stopped waiting for the reader")},
	{0x0B, "E_SHARING_VIOLATION", cardBusy},
	{0x0C, "E_NO_SMARTCARD", noCard},
	{0x0F, "E_PROTO_MISMATCH", refused("the program asked for a protocol other than the one in use")},
	{0x16, "E_NOT_TRANSACTED", failed("the reader's driver could not complete the exchange")},
	{0x17, "E_READER_UNAVAILABLE", readerGone},
	{0x66, "W_UNRESPONSIVE_CARD", muteCard},
	{0x67, "W_UNPOWERED_CARD", cardFault(decode.UnknownSide, "the card has no power")},
	{0x68, "W_RESET_CARD", cardFault(decode.Host, "another program reset the card").asNote()},
	{0x69, "W_REMOVED_CARD", cardFault(decode.Card, "the card was removed")},
}

// pcscFault explains the PC/SC error, by number or by name, that follows the cursor.
func pcscFault(c cursor) (fault, bool) {
	var code uint64
	named := false
	if c.seek("801000") {
		code, _ = c.number(16, 2)
	} else if named = c.seek("SCARD_"); !named || c.peek() == 'S' || c.peek() == 0 {
		return fault{}, false
	}
	for _, e := range pcscErrors {
		if named && c.take(e.name) || !named && code == e.code {
			e.fault.message += " (SCARD_" + e.name + ")"
			return e.fault, true
		}
	}
	if named {
		return failed("a PC/SC call failed"), true
	}
	return failed(fmt.Sprintf("a PC/SC call failed with 0x801000%02X", code)), true
}

// transmitFault is pcscFault for a call that is known to have failed.
func transmitFault(c cursor) fault {
	if f, ok := pcscFault(c); ok {
		return f
	}
	return failed("a PC/SC call failed")
}
