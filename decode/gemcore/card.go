package gemcore

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// The parameter of Set Operating Mode: the letters E and G, or 00 to ask.
const (
	emvMode     = 0x45
	genericMode = 0x47
)

func operatingModeName(mode byte) string {
	switch mode {
	case 0:
		return "query"
	case emvMode:
		return "EMV mode"
	case genericMode:
		return "generic mode"
	}
	return ""
}

// The bits of STAT, the first byte of a card's status.
const (
	stat3V       = 0x01
	statPowered  = 0x02
	statInserted = 0x04
	statT1       = 0x08
)

// CardStatus is what the answer to Card Status says of the card.
type CardStatus struct {
	Present, Powered bool
	// Protocol is 0 for T=0 and 1 for T=1. It is -1 for a card that is off, a memory card, and in transparent mode.
	Protocol int
}

// CardStatus reads the answer to Card Status. It returns false for any other, and for a failure.
func (c Call) CardStatus(answer []byte) (CardStatus, bool) {
	if c.op != opCardStatus || len(answer) < 2 || answer[0] != statusOK {
		return CardStatus{}, false
	}
	stat, card := answer[1], c.reportedType(answer)
	status := CardStatus{Present: stat&statInserted != 0, Powered: stat&statPowered != 0, Protocol: -1}
	if status.Present && status.Powered && !card.memory() && !card.transparent() {
		status.Protocol = int(stat & statT1 / statT1)
	}
	return status, true
}

// reportedType returns the card type that a status is laid out for.
func (c Call) reportedType(answer []byte) cardType {
	if len(answer) > 2 {
		return cardType(answer[2])
	}
	return c.card
}

func (c Call) checkCard(params []byte, found *decode.Findings) {
	switch {
	case c.op == opSelectCard && !isAuxiliary(params[1]):
		c.badParameter(found, "card number", params[1], "1 to 8")
	case c.op == opOperatingMode && operatingModeName(params[1]) == "":
		c.badParameter(found, "mode", params[1], "45 (EMV), 47 (generic) or 00 (query)")
	case c.op == opBlockParameters && params[3] > maxCWT:
		c.badParameter(found, "CWT", params[3], "at most 0F")
	case c.op == opIFSD && (params[1] == 0 || params[1] == 0xFF):
		// ISO 7816-3, 11.4.2.
		c.badParameter(found, "IFSD", params[1], "01 to FE")
	}
}

func (c Call) appendCard(dst, params []byte) []byte {
	if len(params) == 0 {
		return dst
	}
	switch c.op {
	case opDefineType:
		return appendNamed(append(dst, ": "...), cardTypeNames[params[0]], params[0])
	case opSelectCard:
		if len(params) > 1 {
			dst = appendInt(append(dst, ' '), int(params[1]))
		}
		return appendNamed(append(dst, ": "...), cardTypeNames[params[0]], params[0])
	case opOperatingMode:
		if len(params) > 1 {
			return appendNamed(append(dst, ": "...), operatingModeName(params[1]), params[1])
		}
	case opPowerUp:
		if !isROS(c.code) {
			return appendPowerUp(dst, params[0])
		}
	case opIFSD:
		if len(params) > 1 {
			return decode.AppendCount(append(dst, ": "...), int(params[1]), "byte")
		}
	case opCardParameters:
		return appendCardParameters(dst, params)
	case opBlockParameters:
		return appendBlockParameters(dst, params)
	}
	return dst
}

// directoryEntrySize counts TYPE, CMD and the two bytes of REV.
const directoryEntrySize = 4

func (c Call) appendCardAnswer(dst, answer []byte) []byte {
	if len(answer) < 2 {
		return dst
	}
	switch c.op {
	case opCardStatus:
		status, _ := c.CardStatus(answer)
		dst = append(dst, statName(answer[1])...)
		if status.Protocol >= 0 {
			dst = append(dst, dissect.Either(answer[1]&statT1 != 0, ", T=1", ", T=0")...)
		}
		if card := c.reportedType(answer); card != standardCard && card != 0 {
			dst = append(append(dst, ", "...), card.name()...)
		}
	case opDirectory:
		dst = decode.AppendCount(dst, (len(answer)-1)/directoryEntrySize, "card driver")
	case opOperatingMode:
		if answer[1] != 0 {
			dst = append(dst, operatingModeName(answer[1])...)
		}
	case opPowerUp:
		if payload := c.AnswerPayload(answer); payload.Kind == MemoryATR {
			dst = decode.Bytes{Data: payload.In(answer)}.AppendPreview(append(dst, "memory card, ATR "...), previewBytes)
		}
	}
	return dst
}

