package pcscd

import (
	"bytes"
	"fmt"

	"github.com/ccidscope/ccidscope/capture/textlog/internal/entry"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/pcscd/syntax"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/scan"
	"github.com/ccidscope/ccidscope/decode/ccid"
)

// readMessage reads "path:line:Function() text".
func (p *daemon) readMessage(e *entry.Entry, c scan.Cursor) {
	var buffer [48]byte
	function, parentheses := syntax.ReadFunction(&c, buffer[:], e.Rows() > 1)
	switch {
	case len(function) == 0:
		e.Reject() // it may be bytes after a label that is not known
		return
	case isVerbose(function):
		return
	case !parentheses:
		p.readReaderError(e, c, function)
	case bytes.HasPrefix(function, []byte("IFDH")), string(function) == "CreateChannelByNameOrChannel":
		p.readDriverCall(e, c, function)
	case p.readFact(e, c, function):
	default:
		p.readError(e, c)
	}
	const longestMessage = 400
	if text := e.Row(0); scan.EndsInPairs(text, 6) || len(text) > longestMessage && scan.LooksLikeHex(text) {
		e.Reject() // a driver that dumps bytes in a form of its own, or lines run together
	}
}

// isVerbose names the functions that write most of a log's lines and say nothing of use.
func isVerbose(function []byte) bool {
	switch string(function) {
	case "get_bytes", "t1_build", "find_baud_rate", "RFReaderInfoById", "RFReaderInfo", "get_driver", "bundleParse":
		return true
	}
	return false
}

// readDriverCall reads a message from one of the driver's entry points. Most name the reader.
func (p *daemon) readDriverCall(e *entry.Entry, c scan.Cursor, function []byte) {
	opening := bytes.Contains(function, []byte("CreateChannel"))
	lunAt := c
	if !lunAt.Seek("un:") { // lun or Lun
		if opening && c.Take("failed") {
			p.readers.thread().openFailed = true
		}
		p.readError(e, c)
		return
	}
	lun, _ := lunAt.Number(16, 7)
	var vendor, product uint16
	if device := c; device.Seek("usb:") {
		vendor, product, _ = device.USBIDs("/")
	}
	s := p.readers.selectDevice(int(lun), vendor, product)
	s.opening = opening
	switch string(function) {
	case "IFDHTransmitToICC":
		p.bindAPDU(s)
	case "IFDHPowerICC":
		s.notePowerCall()
	case "IFDHControl":
		if c.Take("ControlCode: 0x") {
			code, _ := c.Number(16, 8)
			p.readers.thread().controlCode = uint32(code)
		}
	}
}

// readFact reads a message that tells something of the reader or of the call in progress, and
// reports whether it was one.
func (p *daemon) readFact(e *entry.Entry, c scan.Cursor, function []byte) bool {
	r := &p.readers
	switch string(function) {
	case "OpenUSBByName", "OpenSerialByName":
		return p.readOpening(c)
	case "DebugLogSetLevel": // the first line of a run
		p.restart(e.Line())
	case "SCardTransmit":
		if !c.Take("Send Protocol: T=") {
			return false
		}
		r.thread().usesT1 = c.Take("1")
	case "CmdXfrBlockTPDU_T1":
		r.current().hostRunsT1 = true
	case "CmdXfrBlockTPDU_T0":
		if !c.Take("T=0:") {
			return false
		}
		// libccid takes this path for a short-APDU reader too, and with a T=1 card only for such a reader.
		if r.thread().usesT1 && (r.threadID != 0 || len(r.slots) == 1) {
			r.current().reader.SetLevel(ccid.ShortAPDULevel)
		}
	case "CmdXfrBlockAPDU_extended":
		r.current().reader.SetLevel(ccid.ExtendedAPDULevel)
	case "CmdXfrBlockCHAR_T0":
		r.current().reader.SetLevel(ccid.CharacterLevel)
	case "ControlUSB":
		if !c.Take("request: 0x") {
			return false
		}
		request, _ := c.Number(16, 2)
		r.thread().request = ccid.RequestKind(request)
	case "CCID_Transmit":
		if c.Take("chain parameter:") {
			parameter, _ := c.Count()
			r.thread().levelParameter = byte(parameter)
			r.current().reader.SetTransport(ccid.ICCDVersionB)
		}
	case "InterruptRead", "Multi_InterruptRead":
		// The notification that follows has no index of its own. An error here is only how a wait ends.
		if c.Take("after (") {
			index, ok := c.Count()
			if s := r.slotWithIndex(index); ok && s != nil {
				r.thread().slot = s
			}
		}
	case "ccid_open_hack_pre", "ccid_open_hack":
		if c.Take("ICCD type A") {
			r.current().reader.SetTransport(ccid.ICCDVersionA)
		} else if c.Take("ICCD type B") {
			r.current().reader.SetTransport(ccid.ICCDVersionB)
		}
	default:
		return false
	}
	return true
}

// readOpening is readFact for what libccid logs as it opens a reader.
func (p *daemon) readOpening(c scan.Cursor) bool {
	switch {
	case c.Take("Reader index:"):
		index, _ := c.Number(16, 2)
		p.readers.current().index = int(index)
	case c.Take("Found Vendor/Product:"):
		vendor, product, ok := c.USBIDs("/")
		if ok && c.Take("(") {
			reader := p.readers.current().reader
			reader.SetIDs(vendor, product)
			reader.SetName(c.Name(")"))
		}
	default:
		return false
	}
	return true
}

// restart ends what the daemon's earlier run left open.
func (p *daemon) restart(line int) {
	p.Finish()
	for _, s := range p.readers.slots {
		interrupted := s.noteRestart()
		if interrupted {
			p.out.MarkGap(line, fmt.Sprintf("pcscd starts again at line %d", line))
		}
	}
}
