package iso7816

import (
	"fmt"
	"strings"
	"time"

	"github.com/ccidscope/ccidscope/decode"
)

// Bits of TA2.
const (
	cannotChangeMode   = 0x80
	implicitParameters = 0x10
)

// lastNamedGroup is the last i with field names of its own. No card is known to go further.
const lastNamedGroup = 5

// AppendSummary appends words such as `T=1, Fi 372, Di 4, IFSC 32, "LAB01"`.
func (a ATR) AppendSummary(dst []byte) []byte {
	switch {
	case a.MemoryCard():
		return appendMemoryCard(dst, a.data[len(a.data)-memoryHeaderLength:])
	case len(a.data) == 0:
		return append(dst, "empty"...)
	case !a.hasTS():
		return decode.Bytes{Data: a.data}.AppendPreview(append(dst, "no valid TS: "...), 8)
	case len(a.data) < a.historicalAt:
		return decode.Bytes{Data: a.data}.AppendPreview(append(dst, "incomplete: "...), 8)
	case a.namesStorageCard():
		return appendStorageCard(dst, a.historical())
	case a.Contactless():
		dst = append(dst, "contactless form, T=0 T=1"...)
	default:
		dst = a.appendParameters(dst)
	}
	if text := a.historicalText(); text != "" {
		dst = append(append(append(dst, `, "`...), text...), '"')
	}
	if len(a.data) < a.Length() {
		dst = append(dst, ", incomplete"...)
	}
	return dst
}

func (a ATR) appendParameters(dst []byte) []byte {
	if a.SpecificMode() {
		dst = fmt.Appendf(dst, "T=%d in specific mode", a.DefaultProtocol())
	} else {
		dst = append(dst, a.protocols()...)
	}
	dst = fmt.Appendf(dst, ", %v", a.Speed())
	if a.Offers(1) {
		dst = fmt.Appendf(dst, ", IFSC %d", a.IFSC())
	}
	if a.UsesCRC() {
		dst = append(dst, ", CRC"...)
	}
	if a.Inverse() {
		dst = append(dst, ", inverse"...)
	}
	return dst
}

func (a ATR) protocols() string {
	var names []string
	for t := range globalBytes {
		if a.Offers(t) {
			names = append(names, fmt.Sprintf("T=%d", t))
		}
	}
	return strings.Join(names, " ")
}

// Describe adds the "atr" layer. The view must hold the bytes that were parsed.
func (a ATR) Describe(v decode.View) {
	v = v.Group("atr", "answer to reset")
	if a.bareMemoryHeader() {
		describeMemoryHeader(v)
		return
	}
	if !a.hasTS() {
		v.Code("atr.TS", 0, 1, "invalid: neither 3B nor 3F")
		v.Rest("atr.extra", 1, "cannot be read without a valid TS")
		return
	}
	v.Code("atr.TS", 0, 1, choose(a.Inverse(), "inverse convention", "direct convention"))
	if len(a.data) < 2 {
		return
	}
	t0 := v.Code("atr.T0", 1, 1, "format byte")
	t0.Bits("atr.Y", 0xF0, announced(a.data[1], 1))
	t0.Bits("atr.K", 0x0F, "historical bytes")
	for b := range interfaceBytes(a.data) {
		a.describeInterfaceByte(v, b)
	}
	a.describeHistorical(v.Slice(a.historicalAt, a.historicalAt+a.historicalCount()))
	if end := a.Length(); a.hasTCK() && end <= len(a.data) {
		right := a.rightTCK()
		v.Code("atr.TCK", end-1, 1, choose(a.data[end-1] == right, "correct", fmt.Sprintf("wrong: should be %02X", right)))
	}
	v.Rest("atr.extra", a.Length(), "after the end of the ATR")
	if len(a.data) >= a.historicalAt && !a.StorageCard() && !a.Contactless() {
		a.describeOutcome(v.Slice(0, 0))
	}
}

func announced(indicator byte, group int) string {
	var names []string
	for letter := letterA; letter <= letterD; letter++ {
		if indicator&(0x10<<letter) != 0 {
			names = append(names, fmt.Sprintf("T%c%d", 'A'+letter, group))
		}
	}
	if names == nil {
		return "no interface byte follows"
	}
	return "announces " + strings.Join(names, ", ")
}

func (b interfaceByte) fieldName() string {
	if b.group > lastNamedGroup {
		return fmt.Sprintf("atr.T%ci", 'A'+b.letter)
	}
	return fmt.Sprintf("atr.T%c%d", 'A'+b.letter, b.group)
}

