// Package shape tells which reader protocol some bytes look like, with no knowledge of what came before them.
package shape

import (
	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/gbp"
	"github.com/ccidscope/ccidscope/decode/gemcore"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/decode/tlp224"
	"github.com/ccidscope/ccidscope/trace/internal/msg"
)

const (
	// plausibleSlots is more slots than any reader has.
	plausibleSlots = 32
	// serialSync begins every frame of serial CCID.
	serialSync = 0x03
	// longestInterrupt is the size of a HardwareError, and of a NotifySlotChange for up to 12 slots.
	longestInterrupt = 4
)

// ScanFrame looks for a frame of a serial transport at the head of buf, which is not empty.
// The first byte decides which transport is tried. only is the user's choice of transport, if any.
func ScanFrame(buf []byte, only msg.Transport) (transport msg.Transport, size int, match decode.Match) {
	transport, scan := msg.TLP224, tlp224.Scan
	if buf[0] == serialSync {
		transport, scan = msg.SerialCCID, ccid.ScanSerial
	} else if gbp.Sender(buf[0]) != decode.NoDirection {
		transport, scan = msg.GBP, gbp.Scan
	}
	if !only.Allows(transport) {
		return msg.UnknownTransport, 0, decode.NoMatch
	}
	size, match = scan(buf)
	return transport, size, match
}

// IsSerialFrame reports whether data is exactly one intact frame with a message in it.
func IsSerialFrame(data []byte, only msg.Transport) bool {
	if len(data) <= iso7816.BlockPrologue+1 {
		return false
	}
	_, size, match := ScanFrame(data, only)
	return match == decode.Intact && size == len(data)
}

// CCID reports whether rec begins a CCID message that its sender may send, and whether it is exactly one.
func CCID(rec *capture.Record) (begins, exact bool) {
	var m ccid.Message
	if !m.Parse(rec.Data) || m.Type.IsInterrupt() || m.Type.Direction() != rec.Dir || m.Slot >= plausibleSlots || m.Length > msg.MaxMessage {
		return false, false
	}
	size := len(rec.Data) + rec.Missing - ccid.HeaderSize
	return true, int(m.Length) == size || rec.Missing == capture.UnknownLength
}

// IsInterrupt reports whether data is one faultless CCID interrupt message.
func IsInterrupt(data []byte) bool {
	if len(data) == 0 || !ccid.Type(data[0]).IsInterrupt() {
		return false
	}
	if ccid.Type(data[0]) == ccid.HardwareError {
		return len(data) == longestInterrupt
	}
	var found decode.Findings
	ccid.CheckInterrupt(data, &found)
	return len(found) == 0 && len(data) <= longestInterrupt
}

// IsGemPC430Command reports whether rec is a known GemCore command behind its length byte.
func IsGemPC430Command(rec *capture.Record) bool {
	frame := gemcore.USBFrame(rec.Data)
	if rec.Dir != decode.FromHost || len(frame) < 2 || int(frame[0]) != len(frame)-1+max(rec.Missing, 0) {
		return false
	}
	return new(gemcore.Reader).Identify(frame.Message()).Known()
}
