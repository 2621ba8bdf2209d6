package trace

import (
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/cardapp"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/gemcore"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// Level is how far the traffic is reassembled.
type Level uint8

const (
	// FrameLevel has an event for each message on the wire.
	FrameLevel Level = iota
	// APDULevel has an event for each whole exchange.
	APDULevel
	// BothLevels is for [Options]. An exchange then follows the message that ends it.
	BothLevels
)

// Kind says what an event is. Later releases may add kinds.
type Kind uint8

const (
	// Message is a protocol message, at frame level.
	Message Kind = iota
	// Echo is a serial reader's copy of a command, at frame level.
	Echo
	// Noise is bytes that belong to no frame, at frame level.
	Noise
	// USBStatus is a USB transfer that failed or was empty, at frame level.
	USBStatus
	// Descriptor is a reader's USB descriptor, at both levels.
	Descriptor
	// Note has findings and no bytes, at both levels.
	Note
	// APDU is what an application passed to the card and got back. The response is empty if none came.
	APDU
	// Partial is an APDU of which the capture lacks some bytes. It holds what precedes the gaps.
	Partial
	// ATR is a card's answer to reset.
	ATR
	// PPS is a protocol and parameters selection.
	PPS
	// Secure is a PIN entry on the reader's keypad.
	Secure
	// ReaderCommand is a command for the reader itself, with its answer.
	ReaderCommand
	// Notice is what the reader reports unasked, such as a card's removal.
	Notice
)

// String returns the kind as JSON output spells it.
func (k Kind) String() string {
	return [...]string{"message", "echo", "noise", "usb", "descriptor", "note",
		"apdu", "partial", "atr", "pps", "secure", "reader", "notice"}[k]
}

// Protocol is the transmission protocol between reader and card.
type Protocol uint8

// The protocols of ISO 7816-3.
const (
	UnknownProtocol Protocol = iota
	T0
	T1
)

// String returns "T=0", "T=1" or "".
func (p Protocol) String() string { return [...]string{"", "T=0", "T=1"}[p] }

// Event is one row of a timeline. It holds all that is needed to describe it, so it can be
// looked at later or on another goroutine. Its slices are reused once the function that was
// given it returns: keep it in a [Batch].
type Event struct {
	// Link is never nil and never changes. A later event has another if more has been learnt.
	Link *Link
	// Bytes is the message as it was on the wire, or an exchange's command followed by its answer.
	// It prints with secrets masked.
	Bytes    decode.Bytes
	Findings decode.Findings

	// N numbers the frame-level events of an input from 1. An exchange has that of its first message.
	N int
	// Pair is the N of the command that a message answers or echoes, or of an exchange's last
	// message. Otherwise it is 0.
	Pair int
	// Packet or Line is where the event begins in the input. The other is 0.
	Packet, Line int
	// Missing counts the bytes that the capture cut off a message, or is capture.UnknownLength.
	Missing int
	Slot    int

	Time capture.Time
	// Elapsed is the time since the input began, if Time is known.
	Elapsed time.Duration
	// Latency is the time from a command to its answer, if HasLatency is set.
	Latency time.Duration

	// T1 and GBP are the parts that a message plays in those conversations. An Action of 0 means none.
	T1, GBP iso7816.T1Step

	Level      Level
	Kind       Kind
	Dir        decode.Direction
	Protocol   Protocol
	HasLatency bool
	// Polling marks a status request or answer that brought no news.
	Polling bool

	layers
	// peer is the command that a message answers, or a descriptor's setup packet.
	peer []byte
	// whole is the card traffic where the message holds only its last part to arrive, or an altered form.
	whole decode.Bytes
	// text is the summary of an event without bytes, or why an exchange has no answer.
	text string
}

// layers is how an event's bytes are to be read. It holds no pointer.
type layers struct {
	app  cardapp.Context
	call gemcore.Call
	// cardAt and cardEnd place the card traffic in the message. In an exchange, that is the command.
	cardAt, cardEnd int32
	// offset is where the card traffic begins in its APDU.
	offset int32
	// split is where an exchange's answer begins in Bytes, and responseAt where its response does.
	split, responseAt int32
	controlCode       uint32

	framing framing
	body    body
	content content
	part    part
	vendor  ccid.Vendor
	iccd    ccid.Transport
	// prologue is the start of a T=1 block that came in an earlier message, if splitBlock is set.
	prologue   [iso7816.BlockPrologue]byte
	splitBlock bool
	// short is set if the message holds less than it announces, through no fault of the capture.
	// In an exchange, it is set if the command is not whole.
	short bool
	// otherEDC is set on a T=1 block whose check code is not as long as the session's.
	otherEDC bool
	// repeat is set on a copy of a message whose card traffic has been told already.
	repeat bool

	source   capture.Kind
	endpoint uint8
	status   capture.Status
}

// framing is what wraps a message on the wire.
type framing uint8

const (
	unframed framing = iota
	serialFraming
	gbpFraming
	tlpFraming
	gemUSBFraming
)

// body is the protocol of the message between host and reader.
type body uint8

const (
	noBody body = iota
	ccidBody
	interruptBody
	requestBody
	descriptorBody
	gemcoreBody
	controlBody
)

// content is the card traffic in a message.
type content uint8

const (
	noContent content = iota
	atrContent
	ppsContent
	blockContent
	apduContent
	// characterContent is T=0 at character level, or the prologue of a block, with no APDU bytes.
	characterContent
)

// part is how much of an APDU a message holds.
type part uint8

const (
	noPart part = iota
	wholePart
	firstPart
	middlePart
	lastPart
)

// Command returns what the host sent in an exchange: the APDU, a pinpad's APDU template,
// the PPS request, or the whole message of a reader's own command.
func (e *Event) Command() decode.Bytes {
	if !e.IsExchange() {
		return decode.Bytes{}
	}
	return e.Bytes.Slice(int(e.cardAt), int(e.cardEnd))
}

// Response returns the answer to [Event.Command], or an ATR.
func (e *Event) Response() decode.Bytes {
	if !e.IsExchange() {
		return decode.Bytes{}
	}
	return e.Bytes.Slice(int(e.responseAt), len(e.Bytes.Data))
}

// IsExchange reports whether the event has a command and a response, rather than one run of bytes.
func (e *Event) IsExchange() bool { return e.Kind >= APDU && e.Kind <= ReaderCommand }

// StatusWord returns the status word that ends an exchange with the card.
func (e *Event) StatusWord() (iso7816.StatusWord, bool) {
	response := e.Response().Data
	if e.content != apduContent && e.Kind != APDU || e.part == firstPart || !e.app.HasStatusWord(response) {
		return 0, false
	}
	_, sw, ok := iso7816.SplitResponse(response)
	return sw, ok
}

// Application returns what is known of the APDU in the event: its name, the application
// that it is for, and whether its answer is random.
func (e *Event) Application() cardapp.Context { return e.app }

// Proto names the protocol of a frame-level event's bytes, such as "ccid", "gbp" or "apdu".
func (e *Event) Proto() string {
	switch {
	case e.framing == serialFraming && e.body == noBody:
		return "serial"
	case e.framing == gbpFraming:
		return "gbp"
	case e.framing == tlpFraming:
		return "tlp224"
	case e.body != noBody:
		return e.bodyName()
	case e.Kind == USBStatus:
		return "usb"
	}
	return e.contentName()
}

// Layer names the innermost protocol that the event's summary speaks of.
func (e *Event) Layer() string {
	switch {
	case e.Kind == Echo || e.Kind == Noise || e.Kind == Note || e.Kind == Secure:
		return e.Kind.String()
	case e.content != noContent && !e.repeat && !e.asksForPIN():
		return e.contentName()
	case e.body != noBody:
		return e.bodyName()
	}
	return e.Proto()
}

// cut reports whether the end of the message is missing, whoever lost it.
func (e *Event) cut() bool { return e.Missing != 0 || e.short }

func (e *Event) bodyName() string {
	if e.body == requestBody && e.iccd != ccid.BulkTransport {
		return "iccd"
	}
	return [...]string{"", "ccid", "ccid", "ccid", "usb", "gemcore", "pcsc"}[e.body]
}

func (e *Event) contentName() string {
	if e.content == characterContent && e.Protocol == T1 {
		return "t1"
	}
	return [...]string{"", "atr", "pps", "t1", "apdu", "t0"}[e.content]
}
