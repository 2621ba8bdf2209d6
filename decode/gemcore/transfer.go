package gemcore

import (
	"bytes"

	"github.com/ccidscope/ccidscope/decode"
)

// The sizes that the manual gives for card traffic.
const (
	// headerSize counts CLA, INS, P1, P2 and the length byte.
	headerSize = 5
	// maxPart is the most that one message carries of an APDU or a block.
	maxPart       = 254
	maxInputData  = 248
	maxOutputData = 252
	maxAPDU       = 261
	maxBlock      = 259
)

var success = []byte{0x90, 0x00}

// transfer is the progress of a long command or response.
type transfer struct {
	// tail counts the bytes sent ahead, with the code tailCode.
	tail     uint8
	tailCode byte
	// headSent is set from the command that completes a tail until its answer.
	headSent bool
	waiting  remainder
	// abandoned is set when the last command left a response unfetched.
	abandoned bool
	// watched is set once a card command has been seen, so that a missing part cannot precede the capture.
	watched bool
}

// remainder says how sure it is that the reader holds more of a response.
type remainder uint8

const (
	noRemainder remainder = iota
	// possibleRemainder follows a full part of ISO Output that ends like a whole response,
	// or a fetch that has no answer yet.
	possibleRemainder
	// impliedRemainder follows any other full part of ISO Output, whose status is 00 all the same.
	impliedRemainder
	// announcedRemainder follows status 1B.
	announcedRemainder
)

// tailFor reports whether c is the head of the waiting tail.
func (t *transfer) tailFor(c Call) bool {
	switch {
	case t.tail == 0:
		return false
	case c.op == opExchangeBlock:
		// A block's tail goes with code 14 or 1C, and its head with 15 or 1D.
		return c.code == t.tailCode+1
	}
	return c.code == t.tailCode && (c.op == opISOInput || c.op == opExchangeAPDU)
}

func (t *transfer) dropTail() { t.tail, t.tailCode, t.headSent = 0, 0, false }

// reportLeftovers reports the unfinished transfer that c abandons.
func (t *transfer) reportLeftovers(c Call, found *decode.Findings) {
	t.abandoned = false
	if !c.usesCardInterface() {
		return
	}
	// A second tail is a retry, and a poll may slip in before the head.
	if t.tail > 0 && c.tail == 0 && c.op != opTail && !c.Polling() {
		found.Add("gemcore.transfer", decode.Host, "expected the head of the command whose last %d bytes were sent ahead, got %s", t.tail, c.Name())
		t.dropTail()
	}
	if c.op == opFetch {
		return
	}
	switch t.waiting {
	case announcedRemainder:
		found.Add("gemcore.transfer", decode.Host, "expected a fetch of the rest of the response after status 1B, got %s", c.Name())
	case impliedRemainder:
		found.AddAs(decode.Note, "gemcore.transfer", decode.Host,
			"the last ISO Output stopped before its status word, and the host did not fetch the rest")
	}
	t.abandoned, t.waiting = t.waiting != noRemainder, noRemainder
}

func (t *transfer) command(c Call, message []byte, found *decode.Findings) {
	if !c.usesCardInterface() {
		return
	}
	switch {
	case c.op == opTail:
		t.tail, t.tailCode = uint8(min(len(c.CommandPayload(message).In(message)), maxPart)), c.code
	case c.tail > 0:
		t.headSent = true
	case c.cut && !t.watched:
		found.AddAs(decode.Note, "gemcore.transfer", decode.Capture, "the tail of this long command was sent before the capture began")
	case c.cut && c.op != opExchangeBlock:
		// A transparent block need not be T=1, so its third byte proves nothing.
		found.Add("gemcore.transfer", decode.Host, "the command announces %d data bytes and holds %d, and no tail was sent ahead",
			message[headerSize], len(message)-1-headerSize)
	case c.op == opFetch && t.waiting != noRemainder:
		t.waiting = possibleRemainder
	case c.op == opFetch && t.watched:
		found.AddAs(decode.Note, "gemcore.transfer", decode.Host, "the host fetches more of a response when none is waiting")
	}
	t.watched = true
}

func (t *transfer) answer(c Call, answer []byte) {
	if c.tail > 0 || c.op == opTail && !c.accepted(answer) {
		t.dropTail()
	}
	if c.op == opNone || formats[c.op].area == exchangeArea {
		t.waiting = c.remainder(answer)
	}
}

// remainder says whether an answer is only the first part of the card's response.
func (c Call) remainder(answer []byte) remainder {
	if len(answer) < 2 || c.card.memory() {
		return noRemainder
	}
	switch c.op {
	case opNone, opISOOutput, opExchangeAPDU, opExchangeBlock, opFetch:
		if answer[0] == statusMore {
			return announcedRemainder
		}
	}
	long := c.op == opISOOutput && (c.count == 0 || c.count > maxOutputData)
	switch {
	case !long || answer[0] != statusOK || len(answer)-1 < maxOutputData || len(answer)-1 > maxPart:
		return noRemainder
	case bytes.HasSuffix(answer, success):
		return possibleRemainder
	}
	return impliedRemainder
}
