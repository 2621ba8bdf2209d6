package textlog

import (
	"encoding/binary"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/internal/urb"
)

// usbmon reads the Linux kernel's text interface to its USB monitor (Documentation/usb/usbmon.rst):
//
//	ffff899929904900 7350103 S Bo:1:002:1 -115 10 = 65000000 00000000 0000
type usbmon struct {
	plainFormat
	out   *output
	pairs urb.Pairer
	// last is the latest time stamp, if there has been one, and elapsed the time since the first.
	last, elapsed time.Duration
	started       bool
}

const (
	// usbmonData is how many bytes of a transfer the kernel prints.
	usbmonData = 32
	// usbmonPeriod is when its time stamps start again from zero.
	usbmonPeriod = 4096 * time.Second
)

func (u *usbmon) name() string { return "usbmon text" }

// usbmonHead is the first four words of a line.
type usbmonHead struct {
	event urb.Event
	stamp time.Duration
	// isochronous transfers carry no smart-card traffic, and a line cut before its length tells nothing.
	isochronous, cut bool
}

func readUSBMonHead(c *cursor) (h usbmonHead, ok bool) {
	if hexRun(c.text) < 8 {
		return h, false
	}
	h.event.ID, _ = c.number(16, 16)
	micros, ok := c.number(10, 10)
	h.stamp = time.Duration(micros) * time.Microsecond
	switch {
	case !ok:
		return h, false
	case c.take("C"), c.take("E"):
		h.event.Phase = urb.Complete
	case !c.take("S"):
		return h, false
	}
	switch {
	case c.take("B"):
		h.event.Kind = capture.Bulk
	case c.take("I"):
		h.event.Kind = capture.Interrupt
	case c.take("C"):
		h.event.Kind = capture.Control
	case c.take("Z"):
		h.isochronous = true
	default:
		return h, false
	}
	if c.take("i") {
		h.event.Endpoint = urb.In
	} else if !c.take("o") {
		return h, false
	}
	// The old form has no bus.
	var address [3]int
	words := 0
	for ; words < len(address) && c.take(":"); words++ {
		address[0], address[1] = address[1], address[2]
		address[2] = rowNumber(c)
	}
	h.event.Bus, h.event.Device = uint16(address[0]), uint16(address[1])
	h.event.Endpoint |= uint8(address[2] & 0x0F)
	return h, words >= 2
}

// rowNumber reads a decimal number that another may follow after a wrap.
func rowNumber(c *cursor) int {
	c.peek()
	digits := c.text[c.at : c.at+min(9, digitRun(c.text[c.at:]))]
	c.at += len(digits)
	return decimal(digits)
}

func (u *usbmon) claim(l *line, _ context) claim {
	_, ok := readUSBMonHead(&cursor{text: l.text})
	return claimIf(ok)
}

// parse reads a whole line. It reports whether the line says that it has no more data.
func (u *usbmon) parse(e *entry) (h usbmonHead, d dump, whole bool) {
	c := e.cursor()
	h, _ = readUSBMonHead(&c)
	if h.isochronous {
		e.used = len(e.rows)
		return h, d, false
	}
	if c.take("s") {
		for i, at := range [...]int{0, 1, 2, 4, 6} {
			value, _ := c.number(16, min(4, 2+i/2*2))
			binary.LittleEndian.PutUint16(h.event.Setup[at:], uint16(value))
		}
	} else {
		negative := c.take("-")
		if status := rowNumber(&c); negative {
			h.event.Status = urb.LinuxStatus(int32(-status))
		}
		for c.take(":") { // an interrupt endpoint's interval
			rowNumber(&c)
		}
	}
	length, hasLength := c.count()
	if h.event.Length, h.cut = uint32(length), !hasLength; h.cut {
		return h, d, false
	}
	if !c.take("=") {
		return h, d, c.take("<") || c.take(">") || length == 0 && h.event.Phase == urb.Complete
	}
	d = e.dump(c.at, printed, exactly(min(length, usbmonData)))
	h.event.Data = d.data[:min(len(d.data), length)]
	return h, d, d.whole()
}

func (u *usbmon) whole(e *entry) bool {
	_, _, whole := u.parse(e)
	return whole
}

func (u *usbmon) read(e *entry) {
	h, d, _ := u.parse(e)
	if step := h.stamp - u.last; u.started {
		if step < -usbmonPeriod/2 {
			step += usbmonPeriod
		}
		u.elapsed += step
	}
	u.last, u.started = h.stamp, true
	var r capture.Record
	if !h.isochronous && !h.cut && u.pairs.Add(&h.event, &r) {
		r.Time, r.Line = relativeTime(u.elapsed), e.line()
		u.out.add(&r)
	}
	if d.damaged {
		u.out.remark(place{line: d.line, time: relativeTime(u.elapsed)}, u.out.damage(&d))
	}
}
