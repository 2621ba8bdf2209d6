package ccid

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

func (m *Message) checkSecure(found *decode.Findings) {
	if !m.Chain().Valid() {
		found.Add("ccid.reserved", decode.Host, "wLevelParameter of Secure should be 0000 to 0003 or 0010, but is %04X", uint16(m.Chain()))
	}
	if !m.startsPINOperation() {
		return
	}
	switch l, ok := secureLayout(m.Data); {
	case ok:
		l.check(m.Data, found)
	case len(m.Data) == 0:
		found.Add("ccid.pin", decode.Host, "expected bPINOperation, but Secure has no data")
	case PINOperation(m.Data[0]) > lastPINOperation:
		found.AddAs(decode.Note, "ccid.pin", decode.Host, "CCID defines bPINOperation 00 to 06; %02X may be the vendor's own", m.Data[0])
	}
}

// check reports what makes a structure impossible to carry out, and notes what readers tend to forgive.
func (l pinLayout) check(data []byte, found *decode.Findings) {
	r, ok := l.parse(data)
	if !ok || len(r.APDU) < iso7816.HeaderLength {
		found.Add("ccid.pin", decode.Host, "a structure to %v has at least %d bytes with its APDU, but this one has %d", r.Operation, l.apduAt()+iso7816.HeaderLength, len(data))
		return
	}
	switch {
	case r.MaxDigits == 0:
		found.Add("ccid.pin", decode.Host, "wPINMaxExtraDigit should allow some digits, but its maximum is 0")
	case r.MinDigits > r.MaxDigits:
		found.Add("ccid.pin", decode.Host, "wPINMaxExtraDigit has a minimum of %d digits above its maximum of %d; the maximum is sent first", r.MinDigits, r.MaxDigits)
	}
	if data[pinFormatAt]&3 == 3 {
		found.Add("ccid.pin", decode.Host, "bmFormatString should choose binary, BCD or ASCII, but %02X has the reserved coding", data[pinFormatAt])
	}
	// libccid mends this one before the reader sees it, so in part 10 it does no harm.
	if condition := data[l.conditionAt()]; (condition == 0 || condition > 7) && !l.part10 {
		found.AddAs(decode.Note, "ccid.pin", decode.Host, "bEntryValidationCondition should be 01 to 07, but is %02X", condition)
	}
	if l.modify && data[9] > 3 {
		found.AddAs(decode.Note, "ccid.pin", decode.Host, "bConfirmPIN should be 00 to 03, but is %02X", data[9])
	}
	if messages := data[l.messagesAt()]; messages != 0xFF && (messages > maxIndexes || messages > 1 && !l.modify) {
		found.AddAs(decode.Note, "ccid.pin", decode.Host, "bNumberMessage should be %s or FF, but is %02X", dissect.Either(l.modify, "00 to 03", "00, 01"), messages)
	}
	if size := littleEndian(data, l.prologueAt()+prologueSize, 4); l.part10 && size != uint64(len(r.APDU)) {
		found.Add("ccid.pin", decode.Host, "ulDataLength is %d, but the APDU has %s", size, counted(len(r.APDU), "byte"))
	}
}
