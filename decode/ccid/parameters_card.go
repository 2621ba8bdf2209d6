package ccid

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

const (
	// leastGuardTime is the N that asks for the shortest guard time: 12 etu in T=0, and 11 in T=1.
	leastGuardTime = 0xFF
	// driverGuardTime is what libccid has put in place of 00 or FF, for cards that cannot keep up.
	driverGuardTime = 2
)

// CheckAgainst holds p against the card's ATR and its answer to a PPS, which is nil if none was
// seen. Side is who chose the values. A value that only leaves the card more room is a note.
func (p ProtocolData) CheckAgainst(atr iso7816.ATR, agreed *iso7816.PPS, side decode.Side, found *decode.Findings) {
	// A reader makes up the ATR of these cards, and ignores the parameters.
	if atr.Contactless() || atr.MemoryCard() {
		return
	}
	c := comparison{side, found}
	if !c.protocol(int(p.Protocol), atr, agreed) {
		return
	}
	c.speed(p.Speed, atr, agreed)
	c.guardTime(p, atr.GuardTime())
	if inverse := p.Options&optionInverse != 0; inverse != atr.Inverse() {
		c.report(decode.Note, "the ATR has the %s convention, but the parameters have the other", dissect.Either(inverse, "direct", "inverse"))
	}
	if p.Protocol == 0 {
		c.value("WI", int(p.Waiting), atr.WI(), int(p.Waiting) < atr.WI())
		return
	}
	bwi, cwi := int(p.Waiting>>4), int(p.Waiting&15)
	c.value("BWI", bwi, atr.BWI(), bwi < atr.BWI())
	c.value("CWI", cwi, atr.CWI(), cwi < atr.CWI())
	c.value("bIFSC", int(p.IFSC), atr.IFSC(), int(p.IFSC) > atr.IFSC())
	if p.usesCRC() != atr.UsesCRC() {
		c.report(decode.Warning, "the ATR asks for %s, but bmTCCKST1 chooses %s", dissect.Either(p.usesCRC(), "an LRC", "a CRC"), dissect.Either(p.usesCRC(), "a CRC", "an LRC"))
	}
}

// comparison reports where parameters depart from what the card said.
type comparison struct {
	side  decode.Side
	found *decode.Findings
}

func (c comparison) report(severity decode.Severity, format string, args ...any) {
	c.found.AddAs(severity, "ccid.parameters", c.side, format, args...)
}

func (c comparison) value(name string, seen, expected int, harmful bool) {
	severity := decode.Note
	if harmful {
		severity = decode.Warning
	}
	if seen != expected {
		c.report(severity, "the ATR calls for %s %d, but the parameters have %d", name, expected, seen)
	}
}

// protocol reports whether the card can be speaking the protocol chosen.
func (c comparison) protocol(chosen int, atr iso7816.ATR, agreed *iso7816.PPS) bool {
	switch {
	case agreed != nil && agreed.Protocol() != chosen:
		c.report(decode.Warning, "the PPS agreed on T=%d, but bProtocolNum says T=%d", agreed.Protocol(), chosen)
	case agreed != nil:
		return true
	case atr.SpecificMode() && atr.DefaultProtocol() != chosen:
		c.report(decode.Warning, "the card's specific mode is T=%d, but bProtocolNum says T=%d", atr.DefaultProtocol(), chosen)
	case !atr.SpecificMode() && !atr.Offers(chosen):
		c.report(decode.Warning, "the ATR offers T=%d and not the T=%d of bProtocolNum", atr.DefaultProtocol(), chosen)
	default:
		return true
	}
	return false
}

func (c comparison) speed(chosen iso7816.Speed, atr iso7816.ATR, agreed *iso7816.PPS) {
	expected, source := atr.Speed(), "the card's specific mode is"
	if agreed != nil {
		expected, source = iso7816.DefaultSpeed, "the PPS agreed on"
		if pps1, present := agreed.PPS1(); present {
			expected = iso7816.Speed(pps1)
		}
	}
	switch {
	case !chosen.Valid() || !expected.Valid():
	case agreed != nil || atr.SpecificMode():
		if faster(chosen, expected) || faster(expected, chosen) {
			c.report(decode.Warning, "%s %02X (%v), but bmFindexDindex is %02X (%v)", source, byte(expected), expected, byte(chosen), chosen)
		}
	case faster(chosen, expected) && faster(chosen, iso7816.DefaultSpeed):
		// The reader may send a PPS that the host never sees, so any speed up to the card's best can be right.
		c.report(decode.Warning, "the ATR offers at best %02X (%v), but bmFindexDindex is %02X (%v)", byte(expected), expected, byte(chosen), chosen)
	}
}

func faster(a, b iso7816.Speed) bool { return a.Di()*b.Fi() > b.Di()*a.Fi() }

func (c comparison) guardTime(p ProtocolData, expected int) {
	seen := int(p.GuardTime)
	extra := func(n int) int { return n % leastGuardTime }
	switch {
	case p.Protocol == 0 && extra(seen) == extra(expected):
	case seen == driverGuardTime && extra(expected) == 0:
		c.value("guard time", seen, expected, false)
	default:
		// In T=1, a card that asks for 11 etu may have a character waiting time that allows no more.
		c.value("guard time", seen, expected, extra(seen) < extra(expected) || p.Protocol == 1 && (seen == leastGuardTime || expected == leastGuardTime))
	}
}
