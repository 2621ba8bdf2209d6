package trace

import (
	"slices"
	"time"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
)

// slotState pairs the CCID messages of one slot.
type slotState struct {
	command pending
	kind    ccid.Type
	seq     byte
	// sent is the card traffic in the command, which says how to read the answer's.
	sent content
	// extensions counts the time extensions that the command has got.
	extensions int
	// gaveUp is how long the host waited before it cancelled its read, if cancelled is set.
	gaveUp    time.Duration
	cancelled bool
	// slowest is the longest that each type of command has taken to succeed.
	slowest [ccid.SetDataRateAndClockFrequency - ccid.SetParameters + 1]time.Duration
	// faulted is set once a fault has been reported that would explain the command's failure.
	faulted bool
	// misconfigured is set from faulty parameters until the card has answered under them.
	misconfigured bool

	// earlier is the command before, to which a stale answer may belong.
	earlier struct {
		n                 int
		seq               byte
		answered, excused bool
	}

	status      ccid.CardStatus
	statusKnown bool
	power       powerAttempts
	chain       chainState
}

// isTransfer reports whether the command is for the card, and not for the reader itself.
func (s *slotState) isTransfer() bool { return s.kind == ccid.XfrBlock || s.kind == ccid.Secure }

func (s *slotState) slowestOfKind() *time.Duration { return &s.slowest[s.kind-ccid.SetParameters] }

func (r *reader) context(e *Event) ccid.Context {
	return ccid.Context{Vendor: r.vendor, Level: r.link.Exchange, Command: e.peer}
}

// ccidMessage takes a command or an answer, and returns its secrets.
func (r *reader) ccidMessage(e *Event, data []byte) decode.Mask {
	e.body = ccidBody
	var m ccid.Message
	if !m.Parse(data) {
		if e.Missing == 0 {
			e.Findings.Add("ccid.length", e.Dir.Side(), "a message has at least %d bytes, and this has %d", ccid.HeaderSize, len(data))
		}
		r.excuse()
		return nil
	}
	if e.Missing == 0 {
		m.Check(r.vendor, &e.Findings)
		e.short = !m.Whole()
	}
	if sender := m.Type.Direction(); sender != e.Dir || m.Type.IsInterrupt() {
		if len(e.Findings) == 0 {
			e.Findings.Add("ccid.type", e.Dir.Side(), "the %s cannot send %s on this pipe", e.Dir, m.Type)
		}
		e.Findings[0].Side = e.Dir.Side()
		r.excuse()
		return LooseSecrets(data)
	}
	e.Slot = int(m.Slot)
	r.checkMessageSize(e, &m)
	if e.Dir == decode.FromHost {
		c := r.card(e.Slot)
		mask := c.ccidCommand(e, &m)
		c.ccid.faulted = slices.ContainsFunc(e.Findings, func(f decode.Finding) bool { return f.N == 0 && f.Severity > decode.Note })
		if m.Type == ccid.SetParameters || m.Type == ccid.IccPowerOn {
			c.ccid.misconfigured = c.ccid.faulted
		}
		return mask
	}
	return r.ccidAnswer(e, &m)
}

func (c *card) ccidCommand(e *Event, m *ccid.Message) decode.Mask {
	r, s := c.reader, &c.ccid
	s.earlier.n, s.earlier.seq, s.earlier.answered = s.command.n, s.seq, !s.command.open
	if s.command.open {
		s.command.excused = s.command.excused || m.Type == ccid.Abort
		s.earlier.excused = s.command.excused
		c.unanswered(e, "the host sent its next command")
	}
	s.kind, s.seq, s.sent, s.extensions, s.cancelled = m.Type, m.Seq, noContent, 0, false
	kept := decode.Bytes{Data: m.Raw}
	switch m.Type {
	case ccid.XfrBlock:
		c.settlePower(e)
		kept.Data = m.Raw[:ccid.HeaderSize]
		s.command.start(e, kept)
		mask := c.transferCommand(e, m)
		s.sent, r.commanded, r.explained = e.content, true, false
		return mask
	case ccid.GetSlotStatus:
		e.Polling = true
	case ccid.Escape:
		if r.vendor == ccid.GenericVendor {
			r.vendor = ccid.GuessVendor(m.Data)
		}
	case ccid.SetParameters:
		c.checkParameters(e, m)
	}
	kept.Mask = m.Secrets(r.context(e))
	if m.Type == ccid.Secure {
		c.secureCommand(e, m, kept)
	}
	s.command.start(e, kept)
	r.commanded, r.explained = true, false
	return kept.Mask
}

