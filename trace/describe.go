package trace

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/cardapp"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/gbp"
	"github.com/ccidscope/ccidscope/decode/gemcore"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/decode/tlp224"
)

// Describe fills tree with the fields of all the event's layers. Their offsets are into Bytes.
func (e *Event) Describe(tree *decode.Tree) {
	v := tree.Start(e.Bytes)
	switch {
	case e.Kind == Noise:
		v.Rest("noise", 0, "part of no frame")
	case e.IsExchange():
		e.describeExchange(v.Slice(0, int(e.split)), v.From(int(e.split)))
	default:
		message := e.describeFraming(v)
		e.describeBody(message, e.Dir, e.peer)
		if !e.repeat {
			e.describeContent(message.Slice(int(e.cardAt), int(e.cardEnd)))
		}
	}
	tree.Finish()
}

// Unframed returns a frame-level event's message without its transport's framing, and out of TLP224's hex.
func (e *Event) Unframed() decode.Bytes {
	data := e.Bytes.Data
	switch e.framing {
	case serialFraming:
		return e.Bytes.Slice(ccid.SerialHeaderSize, ccid.SerialHeaderSize+len(ccid.SerialMessage(data)))
	case gbpFraming:
		var b gbp.Block
		b.Parse(data, true)
		return e.Bytes.Slice(iso7816.BlockPrologue, iso7816.BlockPrologue+len(b.INF))
	case gemUSBFraming:
		return e.Bytes.Slice(1, 1+len(gemcore.USBFrame(data).Message()))
	case tlpFraming:
		// ACK and LN take two characters each, and so does every byte of the message.
		const header = 4
		message := decode.Bytes{Data: tlp224.Parse(data, nil).Message}
		for _, s := range e.Bytes.Mask.Move(header, header+2*len(message.Data), 0) {
			message.Mask = message.Mask.With(s.Start/2, (s.End+1)/2)
		}
		return message
	}
	return e.Bytes
}

// describeFraming adds the transport's fields, and returns a view of the message inside.
func (e *Event) describeFraming(v decode.View) decode.View {
	data := v.Data()
	switch e.framing {
	case serialFraming:
		return ccid.DescribeSerial(v)
	case gbpFraming:
		var b gbp.Block
		b.Parse(data, e.Missing != 0)
		b.Describe(v, &e.GBP)
		return v.Slice(iso7816.BlockPrologue, iso7816.BlockPrologue+len(b.INF))
	case tlpFraming:
		return tlp224.Parse(data, nil).Describe(v, e.Unframed().Mask)
	case gemUSBFraming:
		return gemcore.USBFrame(data).Describe(v)
	}
	return v
}

func (e *Event) ccidContext(command []byte) ccid.Context {
	return ccid.Context{Vendor: e.vendor, Level: e.Link.Exchange, Command: command}
}

func (e *Event) controlOf(message []byte, dir decode.Direction, command []byte) ccid.Control {
	if dir == decode.FromHost {
		return ccid.Control{Code: e.controlCode, Vendor: e.vendor, Sent: message}
	}
	return ccid.Control{Code: e.controlCode, Vendor: e.vendor, Sent: command, Returned: message}
}

// describeBody adds the fields of a message between host and reader. command is what an answer answers.
func (e *Event) describeBody(v decode.View, dir decode.Direction, command []byte) {
	switch e.body {
	case ccidBody:
		ccid.Describe(v, e.ccidContext(command))
		if link := e.Link; dir == decode.FromHost && e.content != noContent && link.Evidence != NoEvidence {
			v.Slice(0, 0).Word("exchange", link.Exchange.String(), link.Evidence.String())
		}
	case interruptBody:
		ccid.DescribeInterrupt(v)
	case descriptorBody:
		ccid.DescribeDescriptors(v)
	case requestBody:
		var q ccid.Request
		if q.Parse(v.Data(), e.iccd) {
			q.Describe(v)
		}
	case controlBody:
		e.controlOf(v.Data(), dir, command).Describe(v, dir)
	case gemcoreBody:
		if dir == decode.FromHost {
			e.call.DescribeCommand(v)
		} else {
			e.call.DescribeAnswer(v, command)
		}
	}
}

