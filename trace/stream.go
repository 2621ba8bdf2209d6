package trace

import (
	"bytes"
	"slices"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/gbp"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/decode/tlp224"
)

const (
	// characterTimeout is the longest pause inside a frame (GemCore V1.21 manual, TLP224).
	characterTimeout = 100 * time.Millisecond
	// doubtfulAfter is more noise than a start in mid-frame explains. Random bytes hold a good
	// GBP block every few megabytes, so after that much the first needs a second to confirm it.
	doubtfulAfter = 600
)

// stream finds frames in the bytes of a serial line. What it finds depends on the bytes alone, not on how they were chunked.
type stream struct {
	// wires are indexed by direction. A one-wire tap has only NoDirection.
	wires [3]wire
	// framed is set from the first frame on.
	framed bool
	// noise counts the bytes since the last frame.
	noise int
	// doubtful is a block that awaits confirmation.
	doubtful *piece
}

// wire holds the bytes of one direction that have not been accounted for.
type wire struct {
	buf    []byte
	chunks []chunk
	// buf[:start] is done with, and buf[start:scan] is noise.
	start, scan int
	// lost is set from a byte of noise until the next frame.
	lost bool
	// reported is set once the current run of noise has had its finding.
	reported bool
	// excuse is why the next noise is no fault, or "".
	excuse string
}

// chunk says when the bytes of a wire up to end arrived.
type chunk struct {
	end int
	at  place
}

// item is a kind of thing that can stand on a serial line.
type item uint8

const (
	noiseItem item = iota
	serialItem
	gbpItem
	tlpItem
	// signalItem is a serial CCID reader's card movement, time request or plug-and-play string.
	signalItem
)

// piece is a run of bytes cut from a wire.
type piece struct {
	item    item
	wire    decode.Direction
	data    []byte
	missing int
	at      place
}

var itemTransports = [...]Transport{serialItem: SerialCCID, gbpItem: GBP, tlpItem: TLP224, signalItem: SerialCCID}

// scanFrame looks for a frame of any transport at the head of buf. No two begin with the same byte.
func scanFrame(buf []byte, options *Options) (item, int, decode.Match) {
	kind, scan := tlpItem, tlp224.Scan
	if buf[0] == 0x03 {
		kind, scan = serialItem, ccid.ScanSerial
	} else if gbp.Sender(buf[0]) != decode.NoDirection {
		kind, scan = gbpItem, gbp.Scan
	}
	if !options.allows(itemTransports[kind]) {
		return noiseItem, 0, decode.NoMatch
	}
	size, match := scan(buf)
	return kind, size, match
}

// isSerialFrame reports whether data is exactly one intact frame with a message in it.
func isSerialFrame(data []byte, options *Options) bool {
	if len(data) <= iso7816.BlockPrologue+1 {
		return false
	}
	_, size, match := scanFrame(data, options)
	return match == decode.Intact && size == len(data)
}

// waiting reports whether a frame may be under way.
func (s *stream) waiting() bool {
	return slices.ContainsFunc(s.wires[:], func(w wire) bool { return w.scan < len(w.buf) })
}

// serialChunk takes bytes from one wire. missing counts the bytes after them that were not captured.
func (r *reader) serialChunk(dir decode.Direction, data []byte, missing int, at place) {
	w := &r.stream.wires[dir]
	w.buf = append(w.buf, data...)
	w.chunks = append(w.chunks, chunk{len(w.buf), at})
	r.drain(dir, false)
	if missing != 0 {
		r.gap(dir, missing)
	}
	w.compact()
}

func (w *wire) compact() {
	if w.start == 0 {
		return
	}
	kept := w.chunks[:0]
	for _, c := range w.chunks {
		if c.end > w.start {
			kept = append(kept, chunk{c.end - w.start, c.at})
		}
	}
	w.buf, w.chunks = w.buf[:copy(w.buf, w.buf[w.start:])], kept
	w.start, w.scan = 0, w.scan-w.start
}

// cut takes the bytes up to end off the wire. They have the place of their first byte and the time of their last.
func (w *wire) cut(kind item, dir decode.Direction, end int) piece {
	p := piece{item: kind, wire: dir, data: w.buf[w.start:end]}
	first, _ := slices.BinarySearchFunc(w.chunks, w.start+1, chunkEnd)
	last, _ := slices.BinarySearchFunc(w.chunks, end, chunkEnd)
	p.at, p.at.time = w.chunks[first].at, w.chunks[last].at.time
	w.start, w.scan = end, max(w.scan, end)
	return p
}

func chunkEnd(c chunk, end int) int { return c.end - end }

// drain takes all that it can off a wire. If final, no more bytes will join those that are there.
func (r *reader) drain(dir decode.Direction, final bool) {
	s := &r.stream
	w := &s.wires[dir]
	for w.scan < len(w.buf) {
		kind, size, match := r.scan(dir, final)
		switch {
		case match == decode.Incomplete && !final:
			return
		case match == decode.Intact || match == decode.Damaged:
			r.takeFrame(dir, kind, size, final)
			continue
		case match == decode.Incomplete && !w.lost && r.d.closing:
			w.excuse = "the trace ends inside a frame"
		}
		if s.doubtful != nil {
			r.noiseEvent(*s.doubtful)
			s.doubtful = nil
		}
		w.scan, w.lost, s.noise = w.scan+1, true, s.noise+1
		if w.scan-w.start == maxNoiseRow {
			r.flushNoise(dir)
		}
	}
}

