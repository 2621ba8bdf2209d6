package fault

import (
	"fmt"

	"github.com/ccidscope/ccidscope/capture/textlog/internal/scan"
	"github.com/ccidscope/ccidscope/decode"
)

// pcscErrors are the results of PC/SC calls that tell a cause (PC/SC part 5).
var pcscErrors = [...]struct {
	// code is the low byte of 0x801000xx, and name follows SCARD_.
	code  uint64
	name  string
	fault Fault
}{
	{0x08, "E_INSUFFICIENT_BUFFER", SmallBuffer},
	{0x0A, "E_TIMEOUT", Timeout.New("PC/SC stopped waiting for the reader")},
	{0x0B, "E_SHARING_VIOLATION", Busy.New("another program holds the card for itself")},
	{0x0C, "E_NO_SMARTCARD", NoCard},
	{0x0F, "E_PROTO_MISMATCH", Refused.New("the program asked for a protocol other than the one in use")},
	{0x16, "E_NOT_TRANSACTED", Failed.New("the reader's driver could not complete the exchange")},
	{0x17, "E_READER_UNAVAILABLE", ReaderGone},
	{0x66, "W_UNRESPONSIVE_CARD", MuteCard},
	{0x67, "W_UNPOWERED_CARD", Card.New("the card has no power")},
	{0x68, "W_RESET_CARD", Card.On(decode.Host, "another program reset the card").AsNote()},
	{0x69, "W_REMOVED_CARD", Card.On(decode.Card, "the card was removed")},
}

// PCSC explains the PC/SC error after the cursor, given by number or by name. If there is none it
// returns false, with a fault that serves for a call known to have failed.
func PCSC(c scan.Cursor) (Fault, bool) {
	unexplained := Failed.New("a PC/SC call failed")
	var code uint64
	numbered := c.Seek("801000")
	switch {
	case numbered:
		code, _ = c.Number(16, 2)
	case !c.Seek("SCARD_"), c.Peek() == 'S', c.Peek() == 0:
		return unexplained, false // no name, SCARD_S_SUCCESS, or a name that is cut off
	}
	for _, e := range pcscErrors {
		if numbered && code == e.code || !numbered && c.Take(e.name) {
			e.fault.Message += " (SCARD_" + e.name + ")"
			return e.fault, true
		}
	}
	if numbered {
		unexplained.Message += fmt.Sprintf(" with 0x801000%02X", code)
	}
	return unexplained, true
}
