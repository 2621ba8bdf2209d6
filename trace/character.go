package trace

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

const (
	t0HeaderSize = iso7816.HeaderLength + 1
	t0Null       = 0x60
)

// characterState follows a card at character level, where the host runs the protocol byte by byte.
type characterState struct {
	// left counts the data bytes that P3 still announces, and granted those that the card has called for.
	left, granted int
	inStatus      bool
	// prologue holds the start of the card's T=1 block, which the host reads first to learn its length.
	prologue    [iso7816.BlockPrologue]byte
	hasPrologue bool
}

// characters takes what crosses at character level, and returns where the APDU's bytes lie in data and their secrets.
func (c *card) characters(e *Event, data []byte) (start, end int, mask decode.Mask) {
	e.content = characterContent
	switch {
	case len(data) == 0:
		return 0, 0, nil
	case c.protocol == T1:
		return 0, len(data), c.blockCharacters(e, data)
	case e.Dir == decode.FromHost:
		return 0, len(data), c.hostCharacters(e, data)
	}
	return c.cardCharacters(e, data)
}

func (c *card) blockCharacters(e *Event, data []byte) decode.Mask {
	s := &c.t0
	switch {
	case e.Dir == decode.FromReader && s.hasPrologue:
		e.prologue, e.splitBlock, s.hasPrologue = s.prologue, true, false
		mask := c.takeBlock(e, append(s.prologue[:], data...))
		return mask.Move(iso7816.BlockPrologue, iso7816.BlockPrologue+len(data), 0)
	case e.Dir == decode.FromReader && len(data) == iso7816.BlockPrologue:
		s.prologue, s.hasPrologue = [iso7816.BlockPrologue]byte(data), true
		return nil
	}
	s.hasPrologue = false
	return c.takeBlock(e, data)
}

// hostCharacters takes a T=0 header, or data that the card has called for (ISO 7816-3, 10.3).
func (c *card) hostCharacters(e *Event, data []byte) decode.Mask {
	s := &c.t0
	e.content = apduContent
	if s.granted > 0 && c.exchange.open && len(c.exchange.response.Data) == 0 {
		s.left, s.granted = max(s.left-len(data), 0), max(s.granted-len(data), 0)
		return c.takeCommand(e, fragment{data: data, offset: c.exchange.command.next(), last: s.left == 0, cut: e.cut()})
	}
	*s = characterState{}
	if len(data) == t0HeaderSize {
		s.left = int(data[t0HeaderSize-1]-1) + 1
	}
	// A header alone is a whole command until data follows it.
	return c.takeCommand(e, fragment{data: data, last: true, cut: e.cut()})
}

// cardCharacters tells procedure bytes from data and status.
func (c *card) cardCharacters(e *Event, data []byte) (start, end int, mask decode.Mask) {
	s, x := &c.t0, &c.exchange
	start, end = 0, len(data)
	for at := 0; at < len(data) && x.open && len(x.command.Data) >= t0HeaderSize; {
		size, ins, last := 1, x.command.Data[1], false
		switch next := data[at]; {
		case s.granted > 0:
			size = min(s.granted, len(data)-at)
			s.left, s.granted = s.left-size, s.granted-size
		case s.inStatus:
			s.inStatus, last = false, true
		case next == t0Null:
			at++
			continue
		case next>>4 == 0x6 || next>>4 == 0x9:
			s.inStatus, x.command.ended = true, true
		case next == ins || next == ^ins:
			if s.granted = s.left; next != ins {
				s.granted = min(s.left, 1)
			}
			at++
			continue
		default:
			e.Findings.Add("t0.procedure", decode.Card, "expected a procedure byte (60, %02X, %02X, 6X or 9X), saw %02X", ins, ^ins, next)
			c.fail(e, "bad procedure byte")
			return start, end, mask
		}
		offset := len(x.response.Data)
		e.content, start, end = apduContent, at, at+size
		secrets := c.takeResponse(e, fragment{data: data[start:end], offset: offset, last: last})
		mask, at = append(mask, secrets.Move(0, size, start)...), end
	}
	return start, end, mask
}

// procedureMeaning names a byte that the card sent at character level outside its data.
func procedureMeaning(b byte) string {
	if b == t0Null {
		return "the card needs more time"
	}
	return "acknowledgement"
}
