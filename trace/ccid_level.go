package trace

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// classify works out what an XfrBlock holds, and learns the exchange level from it.
func (c *card) classify(e *Event, m *ccid.Message) content {
	r, data := c.reader, m.Data
	level, fixed := r.link.Exchange, r.link.Evidence == FromOption
	shaped := blockShaped(data, int(m.Length))
	if shaped && level == ccid.TPDULevel && c.protocol == T1 {
		return blockContent
	}
	if level == ccid.UnknownLevel && expectsCharacters(m) {
		level = ccid.CharacterLevel
		r.learnLevel(level, FromTraffic)
	}
	switch apdus := level >= ccid.ShortAPDULevel; {
	case !apdus && c.looksLikePPS(data):
		if level == ccid.UnknownLevel {
			r.learnLevel(ccid.TPDULevel, FromTraffic)
		}
		return ppsContent
	case level == ccid.CharacterLevel:
		if shaped && len(c.atr) == 0 && decode.XOR(data) == 0 {
			c.setProtocol(1)
		}
		return characterContent
	case shaped && !(apdus && fixed) && c.ccid.chain == (chainState{}) && c.looksLikeBlock(e, data, apdus):
		if level != ccid.TPDULevel {
			r.reviseLevel(e, ccid.TPDULevel)
		}
		return blockContent
	case c.protocol != T1 || apdus:
	case level == ccid.UnknownLevel:
		r.learnLevel(ccid.ShortAPDULevel, FromTraffic)
	case !fixed && !c.blocks.seen && c.looksLikeAPDU(data):
		r.reviseLevel(e, ccid.ShortAPDULevel)
	default:
		return blockContent
	}
	return apduContent
}

// blockShaped reports whether data, of which there should be size bytes, has a block's PCB and LEN.
func blockShaped(data []byte, size int) bool {
	if len(data) < iso7816.BlockPrologue || !iso7816.PCB(data[1]).Defined() {
		return false
	}
	edc := size - iso7816.BlockPrologue - int(data[2])
	return edc == 1 || edc == 2
}

// looksLikeBlock decides on data that is block-shaped, where T=1 at TPDU level is not yet established.
func (c *card) looksLikeBlock(e *Event, data []byte, apduLevel bool) bool {
	if c.reader.d.options.Protocol == T0 || len(c.atr) > 0 && c.protocol != T1 && !iso7816.ParseATR(c.atr).Offers(1) {
		return false
	}
	var b iso7816.Block
	b.Parse(data, e.cut())
	if apduLevel {
		// A case 1 APDU can pass for an empty block, and an established level is not given up for that.
		return b.Damage == iso7816.Undamaged && b.LEN > 0 && !e.cut()
	}
	return b.Damage == iso7816.Undamaged && !e.cut() || b.NAD == 0 && !c.looksLikeAPDU(data)
}

func (c *card) looksLikeAPDU(data []byte) bool {
	command := iso7816.ParseCommand(data)
	// An I-block's PCB reads as INS 00, 20, 40 or 60.
	return command.Case != iso7816.Malformed && (command.INS&^0x60 != 0 || c.session.Context(data).Name() != "")
}

// looksLikePPS tells a PPS from a class FF command to the reader, which begins with the same byte.
func (c *card) looksLikePPS(data []byte) bool {
	if c.used || !iso7816.IsPPS(data) {
		return false
	}
	return decode.XOR(data) == 0 || len(c.atr) > 0 && !iso7816.ParseATR(c.atr).Contactless() && !iso7816.ParseATR(c.atr).StorageCard()
}

// expectsCharacters reports whether wLevelParameter counts the bytes of the answer rather than marking a chain.
func expectsCharacters(m *ccid.Message) bool {
	switch expected := m.Chain(); {
	case expected == ccid.ChainWhole:
		return false
	case len(m.Data) == 0:
		return expected != ccid.ChainMore
	case len(m.Data) == t0HeaderSize && expected == 1:
		return true
	default:
		return expected == iso7816.BlockPrologue && blockShaped(m.Data, len(m.Data)) ||
			int(expected) == len(m.Data) && iso7816.IsPPS(m.Data)
	}
}
