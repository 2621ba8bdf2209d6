package gemcore

import (
	"bytes"
	"math"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

// CommandSecrets marks the codes in a command: those of a memory card, whether presented, written
// or handed to an 8051 program, and those that protect the reader's memory. The secrets in
// the APDUs of a microprocessor card are not marked.
func (c Call) CommandSecrets(message []byte) decode.Mask {
	switch c.op {
	case opWriteMemory:
		start := 1 + c.locationSize() + 1
		return placeAt(c.protectionCodes(), int(c.address), start, len(message))
	case opProgram:
		return c.programSecrets(message)
	case opISOInput, opExchangeAPDU:
		if c.key == insPresentCode && c.card.memory() {
			return decode.Mask(nil).With(1+headerSize, len(message))
		}
		if c.key == insWrite {
			return c.storedCodes(1+headerSize, len(message))
		}
	}
	return nil
}

// AnswerSecrets marks the key that was pressed, and the codes that are read back from
// a memory card or from the reader's memory.
func (c Call) AnswerSecrets(answer []byte) decode.Mask {
	switch c.op {
	case opReadKey:
		return decode.Mask(nil).With(1, len(answer))
	case opReadMemory:
		return placeAt(c.protectionCodes(), int(c.address), 1, len(answer))
	case opISOOutput, opExchangeAPDU, opProgram:
		if c.key != insRead {
			return nil
		}
		// An answer that was cut short ends in data, not in a status word.
		end := len(answer)
		if bytes.HasSuffix(answer, success) || dissect.ByteAt(answer, 0) == statusNot9000 {
			end -= len(success)
		}
		return c.storedCodes(1, end)
	}
	return nil
}

// These cards keep their codes in the memory that ordinary reads and writes reach. The GPM416 and GPM896
// addresses are those of the manual's Present instructions; an SLE4428 has its code in the last two bytes.
var (
	gpm416Codes = decode.Mask{{Start: 0x08, End: 0x0C}, {Start: 0x28, End: 0x2C}, {Start: 0x36, End: 0x3C}, {Start: 0x5C, End: 0x60}}
	gpm8kCodes  = decode.Mask{{Start: 0x3FE, End: 0x400}}
	wholeArea   = decode.Mask{{Start: 0, End: math.MaxInt32}}
)

// storedCodes marks the codes among the bytes from start to end that are read from a memory card or written to it.
// ISO 7816-4 reserves P1 = C0 for these instructions, so it means the security area even if the card type is unknown.
func (c Call) storedCodes(start, end int) decode.Mask {
	switch {
	case c.a1() == securityArea && c.card != gfm2k:
		return placeAt(wholeArea, 0, start, end)
	case c.card == gpm416:
		return placeAt(gpm416Codes, int(c.address&0xFF), start, end)
	case c.card == gpm8k:
		return placeAt(gpm8kCodes, int(c.address), start, end)
	}
	return nil
}

// placeAt carries a mask over a memory to a message whose bytes from start to end lie at address.
func placeAt(memory decode.Mask, address, start, end int) decode.Mask {
	return memory.Move(address, address+end-start, start)
}

// programSecrets hides a program's input unless it is marked as a plain read or write:
// the reader ignores INS, so any other value may go with a code.
func (c Call) programSecrets(message []byte) decode.Mask {
	const insUpdate = 0xD6
	if (c.key == insRead || c.key == insWrite || c.key == insUpdate) && c.a1() != securityArea {
		return nil
	}
	p := parseProgram(message)
	if c.key == insPresentCode && p.input.Start == p.input.End {
		// Without input, the code can only be in the instructions.
		return decode.Mask(nil).With(p.code.Start, len(message))
	}
	return decode.Mask(nil).With(p.input.Start, p.input.End)
}
