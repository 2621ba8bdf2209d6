package trace

import (
	"fmt"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

const (
	// The bError of a command that the reader lacks, and of a card that stays silent.
	errorUnsupported = 0x00
	errorMute        = 0xFE
)

// commandFailed reports an answer that says its command failed.
func (c *card) commandFailed(e *Event, m *ccid.Message) {
	r, s := c.reader, &c.ccid
	side, benign := m.Blame(r.context(e))
	reason := m.ErrorText(r.context(e))
	severity := decode.Error
	switch s.kind {
	case ccid.IccPowerOn:
		c.powerDown("the card was reset")
		if benign = m.Card() == ccid.CardAbsent; !benign && !s.faulted {
			s.power.mute = m.ErrorCode() == errorMute
			c.powerOnFailed(e, side, fmt.Sprintf("%s (bError %02X)", reason, m.ErrorCode()))
			return
		}
	case ccid.GetSlotStatus, ccid.IccPowerOff:
		if m.Card() == ccid.CardAbsent && benign {
			return
		}
	case ccid.XfrBlock, ccid.Secure:
		if s.sent == blockContent && side == decode.Line {
			severity = decode.Warning
		}
	case ccid.SetParameters:
		severity = decode.Warning
	default:
		// Drivers try optional commands and carry on without them.
		severity, benign = decode.Warning, benign || m.ErrorCode() == errorUnsupported
	}
	blamed, hint := side, c.diagnose(e, m, side)
	switch {
	case benign:
		severity = decode.Note
	case s.faulted && s.kind != ccid.Secure, s.misconfigured && (side == decode.Card || side == decode.Line):
		// A pinpad's answer is kept, since it names the field that it will not take.
		severity, blamed, hint = decode.Note, decode.UnknownSide, "; that follows from the fault reported before"
	case s.kind == ccid.XfrBlock && c.misaddressed():
		blamed, hint = decode.Host, "; "+storageCardHint
	case s.kind == ccid.SetParameters && r.class != nil && r.class.Features&ccid.AutoNegotiation != 0:
		blamed, hint = decode.Host, "; dwFeatures says that the reader sets the parameters by itself"
	}
	e.Findings.AddAs(severity, "ccid.failed", blamed, "%s failed: %s (bError %02X)%s", s.kind, reason, m.ErrorCode(), hint)

	if s.kind == ccid.Secure && s.sent == blockContent {
		c.keypadFailed(e, side == decode.Card || side == decode.Line)
		s.sent = apduContent
	}
	if s.isTransfer() {
		c.transferFailed(e, reason)
	}
}

// keypadFailed takes back a pinpad's T=1 block, unless it may have reached the card.
func (c *card) keypadFailed(e *Event, mayHaveReached bool) {
	if e.T1 = c.t1.Withdraw(c.blocks.beforeKeypad); mayHaveReached {
		c.t1.Forget()
		e.T1 = c.t1.Lose()
	}
}

// transferFailed handles a transfer that brought nothing from the card. Under T=1 the host may yet recover.
func (c *card) transferFailed(e *Event, reason string) {
	c.ccid.chain, c.t0 = chainState{}, characterState{}
	if c.ccid.sent == blockContent {
		c.loseBlock(e, reason)
	} else {
		c.fail(e, reason)
	}
}

// diagnose adds what the circumstances of a failure suggest.
func (c *card) diagnose(e *Event, m *ccid.Message, side decode.Side) string {
	r, s, x := c.reader, &c.ccid, &c.exchange
	atCard := side == decode.Card || side == decode.Line
	switch {
	case s.kind == ccid.SetParameters && atCard:
		return "; the reader probably made a PPS, and the card did not take it"
	case s.kind == ccid.Secure && m.ErrorCode() == errorUnsupported && r.class != nil && r.class.PINSupport != 0:
		return "; the descriptor claims a keypad"
	case s.kind != ccid.XfrBlock:
		return ""
	case x.open && s.sent == apduContent && iso7816.ParseCommand(x.command.Data).Extended() && !atCard:
		if r.link.Evidence == FromDescriptor {
			return fmt.Sprintf("; the APDU has extended lengths, and the descriptor claims %s level", r.link.Exchange)
		}
		return "; the APDU has extended lengths, which the reader may be unable to carry"
	case c.untriedSpeed && atCard:
		rate := ""
		if bits := c.speed.BitRate(r.clock()); bits > 0 {
			rate = fmt.Sprintf(" (%d bit/s)", bits)
		}
		return fmt.Sprintf("; nothing has come through since the change to %s%s, which reader or card may be unable to hold", c.speed, rate)
	case m.ErrorCode() != errorMute || side != decode.Card || !e.HasLatency:
		return ""
	}
	hint := fmt.Sprintf("; the reader waited %v", round(e.Latency))
	if allowed := c.waitingTime(); allowed > 0 {
		hint += fmt.Sprintf(", and the card's waiting time is %v", round(allowed))
	}
	if x.app.Slow() && s.extensions == 0 {
		hint += "; this is a slow command, and the card did not ask for more time"
	}
	return hint
}
