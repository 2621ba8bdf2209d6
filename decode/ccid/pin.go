package ccid

import (
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// PINOperation is the bPINOperation of Secure.
type PINOperation uint8

// The two operations that have a structure and an APDU.
const (
	VerifyPIN PINOperation = iota
	ModifyPIN
)

// String returns the operation in a few words (CCID 1.1, 6.1.11.1).
func (o PINOperation) String() string {
	return dissect.Pick(o, "unknown PIN operation", "verify PIN", "modify PIN", "transfer the stored PIN",
		"wait for the card's answer", "cancel the PIN function", "resend the last I-block", "send the next part of the APDU")
}

const lastPINOperation PINOperation = 6

// PINRequest asks a pinpad to read a PIN and send it to the card inside an APDU.
// Only Operation is set for operations other than [VerifyPIN] and [ModifyPIN].
type PINRequest struct {
	Operation PINOperation
	// Timeout is in seconds. 0 leaves it to the reader.
	Timeout              byte
	MinDigits, MaxDigits byte
	// Prologue is the NAD, PCB and LEN of the T=1 block that the reader builds.
	Prologue [3]byte
	// APDU is the template that the reader fills in. It begins at APDUOffset of the parsed data.
	APDU       []byte
	APDUOffset int
}

// pinLayout says where the fields of a verify or modify structure lie. CCID and PC/SC part 10
// have the same fields, from bmFormatString at offset 2 on; they differ before and after.
type pinLayout struct {
	modify bool
	// indexes is the number of message indexes.
	indexes int
	// part10 structures have ulDataLength before the APDU.
	part10 bool
}

const (
	pinFormatAt  = 2
	prologueSize = 3
	maxIndexes   = 3
)

func (l pinLayout) digitsAt() int {
	if l.modify {
		return 7
	}
	return 5
}

func (l pinLayout) conditionAt() int {
	if l.modify {
		return 10
	}
	return 7
}

func (l pinLayout) messagesAt() int { return l.conditionAt() + 1 }
func (l pinLayout) indexesAt() int  { return l.conditionAt() + 4 }
func (l pinLayout) prologueAt() int { return l.indexesAt() + l.indexes }

func (l pinLayout) apduAt() int {
	if l.part10 {
		return l.prologueAt() + prologueSize + 4
	}
	return l.prologueAt() + prologueSize
}

func (l pinLayout) parse(data []byte) (r PINRequest, ok bool) {
	if l.modify {
		r.Operation = ModifyPIN
	}
	if len(data) < l.apduAt() {
		return r, false
	}
	if r.Timeout = data[1]; l.part10 {
		r.Timeout = data[0]
	}
	// The low byte of wPINMaxExtraDigit, which comes first, is the maximum.
	r.MaxDigits, r.MinDigits = data[l.digitsAt()], data[l.digitsAt()+1]
	r.Prologue = [3]byte(data[l.prologueAt():])
	r.APDU, r.APDUOffset = data[l.apduAt():], l.apduAt()
	return r, true
}

// ParseSecure reads the data of a Secure command. It fails if that ends before the APDU begins.
func ParseSecure(data []byte) (PINRequest, bool) {
	if l, ok := secureLayout(data); ok {
		return l.parse(data)
	}
	return PINRequest{Operation: PINOperation(dissect.ByteAt(data, 0))}, len(data) > 0
}

// startsPINOperation reports whether m is a Secure command whose data begins with bPINOperation.
func (m *Message) startsPINOperation() bool {
	return m.Type == Secure && (m.Chain() <= ChainFirst || !m.Chain().Valid())
}

// secureLayout finds the layout of the data of Secure, if its operation has a structure.
//
// Hosts and readers disagree on how many message indexes a modify structure has, whatever
// bNumberMessage says. So each count is tried, and the standard's wins a tie.
func secureLayout(data []byte) (pinLayout, bool) {
	if len(data) == 0 || PINOperation(data[0]) != ModifyPIN {
		return pinLayout{indexes: 1}, len(data) > 0 && PINOperation(data[0]) == VerifyPIN
	}
	best := pinLayout{modify: true}
	best.indexes = standardIndexes(dissect.ByteAt(data, best.messagesAt()))
	for indexes := maxIndexes; indexes > 0; indexes-- {
		if l := (pinLayout{modify: true, indexes: indexes}); l.plausibility(data) > best.plausibility(data) {
			best = l
		}
	}
	return best, true
}

// standardIndexes is the number of message indexes that CCID 1.1, 6.1.11.7 asks for.
func standardIndexes(messages byte) int {
	switch messages {
	case 0:
		return 1
	case 3:
		return 3
	}
	return 2
}

// plausibility scores how much the bytes that l takes for the APDU look like one.
func (l pinLayout) plausibility(data []byte) (score int) {
	apdu := from(data, l.apduAt())
	command := iso7816.ParseCommand(apdu)
	switch command.INS {
	case 0x20, 0x21, 0x24, 0x26, 0x28, 0x2C: // The ISO 7816-4 instructions that carry a PIN.
		score += 3
	}
	switch {
	case command.Case == iso7816.Malformed || command.Extended():
	case command.Nc > 0:
		score += 4
	default:
		// Any four or five bytes are an APDU without data, so that says little.
		score++
	}
	if len(apdu) > 0 && int(data[l.prologueAt()+2]) == len(apdu) {
		score++
	}
	return score
}

// secureSecret returns where the secret in the data of Secure begins, if it has one.
func secureSecret(data []byte) (start int, secret bool) {
	l, ok := secureLayout(data)
	if !ok {
		// Vendors add operations, such as PACE, whose data can hold a password.
		return 1, PINOperation(dissect.ByteAt(data, 0)) > lastPINOperation
	}
	return l.secret(data)
}

// secret returns where the APDU's data begins, and whether that holds more than padding: the host
// may have filled in one PIN itself. All of it is then secret, as the padding tells the length.
func (l pinLayout) secret(data []byte) (start int, secret bool) {
	if command := iso7816.ParseCommand(from(data, l.apduAt())); command.Case != iso7816.Malformed {
		return l.apduAt() + command.DataOffset, !isPadding(command.Data)
	}
	// Readers set Lc themselves, so a template may have any byte there.
	start = l.apduAt() + iso7816.HeaderLength + 1
	return start, !isPadding(from(data, start))
}

// isPadding reports whether data is one filler byte throughout, apart from the control byte 2N
// that begins each 8-byte PIN block of ISO 9564 format 2.
func isPadding(data []byte) bool {
	filler := -1
	for i, c := range data {
		switch {
		case i%8 == 0 && c&0xF0 == 0x20:
		case filler < 0 && (c == 0xFF || c == 0x00 || c == ' '):
			filler = int(c)
		case int(c) != filler:
			return false
		}
	}
	return true
}
