package layers

import (
	"bytes"
	"slices"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/decode/tlp224"
)

// filler overwrites secrets. It reads as "x" in a dump. FF or 00 would pass for padding, and the copy would be masked otherwise.
const filler = 'x'

// Redacted returns a copy of the bytes with every secret overwritten. Lengths
// stay, and each LRC or CRC is as right or as wrong as it was, so the copy decodes alike.
func (r *Row) Redacted() []byte {
	old := r.Bytes.Data
	redacted := overwritten(r.Bytes)
	if len(r.Bytes.Mask) == 0 || r.Kind.IsExchange() || r.Kind == Noise {
		return redacted
	}
	message := overwritten(r.Unframed())
	if r.Content == BlockContent && !r.cut() {
		r.adjustEDC(message[min(int(r.CardAt), len(message)):min(int(r.CardEnd), len(message))])
	}
	if r.Framing == TLP224Framing {
		// A frame with a character that is no hex digit cannot be respelt, and stays overwritten.
		wire := slices.Clone(old)
		if isHex(old[:len(old)-1]) && tlp224.ReplaceMessage(wire, message) {
			return wire
		}
		return redacted
	}
	copy(redacted[framingHeaders[r.Framing]:], message)
	if r.Missing == 0 && (r.Framing == SerialFraming || r.Framing == GBPFraming) {
		lrc := len(redacted) - 1
		redacted[lrc] = old[lrc] ^ decode.XOR(old[:lrc]) ^ decode.XOR(redacted[:lrc])
	}
	return redacted
}

func isHex(text []byte) bool { return len(bytes.Trim(text, "0123456789ABCDEFabcdef")) == 0 }

func overwritten(b decode.Bytes) []byte {
	data := slices.Clone(b.Data)
	for _, s := range b.Mask.Move(0, len(data), 0) {
		for i := s.Start; i < s.End; i++ {
			data[i] = filler
		}
	}
	return data
}

// adjustEDC sets the LRC or CRC at the end of card, which is the overwritten form of the event's T=1 block.
func (r *Row) adjustEDC(card []byte) {
	block := r.block()
	edc := iso7816.ParseBlock(block.Data).EDC
	if len(block.Mask) == 0 || len(card) < edc.Size() {
		return
	}
	body := len(block.Data) - edc.Size()
	before := edc.Append(nil, block.Data[:body])
	after := edc.Append(nil, overwritten(block)[:body])
	for i := range before {
		card[len(card)-len(before)+i] = block.Data[body+i] ^ before[i] ^ after[i]
	}
}
