package textlog

import "bytes"

// readMessage reads "path:line:Function() text".
func (p *pcscd) readMessage(e *entry, c cursor) {
	var buffer [48]byte
	function, called := readFunction(&c, buffer[:0], len(e.rows) > 1)
	switch {
	case len(function) == 0:
		e.used = 0 // a label that is not known
		return
	case isChatter(function):
		return
	case !called:
		p.readReaderError(e, c, function)
	case hasPrefix(function, "IFDH"), string(function) == "CreateChannelByNameOrChannel":
		p.readDriverCall(e, c, function)
	case p.learn(e, c, function):
	default:
		p.readFault(e, c)
	}
	const longestMessage = 400
	if text := e.row(0); endsInPairs(text, 6) || len(text) > longestMessage && looksLikeHex(text) {
		e.used = 0 // a driver that dumps bytes in a form of its own, or lines run together
	}
}

// isChatter names the functions that write most of a log's lines and say nothing of use.
func isChatter(function []byte) bool {
	switch string(function) {
	case "get_bytes", "t1_build", "find_baud_rate", "RFReaderInfoById", "RFReaderInfo", "get_driver", "bundleParse":
		return true
	}
	return false
}

// readFunction moves past a source location, and appends the function's name. It reports whether
// parentheses follow. If not, the cursor is left before the name, whose end a wrap may hide.
func readFunction(c *cursor, name []byte, wrapped bool) ([]byte, bool) {
	colon := bytes.IndexByte(c.text[c.at:], ':')
	if colon < 0 {
		return nil, false
	}
	c.at += colon + 1
	if _, ok := c.count(); !ok || c.at == len(c.text) || !c.take(":") && !isLetter(c.peek()) {
		return nil, false
	}
	c.peek()
	// Unless a wrap is in the way, the name need not be gathered.
	rest := c.text[c.at:min(len(c.text), c.at+cap(name))]
	if size := bytes.IndexByte(rest, '('); size > 0 && hasPrefix(rest[size:], "()") && !wrapped {
		c.at += size + len("()")
		return rest[:size], true
	}
	for at := c.at; at < len(c.text) && len(name) < cap(name) && c.text[at] != ' '; at++ {
		switch b := c.text[at]; b {
		case '(':
			c.at = at
			return name, c.take("()")
		case '\n':
		default:
			name = append(name, b)
		}
	}
	return name, false
}

// readDriverCall reads a message from one of the driver's entry points. Most name the reader.
func (p *pcscd) readDriverCall(e *entry, c cursor, function []byte) {
	lunAt := c
	if !lunAt.seek("un:") { // lun or Lun
		if bytes.Contains(function, []byte("CreateChannel")) && c.take("failed") {
			p.thread().openFailed = true
		}
		p.readFault(e, c)
		return
	}
	lun, _ := lunAt.number(16, 7)
	var vendor, product uint16
	if device := c; device.seek("usb:") {
		vendor, product, _ = device.usbIDs("/")
	}
	s := p.selectDevice(int(lun), vendor, product)
	s.opening = bytes.Contains(function, []byte("CreateChannel"))
	switch string(function) {
	case "IFDHTransmitToICC":
		p.bind(s)
	case "IFDHPowerICC":
		s.atr, s.atrShown, s.dead, s.powerFault = s.atr[:0], false, false, fault{}
	case "IFDHControl":
		if c.take("ControlCode: 0x") {
			code, _ := c.number(16, 8)
			p.thread().controlCode = uint32(code)
		}
	}
}

// learn reads a message that tells something of the reader, and reports whether it was one.
func (p *pcscd) learn(e *entry, c cursor, function []byte) bool {
	switch string(function) {
	case "OpenUSBByName", "OpenSerialByName":
		return p.learnOpening(c)
	case "DebugLogSetLevel":
		p.restart(e.line())
	case "SCardTransmit":
		if !c.take("Send Protocol: T=") {
			return false
		}
		p.thread().usesT1 = c.take("1")
	case "CmdXfrBlockTPDU_T1":
		p.current().hostRunsT1 = true
	case "CmdXfrBlockTPDU_T0":
		if !c.take("T=0:") {
			return false
		}
		// Short APDUs take this path too, and only they do so with a T=1 card.
		if p.thread().usesT1 && (p.threadID != 0 || len(p.slots) == 1) {
			p.current().reader.setLevel("short")
		}
	case "CmdXfrBlockAPDU_extended":
		p.current().reader.setLevel("extended")
	case "CmdXfrBlockCHAR_T0":
		p.current().reader.setLevel("character")
	case "ControlUSB":
		if !c.take("request: 0x") {
			return false
		}
		request, _ := c.number(16, 2)
		p.thread().request = byte(request)
	case "CCID_Transmit":
		if c.take("chain parameter:") {
			level, _ := c.count()
			p.thread().level = byte(level)
			p.current().reader.setICCD(2)
		}
	case "InterruptRead", "Multi_InterruptRead":
		// The notification that follows has no index. Errors here are how waiting ends.
		if c.take("after (") {
			if index, ok := c.count(); ok && p.slotIndexed(index) != nil {
				p.thread().slot = p.slotIndexed(index)
			}
		}
	case "ccid_open_hack_pre", "ccid_open_hack":
		if c.take("ICCD type A") {
			p.current().reader.setICCD(1)
		} else if c.take("ICCD type B") {
			p.current().reader.setICCD(2)
		}
	default:
		return false
	}
	return true
}

// restart, at the first line of a run, ends what the daemon's earlier run left open.
func (p *pcscd) restart(line int) {
	p.finish()
	for _, s := range p.slots {
		if s.framed && !s.heard && s.reported.id == "" {
			p.out.gap = gap{line, restartGap}
		}
		s.reported, s.dead, s.framed, s.awaiting = fault{}, false, false, false
	}
}

func (p *pcscd) learnOpening(c cursor) bool {
	switch {
	case c.take("Reader index:"):
		index, _ := c.number(16, 2)
		p.current().index = int(index)
	case c.take("Found Vendor/Product:"):
		if vendor, product, ok := c.usbIDs("/"); ok && c.take("(") {
			reader := p.current().reader
			reader.setIDs(vendor, product)
			reader.setName(printableName(c.name(")")))
		}
	default:
		return false
	}
	return true
}
