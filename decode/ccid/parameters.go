package ccid

import (
	"fmt"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// ProtocolData is the structure in SetParameters and Parameters (CCID 1.1, 6.1.7).
type ProtocolData struct {
	// Protocol is 0 for T=0 and 1 for T=1.
	Protocol byte
	// Speed is bmFindexDindex.
	Speed iso7816.Speed
	// Options is bmTCCKST0 or bmTCCKST1.
	Options byte
	// GuardTime is coded like TC1.
	GuardTime byte
	// Waiting is WI for T=0. For T=1 it is BWI in the high half and CWI in the low half.
	Waiting   byte
	ClockStop byte
	// IFSC and NAD are for T=1 only.
	IFSC, NAD byte
}

const (
	t0DataSize = 5
	t1DataSize = 7

	optionCRC     = 0x01
	optionInverse = 0x02
	// t1Options are the fixed bits of bmTCCKST1.
	t1Options = 0x10
	maxBWI    = 9
)

// protocolDataSize returns 0 for a protocol that has no structure defined.
func protocolDataSize(protocol byte) int {
	switch protocol {
	case 0:
		return t0DataSize
	case 1:
		return t1DataSize
	}
	return 0
}

// ParseParameters reads the structure for a bProtocolNum. It fails unless the size is the protocol's.
func ParseParameters(protocol byte, data []byte) (ProtocolData, bool) {
	if len(data) == 0 || len(data) != protocolDataSize(protocol) {
		return ProtocolData{}, false
	}
	return ProtocolData{protocol, iso7816.Speed(data[0]), data[1], data[2], data[3], data[4], dissect.ByteAt(data, 5), dissect.ByteAt(data, 6)}, true
}

// usesCRC reports whether T=1 blocks end in a CRC and not an LRC.
func (p ProtocolData) usesCRC() bool { return p.Protocol == 1 && p.Options&optionCRC != 0 }

func protocolName(protocol byte) string {
	if protocol >= 0x80 {
		return dissect.Pick(protocol-0x80, "reserved protocol", "2-wire protocol", "3-wire protocol", "I2C protocol")
	}
	return dissect.Pick(protocol, "reserved protocol", "T=0", "T=1")
}

func appendProtocolData(dst []byte, protocol byte, data []byte) []byte {
	dst = append(dst, protocolName(protocol)...)
	p, ok := ParseParameters(protocol, data)
	if !ok {
		return decode.AppendCount(append(dst, ", "...), len(data), "byte")
	}
	dst = append(append(dst, ", "...), p.Speed.String()...)
	if p.GuardTime != 0 {
		dst = fmt.Appendf(dst, ", N %d", p.GuardTime)
	}
	if protocol == 0 {
		return fmt.Appendf(dst, ", WI %d", p.Waiting)
	}
	return fmt.Appendf(dst, ", BWI %d, CWI %d, IFSC %d, %s", p.Waiting>>4, p.Waiting&15, p.IFSC, dissect.Either(p.usesCRC(), "CRC", "LRC"))
}

func describeProtocolData(v decode.View, protocol byte) {
	size := protocolDataSize(protocol)
	if size == 0 {
		v.Rest("ccid.abProtocolDataStructure", 0, "")
		return
	}
	for index := range size {
		describeParameter(v.Slice(index, index+1), protocol, index)
	}
	v.Rest("ccid.excess", size, "beyond the protocol's structure")
}

// describeParameter adds the one byte of v as the byte at an index of a protocol's structure.
func describeParameter(v decode.View, protocol byte, index int) {
	value, t1 := v.Byte(0), protocol == 1
	switch index {
	case 0:
		speed := v.Code("ccid.bmFindexDindex", 0, 1, iso7816.Speed(value).String())
		speed.Bits("ccid.Findex", 0xF0, "")
		speed.Bits("ccid.Dindex", 0x0F, "")
	case 1:
		options := v.Code(dissect.Either(t1, "ccid.bmTCCKST1", "ccid.bmTCCKST0"), 0, 1, "")
		if t1 {
			options.Bits("ccid.checksum", optionCRC, dissect.Either(value&optionCRC != 0, "CRC", "LRC"))
		}
		options.Bits("ccid.convention", optionInverse, dissect.Either(value&optionInverse != 0, "inverse", "direct"))
	case 2:
		least := dissect.Either(t1, "least guard time, 11 etu", "least guard time, 12 etu")
		v.Count(dissect.Either(t1, "ccid.bGuardTimeT1", "ccid.bGuardTimeT0"), 0, 1, dissect.Either(value == 0xFF, least, "extra etu between characters"))
	case 3:
		if !t1 {
			v.Count("ccid.bWaitingIntegerT0", 0, 1, "WI")
			return
		}
		waiting := v.Code("ccid.bmWaitingIntegersT1", 0, 1, "")
		waiting.Bits("ccid.BWI", 0xF0, dissect.Either(value>>4 > maxBWI, reserved, ""))
		waiting.Bits("ccid.CWI", 0x0F, "")
	case 4:
		v.Code("ccid.bClockStop", 0, 1, dissect.Pick(value, reserved, "clock may not stop", "clock may stop low", "clock may stop high", "clock may stop low or high"))
	case 5:
		v.Count("ccid.bIFSC", 0, 1, "")
	case 6:
		v.Code("ccid.bNadValue", 0, 1, "")
	}
}

func (m *Message) checkProtocolData(found *decode.Findings) {
	protocol := m.Protocol()
	p, ok := ParseParameters(protocol, m.Data)
	switch size := protocolDataSize(protocol); {
	case ok && m.Type == SetParameters:
		// An answer repeats these values, so they are judged in the command alone.
		p.check(found)
	case ok:
	case size == 0 && 0x80 <= protocol && protocol <= 0x82:
		found.AddAs(decode.Note, "ccid.parameters", m.sender(), "bProtocolNum %02X is set aside for the %s, whose structure CCID does not define", protocol, protocolName(protocol))
	case size == 0:
		found.Add("ccid.parameters", m.sender(), "bProtocolNum should be 00 or 01, but is %02X", protocol)
	case m.Type == Parameters && len(m.Data) == 0:
		if m.Card() == CardActive {
			found.AddAs(decode.Note, "ccid.parameters", decode.Reader, "expected the %d bytes of the T=%d structure, but the answer is empty", size, protocol)
		}
	default:
		found.Add("ccid.parameters", m.sender(), "bProtocolNum says T=%d, whose structure has %d bytes, but dwLength is %d%s", protocol, size, m.Length, m.protocolHint())
	}
}

// protocolHint suggests why the size of a structure is not its protocol's.
func (m *Message) protocolHint() string {
	switch other := 1 - m.Protocol(); {
	case len(m.Data) != protocolDataSize(other):
		return ""
	case m.Type == Parameters && other == 1 && m.ErrorCode() == 1:
		return ", as for T=1; the protocol number seems to be in bError"
	default:
		return ", as for " + protocolName(other)
	}
}

func (p ProtocolData) check(found *decode.Findings) {
	report := func(severity decode.Severity, field string, value byte, expected string) {
		found.AddAs(severity, "ccid.parameters", decode.Host, "%s should be %s, but is %02X", field, expected, value)
	}
	if !p.Speed.Valid() {
		report(decode.Warning, "bmFindexDindex", byte(p.Speed), "a defined Fi and Di")
	}
	if p.ClockStop > 3 {
		report(decode.Note, "bClockStop", p.ClockStop, "00 to 03")
	}
	if p.Protocol == 0 {
		if p.Options&^optionInverse != 0 {
			report(decode.Note, "bmTCCKST0", p.Options, "00 or 02")
		}
		return
	}
	if p.Options&^(optionCRC|optionInverse) != t1Options {
		report(decode.Note, "bmTCCKST1", p.Options, "10 to 13")
	}
	if p.Waiting>>4 > maxBWI {
		report(decode.Warning, "bmWaitingIntegersT1", p.Waiting, "00 to 9F")
	}
	if p.IFSC == 0xFF {
		report(decode.Warning, "bIFSC", p.IFSC, "00 to FE")
	}
}