func (c *card) secureCommand(e *Event, m *ccid.Message, message decode.Bytes) {
	request, ok := ccid.ParseSecure(m.Data)
	at := len(m.Raw)
	if ok && len(request.APDU) > 0 {
		at = ccid.HeaderSize + request.APDUOffset
	}
	c.takeKeypad(e, message, keypad{body: ccidBody, templateAt: at, until: at + len(request.APDU)})
	c.ccid.sent = apduContent
	if c.speaksBlocks() && ok {
		c.ccid.sent = blockContent
		c.keypadBlock(e, request.Prologue, request.APDU)
	}
}

func (r *reader) ccidAnswer(e *Event, m *ccid.Message) decode.Mask {
	c := r.addressee(e, m)
	if c == nil {
		mask := m.Secrets(r.context(e))
		if m.Type == ccid.DataBlock {
			mask = r.card(e.Slot).doubtfulSecrets(e.Dir, m.Data).Move(0, len(m.Data), ccid.HeaderSize)
		}
		return mask
	}
	s := &c.ccid
	s.command.pair(e)
	fits := m.Type == s.kind.Answer()
	if !fits && !(m.Failed() && m.Type == ccid.SlotStatus) && (!m.TimeExtension() || s.extensions == 0) {
		severity := decode.Error
		if m.Type == ccid.SlotStatus && m.Card() == ccid.CardAbsent {
			// Some readers answer everything so for an empty slot, and hosts take the hint.
			severity = decode.Note
		}
		e.Findings.AddAs(severity, "ccid.response-type", decode.Reader, "expected %s in answer to %s, saw %s", s.kind.Answer(), s.kind, m.Type)
	}
	if m.TimeExtension() {
		c.timeExtension(e)
		return nil
	}
	s.command.open = false
	c.trackStatus(e, m)
	if slowest := s.slowestOfKind(); e.Latency > *slowest && (!m.Failed() || s.kind == ccid.GetSlotStatus) {
		*slowest = e.Latency
	}

	var mask decode.Mask
	transfer := s.isTransfer()
	switch {
	case m.Failed():
		c.commandFailed(e, m)
	case !fits && transfer:
		c.transferFailed(e, "an answer of the wrong type")
	case transfer:
		s.misconfigured = false
		return c.transferAnswer(e, m)
	case fits && s.kind == ccid.IccPowerOn:
		c.poweredOn(e)
		e.place(ccid.HeaderSize, ccid.HeaderSize+len(m.Data), nil)
		c.reset(e, m.Data, s.command.mark)
		c.noteSlot(e, m)
		return nil
	case fits:
		c.readerAnswer(e, m)
	}
	if !transfer {
		mask = m.Secrets(r.context(e))
		c.queueReaderCommand(&s.command, e, decode.Bytes{Data: m.Raw, Mask: mask}, ccidBody)
	}
	return mask
}

// addressee finds the slot whose command m answers. It returns nil for a stray answer.
func (r *reader) addressee(e *Event, m *ccid.Message) *card {
	c := r.card(e.Slot)
	s := &c.ccid
	if s.command.open && s.seq == m.Seq {
		r.outOfStep = false
		return c
	}
	severity := decode.Error
	report := func(format string, args ...any) {
		if !r.outOfStep && !r.explained {
			e.Findings.AddAs(severity, "ccid.sequence", decode.Reader, format, args...)
		}
		r.outOfStep = true
	}
	for other := range r.eachCard {
		if !s.command.open && other.ccid.command.open && other.ccid.seq == m.Seq {
			report("the command went to slot %d, and its answer names slot %d", other.slot, m.Slot)
			e.Slot = other.slot
			return other
		}
	}
	switch {
	case !r.commanded:
		e.Findings.Add("capture.begins", decode.Capture, "the trace begins with an answer whose command it does not hold")
	case s.earlier.n > 0 && s.earlier.seq == m.Seq && !s.earlier.answered:
		// The silence was the error. This is a further risk, as many hosts take it for the next answer.
		if e.Pair, severity = s.earlier.n, decode.Warning; !s.earlier.excused {
			report("bSeq %d makes this a late answer to message %d, which the host had given up on", m.Seq, s.earlier.n)
		}
	case !s.command.open:
		report("no command in slot %d awaits an answer, and this one has bSeq %d", m.Slot, m.Seq)
	case s.earlier.n > 0 && s.earlier.seq == m.Seq:
		report("expected bSeq %d, saw %d: a stale answer to message %d", s.seq, m.Seq, s.earlier.n)
	default:
		report("expected bSeq %d, saw %d", s.seq, m.Seq)
		return c
	}
	// A host that does not check bSeq takes this for its answer and goes on.
	s.command.excused, c.inStep = true, false
	c.t1.Excuse()
	return nil
}
