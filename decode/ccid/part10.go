package ccid

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// Control is one call of SCardControl, as pcscd logs it. Most are features of PC/SC part 10.
// Its methods take the direction of the bytes in question: Sent from the host, or Returned.
type Control struct {
	Code           uint32
	Vendor         Vendor
	Sent, Returned []byte
}

// controlFormat is one control code. All but its function and name may be left out.
type controlFormat struct {
	// function is the argument of SCARD_CTL_CODE.
	function uint32
	name     string
	// describeSent and describeReturned add fields. Bytes after the last of them are added as excess.
	describeSent, describeReturned func(v decode.View) (size int)
	// detail and result word what was sent and returned, and never repeat a secret.
	detail, result func(data []byte) string
	// pin is the layout of what was sent, if that is a PIN structure.
	pin pinLayout
	// secretSent says that what was sent is secret, and secretReturned that what was returned is, from secretAt on.
	secretSent, secretReturned bool
	secretAt                   int
}

// The functions with which applications send an Escape: libccid's, and that of the Windows and ACS drivers.
const (
	libccidEscape = 1
	windowsEscape = 3500
)

// function undoes SCARD_CTL_CODE, of pcsc-lite or of Windows. It returns 0 for any other code.
func (c Control) function() uint32 {
	switch {
	case c.Code>>24 == 0x42:
		return c.Code & 0xFFFFFF
	case c.Code>>16 == 0x31 && c.Code&3 == 0:
		return c.Code & 0xFFFF >> 2
	}
	return 0
}

// IsEscape reports whether the driver passes Sent to the reader as the data of an Escape.
func (c Control) IsEscape() bool {
	function := c.function()
	return function == libccidEscape || function == windowsEscape || function == featureBase+featureEscape
}

func (c Control) format() controlFormat {
	function := c.function()
	for _, table := range [][]controlFormat{part10Formats, c.Vendor.profile().controls} {
		for _, f := range table {
			if f.function == function {
				return f
			}
		}
	}
	if c.IsEscape() {
		return controlFormat{name: "escape"}
	}
	if tag := function - featureBase; tag <= 0xFF {
		return controlFormat{name: featureName(byte(tag))}
	}
	return controlFormat{}
}

// PINRequest returns the structure that was sent, if the call verifies or modifies a PIN.
// What is returned for one is a status word.
func (c Control) PINRequest() (PINRequest, bool) {
	if l := c.format().pin; l.part10 {
		return l.parse(c.Sent)
	}
	return PINRequest{}, false
}

// Secrets returns the secret bytes of Sent or of Returned.
func (c Control) Secrets(dir decode.Direction) decode.Mask {
	f := c.format()
	start, secret, data := f.secretAt, f.secretReturned, c.Returned
	switch {
	case dir == decode.FromHost && f.pin.part10:
		start, secret = f.pin.secret(c.Sent)
		data = c.Sent
	case dir == decode.FromHost && c.IsEscape():
		start, secret = pseudoAPDUSecret(c.Sent)
		data = c.Sent
	case dir == decode.FromHost:
		start, secret, data = 0, f.secretSent, c.Sent
	case c.IsEscape():
		start, secret = c.Vendor.escapeSecret(c.Sent, c.Returned)
	}
	if !secret {
		return nil
	}
	return secretFrom(start, data)
}

// Check reports what is wrong with a PIN structure that was sent.
func (c Control) Check(found *decode.Findings) {
	if l := c.format().pin; l.part10 {
		l.check(c.Sent, found)
	}
}

// AppendSummary appends one line about Sent or Returned, which the mask covers.
func (c Control) AppendSummary(dst []byte, dir decode.Direction, mask decode.Mask) []byte {
	f := c.format()
	data, word := decode.Bytes{Data: c.Sent, Mask: mask}, f.detail
	if dst = append(dst, "SCardControl"...); dir != decode.FromHost {
		dst, data.Data, word = append(dst, " answer"...), c.Returned, f.result
	}
	switch r, isPIN := c.PINRequest(); {
	case c.IsEscape() && dir == decode.FromHost:
		return c.Vendor.appendEscape(dst, data)
	case c.IsEscape():
		return c.Vendor.appendEscapeAnswer(dst, c.Sent, data)
	case isPIN && dir == decode.FromHost:
		return r.appendSummary(append(dst, ": "...))
	case isPIN && len(data.Data) == 0:
		return append(dst, ": empty"...)
	case c.Code == 0:
		return decode.AppendCount(append(dst, ": "...), len(data.Data), "byte")
	case f.name == "":
		dst = decode.AppendCode(append(dst, ": code "...), uint64(c.Code), 4)
		return decode.AppendCount(append(dst, ", "...), len(data.Data), "byte")
	case word != nil && len(data.Data) > 0:
		return appendWords(dissect.AppendDetail(dst, f.name), word(data.Data))
	}
	return appendPreview(dissect.AppendDetail(dst, f.name), data)
}

// Describe adds the fields of v, which is a view of Sent or of Returned.
// It returns a view of the APDU in a PIN structure, at v's own depth, or an empty one.
func (c Control) Describe(v decode.View, dir decode.Direction) (apdu decode.View) {
	f := c.format()
	g := v.Group("part10", f.name)
	g.Slice(0, 0).Word("part10.dwControlCode", string(decode.AppendCode(nil, uint64(c.Code), 4)), f.name)
	describe := f.describeReturned
	if dir == decode.FromHost {
		describe = f.describeSent
	}
	switch {
	case c.IsEscape() && dir == decode.FromHost:
		c.Vendor.describeEscape(g)
	case c.IsEscape():
		c.Vendor.describeEscapeAnswer(g, c.Sent)
	case f.pin.part10 && dir == decode.FromHost:
		describeTimeout(g, "ccid.bTimeOut", 0)
		describeTimeout(g, "part10.bTimeOut2", 1)
		return v.From(f.pin.describe(g))
	case describe != nil:
		g.Rest("ccid.excess", describe(g), "beyond the structure")
	default:
		g.Rest("part10.abData", 0, "")
	}
	return v.From(v.Len())
}
