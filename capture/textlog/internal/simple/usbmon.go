package simple

import (
	"encoding/binary"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/internal/urb"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/entry"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/grammar"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/scan"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/sink"
)

// usbmon reads the Linux kernel's text interface to its USB monitor (Documentation/usb/usbmon.rst):
//
//	ffff899929904900 7350103 S Bo:1:002:1 -115 10 = 65000000 00000000 0000
type usbmon struct {
	grammar.Defaults
	out   *sink.Sink
	pairs urb.Pairer
	// started is set after the first line. last is then the latest time stamp, and elapsed the time since the first.
	started       bool
	last, elapsed time.Duration
}

const (
	// usbmonData is how many bytes of a transfer the kernel prints.
	usbmonData = 32
	// usbmonPeriod is when its time stamps start again from zero.
	usbmonPeriod = 4096 * time.Second
)

// usbmonLine is what one line says.
type usbmonLine struct {
	event urb.Event
	stamp time.Duration
	// isochronous is set for a transfer of that type, which carries no smart-card traffic.
	isochronous bool
	// usable is set if event is filled in: the line is not isochronous, nor cut before its length.
	usable bool
	// whole is set if the line has all the data that it will have.
	whole bool
}

// USBMon returns the grammar for usbmon's text.
func USBMon(out *sink.Sink) grammar.Grammar { return &usbmon{out: out} }

func (u *usbmon) Name() string { return "usbmon text" }

func (u *usbmon) Claim(l *scan.Line, _ grammar.Context) grammar.Claim {
	var line usbmonLine
	return grammar.SureIf(line.readHead(&scan.Cursor{Text: l.Text}))
}

func (u *usbmon) Whole(e *entry.Entry) bool {
	var line usbmonLine
	line.read(e)
	return line.whole
}

func (u *usbmon) Read(e *entry.Entry) {
	var line usbmonLine
	d := line.read(e)
	at := sink.Place{Line: e.Line(), Time: u.advance(line.stamp)}
	var r capture.Record
	if line.usable && u.pairs.Add(&line.event, &r) {
		r.Time = at.Time
		r.Line = at.Line
		u.out.Add(&r)
	}
	u.out.ReportDamage(at, &d)
}

// advance returns the time of the next line's stamp.
func (u *usbmon) advance(stamp time.Duration) capture.Time {
	if u.started {
		step := stamp - u.last
		if step < -usbmonPeriod/2 {
			step += usbmonPeriod
		}
		u.elapsed += step
	}
	u.started = true
	u.last = stamp
	return scan.RelativeTime(u.elapsed)
}

// read fills l from an entry, and returns the dump of its data.
func (l *usbmonLine) read(e *entry.Entry) (d entry.Dump) {
	c := e.Cursor()
	l.readHead(&c)
	if l.isochronous {
		e.SkipAll()
		return d
	}
	if c.Take("s") {
		l.readSetup(&c)
	} else {
		l.readStatus(&c)
	}
	length, ok := c.Count()
	if !ok {
		return d
	}
	l.usable = true
	l.event.Length = uint32(length)
	if !c.Take("=") {
		l.whole = c.TakeAny("<", ">") || length == 0 && l.event.Phase == urb.Complete
		return d
	}
	d = e.PrintedHex(c.At, entry.Exactly(min(length, usbmonData)))
	l.event.Data = d.Data[:min(len(d.Data), length)]
	l.whole = d.Whole()
	return d
}

// readHead reads the tag, time stamp, event type and address, and reports whether they are there.
func (l *usbmonLine) readHead(c *scan.Cursor) bool {
	const shortestTag = 8
	if scan.HexRun(c.Text) < shortestTag {
		return false
	}
	l.event.ID, _ = c.Number(16, 16)
	micros, ok := c.Number(10, 10)
	l.stamp = time.Duration(micros) * time.Microsecond
	switch {
	case !ok:
		return false
	case c.TakeAny("C", "E"):
		l.event.Phase = urb.Complete
	case !c.Take("S"):
		return false
	}
	switch {
	case c.Take("B"):
		l.event.Kind = capture.Bulk
	case c.Take("I"):
		l.event.Kind = capture.Interrupt
	case c.Take("C"):
		l.event.Kind = capture.Control
	case c.Take("Z"):
		l.isochronous = true
	default:
		return false
	}
	if c.Take("i") {
		l.event.Endpoint = urb.In
	} else if !c.Take("o") {
		return false
	}
	// The old form has no bus, so each number moves those before it up.
	var bus, device, endpoint int
	numbers := 0
	for ; numbers < 3 && c.Take(":"); numbers++ {
		bus, device = device, endpoint
		endpoint = readUnwrappedNumber(c)
	}
	l.event.Bus = uint16(bus)
	l.event.Device = uint16(device)
	l.event.Endpoint |= uint8(endpoint & 0x0F)
	return numbers >= 2
}

// readSetup reads bmRequestType, bRequest, wValue, wIndex and wLength.
func (l *usbmonLine) readSetup(c *scan.Cursor) {
	for at := range 2 {
		value, _ := c.Number(16, 2)
		l.event.Setup[at] = byte(value)
	}
	for at := 2; at < len(l.event.Setup); at += 2 {
		value, _ := c.Number(16, 4)
		binary.LittleEndian.PutUint16(l.event.Setup[at:], uint16(value))
	}
}

// readStatus reads the status, and passes over an interrupt endpoint's interval after it.
func (l *usbmonLine) readStatus(c *scan.Cursor) {
	negative := c.Take("-")
	errno := readUnwrappedNumber(c)
	if negative {
		l.event.Status = urb.LinuxStatus(int32(-errno))
	}
	for c.Take(":") {
		readUnwrappedNumber(c)
	}
}

// readUnwrappedNumber reads a decimal number that a line end ends, since another may follow it there.
func readUnwrappedNumber(c *scan.Cursor) int {
	c.Peek()
	digits := c.Text[c.At : c.At+min(9, scan.DigitRun(c.Text[c.At:]))]
	c.At += len(digits)
	return scan.Decimal(digits)
}
