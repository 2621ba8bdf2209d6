package iso7816

import (
	"fmt"
	"math/bits"

	"github.com/ccidscope/ccidscope/decode"
)

const (
	ppss = 0xFF
	// shortestPPS is PPSS, PPS0 and PCK.
	shortestPPS  = 3
	pps0Reserved = 0x80
)

// PPS is a request or an answer in protocol and parameters selection (ISO/IEC 7816-3 clause 9).
type PPS struct{ data []byte }

// IsPPS reports whether data has the shape of a PPS, whatever its PCK.
func IsPPS(data []byte) bool {
	return len(data) >= shortestPPS && data[0] == ppss && data[1]&pps0Reserved == 0 && len(data) == ParsePPS(data).Length()
}

// ParsePPS reads a PPS, or as much of one as there is.
func ParsePPS(data []byte) PPS { return PPS{data} }

func (p PPS) pps0() byte {
	if len(p.data) < 2 {
		return 0
	}
	return p.data[1]
}

// Length returns the number of bytes that PPS0 announces.
func (p PPS) Length() int { return shortestPPS + bits.OnesCount8(p.pps0()&0x70) }

// Protocol returns the T that is proposed or confirmed.
func (p PPS) Protocol() int { return int(p.pps0() & 15) }

// PPS1 returns the code of a [Speed], and whether the PPS holds one. Without one it is [DefaultSpeed].
func (p PPS) PPS1() (value byte, present bool) {
	if at := p.offset(1); at > 0 {
		return p.data[at], true
	}
	return byte(DefaultSpeed), false
}

// offset returns where PPS1, PPS2 or PPS3 lies, or 0 if it is absent.
func (p PPS) offset(n int) int {
	bit := byte(0x08) << n
	at := 2 + bits.OnesCount8(p.pps0()&0x70&(bit-1))
	if p.pps0()&bit == 0 || at >= len(p.data) {
		return 0
	}
	return at
}

// intact reports whether the bytes can be trusted. Check reports those that cannot.
func (p PPS) intact() bool { return IsPPS(p.data) && decode.XOR(p.data) == 0 }

// Check reports what is wrong with a whole PPS that side sent.
func (p PPS) Check(side decode.Side, found *decode.Findings) {
	switch last := len(p.data) - 1; {
	case last >= 0 && p.data[0] != ppss:
		found.Add("pps.format", side, "expected PPSS FF, got %02X", p.data[0])
	case len(p.data) != p.Length():
		found.Add("pps.length", side, "expected %d bytes, got %d", p.Length(), len(p.data))
	case decode.XOR(p.data) != 0:
		found.Add("pps.pck", side, "expected PCK %02X, got %02X", decode.XOR(p.data[:last]), p.data[last])
	case p.pps0()&pps0Reserved != 0:
		found.Add("pps.format", side, "expected bit 8 of PPS0 to be clear, got %02X", p.pps0())
	}
}

// CheckAnswer holds the card's answer p against the request. The card must echo the protocol,
// and echo or leave out each parameter (clause 9.3). A damaged PPS is left to [PPS.Check].
func (p PPS) CheckAnswer(request PPS, found *decode.Findings) {
	if !p.intact() || !request.intact() {
		return
	}
	if p.Protocol() != request.Protocol() {
		found.Add("pps.mismatch", decode.Card, "expected T=%d as requested, got T=%d", request.Protocol(), p.Protocol())
		return
	}
	for n := 1; n <= 3; n++ {
		switch got, asked := p.offset(n), request.offset(n); {
		case got == 0:
		case asked == 0:
			found.Add("pps.mismatch", decode.Card, "expected no PPS%d, as the request had none, got %02X", n, p.data[got])
			return
		case p.data[got] != request.data[asked]:
			found.Add("pps.mismatch", decode.Card, "expected PPS%d %02X as requested, or none, got %02X", n, request.data[asked], p.data[got])
			return
		}
	}
}