func (a ATR) describeInterfaceByte(v decode.View, b interfaceByte) {
	value := a.data[b.offset]
	add := func(meaning string) decode.View { return v.Code(b.fieldName(), b.offset, 1, meaning) }
	switch b.role {
	case roleSpeed:
		describeTA1(add(Speed(value).meaning()), Speed(value))
	case roleVPP:
		add(programmingVoltage(value))
	case roleVPPFine:
		add(fmt.Sprintf("programming voltage %.1f V (deprecated)", float64(value)/10))
	case roleGuardTime:
		add("extra guard time").Bits("atr.N", 0xFF, guardTime(value))
	case roleSpecificMode:
		f := add("specific mode: the card takes no PPS")
		f.Bits("atr.modeFixed", cannotChangeMode, choose(value&cannotChangeMode != 0, "cannot change mode", "can change mode on a warm reset"))
		f.Bits("atr.implicit", implicitParameters, choose(value&implicitParameters != 0, "Fi and Di are implicit", "Fi and Di of TA1 apply at once"))
		f.Bits("atr.specificT", 0x0F, protocolName(value&15))
	case roleWI:
		add("waiting time of T=0").Bits("atr.WI", 0xFF, choose(value == 0, "reserved", fmt.Sprintf("%d × 960 × Fi cycles", value)))
	case roleIFSC:
		add("information field size of T=1").Bits("atr.IFSC", 0xFF, choose(value == 0 || value == 0xFF, "reserved", "most bytes in a block to the card"))
	case roleBlockTimes:
		f := add("waiting times of T=1")
		f.Bits("atr.BWI", 0xF0, choose(a.BWI() > maxBWI, "reserved", fmt.Sprintf("11 etu + %d × 960 × 372 cycles between blocks", 1<<a.BWI())))
		f.Bits("atr.CWI", 0x0F, fmt.Sprintf("%d etu between characters", 11+1<<a.CWI()))
	case roleErrorCode:
		add("error detection code of T=1").Bits("atr.crc", 1, choose(value&1 != 0, "CRC", "LRC"))
	case roleClasses:
		f := add("clock stop and classes")
		f.Bits("atr.clockStop", 0xC0, [...]string{"not supported", "in state L", "in state H", "in either state"}[value>>6])
		f.Bits("atr.classes", 0x3F, setBits(value<<5, "none", "C (1.8 V)", "B (3 V)", "A (5 V)"))
	case roleSPU:
		add(choose(value == 0, "contact C6 is not used", choose(value&0x80 != 0, "proprietary use of contact C6", "standard use of contact C6")))
	case roleNext:
		f := add(choose(value&15 == globalBytes, "global bytes follow", fmt.Sprintf("offers T=%d", value&15)))
		f.Bits("atr.Y", 0xF0, announced(value, b.group+1))
		f.Bits("atr.T", 0x0F, protocolName(value&15))
	default:
		add(fmt.Sprintf("for T=%d; ISO/IEC 7816-3 gives it no meaning", b.protocol))
	}
}

func describeTA1(v decode.View, s Speed) {
	if s.Fi() != 0 {
		v.Number("atr.Fi", uint64(s.Fi()), "clock rate conversion")
		v.Number("atr.fmax", uint64(s.MaxClock()), "kHz: the fastest clock")
	}
	if s.Di() != 0 {
		v.Number("atr.Di", uint64(s.Di()), "baud rate adjustment")
	}
	if s.Valid() {
		v.Number("atr.maxRate", uint64(s.BitRate(s.MaxClock())), "bit/s at "+megahertz(s.MaxClock()))
	}
}

// programmingVoltage reads TB1 as the 1997 edition of ISO/IEC 7816-3 defined it.
func programmingVoltage(tb1 byte) string {
	if tb1&0x1F == 0 {
		return "VPP is not connected (deprecated)"
	}
	current := [...]string{"25 mA", "50 mA", "a reserved current", "a reserved current"}[tb1>>5&3]
	return fmt.Sprintf("programming voltage %d V at %s (deprecated)", tb1&0x1F, current)
}

func guardTime(n byte) string {
	if n == 0xFF {
		return "the shortest: 12 etu a character in T=0, 11 in T=1"
	}
	return fmt.Sprintf("%d etu a character", 12+int(n))
}

func protocolName(t byte) string {
	switch t {
	case 0:
		return "T=0, character protocol"
	case 1:
		return "T=1, block protocol"
	case 14:
		return "T=14, not standardised"
	case globalBytes:
		return "T=15, global bytes and no protocol"
	}
	return fmt.Sprintf("T=%d, reserved", t)
}

// describeOutcome adds what follows from the interface bytes and the defaults together.
func (a ATR) describeOutcome(v decode.View) {
	v.Number("atr.protocol", uint64(a.DefaultProtocol()),
		choose(a.SpecificMode(), "fixed by TA2", "in force without a PPS; offered: "+a.protocols()))
	speed := a.Speed()
	if !speed.Valid() {
		speed = DefaultSpeed
	}
	wait := func(name, what string, d time.Duration) {
		v.Number(name, uint64(d.Microseconds()), fmt.Sprintf("µs: %s at %s, %v", what, megahertz(usualClock), speed))
	}
	if a.Offers(0) {
		wait("atr.WWT", "waiting time of T=0", speed.WWT(a.WI(), usualClock))
	}
	if a.Offers(1) {
		wait("atr.BWT", "block waiting time", speed.BWT(a.BWI(), usualClock))
		wait("atr.CWT", "character waiting time", speed.CWT(a.CWI(), usualClock))
	}
}

func choose(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}

// setBits lists the names of the bits that are set. The first name is that of bit 8.
func setBits(value byte, none string, names ...string) string {
	var set []string
	for i, name := range names {
		if value&(0x80>>i) != 0 && name != "" {
			set = append(set, name)
		}
	}
	if set == nil {
		return none
	}
	return strings.Join(set, ", ")
}
