package trace

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
)

// serialClockKHz is what drivers assume for serial readers, which send no descriptor.
const serialClockKHz = 4000

// claims notes which of the descriptor's claims have been contradicted, so that each is reported once.
type claims struct {
	size          [3]bool
	ifsd, slots   bool
	level, chains bool
	linted        bool
}

// clock returns the card's clock in kHz, or 0 if it is unknown.
func (r *reader) clock() int {
	switch {
	case r.clockKHz > 0:
		return r.clockKHz
	case r.class != nil:
		return int(r.class.DefaultClock)
	case r.link.Transport == SerialCCID:
		return serialClockKHz
	}
	return 0
}

// mayRaiseIFSD reports whether the reader may send the card an S(IFS) that the host never sees.
func (r *reader) mayRaiseIFSD() bool {
	if r.class != nil && r.class.Whole {
		return r.class.Features&ccid.AutoIFSD != 0
	}
	// Real drivers send S(IFS) unless the reader does, so only typed bytes are held to the default.
	return r.link.Transport != SerialCCID && r.link.Name != unnamedLink
}

// once reports whether this is the first time that a claim is contradicted.
func once(flag *bool) bool {
	first := !*flag
	*flag = true
	return first
}

func (r *reader) checkMessageSize(e *Event, m *ccid.Message) {
	if r.class == nil || r.class.MaxMessageLength == 0 || e.short {
		return
	}
	if size := ccid.HeaderSize + int64(m.Length); size > int64(r.class.MaxMessageLength) && once(&r.claims.size[e.Dir]) {
		e.Findings.Add("ccid.claim", e.Dir.Side(), "dwMaxCCIDMessageLength is %d, and this message has %d bytes", r.class.MaxMessageLength, size)
	}
}

func (r *reader) checkIFSD(e *Event, ifsd int) {
	if r.class != nil && r.class.MaxIFSD > 0 && int64(ifsd) > int64(r.class.MaxIFSD) && once(&r.claims.ifsd) {
		e.Findings.Add("ccid.claim", decode.Host, "dwMaxIFSD is %d, and the host offers the card an IFSD of %d", r.class.MaxIFSD, ifsd)
	}
}

// noteSlot reports a card that answers in a slot which the descriptor denies.
func (c *card) noteSlot(e *Event, m *ccid.Message) {
	if r := c.reader; r.class != nil && r.class.Whole && m.Slot > r.class.MaxSlotIndex && once(&r.claims.slots) {
		e.Findings.Add("ccid.claim", decode.Reader, "bMaxSlotIndex is %d, and a card answers in slot %d", r.class.MaxSlotIndex, m.Slot)
	}
}

// reviseLevel follows traffic that contradicts the exchange level.
func (r *reader) reviseLevel(e *Event, level ccid.Level) {
	if r.link.Evidence == FromDescriptor && once(&r.claims.level) {
		// Some readers switch level on an escape, which may have come before the capture.
		severity := decode.Warning
		if r.vendor != ccid.GenericVendor {
			severity = decode.Note
		}
		e.Findings.AddAs(severity, "ccid.claim", decode.UnknownSide, "the descriptor claims %s level, and the host speaks at %s level", r.link.Exchange, level)
	}
	r.learnLevel(level, FromTraffic)
}

// noteChaining handles the first sign of CCID chaining, which belongs to the extended APDU level.
func (r *reader) noteChaining(e *Event) {
	switch {
	case r.link.Exchange == ccid.ExtendedAPDULevel:
	case r.link.Evidence != FromDescriptor:
		r.learnLevel(ccid.ExtendedAPDULevel, FromTraffic)
	case once(&r.claims.chains):
		e.Findings.AddAs(decode.Note, "ccid.claim", e.Dir.Side(), "the descriptor claims %s level, which has no chaining, and this message is chained", r.link.Exchange)
	}
}
