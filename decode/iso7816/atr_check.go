package iso7816

import "github.com/ccidscope/ccidscope/decode"

// maxBWI is the greatest that ISO/IEC 7816-3 clause 11.4.3 defines.
const maxBWI = 9

// Check reports what is wrong with a whole ATR.
func (a ATR) Check(found *decode.Findings) {
	side := decode.Card
	if a.Contactless() || a.StorageCard() {
		side = decode.Reader
	}
	switch {
	case a.MemoryCard():
	case len(a.data) == 0:
		found.Add("atr.length", decode.UnknownSide, "expected at least TS and T0, got no bytes")
	case a.data[0] == 0x03:
		found.Add("atr.ts", decode.Reader, "expected TS 3B or 3F, got 03: the inverse convention was read as direct")
	case !a.hasTS():
		found.Add("atr.ts", decode.UnknownSide, "expected TS 3B or 3F, got %02X", a.data[0])
	case a.checkFraming(side, found):
		a.checkValues(side, found)
	}
}

// checkFraming reports whether the bytes are sound enough for their values to be judged.
func (a ATR) checkFraming(side decode.Side, found *decode.Findings) bool {
	want, got := a.Length(), len(a.data)
	switch {
	case got < a.historicalAt:
		found.Add("atr.length", side, "expected at least %d bytes, got %d: the ATR ends before its interface bytes do", want, got)
		return false
	case got == want-1 && a.hasTCK():
		found.AddAs(decode.Warning, "atr.length", side, "expected %d bytes, got %d: TCK is due unless T=0 alone is indicated", want, got)
		return false
	case got < want:
		found.Add("atr.length", side, "expected %d bytes, got %d: T0 announces %d historical bytes and there are %d",
			want, got, a.historicalCount(), len(a.historical()))
		return false
	case got == want+1 && !a.hasTCK() && decode.XOR(a.data[1:]) == 0:
		found.AddAs(decode.Note, "atr.length", side, "expected %d bytes, got %d: the last is a correct TCK, which an ATR for T=0 alone should not have", want, got)
	case got > want:
		found.AddAs(decode.Warning, "atr.length", side, "expected %d bytes, got %d: bytes follow the end of the ATR", want, got)
		return false
	case got > maxATRLength:
		found.Add("atr.length", side, "expected at most %d bytes, got %d", maxATRLength, got)
	}
	if a.hasTCK() && a.data[want-1] != a.rightTCK() {
		found.Add("atr.tck", side, "expected TCK %02X, got %02X", a.rightTCK(), a.data[want-1])
		return false
	}
	return true
}

// rightTCK needs all the bytes before TCK to be there.
func (a ATR) rightTCK() byte { return decode.XOR(a.data[1 : a.Length()-1]) }

func (a ATR) checkValues(side decode.Side, found *decode.Findings) {
	if speed := a.Speed(); !speed.Valid() {
		// In negotiable mode a host just stays at the default speed.
		severity := decode.Note
		if a.SpecificMode() && a.values[roleSpecificMode]&implicitParameters == 0 {
			severity = decode.Warning
		}
		found.AddAs(severity, "atr.reserved", side, "expected defined codes in TA1, got %02X (%v)", byte(speed), speed)
	}
	if a.Offers(0) && a.WI() == 0 {
		found.Add("atr.reserved", side, "expected WI from 1 to 255 in TC2, got 0")
	}
	if a.BWI() > maxBWI {
		found.Add("atr.reserved", side, "expected BWI from 0 to %d, got %d", maxBWI, a.BWI())
	}
	if size := a.IFSC(); size == 0 || size == 0xFF {
		found.Add("atr.ifsc", side, "expected IFSC from 01 to FE, got %02X", size)
	}
	if a.first == globalBytes {
		found.Add("atr.protocol", side, "expected a protocol in TD1, got T=15, which may only come later")
	}
	if t := a.DefaultProtocol(); !a.Offers(t) {
		found.Add("atr.protocol", side, "expected TA2 to name an offered protocol (%s), got T=%d", a.protocols(), t)
	}
}
