package textlog

import (
	"bytes"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// scdaemon reads the log of GnuPG's card daemon: the messages of its own CCID driver, field by
// field, and above them the APDUs of "debug cardio".
type scdaemon struct {
	out     *output
	reader  loggedReader
	message printedMessage
	// printing is set if the latest line was part of message.
	printing bool
	// lastCommand is the header of the latest command, for the old form that prints none for answers.
	lastCommand [ccidHeader]byte
	// framed is set if a command has been printed since the latest APDU.
	framed   bool
	atrShown bool
	atr      []byte
	// steps are the APDUs whose response data may be still to come.
	steps []apduStep
	// header is what "send apdu:" said, in case the bytes are not printed.
	header []byte
	// reported is the latest fault since the reader last answered.
	reported fault
}

func (s *scdaemon) name() string { return "scdaemon log" }

func (s *scdaemon) advice() string {
	return `for the bytes, put "debug cardio" and "debug-ccid-driver" in scdaemon.conf`
}

// debugText returns a line's text without the mark of a debugging message.
func debugText(text []byte) []byte {
	if hasPrefix(text, "DBG:") {
		return trimLeft(text[len("DBG:"):])
	}
	return text
}

func (s *scdaemon) claim(l *line, in context) claim {
	text := l.text
	tagged := l.from("scdaemon")
	// Without a process id, the name has not been taken for a prefix.
	for _, name := range [...]string{"scdaemon:", "gpg:"} {
		if hasPrefix(text, name) {
			text, tagged = trimLeft(text[len(name):]), name != "gpg:"
		}
	}
	body := debugText(text)
	c := claim{strength: sure, at: len(l.text) - len(body)}
	if len(body) > 0 && startsWithBytes(trimWrapMark(body)) || hasPrefix(body, "data:") {
		// A dump goes on, and its new prefix is no part of it.
		if tagged || len(body) < len(text) {
			c.strength = continued
			return c
		}
		return claim{}
	}
	if tagged || hasPrefix(body, "ccid-driver:") || len(body) < len(text) && (in.active || isCardIO(body)) {
		return c
	}
	return claim{}
}

func (s *scdaemon) whole(e *entry) bool {
	c := e.cursor()
	return c.take("ccid-driver:") && s.message.endedBy(e, c)
}

func (s *scdaemon) read(e *entry) {
	c := e.cursor()
	s.printing = false
	if c.take("ccid-driver:") {
		s.readDriver(e, c)
		return
	}
	if s.message.complete() || isCardIO(e.text) {
		s.endMessage()
	}
	switch {
	case s.readCardIO(e, c):
	case c.take("pcsc_transmit failed"), c.take("pcsc_connect failed"):
		f := transmitFault(c)
		// Connecting is how scdaemon finds out whether there is a card.
		if hasPrefix(e.text, "pcsc_connect") && f.id != cardBusy.id {
			f = f.asNote()
		}
		s.report(e, f)
	case c.take("apdu_send_") && c.seek("failed:"):
		s.endMessage()
		if s.reported.id == "" {
			s.report(e, failed("the APDU was not transmitted").saying(e, c))
		}
		s.failStep(e)
	case c.seek("ATR="):
		d := e.dump(c.at, printed, anyLength)
		shown := s.atrShown || bytes.Equal(d.data, s.atr)
		s.atrShown, s.atr = false, append(s.atr[:0], d.data...)
		if !shown && len(d.data) > 0 {
			s.endSteps()
			s.out.send(s.place(e), capture.ATR, decode.FromReader, &d)
		}
	}
}

// driverFaults are about answers that the driver rejects without printing them.
var driverFaults = []phrase{
	{"bulk-in seqno does not match", badAnswer("the answer had another command's bSeq")},
	{"bulk-in msg too short", badAnswer("the answer was too short for its header")},
	{"unexpected bulk-in slot", badAnswer("the answer was for another slot")},
	{"unexpected bulk-in msg type", badAnswer("the answer was of the wrong type")},
}

func (s *scdaemon) readDriver(e *entry, c cursor) {
	if s.printing = s.readPrinted(e, c); s.printing {
		return
	}
	if s.message.complete() {
		s.endMessage()
	}
	if f, ok := matchStart(driverFaults, &c); ok {
		s.report(e, f)
		return
	}
	switch {
	case c.take("usb_bulk_read error"):
		s.report(e, usbFault("read", c))
	case c.take("usb_bulk_write error"):
		s.report(e, usbFault("write", c))
	case c.take("usb_claim_interface failed"):
		s.report(e, usbFault("claim of the interface", c))
	case c.take("usb_open failed"):
		s.report(e, usbFault("open", c))
	case c.take("CCID command failed:"):
		if s.endMessage(); s.framed {
			s.reported = failed("")
		} else {
			s.report(e, cardFault(decode.UnknownSide, "the reader failed the command").saying(e, c))
		}
	case c.take("CCID: NotifySlotChange:"):
		const notifySlotChange = 0x50
		if state, ok := c.number(16, 2); ok {
			s.out.send(s.place(e), capture.Interrupt, decode.FromReader, &dump{data: []byte{notifySlotChange, byte(state)}})
		}
	case c.take("idVendor:"):
		if vendor, product, ok := c.usbIDs("idProduct:"); ok {
			s.reader.setIDs(vendor, product)
		}
	case c.take("TPDU level exchange"):
		s.reader.setLevel("tpdu")
	case c.take("Short APDU level exchange"):
		s.reader.setLevel("short")
	case c.take("Short and extended APDU level exchange"):
		s.reader.setLevel("extended")
	}
}

func (s *scdaemon) place(e *entry) place {
	return s.reader.place(s.out, e.line(), s.out.clock.time(e.stamp))
}

func (s *scdaemon) report(e *entry, f fault) {
	s.endMessage()
	if f != s.reported {
		s.reported = f
		s.releaseCommand()
		s.out.remark(s.place(e), f)
	}
}

func (s *scdaemon) finish() {
	// If the text stops within a message, it is the text that is short.
	s.message.broken = s.message.broken || s.printing && !s.message.complete()
	s.endMessage()
	s.endSteps()
}
