package trace

import (
	"bytes"
	"math"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/cardapp"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// exchange is the APDU that is being put together, or the last one.
type exchange struct {
	first, last       mark
	command, response half
	app               cardapp.Context
	// trouble is the latest reason why no response has come.
	trouble string
	open    bool
	// restarted is set if the transport dropped the command, and the host may well send it again.
	restarted bool
	// checked is set once the command has been checked.
	checked bool
	keypad  keypad
}

// half is a command or a response. After a gap it keeps only what came before.
type half struct {
	decode.Bytes
	ended, lossy bool
}

// keypad is what a PIN entry adds to an exchange, whose command is then the request to the reader.
type keypad struct {
	body              body
	controlCode       uint32
	templateAt, until int
}

// fragment is the part of a command or a response that one message carries.
type fragment struct {
	data []byte
	// offset is where it begins. A command at offset 0 opens an exchange.
	offset int
	last   bool
	// cut is set if bytes after data are missing.
	cut bool
}

// contextBytes is as much of a command as it takes to tell what it is: the header and an AID or a tag.
const contextBytes = 32

// unplaced is the offset of a fragment whose place in the APDU is unknown.
const unplaced = math.MaxInt32

// next returns the offset of a fragment that goes on from h. It is never 0.
func (h *half) next() int { return max(len(h.Data), 1) }

// take adds a fragment, and reports whether its place in the whole is known.
func (h *half) take(e *Event, f fragment) bool {
	placed := !h.lossy && f.offset <= len(h.Data)
	if placed && f.offset+len(f.data) > maxAPDU {
		placed = false
		e.Findings.Add("limit.apdu", decode.UnknownSide, "the chain has passed the limit of %d bytes in one APDU, and the rest is not kept", maxAPDU)
	}
	if placed {
		h.Data = append(h.Data[:f.offset], f.data...)
	}
	h.ended, h.lossy = f.last, !placed || f.cut

	e.offset = int32(f.offset)
	switch {
	case !placed:
		e.part = middlePart
	case f.offset == 0 && h.whole():
		e.part = wholePart
	case f.offset == 0:
		e.part = firstPart
	case h.whole():
		e.part = lastPart
	default:
		e.part = middlePart
	}
	return placed
}

func (h *half) whole() bool { return h.ended && !h.lossy }

// maskOf returns the secrets of a fragment that take has placed.
func (h *half) maskOf(e *Event, f fragment) decode.Mask {
	if e.part == lastPart {
		e.whole = h.Bytes
	}
	return h.Mask.Move(f.offset, len(h.Data), 0)
}

func maskAllIf(secret bool, data []byte) decode.Mask {
	if !secret {
		return nil
	}
	return decode.Mask{}.With(0, len(data))
}

func (c *card) openExchange(e *Event) {
	x := &c.exchange
	command, response := x.command.Data[:0], x.response.Data[:0]
	*x = exchange{}
	x.first, x.last, x.open = markOf(e), markOf(e), true
	x.command.Data, x.response.Data = command, response
}

// takeCommand adds the host's fragment to the exchange, and returns the fragment's secrets.
func (c *card) takeCommand(e *Event, f fragment) decode.Mask {
	x := &c.exchange
	if x.open && x.restarted && f.offset == 0 && bytes.HasPrefix(x.command.Data, f.data) {
		first, checked := x.first, x.checked
		c.openExchange(e)
		x.first, x.checked = first, checked
	} else if f.offset == 0 || !x.open || x.command.ended && len(x.response.Data) > 0 {
		c.abandon("no answer")
		c.openExchange(e)
	}
	x.last = markOf(e)
	placed := x.command.take(e, f)
	if placed {
		if f.offset < contextBytes || f.last {
			x.app = c.session.Context(x.command.Data)
		}
		x.command.Mask = x.app.CommandSecrets(x.command.Data)
	}
	e.app = x.app
	if x.command.whole() && !x.checked {
		x.checked = true
		c.checkCommand(e)
	}
	c.used = true
	if !placed {
		return maskAllIf(x.app.CommandMayHoldSecrets(), f.data)
	}
	return x.command.maskOf(e, f)
}

// takeKeypad opens the exchange of a PIN entry. The APDU template lies in message as k says.
func (c *card) takeKeypad(e *Event, message decode.Bytes, k keypad) {
	c.abandon("no answer")
	c.openExchange(e)
	x := &c.exchange
	x.keypad, x.app, c.used = k, c.session.Context(message.Data[k.templateAt:k.until]), true
	x.command = half{Bytes: decode.Bytes{Data: append(x.command.Data, message.Data...), Mask: message.Mask}, ended: true}
	c.followUp = followUp{}
	e.place(k.templateAt, k.until, nil)
	if e.app = x.app; k.until > k.templateAt {
		e.content, e.part = apduContent, wholePart
	}
}

// takeResponse adds the card's fragment to the exchange, and returns the fragment's secrets.
func (c *card) takeResponse(e *Event, f fragment) decode.Mask {
	x := &c.exchange
	if !x.open {
		c.openExchange(e)
		x.command.lossy = true
	}
	x.last, x.trouble, x.restarted, c.untriedSpeed, c.inStep = markOf(e), "", false, false, true
	e.app = x.app
	var mask decode.Mask
	if x.response.take(e, f) {
		x.response.Mask = x.app.ResponseSecrets(x.response.Data, x.response.whole())
		mask = x.response.maskOf(e, f)
	} else {
		mask = maskAllIf(x.app.ResponseMayHoldSecrets(), f.data)
	}
	if f.last {
		if x.response.whole() {
			c.checkResponse(e)
		} else {
			c.followUp = followUp{}
		}
		c.finish()
	}
	return mask
}

// finish ends the exchange with the response as it stands.
func (c *card) finish() {
	x := &c.exchange
	if x.response.whole() && x.keypad.body == noBody {
		c.session.Observe(x.app, x.command.Data, x.response.Data)
	}
	c.queueExchange(x.command.whole() && x.response.whole())
}

// fail ends the exchange because the message in e says that no response will come.
func (c *card) fail(e *Event, reason string) {
	if c.pps.open {
		c.endPPS(markOf(e), nil, reason)
	}
	c.exchange.last, c.exchange.trouble = markOf(e), reason
	c.abandon(reason)
}

// abandon ends an exchange that got no response, or only part of one.
func (c *card) abandon(reason string) {
	if c.pps.open {
		c.endPPS(c.pps.mark, nil, reason)
	}
	if x := &c.exchange; x.open {
		if x.trouble == "" {
			x.trouble = reason
		}
		c.followUp = followUp{}
		c.queueExchange(x.command.whole() && len(x.response.Data) == 0 && !x.response.lossy)
	}
}

// closeExchange ends an exchange that the end of the input, or a gap in it, interrupts.
func (c *card) closeExchange(reason string) {
	if x := &c.exchange; x.open && x.trouble == "" {
		x.response.lossy = true
	}
	c.abandon(reason)
}

func (c *card) queueExchange(whole bool) {
	x := &c.exchange
	x.open = false
	kind := APDU
	switch {
	case x.keypad.body != noBody:
		kind = Secure
	case !whole:
		kind = Partial
	}
	e := c.queue(kind, x.first, x.last, x.command.Bytes, x.response.Bytes)
	if e == nil {
		return
	}
	e.content, e.part, e.app, e.text, e.short = apduContent, wholePart, x.app, x.trouble, !x.command.whole()
	if !x.response.whole() {
		e.part = firstPart
	}
	if k := x.keypad; kind == Secure {
		e.body, e.controlCode, e.cardAt, e.cardEnd = k.body, k.controlCode, int32(k.templateAt), int32(k.until)
	}
}

// doubtfulSecrets masks card traffic that is damaged or out of place, and so has no sure position.
func (c *card) doubtfulSecrets(dir decode.Direction, data []byte) decode.Mask {
	x := &c.exchange
	if dir == decode.FromReader {
		// Two bytes are a status word, or too little to matter.
		return maskAllIf(len(data) > 2 && x.app.ResponseMayHoldSecrets(), data)
	}
	if x.open && !x.command.ended && x.app.CommandMayHoldSecrets() {
		return maskAllIf(true, data)
	}
	if len(data) < iso7816.HeaderLength {
		return nil
	}
	return c.session.Context(data).CommandSecrets(data)
}