func statName(stat byte) string {
	switch {
	case stat&statInserted == 0:
		return "no card"
	case stat&statPowered == 0:
		return "card present, not powered"
	}
	return dissect.Either(stat&stat3V != 0, "card powered at 3 V", "card powered at 5 V")
}

func (c Call) describeCard(f *fields) {
	switch {
	case c.code == rosPowerDown, c.code == rosPowerUp:
		f.octets("gemcore.reserved", 3, "")
	case c.op == opDefineType:
		describeCardType(f)
		if c.code != rosDefineType {
			f.octets("gemcore.reserved", 1, "")
		}
		describePresence(f)
	case c.op == opSelectCard:
		describeCardType(f)
		f.count("gemcore.cardNumber", "the auxiliary card that later commands go to")
	case c.op == opDirectory:
		f.octets("gemcore.reserved", 1, "00 in place of a card type")
	case c.op == opOperatingMode:
		f.octets("gemcore.reserved", 1, "00 in place of a card type")
		f.code("gemcore.operatingMode", operatingModeName(f.peek()))
	case c.op == opCardParameters:
		describeCardParameters(f)
	case c.op == opBlockParameters:
		describeBlockParameters(f)
	case c.op == opPowerUp, c.op == opPPS, c.op == opIFSD:
		c.describePowerUp(f)
	}
}

func describeCardType(f *fields) { f.code("gemcore.cardType", cardType(f.peek()).name()) }

// describePresence describes P, which makes a pin of the controller follow the card switch.
func describePresence(f *fields) {
	const low, pulse = 0x01, 0x08
	p := f.peek()
	if p > 0x0F || f.left() == 0 {
		f.code("gemcore.presence", "")
		return
	}
	pin := dissect.Pick(p>>1&3, "", "P1.6 (SCL)", "P3.1 (TxD)", "P1.7 (SDA)", "P1.7 (SDA)")
	signal := dissect.Either(p&low != 0, " is low while a card is present", " is high while a card is present")
	if p&pulse != 0 {
		signal = dissect.Either(p&low != 0, " pulses low for 5 ms when a card moves", " pulses high for 5 ms when a card moves")
	}
	f.code("gemcore.presence", pin+signal)
}

func (c Call) describeCardAnswer(f *fields) {
	switch c.op {
	case opCardStatus:
		c.describeCardStatus(f)
	case opOperatingMode:
		f.code("gemcore.operatingMode", operatingModeName(f.peek()))
	case opIFSD:
		f.rest("gemcore.data", "")
	case opDirectory:
		for f.left() >= directoryEntrySize {
			entry := &fields{v: f.octets("gemcore.driver", directoryEntrySize, cardType(f.peek()).name())}
			describeCardType(entry)
			entry.code("gemcore.driverCommands", dissect.Pick(entry.peek(), "", "ISO Input and Output", "Exchange APDU", "ISO Input and Output, Exchange APDU"))
			entry.wideCode("gemcore.driverRelease", 2, "")
		}
	}
}

func (c Call) describeCardStatus(f *fields) {
	card, t1 := c.reportedType(f.v.Data()), f.peek()&statT1 != 0
	stat := f.code("gemcore.stat", statName(f.peek()))
	stat.Bits("gemcore.cardNumber", 0xF0, "")
	if !card.memory() && !card.transparent() {
		flag(stat, "gemcore.protocol", statT1, "T=0", "T=1")
	}
	flag(stat, "gemcore.inserted", statInserted, "no card", "card present")
	flag(stat, "gemcore.powered", statPowered, "not powered", "powered")
	flag(stat, "gemcore.lowVoltage", stat3V, "5 V", "3 V")
	describeCardType(f)
	switch {
	case card.memory():
		f.octets("gemcore.reserved", 4, "")
	case card.transparent():
		describeBlockTiming(f)
	default:
		describeProtocolParameters(f, settingOf(t1))
	}
}
