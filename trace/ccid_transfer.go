package trace

import (
	"math/bits"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// chainState says whose APDU is being sent in parts at extended APDU level (CCID 1.1, 6.1.4).
type chainState struct{ command, response bool }

// speaksBlocks reports whether the host runs T=1 itself.
func (c *card) speaksBlocks() bool {
	return c.protocol == T1 && (c.blocks.seen || c.reader.link.Exchange == ccid.TPDULevel)
}

// transferCommand takes the card traffic in an XfrBlock, and returns the message's secrets.
func (c *card) transferCommand(e *Event, m *ccid.Message) decode.Mask {
	start, end := 0, len(m.Data)
	var mask decode.Mask
	switch c.classify(e, m) {
	case ppsContent:
		c.ppsRequest(e, m.Data)
	case blockContent:
		mask = c.takeBlock(e, m.Data)
	case characterContent:
		start, end, mask = c.characters(e, m.Data)
	default:
		mask = c.chainedCommand(e, m.Data, c.chainOf(m))
	}
	e.place(ccid.HeaderSize+start, ccid.HeaderSize+end, nil)
	return withExcess(mask.Move(0, len(m.Data), ccid.HeaderSize), m)
}

// withExcess hides what follows a message that ends in a secret, since dwLength may be what is wrong.
func withExcess(mask decode.Mask, m *ccid.Message) decode.Mask {
	if end := ccid.HeaderSize + len(m.Data); end < len(m.Raw) && mask.Hides(end-1) {
		return mask.With(end, len(m.Raw))
	}
	return mask
}

// transferAnswer takes the card traffic in a DataBlock, and returns the message's secrets.
func (c *card) transferAnswer(e *Event, m *ccid.Message) decode.Mask {
	s := &c.ccid
	start, end := 0, len(m.Data)
	var mask decode.Mask
	switch {
	case s.sent == ppsContent:
		c.ppsAnswer(e, m.Data)
	case s.kind == ccid.Secure:
		mask = c.secureAnswer(e, m.Data)
	case c.reader.link.Exchange == ccid.CharacterLevel:
		start, end, mask = c.characters(e, m.Data)
	case s.sent == blockContent && e.short:
		mask = c.doubtfulSecrets(e.Dir, m.Data)
		c.loseBlock(e, "the answer was cut short")
	case s.sent == blockContent:
		mask = c.takeBlock(e, m.Data)
	default:
		mask = c.chainedResponse(e, m.Data, c.chainOf(m))
	}
	e.place(ccid.HeaderSize+start, ccid.HeaderSize+end, nil)
	return withExcess(mask.Move(0, len(m.Data), ccid.HeaderSize), m)
}

// secureAnswer takes the card's answer to a PIN, or a status word that the reader made up.
func (c *card) secureAnswer(e *Event, data []byte) decode.Mask {
	blocks := c.ccid.sent == blockContent
	switch {
	case blocks && len(data) > 2:
		return c.takeBlock(e, data)
	case blocks:
		c.keypadFailed(e, false)
	case c.protocol != T0 && len(data) > 2 && iso7816.ParseBlock(data).Damage == iso7816.Undamaged:
		// Only now is it clear that the reader built a block, which the sequence has missed.
		c.t1.Forget()
		c.reader.learnLevel(ccid.TPDULevel, FromTraffic)
		return c.takeBlock(e, data)
	}
	e.content = apduContent
	return c.takeResponse(e, fragment{data: data, last: true, cut: e.cut()})
}

// chainOf ignores a field that is reserved at TPDU level, where some readers leave it dirty.
func (c *card) chainOf(m *ccid.Message) ccid.Chain {
	if c.reader.link.Exchange == ccid.TPDULevel {
		return ccid.ChainWhole
	}
	return m.Chain()
}

// chainedCommand takes an APDU, or a part of one, or a request for more of the response.
func (c *card) chainedCommand(e *Event, data []byte, chain ccid.Chain) decode.Mask {
	s, x := &c.ccid.chain, &c.exchange
	complain := func(message string) {
		if c.used && !c.reader.explained {
			e.Findings.Add("ccid.chaining", decode.Host, "%s", message)
		}
	}
	if swapped := ccid.Chain(bits.ReverseBytes16(uint16(chain))); !chain.Valid() && swapped.Valid() {
		e.Findings.Add("ccid.chaining", decode.Host, "wLevelParameter is little-endian: expected %04X, saw %04X", uint16(swapped), uint16(chain))
		chain = swapped
	} else if !chain.Valid() {
		chain = ccid.ChainWhole
	}
	if chain != ccid.ChainWhole {
		c.reader.noteChaining(e)
	}
	continues := chain == ccid.ChainMiddle || chain == ccid.ChainLast
	f := fragment{data: data, last: chain == ccid.ChainWhole || chain == ccid.ChainLast, cut: e.cut()}
	switch {
	case chain == ccid.ChainMore:
		if !s.response {
			complain("the host asks for more of a response, and none is unfinished")
		}
		return nil
	case s.response:
		complain("expected an empty XfrBlock with wLevelParameter 0010 to fetch the rest of the response, saw a new command")
	case s.command && !continues:
		complain("expected the next part of the chained command, saw a new command")
	case continues && !s.command:
		complain("this part continues a command that never began")
	}
	if continues {
		if f.offset = unplaced; s.command {
			f.offset = x.command.next()
		}
	}
	*s = chainState{command: !f.last}
	e.content = apduContent
	return c.takeCommand(e, f)
}

// chainedResponse takes a response, or a part of one, or a request for more of the command.
func (c *card) chainedResponse(e *Event, data []byte, chain ccid.Chain) decode.Mask {
	s, x := &c.ccid.chain, &c.exchange
	if !chain.Valid() {
		chain = ccid.ChainWhole
	} else if chain != ccid.ChainWhole {
		c.reader.noteChaining(e)
	}
	continues := chain == ccid.ChainMiddle || chain == ccid.ChainLast
	switch {
	case s.command && (chain == ccid.ChainMore || len(data) == 0):
		if chain != ccid.ChainMore || len(data) > 0 {
			e.Findings.Add("ccid.chaining", decode.Reader, "expected bChainParameter 10 and no data, saw %02X and %d bytes", byte(chain), len(data))
		}
		return nil
	case s.command:
		e.Findings.Add("ccid.chaining", decode.Reader, "the command is unfinished: expected bChainParameter 10 and no data, saw a response")
	case chain == ccid.ChainMore:
		e.Findings.Add("ccid.chaining", decode.Reader, "the reader asks for more of a command that is complete")
		return nil
	case continues != s.response && x.open:
		e.Findings.Add("ccid.chaining", decode.Reader, "bChainParameter %02X (%s) does not follow from the message before", byte(chain), chain)
	}
	f := fragment{data: data, last: chain == ccid.ChainWhole || chain == ccid.ChainLast, cut: e.cut()}
	if s.response {
		f.offset = len(x.response.Data)
	} else if continues {
		f.offset = unplaced
	}
	*s = chainState{response: !f.last}
	e.content = apduContent
	r := c.reader
	if r.link.Evidence <= FromTraffic && x.open && len(data) > 2+0x100 {
		r.learnLevel(ccid.ExtendedAPDULevel, FromTraffic)
	}
	return c.takeResponse(e, f)
}
