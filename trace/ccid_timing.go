package trace

import (
	"fmt"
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
)

func round(d time.Duration) time.Duration {
	if d > 10*time.Millisecond {
		return d.Round(time.Millisecond)
	}
	return d.Round(time.Microsecond)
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

// unanswered gives up on the slot's command. sequel says what happened instead of an answer.
func (c *card) unanswered(e *Event, sequel string) {
	s := &c.ccid
	if !s.command.excused {
		c.reportSilence(e, sequel)
	}
	if c.dropCommand("no answer"); !s.isTransfer() {
		return
	}
	if s.sent != blockContent {
		c.abandon("no answer")
		return
	}
	// Under T=1 the host may yet ask for the block again, or have got one that the capture lacks.
	c.t1.Excuse()
	c.inStep = false
	if c.exchange.trouble == "" {
		c.exchange.trouble = "no answer"
	}
}

// dropCommand closes the slot's command without an answer.
func (c *card) dropCommand(reason string) {
	s := &c.ccid
	if s.command.open, s.chain = false, (chainState{}); s.isTransfer() {
		return
	}
	if x := c.queueReaderCommand(&s.command, nil, decode.Bytes{}, ccidBody); x != nil {
		x.text = reason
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
	switch {
	case !s.command.open:
	case s.cancelled || s.command.excused:
		c.unanswered(e, "")
	default:
		e.noteEnd(s.kind.String(), s.command.mark)
		c.dropCommand(traceEnds)
	}
}

func (e *Event) noteEnd(command string, at mark) {
	waited := ""
	if d, ok := e.Time.Since(at.time); ok && d > 0 {
		waited = fmt.Sprintf(", %v after it was sent", round(d))
	}
	e.Findings.Add("capture.ends", decode.Capture, "the trace ends before the answer to %s%s", command, waited)
	about(e.Findings[len(e.Findings)-1:], at.n)
}