// CheckRequest holds the host's request p against the card's ATR. A damaged PPS is left to [PPS.Check].
func (p PPS) CheckRequest(atr ATR, found *decode.Findings) {
	if !p.intact() || !atr.hasTS() || len(atr.data) < atr.historicalAt {
		return
	}
	code, proposed := p.PPS1()
	switch speed := Speed(code); {
	case atr.SpecificMode():
		found.Add("pps.specific-mode", decode.Host, "expected no PPS, as TA2 fixes T=%d, got a request for T=%d", atr.DefaultProtocol(), p.Protocol())
	// ETSI TS 102 221 has a terminal ask for T=15 to agree on global parameters alone.
	case !atr.Offers(p.Protocol()) && atr.indicated&(1<<p.Protocol()) == 0:
		found.Add("pps.protocol", decode.Host, "expected a protocol that the ATR offers (%s), got T=%d", atr.protocols(), p.Protocol())
	case proposed && speed != atr.Speed() && !speed.Valid():
		found.AddAs(decode.Warning, "pps.speed", decode.Host, "expected defined codes in PPS1, got %02X (%v)", code, speed)
	case proposed && speed != atr.Speed():
		found.Add("pps.speed", decode.Host, "the ATR offers %02X (%v), and the host asks for %02X (%v)", byte(atr.Speed()), atr.Speed(), code, speed)
	}
}

// AppendSummary appends words such as "T=1, Fi 372, Di 4".
func (p PPS) AppendSummary(dst []byte) []byte {
	switch {
	case len(p.data) == 0:
		return append(dst, "empty"...)
	case p.data[0] != ppss:
		return decode.Bytes{Data: p.data}.AppendPreview(append(dst, "no PPSS: "...), 8)
	case len(p.data) < p.Length():
		return decode.Bytes{Data: p.data}.AppendPreview(append(dst, "incomplete: "...), 8)
	}
	if code, present := p.PPS1(); present {
		return fmt.Appendf(dst, "T=%d, %v", p.Protocol(), Speed(code))
	}
	return fmt.Appendf(dst, "T=%d, default speed", p.Protocol())
}

// Describe adds the "pps" layer. The view must hold the bytes that were parsed.
func (p PPS) Describe(v decode.View) {
	v = v.Group("pps", "protocol and parameters selection")
	if v.Byte(0) != ppss {
		v.Code("pps.PPSS", 0, 1, "invalid: not FF")
		v.Rest("pps.extra", 1, "cannot be read without a valid PPSS")
		return
	}
	v.Code("pps.PPSS", 0, 1, "initial byte")
	format := v.Code("pps.PPS0", 1, 1, "format byte")
	format.Bits("pps.present", 0x70, setBits(bits.Reverse8(p.pps0()>>4), "no parameter follows", "PPS1", "PPS2", "PPS3"))
	format.Bits("pps.T", 0x0F, protocolName(p.pps0()&15))
	if at := p.offset(1); at > 0 {
		speed := Speed(p.data[at])
		if f := v.Code("pps.PPS1", at, 1, speed.meaning()); speed.Valid() {
			f.Number("pps.Fi", uint64(speed.Fi()), "clock rate conversion")
			f.Number("pps.Di", uint64(speed.Di()), "baud rate adjustment")
		}
	}
	if at := p.offset(2); at > 0 {
		v.Code("pps.PPS2", at, 1, "use of contact C6")
	}
	if at := p.offset(3); at > 0 {
		v.Code("pps.PPS3", at, 1, "reserved")
	}
	if last := p.Length() - 1; last < len(p.data) {
		right := decode.XOR(p.data[:last])
		v.Code("pps.PCK", last, 1, choose(p.data[last] == right, "correct", fmt.Sprintf("wrong: should be %02X", right)))
	}
	v.Rest("pps.extra", p.Length(), "after the end of the PPS")
}
