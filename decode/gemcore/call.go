package gemcore

import (
	"bytes"

	"github.com/ccidscope/ccidscope/decode/internal/dissect"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// Call says which command a message is, with the state that decided its meaning.
// The zero Call describes an answer whose command was not captured.
type Call struct {
	op   op
	code byte
	slot uint8
	card cardType
	// tlp is whether the reader pads ATRs.
	tlp setting
	// tail counts the bytes of this command that were sent ahead of it.
	tail uint8
	// cut is set on the head of a long command, whether or not its tail was seen.
	cut bool
	// key is the parameter that the answer's meaning depends on: CFG for a power-up, the new card
	// type, the type of the reader's memory, or the INS of a memory card or an 8051 program.
	key byte
	// count is the LN of a read.
	count uint8
	// address is in the reader's memory, or A1 and A2 of a memory card or an 8051 program.
	address uint16
}

// Identify says which command a message is without changing the state,
// as a damaged or repeated block needs.
func (r *Reader) Identify(message []byte) Call {
	if len(message) == 0 {
		return Call{op: opEmpty}
	}
	c := Call{op: opsByCode[message[0]], code: message[0], tlp: r.tlp}
	params := message[1:]
	switch formats[c.op].area {
	case noArea:
		c.op = opUnknown
	case configArea:
		if c.op == opRunApplication && len(params) >= 3 && params[2] == 0 {
			c.op = opRestart
		}
	case memoryArea:
		c.identifyMemory(params)
	case cardArea:
		r.addressCard(&c)
		c.identifyCard(params)
		if c.op == opSelectCard && len(params) > 1 && isAuxiliary(params[1]) {
			c.slot, c.card = params[1], r.types[params[1]]
		}
	case exchangeArea:
		r.addressCard(&c)
		c.identifyExchange(params)
		if r.transfer.tailFor(c) {
			c.tail, c.cut = r.transfer.tail, true
		}
	}
	return c
}

func (r *Reader) addressCard(c *Call) {
	if c.code&^operationBits == auxiliaryModule {
		c.slot = max(r.auxiliary, 1)
	}
	c.card = r.types[c.slot]
}

func (c *Call) identifyCard(params []byte) {
	c.key = dissect.ByteAt(params, 0)
	switch {
	case isROS(c.code), c.op == opPowerDown:
	case c.op == opPowerUp:
		c.op = powerUpVariant(c.card, params)
	case len(params) == 0:
		c.op = opCardStatus
	case c.op == opDefineType && c.key == 0 && len(params) == 1:
		c.op = opDirectory
	case c.op == opDefineType && c.key == 0:
		c.op, c.key = opOperatingMode, params[1]
	}
}

// powerUpVariant tells apart the five commands that share codes 12 and 1A.
func powerUpVariant(card cardType, params []byte) op {
	switch {
	case len(params) == 0 || card.memory():
		return opPowerUp
	case card.transparent():
		return opBlockParameters
	case params[0]&0xF0 == 0xF0:
		return opPPS
	case params[0]&0xE0 == 0x40:
		return opCardParameters
	case params[0] == 0x08:
		return opIFSD
	}
	return opPowerUp
}

// continuation stands in place of CLA, INS, P1 and P2 in the second command of a long transfer.
var continuation = []byte{0xFF, 0xFF, 0xFF, 0xFF}

func (c *Call) identifyExchange(params []byte) {
	if c.card == 0 && (c.op == opExchangeAPDU && looksLikeBlock(params) || c.op == opISOOutput && len(params) == 0 && !isROS(c.code)) {
		c.card = transparentCard
	}
	continues := bytes.HasPrefix(params, continuation)
	switch {
	case c.op == opProgram:
	case c.card.transparent():
		c.op = transparentVariant(c.op)
	case c.card.memory():
	case continues && (c.op == opISOOutput || c.op == opExchangeAPDU && len(params) <= headerSize):
		c.op = opFetch
	case continues:
		c.op = opTail
	case c.op == opISOInput:
		c.cut = len(params) == headerSize+maxInputData && params[4] > maxInputData
	case c.op == opExchangeAPDU:
		c.cut = len(params) == maxPart && headerSize+int(params[4]) > maxPart
	}
	if c.op == opExchangeBlock {
		c.cut = len(params) == maxPart && iso7816.BlockPrologue+int(params[2]) >= maxPart
	}
	if c.op == opISOOutput {
		c.count = dissect.ByteAt(params, 4)
	}
	// An unknown type may be a memory card, whose codes must stay hidden.
	if c.op == opProgram || c.card.memory() || c.card == 0 && c.op != opTail {
		c.key, c.address = dissect.ByteAt(params, 1), uint16(dissect.ByteAt(params, 2))<<8|uint16(dissect.ByteAt(params, 3))
	}
}

// transparentVariant returns what the code of an exchange stands for in transparent mode.
func transparentVariant(usual op) op {
	switch usual {
	case opISOOutput:
		return opFetch
	case opISOInput:
		return opTail
	}
	return opExchangeBlock
}

// looksLikeBlock recognises transparent mode in a trace that began after the card type was set:
// the bytes are an undamaged T=1 block with NAD 00.
func looksLikeBlock(data []byte) bool {
	// The quick test spares nearly every APDU a checksum.
	if check := len(data) - iso7816.BlockPrologue - int(dissect.ByteAt(data, 2)); check < 1 || check > 2 || data[0] != 0 {
		return false
	}
	block := iso7816.ParseBlock(data)
	// An I-block of under four bytes is too easily a short APDU whose last byte happens to fit.
	return block.Damage == iso7816.Undamaged && (block.PCB.Type() != iso7816.IBlock || block.LEN >= iso7816.HeaderLength)
}

// Name returns the command's name, such as "Power Up".
func (c Call) Name() string {
	if c.memoryCard() {
		if name := c.instruction(); name != "" {
			return name
		}
	}
	return formats[c.op].name
}

// Known reports whether the manual has this command.
func (c Call) Known() bool { return c.op > opUnknown }

// Slot returns 0 for the main card and for the reader itself, and 1 to 8 for an auxiliary card.
// Until the trace shows which auxiliary card is selected, that is the default one, 1.
func (c Call) Slot() int { return int(c.slot) }

// Polling reports whether this is a status request, which drivers repeat to notice card movements.
func (c Call) Polling() bool { return c.op == opCardStatus }

// ExpectsAnswer is false for Set Delay and Restart. An answer that comes all the same can be described.
func (c Call) ExpectsAnswer() bool { return c.op != opSetDelay && c.op != opRestart }

// PowersUp reports whether the command resets the card and asks for its ATR.
func (c Call) PowersUp() bool { return c.op == opPowerUp }

// PowersDown reports whether the command, if it succeeds, leaves the slot's card without power.
// Changing the card type does, unless it only enters or leaves transparent mode.
func (c Call) PowersDown() bool {
	switch c.op {
	case opPowerDown, opHalt, opRestart, opRunApplication:
		return true
	case opDefineType, opSelectCard:
		return c.card != 0 && c.card.managed() != cardType(c.key).managed()
	}
	return false
}

// memoryCard reports whether this is an instruction for a memory card, in the shape of an APDU.
func (c Call) memoryCard() bool {
	return c.card.memory() && (c.op == opISOOutput || c.op == opISOInput || c.op == opExchangeAPDU)
}

// usesCardInterface reports whether the command goes to a card module, which ends any long transfer it is no part of.
func (c Call) usesCardInterface() bool {
	return formats[c.op].area == cardArea || formats[c.op].area == exchangeArea
}
