package trace

import (
	"bytes"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/gbp"
	"github.com/ccidscope/ccidscope/decode/gemcore"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/decode/tlp224"
)

// tlpState follows TLP224, which has neither addresses nor sequence numbers.
type tlpState struct {
	// turn is who is expected to send next.
	turn decode.Direction
	// nacked is set if the last frame was a NACK, and damaged if it was not intact.
	nacked, damaged bool
	// last is the latest intact message of each party.
	last [3][]byte
	buf  [tlp224.BufferSize]byte
}

func (r *reader) gbpFrame(e *Event) {
	g := &r.gem
	var b gbp.Block
	b.Parse(e.Bytes.Data, e.Missing != 0)
	e.Dir, e.framing = gbp.Sender(b.NAD), gbpFraming
	silence := e.Dir == decode.FromHost && g.blocks.Turn == decode.FromReader
	if silence && g.answerOptional() {
		g.blocks.Forget()
	} else if silence {
		r.gemSilence(e)
		g.blocks.Excuse()
	}
	b.Step(&e.GBP, &g.blocks, &e.Findings)

	var mask decode.Mask
	switch e.GBP.Action {
	case iso7816.T1Sends:
		mask = r.gemMessage(e, b.INF)
	case iso7816.T1Repeats:
		mask = r.gemRepeat(e)
	case iso7816.T1Damaged:
		if b.PCB.Type() == iso7816.IBlock {
			mask = r.gemDamaged(e, b.INF)
		}
		b.Check(len(mask) > 0, &e.Findings)
	case iso7816.T1Resynched:
		g.command.excused = true
		r.card(g.call.Slot()).exchange.restarted = true
	}
	e.Bytes.Mask = b.Secrets(mask)
}

func (r *reader) tlpFrame(e *Event) {
	s := &r.gem.tlp
	f := tlp224.Parse(e.Bytes.Data, s.buf[:0])
	if e.framing = tlpFraming; e.Dir == decode.NoDirection {
		e.Dir = r.tlpSender(f)
	}
	intact := f.Intact() || e.Missing != 0
	var mask decode.Mask
	switch {
	case !intact:
		mask = r.gemDamaged(e, f.Message)
	case f.NACK() && !s.damaged && !r.explained:
		e.Findings.Add("tlp224.nack", decode.Line, "a NACK refuses a frame that is intact in the trace")
	case f.NACK():
	case s.nacked && bytes.Equal(f.Message, s.last[e.Dir]):
		mask = r.gemRepeat(e)
	default:
		s.last[e.Dir] = append(s.last[e.Dir][:0], f.Message...)
		mask = r.gemMessage(e, f.Message)
		// The same bytes may be a new message after the other party's next one.
		s.last[e.Dir.Opposite()] = s.last[e.Dir.Opposite()][:0]
	}
	if e.Missing == 0 {
		f.Check(e.Dir, len(mask) > 0, &e.Findings)
	}
	e.Bytes.Mask = f.WireMask(mask)
	s.turn, s.nacked, s.damaged = e.Dir.Opposite(), f.NACK(), !intact
}

// tlpSender tells who sent a frame on a line that has both directions merged. The parties take turns,
// and what a message begins with sets that right: no command has the code of status 00.
func (r *reader) tlpSender(f tlp224.Frame) decode.Direction {
	g := &r.gem
	if len(f.Message) == 0 || !f.Intact() || g.tlp.nacked {
		return max(g.tlp.turn, decode.FromHost)
	}
	command := g.reader.Identify(f.Message).Known()
	switch {
	case f.Message[0] == 0x00:
		return decode.FromReader
	case g.tlp.turn == decode.NoDirection && !command:
		return decode.FromReader
	case g.tlp.turn == decode.NoDirection, command && g.answerOptional():
		return decode.FromHost
	}
	return g.tlp.turn
}

func (r *reader) gemUSBFrame(e *Event, frame gemcore.USBFrame) {
	e.framing = gemUSBFraming
	if e.Missing == 0 {
		frame.Check(e.Dir, &e.Findings)
		e.short = frame.Missing() > 0
	}
	message := frame.Message()
	e.Bytes.Mask = r.gemMessage(e, message).Move(0, len(message), 1)
}