// describeContent adds the layers of the card traffic in a message.
func (e *Event) describeContent(v decode.View) {
	switch e.content {
	case atrContent:
		describeATR(e.reassembled(v))
	case ppsContent:
		v = e.reassembled(v)
		iso7816.ParsePPS(v.Data()).Describe(v)
	case blockContent:
		if e.splitBlock {
			v = v.Reassembled(e.block(), iso7816.BlockPrologue)
		}
		var b iso7816.Block
		e.parseBlock(&b, v.Data())
		e.T1.Describe(b.Describe(v))
		e.describeAPDU(v.Slice(iso7816.BlockPrologue, iso7816.BlockPrologue+len(b.INF)))
	case apduContent:
		e.describeAPDU(v)
	case characterContent:
		for at := 0; at < v.Len() && e.Protocol != T1; at++ {
			v.Code("t0.procedure", at, 1, procedureMeaning(v.Byte(at)))
		}
	}
}

// cardBytes returns the card traffic in the message.
func (e *Event) cardBytes() decode.Bytes {
	if e.framing == tlpFraming {
		return e.Unframed().Slice(int(e.cardAt), int(e.cardEnd))
	}
	header := framingHeaders[e.framing]
	return e.Bytes.Slice(header+int(e.cardAt), header+int(e.cardEnd))
}

// framingHeaders are the sizes of what precedes a message in the binary framings.
var framingHeaders = [...]int{serialFraming: ccid.SerialHeaderSize, gbpFraming: iso7816.BlockPrologue, gemUSBFraming: 1}

// block returns the whole T=1 block that the message holds or ends.
func (e *Event) block() decode.Bytes {
	if e.splitBlock {
		return concat(decode.Bytes{Data: append([]byte(nil), e.prologue[:]...)}, e.cardBytes())
	}
	return e.cardBytes()
}

func (e *Event) reassembled(v decode.View) decode.View {
	if len(e.whole.Data) == 0 {
		return v
	}
	return v.Reassembled(e.whole, int(e.offset))
}

func (e *Event) describeAPDU(v decode.View) {
	switch {
	case e.part == noPart:
	case e.part == middlePart:
		v.Rest("fragment", 0, "part of an APDU")
	case e.Dir == decode.FromHost && e.part == firstPart:
		e.app.DescribePartialCommand(v)
	case e.Dir == decode.FromHost:
		e.app.DescribeCommand(e.reassembled(v))
	case e.part == firstPart:
		e.app.DescribePartialResponse(v)
	default:
		e.app.DescribeResponse(e.reassembled(v))
	}
}

func describeATR(v decode.View) {
	iso7816.ParseATR(v.Data()).Describe(v)
	for _, name := range cardapp.CardNames(v.Data()) {
		v.Slice(0, 0).Word("card", name, "from the card list of pcsc-tools")
	}
}

func (e *Event) describeExchange(command, answer decode.View) {
	if e.body != noBody {
		e.describeBody(command, decode.FromHost, nil)
		if e.Kind != Secure && answer.Len() > 0 {
			e.describeBody(answer, decode.FromReader, command.Data())
		}
	}
	switch e.content {
	case atrContent:
		describeATR(answer)
	case ppsContent:
		for _, v := range [...]decode.View{command, answer} {
			if v.Len() > 0 {
				iso7816.ParsePPS(v.Data()).Describe(v)
			}
		}
	case apduContent:
		if command = command.Slice(int(e.cardAt), int(e.cardEnd)); command.Len() > 0 && e.short {
			e.app.DescribePartialCommand(command)
		} else if command.Len() > 0 {
			e.app.DescribeCommand(command)
		}
		if e.part == wholePart {
			e.app.DescribeResponse(answer)
		} else if answer.Len() > 0 {
			e.app.DescribePartialResponse(answer)
		}
	}
}
