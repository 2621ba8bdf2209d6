package trace

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

const (
	// endlessExtensions is more time extensions than the slowest key generation asks for.
	endlessExtensions = 1000
	// transferAllowance covers a full block each way at the slowest bit rate, and the host's own delays.
	transferAllowance = 800 * time.Millisecond
	// The bError of a command that the reader lacks, and of a card that stays silent.
	errorUnsupported = 0x00
	errorMute        = 0xFE
)

// powerAttempts are failed power-ons whose meaning is still open: a host that probes voltages expects them.
type powerAttempts struct {
	voltages []ccid.Voltage
	n        int
	side     decode.Side
	reason   string
	mute     bool
	// reported is set from the finding until the card answers or leaves, as drivers keep trying.
	reported bool
}

func round(d time.Duration) time.Duration {
	if d > 10*time.Millisecond {
		return d.Round(time.Millisecond)
	}
	return d.Round(time.Microsecond)
}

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
	if s.kind == ccid.XfrBlock || s.kind == ccid.Secure {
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

// waitingTime is how long the card may stay silent, or 0 if that is unknown.
func (c *card) waitingTime() time.Duration {
	if c.protocol == T0 && len(c.atr) > 0 {
		atr := iso7816.ParseATR(c.atr)
		return atr.Speed().WWT(atr.WI(), c.reader.clock())
	}
	return c.t1.WaitingTime()
}

// checkWaitingTime reports a block that came far too late. Only a packet capture's clock is good enough.
func (c *card) checkWaitingTime(e *Event, allowed time.Duration) {
	s := &c.ccid
	if allowed == 0 || e.Latency <= allowed+allowed/4+transferAllowance || e.Time.Clock != capture.Wall || e.Packet == 0 {
		return
	}
	const bBWI = 7
	if s.kind == ccid.XfrBlock && s.extensions == 0 && len(e.peer) > bBWI && e.peer[bBWI] <= 1 {
		e.Findings.Add("t1.bwt", decode.UnknownSide, "the block waiting time is %v, and the block came after %v with no request for more time", round(allowed), round(e.Latency))
	}
}

func (c *card) timeExtension(e *Event) {
	if c.ccid.extensions++; c.ccid.extensions == endlessExtensions {
		e.Findings.Add("ccid.time-extension", decode.UnknownSide, "%d time extensions for one %s, and still no answer", endlessExtensions, c.ccid.kind)
	}
}

// powerOnFailed keeps a failure back until it is clear whether the host is probing voltages.
func (c *card) powerOnFailed(e *Event, side decode.Side, reason string) {
	p, voltage := &c.ccid.power, c.requestedVoltage()
	again := slices.Contains(p.voltages, voltage)
	if !again && !p.reported {
		p.voltages = append(p.voltages, voltage)
	}
	p.n, p.side, p.reason = e.N, side, reason
	if again {
		c.settlePower(e)
	} else {
		e.Findings.Add("ccid.power-on", side, "no ATR at %s: %s", voltage, reason)
	}
}

func (c *card) requestedVoltage() ccid.Voltage {
	var m ccid.Message
	m.Parse(c.ccid.command.message.Data)
	return m.Voltage()
}

func (c *card) poweredOn(e *Event) {
	p := &c.ccid.power
	if slices.Contains(p.voltages, c.requestedVoltage()) {
		e.Findings.AddAs(decode.Warning, "ccid.failed", p.side, "IccPowerOn failed at %s and later succeeded at it: %s; suspect the contacts", c.requestedVoltage(), p.reason)
		about(e.Findings[len(e.Findings)-1:], p.n)
	}
	*p = powerAttempts{}
}

// settlePower reports failed power-ons that no ATR has followed.
func (c *card) settlePower(e *Event) {
	p := &c.ccid.power
	if len(p.voltages) == 0 {
		return
	}
	var tried []string
	for _, v := range p.voltages {
		tried = append(tried, v.String())
	}
	hint := ""
	if p.mute {
		hint = "; suspect the contacts, the card's orientation, or a memory card"
	}
	e.Findings.Add("ccid.failed", p.side, "IccPowerOn failed at %s: %s%s", strings.Join(tried, ", "), p.reason, hint)
	about(e.Findings[len(e.Findings)-1:], p.n)
	*p = powerAttempts{reported: true}
}

// unanswered gives up on the slot's command. sequel says what happened instead of an answer.
func (c *card) unanswered(e *Event, sequel string) {
	s := &c.ccid
	s.command.open, s.chain = false, chainState{}
	if !s.command.excused {
		c.reportSilence(e, sequel)
	}
	if s.kind != ccid.XfrBlock && s.kind != ccid.Secure {
		if x := c.queueReaderCommand(&s.command, nil, decode.Bytes{}, ccidBody); x != nil {
			x.text = "no answer"
		}
		return
	}
	c.t1.Excuse()
	if c.exchange.trouble == "" {
		c.exchange.trouble = "no answer"
	}
}

func (c *card) reportSilence(e *Event, sequel string) {
	s := &c.ccid
	waited, timed := e.Time.Since(s.command.time)
	if s.cancelled {
		waited, sequel = s.gaveUp, "the host cancelled its read"
	}
	side, detail := decode.Reader, ""
	if timed {
		detail = fmt.Sprintf(" after %v", round(waited))
	}
	if s.extensions > 0 {
		detail += fmt.Sprintf(" and %s", decode.AppendCount(nil, s.extensions, "time extension"))
	}
	if slowest := *s.slowestOfKind(); timed {
		switch allowed := c.waitingTime(); {
		case waited < slowest:
			side, detail = decode.Host, detail+fmt.Sprintf("; that is too early, as an earlier one took %v", round(slowest))
		case waited < allowed && s.kind == ccid.XfrBlock:
			side, detail = decode.Host, detail+fmt.Sprintf("; that is too early, as the card may take %v", round(allowed))
		case slowest > 0:
			detail += fmt.Sprintf("; earlier ones took at most %v", round(slowest))
		}
	}
	e.Findings.Add("ccid.no-response", side, "%s (bSeq %d) got no answer: %s%s", s.kind, s.seq, sequel, detail)
	about(e.Findings[len(e.Findings)-1:], s.command.n)
}

// closeCCID reports what the end of the trace leaves open.
func (c *card) closeCCID(e *Event) {
	s := &c.ccid
	c.settlePower(e)
	if !s.command.open {
		return
	}
	trouble := c.exchange.trouble
	if !s.cancelled && !s.command.excused {
		e.noteEnd(s.kind.String(), s.command.mark)
		s.command.excused = true
		defer func() { c.exchange.trouble = trouble }()
	}
	c.unanswered(e, "")
}

func (e *Event) noteEnd(command string, at mark) {
	waited := ""
	if d, ok := e.Time.Since(at.time); ok && d > 0 {
		waited = fmt.Sprintf(", %v after it was sent", round(d))
	}
	e.Findings.Add("capture.ends", decode.Capture, "the trace ends before the answer to %s%s", command, waited)
	about(e.Findings[len(e.Findings)-1:], at.n)
}
