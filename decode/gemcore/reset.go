package gemcore

import (
	"bytes"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// The bits of CFG, the parameter of Power Up.
const (
	classBits  = 0x03
	classB     = 0x02
	cfgSendIFS = 0x08
)

func className(cfg byte) string {
	return dissect.Pick(cfg&classBits, "", "", "5 V", "3 V", "5 V or 3 V")
}

func negotiationName(cfg byte) string {
	if cfg>>4 == 0x0F {
		return "manual PPS, without a reset"
	}
	return dissect.Pick(cfg>>4, "", "as in OROS 2.2x", "no PPS", "automatic PPS")
}

func appendPowerUp(dst []byte, cfg byte) []byte {
	separator := ": "
	for _, option := range [...]string{className(cfg), negotiationName(cfg), dissect.Either(cfg&cfgSendIFS != 0, "IFSD 254", "")} {
		if option != "" {
			dst, separator = append(append(dst, separator...), option...), ", "
		}
	}
	return dst
}

func (c Call) describePowerUp(f *fields) {
	if c.op == opIFSD {
		f.code("gemcore.cfg", "tell a T=1 card the IFSD, without a reset")
		f.count("gemcore.ifsd", "the most data in a block from the card")
		return
	}
	value := f.peek()
	cfg := f.code("gemcore.cfg", "")
	cfg.Bits("gemcore.negotiation", 0xF0, negotiationName(value))
	flag(cfg, "gemcore.sendIFSD", cfgSendIFS, "no IFS exchange", "under T=1, tell the card an IFSD of 254")
	cfg.Bits("gemcore.class", classBits, className(value))
	if c.op == opPPS {
		f.rest("gemcore.card", "PPS request, from PPS0 on")
	} else {
		f.rest("gemcore.reserved", "PPS bytes, which only a manual PPS uses")
	}
}

const ppss = 0xFF

// PPSRequest returns the request that a [PPS] command makes the reader send: the payload
// with PPSS in front, and with the PCK that the reader adds if the host left it out.
func (c Call) PPSRequest(message []byte) []byte {
	payload := c.CommandPayload(message)
	if payload.Kind != PPS || payload.Start == payload.End {
		return nil
	}
	request := append([]byte{ppss}, payload.In(message)...)
	if len(request) == iso7816.ParsePPS(request).Length()-1 {
		request = append(request, decode.XOR(request))
	}
	return request
}

// The ROS power-up puts R1, R2 and R3 before the ATR: the mode, the card type and the ATR's length.
const (
	rosPrefixSize = 3
	prefixTLP     = 0x28
	prefixROS     = 0x01
)

// hasROSPrefix goes by the bytes, since the manual ties the prefix to TLP mode and yet gives R1 a value for ROS mode.
func hasROSPrefix(c Call, answer []byte) bool {
	if c.code != rosPowerUp || len(answer) <= rosPrefixSize || isTS(answer[1]) {
		return false
	}
	knownMode, rightLength := answer[1] == prefixTLP || answer[1] == prefixROS, int(answer[3]) == len(answer)-1-rosPrefixSize
	beforeTS := isTS(dissect.ByteAt(answer, 1+rosPrefixSize))
	return knownMode && (rightLength || beforeTS) || rightLength && beforeTS
}

func isTS(first byte) bool { return first == 0x3B || first == 0x3F }

// standInATR is returned for a memory card that has none.
var standInATR = []byte{0x3B, 0, 0, 0, 0, 0}

// tlpDefaults are the TA1, TB1, TC1 and TD1 that TLP mode adds to an ATR that lacks them, without mending T0 or TCK.
var tlpDefaults = [...]struct {
	value   byte
	meaning string
}{
	{0x11, "default TA1, not from the card"}, {0x25, "default TB1, not from the card"},
	{0x00, "default TC1, not from the card"}, {0x00, "default TD1, not from the card"},
}

// CardATR returns the ATR as the card sent it, or nil if the answer holds none. Padded is set
// if that differs from the answer's payload, because TLP mode had added interface bytes.
func (c Call) CardATR(answer []byte) (atr []byte, padded bool) {
	payload := c.AnswerPayload(answer)
	if payload.Kind != ATR && payload.Kind != MemoryATR {
		return nil, false
	}
	sent := payload.In(answer)
	if payload.Kind == MemoryATR || len(sent) < 2+len(tlpDefaults) || sent[1]&0xF0 == 0xF0 {
		return sent, false
	}
	atr = append(atr, sent[:2]...)
	for i, fill := range tlpDefaults {
		if sent[1]&(0x10<<i) != 0 {
			atr = append(atr, sent[2+i])
		} else if sent[2+i] != fill.value {
			return sent, false
		}
	}
	atr = append(atr, sent[2+len(tlpDefaults):]...)

	// A card's own bytes can equal the defaults, so the lengths decide. The mode does where they cannot.
	fits, fitsAsSent := hasOwnLength(atr), hasOwnLength(sent)
	if fits && !fitsAsSent && c.tlp != off || fits == fitsAsSent && c.tlp == on {
		return atr, true
	}
	return sent, false
}

func hasOwnLength(atr []byte) bool { return iso7816.ParseATR(atr).Length() == len(atr) }

// describeReset describes what follows the status in the answer to a power-up or a manual PPS.
func (c Call) describeReset(f *fields) {
	answer := f.v.Data()
	if hasROSPrefix(c, answer) {
		f.code("gemcore.compatibility", compatibilityName(f.peek()))
		describeCardType(f)
		f.count("gemcore.ln", "length of the ATR")
	}
	switch payload := c.AnswerPayload(answer); {
	case payload.Kind == PPS:
		f.rest("gemcore.card", "PPS response")
	case payload.Kind == MemoryATR && bytes.Equal(payload.In(answer), standInATR):
		f.rest("gemcore.memoryATR", "the reader's stand-in for a card that gives none")
	case payload.Kind == MemoryATR:
		f.rest("gemcore.memoryATR", "")
	case payload.Kind == ATR:
		c.describeATR(f)
	default:
		f.rest("gemcore.data", "")
	}
}

func (c Call) describeATR(f *fields) {
	if _, padded := c.CardATR(f.v.Data()); !padded {
		f.rest("gemcore.card", "ATR")
		return
	}
	sent := f.rest("gemcore.card", "ATR, padded by TLP mode")
	for i, fill := range tlpDefaults {
		if sent.Byte(1)&(0x10<<i) == 0 {
			sent.Code("gemcore.padding", 2+i, 1, fill.meaning)
		}
	}
}

func compatibilityName(r1 byte) string {
	switch r1 {
	case prefixTLP:
		return "TLP mode"
	case prefixROS:
		return "ROS mode"
	}
	return ""
}
