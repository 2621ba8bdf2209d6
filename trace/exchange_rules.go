package trace

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

const (
	getResponse = 0xC0
	gsmClass    = 0xA0
	// badPINStructure is how a pinpad refuses a request in PC/SC part 10.
	badPINStructure = 0x6B80
	// loopRepeats is how often the same command may get the same 61XX or 6CXX before it is a loop.
	loopRepeats = 4
)

// followUp is what the last status word asks of the next command (ISO 7816-3, 12.2).
type followUp struct {
	sw iso7816.StatusWord
	// n is the message that brought sw.
	n      int
	header [iso7816.HeaderLength]byte
	// repeats counts the exchanges in a row with that header and sw that brought no data.
	repeats int
}

// checkCommand holds a whole command against ISO 7816 and against the previous status word.
func (c *card) checkCommand(e *Event) {
	x := &c.exchange
	command := iso7816.ParseCommand(x.command.Data)
	if command.Case == iso7816.Malformed && !c.inStep && e.content == blockContent {
		x.command.lossy, e.part = true, middlePart
		e.noteJoinedChain()
		return
	}
	command.Check(&e.Findings)
	if c.protocol == T0 && len(c.atr) > 0 && !iso7816.ParseATR(c.atr).Contactless() {
		command.CheckT0(&e.Findings)
	}

	due, first := &c.followUp, len(e.Findings)
	switch sw1 := due.sw.SW1(); {
	case due.repeats > 1 || c.reader.explained:
	case sw1 == 0x61 && command.INS != getResponse && !c.sameHeader():
		e.Findings.Add("t0.unfetched", decode.Host, "the card offered %d bytes with %04X: expected GET RESPONSE, saw INS %02X", due.sw.Available(), uint16(due.sw), command.INS)
	case sw1 == 0x6C && !c.sameHeader():
		// A host that scans records or files goes on to the next, and loses nothing that it wanted.
		severity := decode.Warning
		if command.INS == due.header[1] {
			severity = decode.Note
		}
		e.Findings.AddAs(severity, "t0.unretried", decode.Host, "the card asked with %04X for the command again with Le %d, and the host sent another", uint16(due.sw), due.sw.Available())
	}
	about(e.Findings[first:], due.n)
}

// about makes findings concern an earlier message than the one that revealed them.
func about(findings decode.Findings, n int) {
	for i := range findings {
		findings[i].N = n
	}
}

func (c *card) sameHeader() bool {
	command := c.exchange.command.Data
	return len(command) >= iso7816.HeaderLength && [iso7816.HeaderLength]byte(command) == c.followUp.header
}

// checkResponse holds a whole response against its command.
func (c *card) checkResponse(e *Event) {
	x := &c.exchange
	previous, same := c.followUp, c.sameHeader()
	c.followUp = followUp{}
	data, sw, ok := iso7816.SplitResponse(x.response.Data)
	switch {
	case !ok && len(data) == 1 && len(x.command.Data) > 0 && iso7816.Class(x.command.Data[0]) == iso7816.ReaderClass:
		// A reader may answer its own commands with a bare byte.
		return
	case !ok:
		hint := ""
		if c.misaddressed() {
			hint = "; " + storageCardHint
		}
		e.Findings.Add("apdu.no-status", c.responder(), "expected a response that ends in a status word, saw success with %s%s", decode.AppendCount(nil, len(data), "byte"), hint)
		return
	case !x.app.HasStatusWord(x.response.Data) || x.command.lossy && len(x.command.Data) == 0:
		return
	case !sw.Valid():
		if len(x.response.Mask) == 0 && len(x.command.Data) > 0 && iso7816.Class(x.command.Data[0]) != iso7816.ReaderClass {
			e.Findings.Add("apdu.status", decode.UnknownSide, "expected a status word 6XXX or 9XXX, and the response ends in %04X", uint16(sw))
		}
		return
	case x.keypad.body != noBody && sw == badPINStructure:
		e.Findings.AddAs(decode.Warning, "ccid.failed", decode.Host, "the reader refuses the PIN structure with 6B80, and does not say which field")
		return
	case x.keypad.body != noBody || !x.command.whole():
		return
	}
	command := iso7816.ParseCommand(x.command.Data)
	switch sw1 := sw.SW1(); {
	case command.Case == iso7816.Malformed:
	case sw1 == 0x61 || sw1 == 0x6C:
		c.followUp = followUp{sw: sw, n: e.N, header: [iso7816.HeaderLength]byte(x.command.Data), repeats: 1}
		if same && previous.sw == sw && len(data) == 0 {
			if c.followUp.repeats = previous.repeats + 1; c.followUp.repeats == loopRepeats {
				e.Findings.Add("t0.loop", decode.UnknownSide, "the same command has got %04X and no data %d times in a row", uint16(sw), loopRepeats)
			}
		}
	case sw1 >= 0x63 && sw1 <= 0x6F, command.CLA == gsmClass && (sw1 == 0x94 || sw1 == 0x98):
		c.noteRefusal(e, command, sw)
	}
	plain := command.SecureMessaging() == iso7816.NoSM && iso7816.Class(command.CLA).Interindustry()
	if plain && command.Ne > 0 && len(data) > command.Ne {
		// A reader that fetches 61XX by itself may rightly return more than the 256 of Le 00.
		severity := decode.Warning
		if command.Ne == 256 {
			severity = decode.Note
		}
		e.Findings.AddAs(severity, "apdu.overlong", c.responder(), "Le allows %d bytes, and the response has %d", command.Ne, len(data))
	}
}

const storageCardHint = "the ATR is that of a storage card, which takes class FF commands only"

// misaddressed reports whether the open command is one for a processor, sent to a card that has none.
func (c *card) misaddressed() bool {
	command := c.exchange.command.Data
	return len(command) > 0 && iso7816.Class(command[0]) != iso7816.ReaderClass && len(c.atr) > 0 && iso7816.ParseATR(c.atr).StorageCard()
}

// responder is who made the response that the host got: at APDU level the reader has had a hand in it.
func (c *card) responder() decode.Side {
	if c.speaksBlocks() {
		return decode.Card
	}
	return decode.Reader
}

func (c *card) noteRefusal(e *Event, command iso7816.Command, sw iso7816.StatusWord) {
	x := &c.exchange
	name, side, hint := x.app.Name(), decode.Card, "the reader and the driver are not at fault"
	if name == "" {
		name = "the command"
	}
	switch {
	case iso7816.Class(command.CLA) == iso7816.ReaderClass:
		side, hint = decode.Reader, "class FF is for the reader, and the transport is not at fault"
	case sw == 0x6700 && command.Extended():
		side, hint = decode.UnknownSide, "the card or the reader may lack extended lengths"
	case command.Chained() && (sw == 0x6883 || sw == 0x6884):
		hint = "a host often chains commands for want of extended lengths"
	case c.misaddressed():
		side, hint = decode.Host, storageCardHint
	}
	status := decode.Bytes{Data: x.response.Data[len(x.response.Data)-2:]}
	e.Findings.Add("apdu.refused", side, "%s is answered %s; %s", name, x.app.AppendResponse(nil, status), hint)
}
