package simple

import (
	"slices"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/entry"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/framing"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/grammar"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/scan"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/sink"
	"github.com/ccidscope/ccidscope/decode"
)

// hexTrace reads lines of an optional time, an arrow and typed hex, and the tools that print
// APDUs in that shape. A line that begins with > may as well be quoted from an e-mail, so lines
// are held back until one has a time, is a whole frame, or is an answer.
type hexTrace struct {
	grammar.Defaults
	out     *sink.Sink
	dialect dialect
	// pending are the lines held back while the dialect is undecided.
	pending []pendingLine
}

// dialect is what the lines with arrows have turned out to be.
type dialect uint8

const (
	undecided dialect = iota
	plainTrace
	scriptorSession
	pivToolLog
)

var dialectNames = [...]string{plainTrace: "hex trace", scriptorSession: "scriptor session", pivToolLog: "yubico-piv-tool log"}

type pendingLine struct {
	at  sink.Place
	dir decode.Direction
	// dump has its own copy of the bytes.
	dump entry.Dump
}

// maxPending is how many lines are held back, and how far the next line with an arrow may be.
const maxPending = 32

// HexTrace returns the grammar for hex traces, scriptor and yubico-piv-tool.
func HexTrace(out *sink.Sink) grammar.Grammar { return &hexTrace{out: out} }

func (h *hexTrace) Name() string { return dialectNames[h.dialect] }

func (h *hexTrace) Claim(l *scan.Line, in grammar.Context) grammar.Claim {
	if isScriptorBanner(l.Text) {
		return grammar.Claim{Strength: grammar.Sure}
	}
	seconds, dir, body := cutArrow(l.Text)
	c := grammar.Claim{Strength: grammar.Possible, Dir: dir}
	if dir == decode.NoDirection {
		// A leading > has been taken off as a mark of quotation.
		if l.Quotes <= in.Quotes {
			return grammar.Claim{}
		}
		c.Dir = decode.FromHost
		c.Arrow = true
	}
	spaced := c.Arrow || len(body) == 0 || body[0] == ' '
	body = scan.TrimLeft(body)
	decided := h.dialect != undecided
	switch {
	case scan.LeadingPairs(body) >= 2:
		if decided {
			c.Strength = grammar.Sure
		}
	case len(body) == 0 || body[0] == '#':
		// An empty transfer, unless it may be an empty line in a quotation.
		if c.Arrow || !decided && scan.DigitRun(seconds) == len(seconds) {
			return grammar.Claim{}
		}
	case isScriptorReset(body), scan.IsMostlyHex(body):
	case !decided || !spaced || h.out.HasProse() && len(seconds) == 0 && (c.Arrow || !scan.IsElision(body)):
		// Other text after an arrow is a mistyped line only where nothing suggests that it is prose.
		return grammar.Claim{}
	}
	return c
}

func (h *hexTrace) Whole(e *entry.Entry) bool {
	_, d := h.dump(e)
	return isWholeFrame(d.Data, e.Dir) && !d.Damaged || e.Dir == decode.FromReader && hasStatusText(&d)
}

func (h *hexTrace) Read(e *entry.Entry) {
	if n := len(h.pending); n == maxPending || n > 0 && e.Line() > h.pending[n-1].at.Line+maxPending {
		h.Finish()
	}
	at := sink.Place{Line: e.Line()}
	// The whole seconds of a journal's prefix are too coarse for a trace.
	if e.Stamp.Digits > 0 {
		at.Time = h.out.Time(e.Stamp)
	}
	if h.readScriptor(e, at) {
		return
	}
	seconds, d := h.dump(e)
	if len(seconds) > 0 {
		at.Time = secondsTime(seconds)
	}
	if h.dialect == undecided {
		h.decide(h.recognise(e.Dir, &d, len(seconds) > 0))
	}
	if h.dialect == undecided {
		d.Data = slices.Clone(d.Data)
		d.Rest = slices.Clone(d.Rest)
		h.pending = append(h.pending, pendingLine{at: at, dir: e.Dir, dump: d})
		return
	}
	if h.dialect == scriptorSession && e.Dir == decode.FromHost {
		h.out.UnskipBefore(e.Line()) // scriptor echoes each line of its script
	}
	h.send(at, e.Dir, &d)
}

// Finish takes the pending lines for a trace if the text has nothing else in it, and else skips them.
func (h *hexTrace) Finish() {
	if len(h.pending) > 0 && !h.out.HasProse() && !h.out.HasTraffic() {
		h.decide(plainTrace)
	}
	for _, line := range h.pending {
		h.out.Skip(line.at.Line)
	}
	h.pending = h.pending[:0]
}

// dump reads an entry's time, as it is written, and its bytes.
func (h *hexTrace) dump(e *entry.Entry) (seconds []byte, d entry.Dump) {
	seconds, _, body := cutArrow(e.Row(0))
	length := framing.FrameLength(e.Dir)
	switch {
	case h.dialect == scriptorSession, h.dialect == pivToolLog:
		length = entry.AnyLength
	case e.Dir == decode.FromHost:
		length = commandLength
	}
	return seconds, e.TypedHex(len(e.Row(0))-len(body), length)
}

// recognise returns the dialect that one line is evidence of.
func (h *hexTrace) recognise(dir decode.Direction, d *entry.Dump, timed bool) dialect {
	answer := dir == decode.FromReader
	switch {
	case timed && !d.Damaged || isWholeFrame(d.Data, dir):
		return plainTrace
	case answer && hasStatusText(d):
		return scriptorSession
	case hasByteCount(d):
		return pivToolLog
	case answer && (len(h.pending) > 0 || len(d.Data) >= 2 && !d.Damaged):
		return plainTrace
	}
	return undecided
}

// decide sets the dialect and, unless it is undecided, delivers the pending lines.
func (h *hexTrace) decide(found dialect) {
	h.dialect = found
	switch found {
	case undecided:
		return
	case plainTrace:
		h.out.SetHandWritten("expected > or < before the bytes, and before that only a time in seconds")
	default:
		h.out.SetHandWritten("")
	}
	for i := range h.pending {
		line := &h.pending[i]
		h.send(line.at, line.dir, &line.dump)
	}
	h.pending = nil
}

func (h *hexTrace) send(at sink.Place, dir decode.Direction, d *entry.Dump) {
	switch {
	case d.Damaged && len(d.Data) == 0 && !scan.IsMostlyHex(d.Rest):
		h.out.Remark(at, h.out.Damage(d))
	case h.dialect == plainTrace:
		h.out.Send(at, capture.Frame, dir, d)
	default:
		h.out.Send(at, capture.APDU, dir, d)
	}
}
