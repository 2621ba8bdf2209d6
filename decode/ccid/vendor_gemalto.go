package ccid

import (
	"fmt"
	"slices"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// The readers of Gemalto, formerly Gemplus. Sources: the PC-Link Reader Reference Manual, the
// Prox-DU and Prox-SU Reference Manual, and the escapes that libccid sends.

const (
	gemaltoID = 0x08E6
	// pcLinkBuffer is the size of the longest message of a PC-Link reader.
	pcLinkBuffer = 271
)

// gemalto covers the other models, with the escapes that libccid sends them.
var gemalto = profile{
	name:      "gemalto",
	usbVendor: gemaltoID,
	models: []model{
		{gemaltoID, 0x3479, "GemCore POS Pro"},
		{gemaltoID, 0x3480, "GemCore SIM Pro"},
		{gemaltoID, 0x4433, "GemPC433"},
		{0x046A, 0x0005, "Cherry SmartBoard XX33"},
		{0x0982, 0x0008, "Covadis Vega-Alpha"},
	},
	escapes:    [][]escape{gemaltoEscapes, pinpadEscapes},
	failures:   [][]failure{gemaltoFailures},
	recognises: isGemaltoEscape,
}

// gemaltoSerial has no limits on fields, since the framing does not tell the model.
var gemaltoSerial = profile{
	name:       "gemalto-serial",
	level:      TPDULevel,
	escapes:    [][]escape{{firmwareEscape(false)}, gemaltoEscapes, pcLinkEscapes, serialEscapes, pinpadEscapes, sec1210Escapes},
	failures:   [][]failure{gemaltoFailures, pcLinkFailures},
	maxCommand: pcLinkBuffer,
	maxAnswer:  pcLinkBuffer,
	recognises: isSerialEscape,
}

var gemPCTwin = profile{
	name: "gempc-twin",
	models: []model{
		{gemaltoID, 0x3437, "GemPC Twin"},
		{gemaltoID, 0x3438, "GemPC Key"},
		{gemaltoID, 0x34EC, "GemPC Express"},
	},
	level:      TPDULevel,
	escapes:    [][]escape{gemaltoEscapes, pcLinkEscapes, serialEscapes},
	failures:   [][]failure{gemaltoFailures, pcLinkFailures},
	maxCommand: pcLinkBuffer,
	maxAnswer:  pcLinkBuffer,
	limits:     twinLimits,
}

var gemPCPinpad = profile{
	name:       "gempc-pinpad",
	models:     []model{{gemaltoID, 0x3478, "GemPC Pinpad"}},
	level:      TPDULevel,
	escapes:    [][]escape{gemaltoEscapes, pcLinkEscapes, serialEscapes, pinpadEscapes},
	failures:   [][]failure{gemaltoFailures, pcLinkFailures, pinpadFailures},
	maxCommand: pcLinkBuffer,
	maxAnswer:  pcLinkBuffer,
	limits:     pinpadLimits,
}

var proxDU = profile{
	name:     "prox-du",
	models:   []model{{gemaltoID, 0x5503, "Prox-DU"}, {gemaltoID, 0x5504, "Prox-SU"}},
	escapes:  [][]escape{gemaltoEscapes, proxEscapes},
	failures: [][]failure{gemaltoFailures},
	// A short APDU's answer makes 268 bytes. In TPDU mode, a full T=1 block with a CRC makes one more.
	maxAnswer:  269,
	recognises: func(data []byte) bool { return hasPrefix(data, proxEscapes[0].prefix) },
}

// gemaltoFailures are in appendix B of the PC-Link manual, but for AB, which libccid names.
var gemaltoFailures = []failure{
	{0xA2, "card short-circuits and was powered off", decode.Card, false},
	{0xA3, "ATR is longer than 33 bytes", decode.Card, false},
	{0xAB, "no data exchanged", decode.UnknownSide, false},
	{0xB0, "card's T=1 message is too long for EMV mode", decode.Card, false},
	{0xBB, "protocol error in EMV mode, such as an ATR that EMV forbids", decode.Card, false},
	{0xBD, "card broke the T=1 protocol", decode.Card, false},
	{0xBE, "APDU has the wrong length", decode.Host, false},
}

// pcLinkFailures take two values that CCID would read as offsets inside dwLength.
var pcLinkFailures = []failure{
	{0x02, "too much current; card powered off", decode.UnknownSide, false},
	{0x03, "voltage fault; card powered off", decode.UnknownSide, false},
}

var pinpadFailures = []failure{
	{0xF1, "a key was held down when the command arrived", decode.UnknownSide, false},
	{0xF2, "PIN has no tries left", decode.Card, true},
}

func isGemaltoEscape(data []byte) bool {
	return slices.Contains([]string{"\x6A", "\x1F\x01", "\x1F\x02"}, string(data)) || hasPrefix(data, promptsPrefix)
}

func isSerialEscape(data []byte) bool {
	return string(data) == "\x01\x01\x01" || string(data) == "\x01\x10\x20"
}

func pcLinkLimits(m Message) []limit {
	switch {
	case m.Type == IccPowerOn && m.Voltage() == AutomaticVoltage:
		return []limit{{7, "PC-Link readers need bPowerSelect 01 to 03, and cannot choose a voltage as 00 asks"}}
	case m.Type == SetParameters && dissect.ByteAt(m.Data, 4) != 0:
		return []limit{{14, fmt.Sprintf("PC-Link readers cannot stop the clock and need bClockStop 00, not %02X", m.Data[4])}}
	}
	return nil
}

func twinLimits(m Message) []limit {
	if m.Type == Secure {
		return []limit{{0, "of the PC-Link readers, only the GemPC Pinpad takes Secure"}}
	}
	return pcLinkLimits(m)
}

func pinpadLimits(m Message) (broken []limit) {
	l, ok := secureLayout(m.Data)
	if !m.startsPINOperation() || !ok {
		return pcLinkLimits(m)
	}
	r, ok := l.parse(m.Data)
	if !ok {
		return nil
	}
	add := func(at int, format string, args ...any) {
		broken = append(broken, limit{HeaderSize + at, "the GemPC Pinpad " + fmt.Sprintf(format, args...)})
	}
	if r.MinDigits < 4 || r.MaxDigits > 8 {
		add(l.digitsAt(), "takes 4 to 8 digits in wPINMaxExtraDigit, not %d to %d", r.MinDigits, r.MaxDigits)
	}
	if condition := m.Data[l.conditionAt()]; condition != 0x02 {
		add(l.conditionAt(), "needs bEntryValidationCondition 02, not %02X", condition)
	}
	// There is a prompt for each entry: the PIN itself, and those that bConfirmPIN adds.
	prompts := byte(1)
	if l.modify {
		prompts += m.Data[9]&1 + m.Data[9]>>1&1
	}
	if messages := m.Data[l.messagesAt()]; messages != prompts {
		add(l.messagesAt(), "needs bNumberMessage %02X, one for each entry, not %02X", prompts, messages)
	}
	if l.modify && l.indexes != maxIndexes {
		add(l.prologueAt(), "needs all three message indexes, not %d", l.indexes)
	}
	return broken
}
