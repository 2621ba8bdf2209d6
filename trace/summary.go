package trace

import (
	"fmt"
	"strconv"
	"sync"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/gbp"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/decode/tlp224"
)

const (
	arrow = " → "
	// previewBytes is how many bytes a summary shows of data that it cannot put into words.
	previewBytes = 8
)

// Summary returns one line of printable text about the event, with secrets masked.
func (e *Event) Summary() string { return string(e.AppendSummary(nil, false)) }

// AppendSummary appends one line of printable text about the event.
func (e *Event) AppendSummary(dst []byte, showSecrets bool) []byte {
	if showSecrets && (len(e.Bytes.Mask) > 0 || len(e.whole.Mask) > 0) {
		plain := *e
		plain.Bytes.Mask, plain.whole.Mask = nil, nil
		return plain.appendSummary(dst)
	}
	return e.appendSummary(dst)
}

func (e *Event) appendSummary(dst []byte) []byte {
	switch {
	case e.IsExchange():
		return e.appendExchange(dst)
	case e.Kind == Noise:
		return appendBytes(append(dst, "no frame: "...), e.Bytes)
	case e.Kind == Echo:
		return strconv.AppendInt(append(dst, "echo of "...), int64(e.Pair), 10)
	case len(e.Bytes.Data) == 0 && e.text != "":
		return append(dst, e.text...)
	}
	dst = e.appendMessage(dst)
	if e.text != "" {
		dst = append(append(dst, ": "...), e.text...)
	}
	if e.Missing != 0 {
		dst = append(dst, " (cut by the capture)"...)
	}
	return dst
}

func appendBytes(dst []byte, b decode.Bytes) []byte {
	if dst = decode.AppendCount(dst, len(b.Data), "byte"); len(b.Data) == 0 {
		return dst
	}
	return b.AppendPreview(append(dst, ' '), previewBytes)
}

func appendBrief(dst []byte, step *iso7816.T1Step) []byte {
	if brief := step.Action.Brief(); brief != "" {
		return append(append(dst, ": "...), brief...)
	}
	return dst
}

func (e *Event) appendMessage(dst []byte) []byte {
	switch {
	case e.repeat && e.body == gemcoreBody && e.T1.Action == 0:
		if dst = append(dst, e.call.Name()...); e.Dir == decode.FromReader {
			dst = append(dst, " answer"...)
		}
		return append(dst, " sent again"...)
	case e.content != noContent && e.content != characterContent && !e.repeat && !e.asksForPIN():
		return e.appendContent(dst)
	case e.content == characterContent && e.Dir == decode.FromReader:
		return e.cardBytes().AppendPreview(append(dst, "protocol bytes "...), previewBytes)
	case e.body != noBody:
		return e.appendBody(dst, e.Unframed(), e.Dir, e.peer)
	case e.framing == gbpFraming:
		var b gbp.Block
		b.Parse(e.Bytes.Data, e.Missing != 0)
		return appendBrief(b.AppendSummary(dst), &e.GBP)
	case e.framing == tlpFraming:
		return tlp224.Parse(e.Bytes.Data, nil).AppendSummary(dst)
	case e.framing == serialFraming:
		return ccid.AppendSerialSummary(dst, e.Bytes.Data)
	}
	return appendBytes(dst, e.Bytes)
}

// asksForPIN reports whether the message's APDU is only a pinpad's template.
func (e *Event) asksForPIN() bool {
	return e.Dir == decode.FromHost && (e.body == controlBody || e.body == ccidBody && e.cardAt > ccid.HeaderSize)
}

// appendBody tells a message between host and reader. command is what an answer answers.
func (e *Event) appendBody(dst []byte, message decode.Bytes, dir decode.Direction, command []byte) []byte {
	switch e.body {
	case interruptBody:
		return ccid.AppendInterruptSummary(dst, message.Data)
	case descriptorBody:
		return ccid.AppendDescriptorSummary(dst, message.Data)
	case controlBody:
		return e.controlOf(message.Data, dir, command).AppendSummary(dst, dir, message.Mask)
	case requestBody:
		var q ccid.Request
		q.Parse(message.Data, e.iccd)
		return q.AppendSummary(dst)
	case gemcoreBody:
		if dir == decode.FromHost {
			return e.call.AppendCommand(dst, message)
		}
		return e.call.AppendAnswer(dst, command, message)
	}
	var m ccid.Message
	if !m.Parse(message.Data) {
		return appendBytes(append(dst, "incomplete message: "...), message)
	}
	return m.AppendSummary(dst, e.ccidContext(command), message.Mask)
}

