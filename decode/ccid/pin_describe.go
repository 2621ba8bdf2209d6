package ccid

import (
	"fmt"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

var validationConditions = []flag{
	{0x01, "ccid.endOnMaxSize", "greatest length reached"},
	{0x02, "ccid.endOnKey", "validation key"},
	{0x04, "ccid.endOnTimeout", "timeout"},
}

var confirmations = []flag{
	{0x01, "ccid.confirmNew", "new PIN is entered twice"},
	{0x02, "ccid.enterCurrent", "current PIN is entered"},
}

func appendSecure(dst, data []byte) []byte {
	if len(data) == 0 {
		return dst
	}
	r, _ := ParseSecure(data)
	return r.appendSummary(append(dst, ": "...))
}

func (r PINRequest) appendSummary(dst []byte) []byte {
	dst = append(dst, r.Operation.String()...)
	if r.APDUOffset == 0 {
		return dst
	}
	dst = fmt.Appendf(dst, ", %d to %d digits", r.MinDigits, r.MaxDigits)
	if r.Timeout != 0 {
		dst = fmt.Appendf(dst, ", %d s", r.Timeout)
	}
	return dst
}

// describeSecure adds the data of Secure, and returns where its APDU begins.
func describeSecure(v decode.View) (apdu int) {
	v.Code("ccid.bPINOperation", 0, 1, PINOperation(v.Byte(0)).String())
	l, ok := secureLayout(v.Data())
	if !ok {
		v.Rest("ccid.abPINDataStructure", 1, "")
		return v.Len()
	}
	describeTimeout(v, "ccid.bTimeOut", 1)
	return l.describe(v)
}

func describeTimeout(v decode.View, name string, at int) {
	v.Count(name, at, 1, dissect.Either(v.Byte(at) == 0, "the reader's default", "seconds"))
}

// describe adds the fields from bmFormatString on, and returns where the APDU begins.
func (l pinLayout) describe(v decode.View) (apdu int) {
	describePINFormat(v.From(pinFormatAt))
	if l.modify {
		v.Count("ccid.bInsertionOffsetOld", 5, 1, "where the current PIN goes, in bytes")
		v.Count("ccid.bInsertionOffsetNew", 6, 1, "where the new PIN goes, in bytes")
	}
	at := l.digitsAt()
	digits := v.CodeLE("ccid.wPINMaxExtraDigit", at, 2, fmt.Sprintf("%d to %d digits", v.Byte(at+1), v.Byte(at)))
	digits.Count("ccid.maxDigits", 0, 1, "")
	digits.Count("ccid.minDigits", 1, 1, "")
	if l.modify {
		describeFlags(v, "ccid.bConfirmPIN", 9, 1, confirmations)
	}
	describeFlags(v, "ccid.bEntryValidationCondition", l.conditionAt(), 1, validationConditions)
	at = l.messagesAt()
	v.Code("ccid.bNumberMessage", at, 1, dissect.Either(v.Byte(at) == 0xFF, "the reader's own prompts", counted(int(v.Byte(at)), "prompt")))
	describeLanguage(v, "ccid.wLangId", at+1)
	if at = l.indexesAt(); l.modify {
		for i, name := range []string{"ccid.bMsgIndex1", "ccid.bMsgIndex2", "ccid.bMsgIndex3"}[:l.indexes] {
			v.Count(name, at+i, 1, "")
		}
	} else {
		v.Count("ccid.bMsgIndex", at, 1, "")
	}
	v.Octets("ccid.bTeoPrologue", l.prologueAt(), prologueSize, "NAD, PCB and LEN, for T=1")
	if l.part10 {
		v.CountLE("part10.ulDataLength", l.prologueAt()+prologueSize, 4, "")
	}
	v.Rest("ccid.abPINApdu", l.apduAt(), "template that the reader fills in")
	return min(l.apduAt(), v.Len())
}

// describePINFormat adds the three bytes that say how a PIN goes into the APDU (CCID 1.1, 6.1.11.4 to 6).
func describePINFormat(v decode.View) {
	value := v.Byte(0)
	unit, side := dissect.Either(value&0x80 != 0, "byte", "bit"), dissect.Either(value&0x04 != 0, "right", "left")
	coding := dissect.Pick(value&3, reserved, "binary", "BCD", "ASCII")
	format := v.Code("ccid.bmFormatString", 0, 1, fmt.Sprintf("%s, %s-justified, at %s %d", coding, side, unit, value>>3&15))
	format.Bits("ccid.positionUnit", 0x80, unit+"s")
	format.Bits("ccid.position", 0x78, "")
	format.Bits("ccid.justification", 0x04, side)
	format.Bits("ccid.coding", 0x03, coding)

	value = v.Byte(1)
	block := v.Code("ccid.bmPINBlockString", 1, 1, "PIN block of "+counted(int(value&15), "byte"))
	block.Bits("ccid.lengthSize", 0xF0, dissect.Either(value>>4 == 0, "the PIN's length is not inserted", "bits"))
	block.Bits("ccid.blockSize", 0x0F, "bytes")

	length := v.Code("ccid.bmPINLengthFormat", 2, 1, "")
	length.Bits("ccid.lengthUnit", 0x10, dissect.Either(v.Byte(2)&0x10 != 0, "bytes", "bits"))
	length.Bits("ccid.lengthPosition", 0x0F, "")
}

// usEnglish is the language id that nearly every reader and host uses.
const usEnglish = 0x0409

func describeLanguage(v decode.View, name string, at int) {
	v.CodeLE(name, at, 2, dissect.Either(v.UintLE(at, 2) == usEnglish, "US English", ""))
}
