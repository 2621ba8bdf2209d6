package ccid

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// Secrets returns the bytes of m.Raw that are secret and are not card traffic: keypad input or
// a key in an escape, and whatever a pinpad command holds where padding should be.
func (m *Message) Secrets(c Context) decode.Mask {
	var start int
	var secret bool
	switch {
	case m.startsPINOperation():
		start, secret = secureSecret(m.Data)
	case m.Type == Secure:
		// A later part of a chained command lies inside the APDU's data.
		secret = true
	case m.Type == Escape:
		start, secret = pseudoAPDUSecret(m.Data)
	case m.Type == EscapeAnswer:
		start, secret = c.Vendor.escapeSecret(c.escape(), m.Data)
	}
	if !secret {
		return nil
	}
	return secretFrom(HeaderSize+start, m.Raw)
}

// secretFrom masks data from an index to its end.
func secretFrom(start int, data []byte) decode.Mask { return decode.Mask(nil).With(start, len(data)) }

// pseudoAPDUSecret returns where the secret in an escape begins, if it has one. Many readers take
// the class FF commands of PC/SC part 3 as escapes, and some of those carry a key or a code.
func pseudoAPDUSecret(escape []byte) (start int, secret bool) {
	switch command := iso7816.ParseCommand(escape); command.INS {
	case 0x20, 0x21, 0x24, 0x82: // Verify, change a code, and load keys.
		return command.DataOffset, iso7816.Class(command.CLA) == iso7816.ReaderClass
	}
	return 0, false
}
