package textlog

import (
	"bytes"
	"slices"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// hexTrace reads lines of an optional time, an arrow and typed hex, and the tools that print
// APDUs in that shape. A line that begins with > may as well be quoted from an e-mail, so it is
// in doubt until it has a time, is a whole frame, or gets an answer.
type hexTrace struct {
	out     *output
	dialect dialect
	doubted []doubtedLine
}

// dialect is what lines with arrows have turned out to be.
type dialect uint8

const (
	undecided dialect = iota
	plainTrace
	scriptorSession
	pivToolLog
)

type doubtedLine struct {
	at   place
	dir  decode.Direction
	dump dump
}

// Doubt ends after so many lines with arrows, or so many without.
const maxDoubt = 32

func (h *hexTrace) name() string {
	return [...]string{"", "hex trace", "scriptor session", "yubico-piv-tool log"}[h.dialect]
}

func (h *hexTrace) advice() string { return "" }

func (h *hexTrace) claim(l *line, in context) claim {
	if isScriptorBanner(l.text) {
		return claim{strength: sure}
	}
	seconds, dir, body := cutArrow(l.text)
	c := claim{strength: possible, dir: dir}
	if dir == decode.NoDirection {
		if l.quotes <= in.quotes {
			return claim{}
		}
		c.dir, c.arrow = decode.FromHost, true
	}
	spaced := c.arrow || len(body) == 0 || body[0] == ' '
	body = trimLeft(body)
	decided := h.dialect != undecided
	switch {
	case leadingPairs(body) >= 2:
		if decided {
			c.strength = sure
		}
	case len(body) == 0 || body[0] == '#':
		// An empty transfer, unless it is an empty line in a quotation.
		if c.arrow || !decided && digitRun(seconds) == len(seconds) {
			return claim{}
		}
	case isScriptorReset(body), isMostlyHex(body):
	case !decided || !spaced || h.out.prose && len(seconds) == 0 && (c.arrow || !isElision(body)):
		return claim{}
	}
	return c
}

// cutArrow splits a line into its time and what follows its arrow. Without an arrow, that is all of it.
func cutArrow(text []byte) (seconds []byte, dir decode.Direction, body []byte) {
	number := bytes.TrimLeft(text, "[+ ")
	size := digitRun(number)
	if size < len(number) && (number[size] == '.' || number[size] == ',') {
		size += 1 + digitRun(number[size+1:])
	}
	rest := text
	if size > 0 {
		rest = bytes.TrimLeft(number[size:], "s]: ")
	}
	arrow := arrowSize(rest)
	switch {
	case arrow == 0:
		return nil, decode.NoDirection, text
	case rest[0] == '<':
		return number[:size], decode.FromReader, rest[arrow:]
	}
	return number[:size], decode.FromHost, rest[arrow:]
}

// isMostlyHex tells bytes, even with a slip of the hand in them, from prose.
func isMostlyHex(text []byte) bool {
	var hex, others, decimals int
	for _, c := range text[:typedEnd(text, true)] {
		switch {
		case isHexDigit(c):
			hex++
			if c < 'a' {
				decimals++
			}
		case isLetter(c) && !isWordByte(c), c > '~':
			others++
		}
	}
	return hex >= 2 && decimals > 0 && others*4 <= hex
}

// secondsTime converts a number of seconds. One as large as a Unix time is taken for one.
func secondsTime(text []byte) capture.Time {
	const firstUnixTime, lastUnixTime = 1e9, 9e9
	digits := digitRun(text)
	var seconds time.Duration
	for _, digit := range text[:digits] {
		if seconds = seconds*10 + time.Duration(digit-'0'); seconds > lastUnixTime {
			return capture.Time{}
		}
	}
	t := relativeTime(seconds*time.Second + fraction(text[min(digits+1, len(text)):]))
	if seconds >= firstUnixTime {
		t.Clock = capture.Wall
	}
	return t
}

func (h *hexTrace) dump(e *entry) (seconds []byte, d dump) {
	seconds, _, body := cutArrow(e.row(0))
	length := frameLength(e.dir)
	switch {
	case h.dialect > plainTrace:
		length = anyLength
	case e.dir == decode.FromHost:
		length = typedCommandLength
	}
	return seconds, e.dump(e.rows[0].end-len(body), typed, length)
}

// typedCommandLength also knows a short APDU that has all its data.
func typedCommandLength(data []byte) int {
	length := hostFrameLength(data)
	if n := len(data); length == 0 && n > 6 && data[4] > 0 && (n == 5+int(data[4]) || n == 6+int(data[4])) {
		return n
	}
	return length
}

func isWholeFrame(data []byte, dir decode.Direction) bool {
	return len(data) >= 3 && frameLength(dir)(data) == len(data)
}

func (h *hexTrace) whole(e *entry) bool {
	_, d := h.dump(e)
	return isWholeFrame(d.data, e.dir) && !d.damaged || e.dir == decode.FromReader && hasMeaning(&d)
}

func (h *hexTrace) read(e *entry) {
	if n := len(h.doubted); n == maxDoubt || n > 0 && e.line() > h.doubted[n-1].at.line+maxDoubt {
		h.finish()
	}
	at := place{line: e.line()}
	// The whole seconds of a journal's prefix would say nothing about a trace.
	if e.stamp.digits > 0 {
		at.time = h.out.clock.time(e.stamp)
	}
	if h.readScriptor(e, at) {
		return
	}
	seconds, d := h.dump(e)
	if len(seconds) > 0 {
		at.time = secondsTime(seconds)
	}
	if h.dialect == undecided {
		h.decide(h.recognise(e, &d, len(seconds) > 0))
	}
	switch {
	case h.dialect == undecided:
		d.data, d.rest = slices.Clone(d.data), slices.Clone(d.rest)
		h.doubted = append(h.doubted, doubtedLine{at, e.dir, d})
	case h.dialect == scriptorSession && e.dir == decode.FromHost:
		h.forgetEcho(e)
		fallthrough
	default:
		h.send(at, e.dir, &d)
	}
}

func (h *hexTrace) recognise(e *entry, d *dump, timed bool) dialect {
	answer := e.dir == decode.FromReader
	switch {
	case timed && !d.damaged || isWholeFrame(d.data, e.dir):
		return plainTrace
	case answer && hasMeaning(d):
		return scriptorSession
	case hasByteCount(d):
		return pivToolLog
	case answer && (len(h.doubted) > 0 || len(d.data) >= 2 && !d.damaged):
		return plainTrace
	}
	return undecided
}

// hasByteCount reports whether the bytes are followed by their number, as yubico-piv-tool prints them.
func hasByteCount(d *dump) bool {
	c := cursor{text: d.rest}
	if !c.take("(") {
		return false
	}
	count, ok := c.count()
	return ok && count == len(d.data) && c.take(")")
}

// decide ends the doubt.
func (h *hexTrace) decide(found dialect) {
	if h.dialect = found; found == undecided {
		return
	}
	h.out.handWritten = found == plainTrace
	for i := range h.doubted {
		h.send(h.doubted[i].at, h.doubted[i].dir, &h.doubted[i].dump)
	}
	h.doubted = nil
}

func (h *hexTrace) send(at place, dir decode.Direction, d *dump) {
	switch {
	case d.damaged && len(d.data) == 0 && !isMostlyHex(d.rest):
		h.out.remark(at, h.out.damage(d))
	case h.dialect == plainTrace:
		h.out.send(at, capture.Frame, dir, d)
	default:
		h.out.send(at, capture.APDU, dir, d)
	}
}

// finish takes unanswered lines for a trace if the text has nothing else in it.
func (h *hexTrace) finish() {
	if len(h.doubted) > 0 && !h.out.prose && !h.out.traffic {
		h.decide(plainTrace)
	}
	for _, doubted := range h.doubted {
		h.out.skip(doubted.at.line)
	}
	h.doubted = h.doubted[:0]
}