// scan says what stands at a wire's scan position, given what has gone before.
func (r *reader) scan(dir decode.Direction, final bool) (item, int, decode.Match) {
	s := &r.stream
	w := &s.wires[dir]
	buf := w.buf[w.scan:]
	kind, size, match := scanFrame(buf, &r.d.options)
	current := r.link.Transport == itemTransports[kind]
	switch {
	case match == decode.NoMatch:
		return r.scanSignal(dir, buf)
	case s.framed && !current && (w.lost || match == decode.Damaged):
		// A host may change transport between frames, but the middle of a frame can look like anything.
		return noiseItem, 0, decode.NoMatch
	case match != decode.Damaged:
		return kind, size, match
	case kind == gbpItem && (w.lost || !s.framed && r.usb.isAdapter()):
		// Three bytes of prologue are too little to go on, out of step with the frames.
		return noiseItem, 0, decode.NoMatch
	}
	// A frame that has lost bytes swallows the start of the next, which must not be lost with it.
	switch r.frameWithin(buf, size) {
	case decode.Intact:
		return noiseItem, 0, decode.NoMatch
	case decode.Incomplete:
		if !final {
			return kind, 0, decode.Incomplete
		}
	}
	return kind, size, match
}

// frameWithin reports whether an intact frame of the same transport begins inside the first size bytes of buf.
func (r *reader) frameWithin(buf []byte, size int) decode.Match {
	outer, _, _ := scanFrame(buf, &r.d.options)
	verdict := decode.NoMatch
	for at := 1; at < size; at++ {
		switch kind, _, match := scanFrame(buf[at:], &r.d.options); {
		case kind != outer:
		case match == decode.Intact:
			return match
		case match == decode.Incomplete:
			verdict = match
		}
	}
	return verdict
}

// scanSignal looks for what a serial CCID reader sends between frames.
func (r *reader) scanSignal(dir decode.Direction, buf []byte) (item, int, decode.Match) {
	s := &r.stream
	if dir == decode.FromHost && r.echo.wire != decode.FromReader || !r.d.options.allows(SerialCCID) {
		return noiseItem, 0, decode.NoMatch
	}
	if size, match := ccid.ScanPlugAndPlay(buf); match != decode.NoMatch {
		return signalItem, size, match
	}
	if s.wires[dir].lost || r.link.Transport != SerialCCID {
		return noiseItem, 0, decode.NoMatch
	}
	if c := r.awaited(); c != nil && ccid.IsTimeRequest(buf[0]) && c.ccid.sent != blockContent {
		return signalItem, 1, decode.Intact
	}
	size, match := ccid.ScanCardMovement(buf)
	return signalItem, size, match
}

func (r *reader) takeFrame(dir decode.Direction, kind item, size int, final bool) {
	s := &r.stream
	w := &s.wires[dir]
	if kind == gbpItem && !s.framed && s.noise > doubtfulAfter && s.doubtful == nil {
		r.flushNoise(dir)
		p := w.cut(kind, dir, w.scan+size)
		p.data, w.lost = slices.Clone(p.data), false
		s.doubtful = &p
		return
	}
	first := !s.framed
	s.framed = true
	if first {
		r.excuseNoise("the trace begins inside a frame, or before the line was set up")
	}
	if doubtful := s.doubtful; doubtful != nil {
		s.doubtful = nil
		r.serialEvent(*doubtful)
	}
	// A final drain is itself the settling of older bytes.
	if other := dir.Opposite(); other != dir && kind != signalItem && !final {
		r.settle(other, w.buf[w.scan:w.scan+size], w.chunks[len(w.chunks)-1].at.time)
	}
	r.flushNoise(dir)
	if first {
		r.excuseNoise("")
	}
	w.lost, w.reported, w.excuse, s.noise = false, false, "", 0
	r.serialEvent(w.cut(kind, dir, w.scan+size))
}

// settle accounts for what one party has left unfinished, now that the other has sent a frame.
func (r *reader) settle(dir decode.Direction, frame []byte, now capture.Time) {
	w := &r.stream.wires[dir]
	if rest := w.buf[w.scan:]; len(rest) > 0 {
		// An echo overlaps its command, and two ports of a tap do not deliver in perfect order.
		pause, timed := now.Since(w.chunks[len(w.chunks)-1].at.time)
		_, _, match := scanFrame(rest, &r.d.options)
		over := !timed || pause > characterTimeout || match == decode.Damaged || r.frameWithin(rest, len(rest)) == decode.Intact
		if bytes.HasPrefix(frame, rest) || !over {
			return
		}
		r.drain(dir, true)
	}
	r.flushNoise(dir)
	w.lost, w.reported = false, false
}

// gap takes the news that the capture lacks the next bytes of a wire.
func (r *reader) gap(dir decode.Direction, missing int) {
	w := &r.stream.wires[dir]
	const why = "the capture lacks the bytes before these"
	if rest := w.buf[w.scan:]; len(rest) > iso7816.BlockPrologue {
		if kind, _, match := scanFrame(rest, &r.d.options); match == decode.Incomplete && (kind != gbpItem || !w.lost) {
			r.stream.framed = true
			r.flushNoise(dir)
			p := w.cut(kind, dir, len(w.buf))
			p.missing, w.lost, w.excuse = missing, true, why
			r.serialEvent(p)
			return
		}
	}
	w.excuse = why
	if r.drain(dir, true); w.scan > w.start {
		p := w.cut(noiseItem, dir, w.scan)
		p.missing = missing
		r.noiseEvent(p)
	}
	w.lost, w.excuse = true, why
	r.excuse()
}

func (r *reader) closeStream() {
	s := &r.stream
	for dir := range s.wires {
		r.drain(decode.Direction(dir), true)
	}
	if s.doubtful != nil {
		r.noiseEvent(*s.doubtful)
	}
	for dir := range s.wires {
		r.flushNoise(decode.Direction(dir))
	}
}
