package trace

import (
	"slices"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// joiner folds the APDUs that make up one logical command, for [Options.Join].
type joiner struct {
	// held is the logical APDU so far, whose status word asks for more.
	held    Event
	holding bool
	// last is the header of the latest command in it.
	last [iso7816.HeaderLength]byte
}

func (j *joiner) add(e *Event, emit func(*Event)) {
	if e.Polling && j.holding {
		// A status poll does not interrupt the card. Emitting it now would put it before the held APDU.
		return
	}
	command := e.Command().Data
	plain := e.Kind == APDU && e.body == noBody && len(command) >= iso7816.HeaderLength
	switch {
	case plain && j.holding && j.fold(e):
	case plain:
		j.flush(emit)
		j.held, j.holding = *e, true
		j.held.Bytes.Data, j.held.Findings = slices.Clone(e.Bytes.Data), slices.Clone(e.Findings)
	default:
		j.flush(emit)
		emit(e)
		return
	}
	j.last = [iso7816.HeaderLength]byte(command)
	sw, _ := j.held.StatusWord()
	if !offersMore(sw) && sw.SW1() != 0x6C && !(sw == iso7816.Success && iso7816.Class(j.last[0]).Chained()) {
		j.flush(emit)
	}
}

func (j *joiner) flush(emit func(*Event)) {
	if j.holding {
		j.holding = false
		emit(&j.held)
	}
}

// offersMore covers ISO's 61XX and its forerunner in GSM 11.11, 9FXX.
func offersMore(sw iso7816.StatusWord) bool { return sw.SW1() == 0x61 || sw.SW1() == 0x9F }

// fold adds e to the held APDU, and reports whether it belongs there.
func (j *joiner) fold(e *Event) bool {
	held, next := &j.held, e.Command()
	sw, _ := held.StatusWord()
	header := [iso7816.HeaderLength]byte(next.Data)
	sameChannel := iso7816.Class(header[0]).Channel() == iso7816.Class(j.last[0]).Channel()
	switch {
	case len(held.Bytes.Data)+len(e.Bytes.Data) > maxJoined || !sameChannel:
		return false
	case offersMore(sw) && header[1] == getResponse, sw.SW1() == 0x6C && header == j.last:
	case sw == iso7816.Success && header[0]|0x10 == j.last[0] && header[1] == j.last[1]:
		command, ok := chain(held.Command(), next)
		if !ok {
			return false
		}
		held.Bytes = concat(command, held.Response())
		size := int32(len(command.Data))
		held.cardEnd, held.split, held.responseAt = size, size, size
	default:
		return false
	}
	// The new response takes the place of the status word that asked for it.
	held.Bytes = concat(held.Bytes.Slice(0, len(held.Bytes.Data)-2), e.Response())
	held.Pair, held.part, held.text = e.Pair, e.part, e.text
	held.Findings = append(held.Findings, e.Findings...)
	start, timed := e.Time.Since(held.Time)
	held.Latency, held.HasLatency = start+e.Latency, timed && e.HasLatency
	return true
}

// chain makes one command of two links of a CLA chain: the later header and Le around both data fields.
func chain(first, second decode.Bytes) (decode.Bytes, bool) {
	a, b := iso7816.ParseCommand(first.Data), iso7816.ParseCommand(second.Data)
	size := len(a.Data) + len(b.Data)
	if a.Case == iso7816.Malformed || b.Case == iso7816.Malformed || size == 0 || size > 0xFFFF {
		return decode.Bytes{}, false
	}
	joined := decode.Bytes{Data: []byte{b.CLA, b.INS, b.P1, b.P2}}
	extended := size > 0xFF || b.Ne > 0x100
	if extended {
		joined.Data = append(joined.Data, 0, byte(size>>8))
	}
	joined.Data = append(joined.Data, byte(size))
	joined = concat(joined, first.Slice(a.DataOffset, a.DataOffset+len(a.Data)))
	joined = concat(joined, second.Slice(b.DataOffset, b.DataOffset+len(b.Data)))
	if b.Ne > 0 && extended {
		joined.Data = append(joined.Data, byte(b.Ne>>8))
	}
	if b.Ne > 0 {
		joined.Data = append(joined.Data, byte(b.Ne))
	}
	return joined, true
}

// concat appends to a's data, but leaves its mask as it was.
func concat(a, b decode.Bytes) decode.Bytes {
	mask := slices.Concat(a.Mask, b.Mask.Move(0, len(b.Data), len(a.Data)))
	return decode.Bytes{Data: append(a.Data, b.Data...), Mask: mask}
}
