package textlog

import (
	"bytes"
	"encoding/binary"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// openSC reads OpenSC's debug log, and what opensc-tool --send-apdu and gscriptor print.
type openSC struct {
	out *output
	// readers are found by their names without spaces, which a wrap may have added or dropped.
	readers map[string]*openSCReader
	reader  *openSCReader
	key     []byte
	// time is that of the latest line with one: a dump begins on a line without.
	time capture.Time
	// unanswered is set between a command and its response.
	unanswered bool
	// sent is opensc-tool's own line for a command, and debugged is set if the log has shown it too.
	sent     held
	debugged bool
}

type openSCReader struct {
	loggedReader
	atr []byte
}

func (o *openSC) name() string { return "OpenSC log" }

func (o *openSC) advice() string {
	return "OpenSC logs APDUs from debug level 3: set OPENSC_DEBUG=3"
}

func (o *openSC) claim(l *line, in context) claim {
	text := l.text
	switch {
	case hasPrefix(text, "Outgoing APDU"), hasPrefix(text, "Incoming APDU"), hasPrefix(text, "Received (SW1=0x"):
		return claim{strength: sure}
	case in.active && (hasPrefix(text, "Received: ") || hasPrefix(text, "APDU transmit failed:") || hasPrefix(text, "Errors During Script Execution:")):
		return claim{strength: sure}
	case in.active && l.stamp.digits == 3 && len(l.tag) == 0 && (len(text) == 0 || hasPrefix(text, "reader '")):
		return claim{strength: sure} // old builds for Windows leave out the program and the location
	case in.active && bytes.HasSuffix(text, []byte(" bytes):")) && bytes.IndexByte(text, '(') > 0:
		return claim{strength: sure}
	case hasPrefix(text, "Sending: "):
		return claimIf(leadingPairs(text[len("Sending: "):]) == 4)
	case hasPrefix(text, "P:") && bytes.Contains(text, []byte("; T:")):
		return claim{strength: sure} // a prefix too odd to have been taken off
	case len(l.prefix) == 0:
		return claim{}
	}
	if bytes.Contains(l.prefix, []byte("; T:")) || hasPrefix(l.prefix, "0x") && len(l.tag) == 0 {
		return claim{strength: sure}
	}
	// Old builds for Windows have only a date before the program and the location.
	_, rest := cutWord(text)
	size := locationSize(trimLeft(rest))
	word, _ := cutWord(trimLeft(rest)[size:])
	return claimIf(hasPrefix(text, "[") && size > 0 && bytes.HasSuffix(word, []byte{':'}))
}

// readHeading moves past the heading of an APDU, if one comes next.
func readHeading(c *cursor) (dir decode.Direction, count int) {
	switch {
	case c.take("Outgoing APDU"):
		dir = decode.FromHost
	case c.take("Incoming APDU"):
		dir = decode.FromReader
	default:
		return decode.NoDirection, 0
	}
	if !c.take("(") && !c.take("data [") {
		return decode.NoDirection, 0
	}
	count, ok := c.count()
	if !ok {
		return decode.NoDirection, 0
	}
	c.take("byte")
	c.take("s")
	if c.take("]") {
		for c.take("=") {
		}
	}
	c.take("):")
	return dir, count
}

func (o *openSC) whole(e *entry) bool {
	c := e.cursor()
	dir, count := readHeading(&c)
	if dir == decode.NoDirection {
		return false
	}
	d := e.table(c.at, count, false)
	return d.whole() && !d.columnCut
}

func (o *openSC) read(e *entry) {
	// A stamp that is not in milliseconds is the journal's.
	if e.stamp.timed && e.stamp.digits == 3 {
		o.time = o.out.clock.time(e.stamp)
	}
	c := e.cursor()
	switch {
	case c.take("Sending:"):
		o.sent.release(o.out)
		d := e.dump(c.at, printed, anyLength)
		o.sent.hold(o.place(e).record(capture.APDU, decode.FromHost, &d))
		o.debugged = false
		return
	case c.take("Received (SW1=0x"):
		o.readReceived(e, c)
		return
	case c.take("Received:"):
		d := e.dump(c.at, printed, anyLength)
		o.sent.release(o.out)
		o.out.send(o.place(e), capture.APDU, decode.FromReader, &d)
		return
	case takeAny(&c, "APDU transmit failed:", "Errors During Script Execution:"):
		if o.sent.waiting {
			o.sent.release(o.out)
			o.out.failTransmit(o.place(e), failed("the APDU was not transmitted").saying(e, c))
		}
		return
	}
	function := readOpenSCFunction(&c)
	if dir, count := readHeading(&c); dir != decode.NoDirection {
		d := e.table(c.at, count, false)
		o.sent.waiting, o.debugged, o.unanswered = false, true, dir == decode.FromHost
		o.out.send(o.place(e), capture.APDU, dir, &d)
		return
	}
	o.readMessage(e, c, function)
	if !e.dumped && e.used == 1 && len(function.text) > 0 {
		takeMessageRows(e)
	}
}

// takeMessageRows accounts for the rest of a message, which may hold keys and certificates as
// unspaced hex. Spaced hex is left, because it may be an APDU that has lost its heading.
func takeMessageRows(e *entry) {
	// OpenSC's lines are wider than this, so dots after a narrower one are the end of its sentence.
	const mailWidth = 80
	for ; e.used < len(e.rows); e.used++ {
		text := e.row(e.used)
		if e.rows[e.used].afterBlank || leadingPairs(text) == 4 || isGap(text) && (text[0] != '.' || e.rows[0].width > mailWidth) {
			return
		}
	}
}

// readOpenSCFunction moves past "[program] path:line:function:", if it comes next.
func readOpenSCFunction(c *cursor) (function cursor) {
	probe := *c
	if probe.take("P:") {
		probe.seek(" [")
	} else if !probe.take("[") {
		return cursor{}
	}
	if !probe.seek("]") {
		return cursor{}
	}
	if bare := probe; bare.take("reader '") {
		*c = probe // Windows builds leave out the location
		return cursor{}
	}
	if !probe.seek(".") || !probe.seek(":") {
		return cursor{}
	}
	probe.count()
	if !probe.take(":") {
		return cursor{}
	}
	function = probe
	probe.seek(":")
	*c = probe
	return function
}

func (o *openSC) readMessage(e *entry, c, function cursor) {
	switch {
	case c.take("reader '"):
		o.selectReader(c.name("'"))
	case function.take("refresh_attributes:") && len(c.name("check")) > 0:
		o.selectReader(c.name("check"))
	case function.take("pcsc_connect:"):
		o.current().atr = nil
		o.readConnectFailure(e, c)
	case c.take("id_vendor="):
		if vendor, product, ok := c.usbIDs("id_product="); ok {
			o.current().setIDs(vendor, product)
		}
	case c.take("ATR :"):
		// It is printed once for each driver that is tried.
		if d := e.dump(c.at, typed, atrLength); !bytes.Equal(d.data, o.current().atr) {
			o.current().atr = bytes.Clone(d.data[:min(len(d.data), maxATR)])
			o.out.send(o.place(e), capture.ATR, decode.FromReader, &d)
		}
	case c.take("ATR try :"), c.take("ATR mask:"):
		e.used = len(e.rows) // a driver's table, not the card
	case c.take("PC/SC v2 pinpad block:"):
		o.readPinpad(e, c)
	case skipOtherTable(e, c):
	case c.seek("SCardTransmit/Control failed:"):
		f := transmitFault(c)
		if o.unanswered {
			o.out.failTransmit(o.place(e), f)
		} else {
			o.out.remark(o.place(e), f)
		}
		o.unanswered = false
	}
}

// readConnectFailure reports why the card could not be reached. An empty reader is no fault.
func (o *openSC) readConnectFailure(e *entry, c cursor) {
	if !c.seek("SCardConnect failed:") {
		return
	}
	f := transmitFault(c)
	if c.has("8010000c") {
		f = f.asNote()
	}
	o.out.remark(o.place(e), f)
}

// skipOtherTable passes over "label (n bytes):" and its table, which is how card drivers show
// data that is not traffic, and reports whether there was one.
func skipOtherTable(e *entry, c cursor) bool {
	if len(e.rows) == 1 || !c.seek("(") {
		return false
	}
	count, ok := c.count()
	if !ok || !c.take("bytes):") {
		return false
	}
	e.table(c.at, count, false)
	return true
}

// atrLength lets an ATR run on to the next row, as long as it may be.
func atrLength(data []byte) int {
	if len(data) < maxATR {
		return moreNeeded
	}
	return 0
}

// readPinpad reads a PC/SC part 10 structure. Its control code is not logged, but the place of
// its length tells the two structures apart.
func (o *openSC) readPinpad(e *entry, c cursor) {
	const verifyPIN, modifyPIN = 0x42330006, 0x42330007
	d := e.dump(c.at, printed, anyLength)
	lengthAt := func(at int) bool {
		return len(d.data) >= at+4 && uint64(binary.LittleEndian.Uint32(d.data[at:])) == uint64(len(d.data)-at-4)
	}
	r := o.place(e).record(capture.ReaderControl, decode.FromHost, &d)
	r.Details = &capture.Details{}
	if lengthAt(15) {
		r.Details.ControlCode = verifyPIN
	} else if lengthAt(20) {
		r.Details.ControlCode = modifyPIN
	}
	o.out.add(&r)
}

// readReceived reads opensc-tool's status word, and the table of data that follows a colon.
func (o *openSC) readReceived(e *entry, c cursor) {
	sw1, _ := c.number(16, 2)
	c.take(", SW2=0x")
	sw2, _ := c.number(16, 2)
	var d dump
	if c.take("):") {
		d = e.uncountedTable(c.at)
	}
	if o.debugged {
		return
	}
	if d.missing == 0 {
		d.data = append(d.data, byte(sw1), byte(sw2))
	}
	o.sent.release(o.out)
	o.out.send(o.place(e), capture.APDU, decode.FromReader, &d)
}

func (o *openSC) finish() { o.sent.release(o.out) }

func (o *openSC) current() *openSCReader {
	if o.reader == nil {
		o.reader = &openSCReader{}
	}
	return o.reader
}

func (o *openSC) place(e *entry) place { return o.current().place(o.out, e.line(), o.time) }

func (o *openSC) selectReader(name []byte) {
	o.key = o.key[:0]
	for word := range bytes.FieldsSeq(name) {
		o.key = append(o.key, word...)
	}
	if reader, ok := o.readers[string(o.key)]; ok {
		o.reader = reader
		return
	}
	// What came before the first name was about that reader.
	if o.readers != nil {
		o.reader = nil
	}
	if o.readers == nil || len(o.readers) == maxReaders {
		o.readers = map[string]*openSCReader{}
	}
	o.readers[string(o.key)] = o.current()
	o.reader.setName(printableName(name))
}
