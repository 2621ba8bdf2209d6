package textlog

import "github.com/ccidscope/ccidscope/decode"

// macOS has a daemon of its own in pcscd's place, which logs its calls to the same drivers:
//
//	-> IFDHTransmitICC(00000000, proto=1, in={length = 5, bytes = 0x00b0000000})
//	<- IFDHTransmitICC(out={length = 2, bytes = 0x9000}) = 0

// appleDump reads the data in such a line. A long value has its middle elided.
func (p *pcscd) appleDump(e *entry, c *cursor, l foundLabel) (dump, bool) {
	if l.dir == decode.FromHost {
		lun, _ := c.number(16, 8)
		p.selectLun(int(lun & 0xFFFFFFF))
		c.seek(", in")
	}
	if !c.seek("=") {
		return dump{}, false
	}
	switch {
	case c.take("<private>"):
		p.private = true
	case c.take("{length ="):
		if length, ok := c.count(); ok && c.take(", bytes = 0x") {
			d := e.dump(c.at, printed, exactly(length))
			d.expectWhole()
			return d, true
		}
	case c.take("<"):
		d := e.dump(c.at, printed, anyLength)
		if hasPrefix(d.rest, ">") {
			d.missing, d.damaged = 0, false
		}
		return d, true
	case c.take("(null)"):
		return dump{}, l.dir == decode.FromReader
	}
	return dump{}, false
}

func (p *pcscd) afterAppleAPDU(e *entry, c cursor, dir decode.Direction) {
	if dir == decode.FromHost {
		// libccid's own line for this call may follow, and must find it still unbound.
		p.calls.open[len(p.calls.open)-1].slot = p.current()
		return
	}
	if c.seek(") =") {
		if code, _ := c.count(); code != 0 {
			p.reportOutcome(e, driverOutcome(code))
		}
	}
}
