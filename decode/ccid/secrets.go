package ccid

import "github.com/ccidscope/ccidscope/decode"

// Secrets returns the bytes of m.Raw that are secret and are not card traffic: keypad input in
// an escape, and whatever a pinpad command holds where padding should be.
func (m *Message) Secrets(c Context) decode.Mask {
	var start int
	var secret bool
	switch {
	case m.startsPINOperation():
		start, secret = secureSecret(m.Data)
	case m.Type == Secure:
		// A later part of a chained command lies inside the APDU's data.
		secret = true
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
