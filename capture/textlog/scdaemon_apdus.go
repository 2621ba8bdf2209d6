package textlog

import (
	"encoding/binary"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// apduStep is one APDU of "debug cardio". Its status word and the length of its data are printed
// at once, but the data only after the last GET RESPONSE, all in one dump.
type apduStep struct {
	command held
	// covered is set if the driver has printed it as a frame.
	covered bool
	// answered is set once the status word is known.
	answered bool
	answerAt place
	sw       uint16
	length   int
}

// maxSteps is the GET RESPONSE commands that fetch 64 KiB, and some to spare.
const maxSteps = 300

var commandLabels = [...]string{"raw apdu:", "PCSC_data:", "APDU_data:"}

func isCardIO(text []byte) bool {
	c := cursor{text: text}
	return takeAny(&c, commandLabels[:]...) || takeAny(&c, "send apdu:", "response: sw=", "more: sw=", "dump:")
}

func takeAny(c *cursor, choices ...string) bool {
	for _, words := range choices {
		if c.take(words) {
			return true
		}
	}
	return false
}

// readCardIO reads a line about an APDU, and reports whether it was one.
func (s *scdaemon) readCardIO(e *entry, c cursor) bool {
	switch {
	case c.take("send apdu:"):
		s.endSteps()
		s.header, s.framed = s.header[:0], false
		for range 4 {
			c.seek("=")
			value, _ := c.number(16, 2)
			s.header = append(s.header, byte(value))
		}
	case takeAny(&c, commandLabels[:]...):
		d := e.dump(c.at, printed, anyLength)
		if e.stopsIn(&d) && isCutAPDU(d.data, decode.FromHost) {
			d.missing = capture.UnknownLength
		}
		s.addStep(e, &d)
	case takeAny(&c, "response: sw=", "more: sw="):
		s.readStatus(e, c)
	case c.take("dump:"):
		d := e.dump(c.at, printed, anyLength)
		s.deliverSteps(d.data)
	default:
		return false
	}
	return true
}

func (s *scdaemon) lastStep() *apduStep {
	if len(s.steps) == 0 {
		return nil
	}
	return &s.steps[len(s.steps)-1]
}

func (s *scdaemon) addStep(e *entry, d *dump) {
	const moreData, getResponse = 0x61, 0xC0
	last := s.lastStep()
	if last != nil && !last.answered && !last.covered {
		// The status word is not printed for a part of a chain, nor for a wrong Le.
		last.answered, last.answerAt, last.length = true, s.place(e), capture.UnknownLength
	}
	if last == nil || last.sw>>8 != moreData || len(d.data) != 5 || d.data[1] != getResponse || len(s.steps) == maxSteps {
		s.endSteps()
	}
	s.steps = append(s.steps, apduStep{})
	s.lastStep().command.hold(s.place(e).record(capture.APDU, decode.FromHost, d))
	s.header, s.framed, s.atr = s.header[:0], false, s.atr[:0]
}

func (s *scdaemon) coverStep() {
	if last := s.lastStep(); last != nil && last.command.waiting && !last.answered {
		last.command.waiting, last.covered = false, true
	}
}

func (s *scdaemon) readStatus(e *entry, c cursor) {
	if last := s.lastStep(); last == nil || last.answered {
		// The command's bytes were not printed, but its header may have been.
		step := apduStep{covered: s.framed}
		if !s.framed && len(s.header) > 0 {
			step.command.hold(s.place(e).record(capture.APDU, decode.FromHost, &dump{data: s.header, missing: capture.UnknownLength}))
		}
		if s.header = s.header[:0]; len(s.steps) == maxSteps {
			s.endSteps()
		}
		s.steps = append(s.steps, step)
	}
	sw, _ := c.number(16, 4)
	c.take("datalen=")
	length, _ := c.count()
	last := s.lastStep()
	last.answered, last.answerAt, last.sw, last.length = true, s.place(e), uint16(sw), length
	s.reported = fault{}
	if len(s.steps) == 1 && length == 0 {
		s.endSteps()
	}
}

func (s *scdaemon) endSteps() { s.deliverSteps(nil) }

// deliverSteps shares a dump out among the steps. A raw APDU's dump ends in its status word.
func (s *scdaemon) deliverSteps(data []byte) {
	for i := range s.steps {
		step := &s.steps[i]
		own := data[:min(max(0, step.length), len(data))]
		data = data[len(own):]
		if step.command.release(s.out); step.covered || !step.answered {
			continue
		}
		d := dump{data: own, missing: step.length - len(own) + 2}
		switch {
		case step.length == capture.UnknownLength:
			d.missing = capture.UnknownLength
		case len(own) == step.length:
			d = dump{data: binary.BigEndian.AppendUint16(own[:len(own):len(own)], step.sw)}
		}
		s.out.send(step.answerAt, capture.APDU, decode.FromReader, &d)
	}
	s.steps = s.steps[:0]
}

// releaseCommand delivers all that is held, so that it comes before a fault.
func (s *scdaemon) releaseCommand() {
	if last := s.lastStep(); last != nil && !last.answered {
		unanswered := apduStep{covered: last.covered}
		s.endSteps()
		s.steps = append(s.steps, unanswered)
	}
}

// failStep ends an APDU that was not transmitted.
func (s *scdaemon) failStep(e *entry) {
	last := s.lastStep()
	lost := last != nil && !last.answered && !last.covered
	if s.endSteps(); lost {
		s.out.send(s.place(e), capture.APDU, decode.FromReader, &dump{})
	}
}
