package gemcore

import "bytes"

// PayloadKind says what a message carries to or from the card.
type PayloadKind uint8

const (
	// NoPayload is for the reader's own commands, and for a failure.
	NoPayload PayloadKind = iota
	// APDU is a command APDU or its response.
	APDU
	// TPDU is a T=0 command, with its header of five bytes, or its response.
	TPDU
	// Block is a block of transparent mode, which usually is T=1.
	Block
	// Tail is the end of a long command, sent before its head.
	Tail
	// Fetch is a request for more of a response, which holds no bytes, or that further part.
	Fetch
	// ATR is the answer to reset of a microprocessor card. See [Call.CardATR].
	ATR
	// PPS is a request without its PPSS (see [Call.PPSRequest]), or a whole response.
	PPS
	// MemoryCommand is an instruction for a memory card, or its result. It has the shape of an APDU
	// but not the meaning, so this package names and describes it.
	MemoryCommand
	// MemoryATR is what a memory card gives on reset. It does not follow ISO 7816-3.
	MemoryATR
)

// Payload locates card traffic in a message.
type Payload struct {
	Kind       PayloadKind
	Start, End int
	// More is set on a first part: the head of a long command, or a response with more to fetch.
	More bool
}

// In returns the payload's bytes within the message that it came from.
func (p Payload) In(message []byte) []byte { return message[p.Start:p.End] }

func payloadFrom(kind PayloadKind, start int, message []byte) Payload {
	return Payload{Kind: kind, Start: min(start, len(message)), End: len(message)}
}

// exchangeKind is the kind of both payloads of a command that talks to the card.
func (c Call) exchangeKind() PayloadKind {
	if c.memoryCard() {
		return MemoryCommand
	}
	switch c.op {
	case opISOInput, opISOOutput:
		return TPDU
	case opExchangeAPDU:
		return APDU
	case opExchangeBlock:
		return Block
	case opFetch:
		return Fetch
	}
	return NoPayload
}

// CommandPayload says what the command carries to the card.
func (c Call) CommandPayload(message []byte) Payload {
	switch {
	case c.op == opPPS:
		return payloadFrom(PPS, 2, message)
	case c.op == opFetch:
		return payloadFrom(Fetch, len(message), message)
	case c.op == opTail && c.card.transparent():
		return payloadFrom(Tail, 1, message)
	case c.op == opTail:
		return payloadFrom(Tail, 1+headerSize, message)
	case c.exchangeKind() == NoPayload || len(message) < 2:
		return Payload{}
	}
	p := payloadFrom(c.exchangeKind(), 1, message)
	p.More = c.cut
	return p
}

// AnswerPayload says what the answer brings from the card.
func (c Call) AnswerPayload(answer []byte) Payload {
	switch {
	case len(answer) < 2:
		return Payload{}
	case c.op == opPowerUp:
		// An ATR that the reader rejects is returned all the same.
		start := 1
		if hasROSPrefix(c, answer) {
			start += rosPrefixSize
		}
		switch {
		case start == len(answer):
			return Payload{}
		case c.card.memory() || c.card == 0 && bytes.Equal(answer[start:], standInATR):
			return payloadFrom(MemoryATR, start, answer)
		}
		return payloadFrom(ATR, start, answer)
	case c.op == opPPS && answer[1] == ppss:
		return payloadFrom(PPS, 1, answer)
	case c.exchangeKind() == NoPayload || c.Failed(answer):
		return Payload{}
	}
	p := payloadFrom(c.exchangeKind(), 1, answer)
	p.More = c.remainder(answer) != noRemainder
	return p
}