func (e *Event) appendContent(dst []byte) []byte {
	if e.content == blockContent {
		block := e.cardBytes()
		if e.splitBlock {
			block = e.block()
		}
		var b iso7816.Block
		if e.T1.Action == iso7816.T1Damaged {
			e.parseBlock(&b, block.Data)
		} else {
			// Its check code is known to be right, and is not worked out again.
			b.Parse(block.Data, true)
		}
		if dst = b.AppendSummary(dst); e.part == noPart {
			return appendBrief(dst, &e.T1)
		}
		return e.appendAPDU(append(dst, ' '), block.Slice(iso7816.BlockPrologue, iso7816.BlockPrologue+len(b.INF)))
	}
	card := e.cardBytes()
	if e.content == apduContent {
		return e.appendAPDU(dst, card)
	}
	if len(e.whole.Data) > 0 {
		card = e.whole
	}
	switch {
	case e.content == atrContent:
		return iso7816.ParseATR(card.Data).AppendSummary(append(dst, "ATR "...))
	case e.Dir == decode.FromHost:
		return iso7816.ParsePPS(card.Data).AppendSummary(append(dst, "PPS request "...))
	}
	return iso7816.ParsePPS(card.Data).AppendSummary(append(dst, "PPS answer "...))
}

// appendAPDU tells the part of an APDU that a message holds.
func (e *Event) appendAPDU(dst []byte, fragment decode.Bytes) []byte {
	command := e.Dir == decode.FromHost
	switch {
	case e.part == lastPart && command:
		return append(e.app.AppendCommand(dst, e.whole), " (reassembled)"...)
	case e.part == lastPart:
		return append(e.app.AppendResponse(dst, e.whole), " (reassembled)"...)
	case e.part == wholePart && !command:
		return e.app.AppendResponse(dst, fragment)
	case e.part == wholePart:
		return e.app.AppendCommand(dst, fragment)
	case e.part == firstPart && command && e.Missing != 0:
		return e.app.AppendPartialCommand(dst, fragment)
	case e.part == firstPart && command:
		return append(e.app.AppendPartialCommand(dst, fragment), " (first part)"...)
	case command:
		dst = append(dst, "command goes on, "...)
	case e.part == firstPart:
		dst = append(dst, "response begins, "...)
	default:
		dst = append(dst, "response goes on, "...)
	}
	return appendBytes(dst, fragment)
}

func (e *Event) appendExchange(dst []byte) []byte {
	command, answer := e.Bytes.Slice(0, int(e.split)), e.Bytes.Slice(int(e.split), len(e.Bytes.Data))
	switch {
	case e.content == atrContent:
		return iso7816.ParseATR(answer.Data).AppendSummary(append(dst, "ATR "...))
	case e.body != noBody:
		dst = e.appendBody(dst, command, decode.FromHost, nil)
	case len(command.Data) == 0:
		dst = append(dst, "command not captured"...)
	case e.content == ppsContent:
		dst = iso7816.ParsePPS(command.Data).AppendSummary(append(dst, "PPS "...))
	case e.short:
		dst = e.app.AppendPartialCommand(dst, command)
	default:
		dst = e.app.AppendCommand(dst, command)
	}
	switch {
	case len(answer.Data) == 0 && e.text != "":
		return append(append(dst, arrow...), e.text...)
	case e.content == ppsContent && string(answer.Data) == string(command.Data):
		return append(dst, arrow+"accepted"...)
	case e.content == ppsContent:
		return iso7816.ParsePPS(answer.Data).AppendSummary(append(dst, arrow...))
	case e.content != apduContent && len(answer.Data) == 0:
		return dst
	case e.content != apduContent:
		return e.appendBody(append(dst, arrow...), answer, decode.FromReader, command.Data)
	case e.part == wholePart:
		dst = e.app.AppendResponse(append(dst, arrow...), answer)
	default:
		if dst = appendBytes(append(dst, arrow...), answer); e.text != "" {
			return append(append(dst, ", then "...), e.text...)
		}
	}
	if e.Kind == Partial {
		dst = append(dst, " (incomplete in the trace)"...)
	}
	return dst
}

// Name returns what an exchange is, without its parameters: "SELECT", "INS 5A", "ATR", "IccPowerOff".
// Like exchanges have like names. For other events it is the kind.
func (e *Event) Name() string {
	command := e.Command().Data
	switch {
	case e.Kind == ATR:
		return "ATR"
	case e.Kind == PPS:
		return "PPS"
	case !e.IsExchange():
	case e.body == gemcoreBody:
		return e.call.Name()
	case e.content == apduContent && e.app.Name() != "":
		return e.app.Name()
	case e.content == apduContent && len(command) > 1:
		return instructionNames()[command[1]]
	case e.Kind != ReaderCommand:
	case e.body == requestBody:
		return ccid.RequestKind(command[1]).String()
	case e.body == controlBody:
		return "SCardControl"
	case ccid.Type(command[0]) == ccid.Escape && e.vendor.Escape(command[ccid.HeaderSize:]).Name != "":
		return "Escape " + e.vendor.Escape(command[ccid.HeaderSize:]).Name
	default:
		return ccid.Type(command[0]).String()
	}
	return e.Kind.String()
}

// instructionNames spare Name an allocation for each unknown instruction.
var instructionNames = sync.OnceValue(func() *[256]string {
	var names [256]string
	for ins := range names {
		names[ins] = fmt.Sprintf("INS %02X", ins)
	}
	return &names
})
