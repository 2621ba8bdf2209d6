package textlog

import (
	"fmt"
	"strconv"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// output queues the records of all formats, and keeps what they know in common about the text.
type output struct {
	queue []capture.Record
	taken int
	// arena holds the queued records' bytes.
	arena []byte
	clock stampClock
	links int

	// traffic is set once a record has had bytes, and prose once a line has been no part of any log.
	traffic, prose bool
	// handWritten is set in a hex trace, where a line that cannot be read is the writer's mistake.
	handWritten bool
	// skipped is the current run of skipped lines, and skippedLines counts those of all runs.
	skipped      struct{ first, last int }
	skippedLines int
	// gap is what shows that lines were left out since the last record.
	gap gap
	// paragraph is where prose has begun since the latest CCID command, or 0.
	paragraph int
	command   lastCommand
}

// take moves the oldest record to r.
func (o *output) take(r *capture.Record) bool {
	if o.taken == len(o.queue) {
		o.queue, o.arena, o.taken = o.queue[:0], o.arena[:0], 0
		return false
	}
	*r = o.queue[o.taken]
	o.taken++
	return true
}

// add queues a copy of r.
func (o *output) add(r *capture.Record) {
	o.endSkipped()
	if r.Kind != capture.Remark && r.Kind != capture.Identity {
		o.reportGap(r)
		o.traffic = true
	}
	start := len(o.arena)
	o.arena = append(o.arena, r.Data...)
	o.queue = append(o.queue, *r)
	o.queue[len(o.queue)-1].Data = o.arena[start:len(o.arena):len(o.arena)]
}

// place is where and when something was logged.
type place struct {
	line int
	time capture.Time
	link string
}

// place returns the place of an entry whose time is that of its prefix.
func (o *output) place(e *entry, link string) place {
	return place{e.line(), o.clock.time(e.stamp), link}
}

func (p place) record(kind capture.Kind, dir decode.Direction, d *dump) capture.Record {
	return capture.Record{Kind: kind, Dir: dir, Time: p.time, Line: p.line, Link: p.link, Data: d.data, Missing: d.missing}
}

// send queues a dump's bytes, and says so if some could not be read.
func (o *output) send(at place, kind capture.Kind, dir decode.Direction, d *dump) {
	r := at.record(kind, dir, d)
	o.add(&r)
	if d.damaged {
		o.remark(place{d.line, at.time, at.link}, o.damage(d))
	}
}

// damage describes where a dump stopped making sense. It quotes nothing: the bytes may be a PIN.
func (o *output) damage(d *dump) fault {
	cause := "text that is not hex"
	if digits := hexRun(d.rest); digits%2 == 1 && (digits == len(d.rest) || !isLetter(d.rest[digits])) {
		cause = "an odd number of hex digits"
	}
	return o.unread(fmt.Sprintf("line %d has %s after %s; the rest of it is skipped", d.line, cause, decode.AppendCount(nil, len(d.data), "byte")))
}

func (o *output) unread(message string) fault {
	f := fault{id: "capture.skipped-line", side: decode.Capture, message: message}
	if o.handWritten && !o.prose {
		f.severity = decode.Warning
	}
	return f
}

func (o *output) remark(at place, f fault) {
	o.add(&capture.Record{Kind: capture.Remark, Time: at.time, Line: at.line, Link: at.link, Details: &capture.Details{Finding: f.finding()}})
}

func (o *output) identify(at place, details capture.Details) {
	o.add(&capture.Record{Kind: capture.Identity, Time: at.time, Line: at.line, Link: at.link, Details: &details})
}

// failTransmit ends an APDU that got no response, for the reason f.
func (o *output) failTransmit(at place, f fault) {
	o.remark(at, f)
	o.send(at, capture.APDU, decode.FromReader, &dump{})
}

// newLink names another reader.
func (o *output) newLink() string {
	o.links++
	return "reader" + strconv.Itoa(o.links-1)
}

// lazyLink is the link of a log that tells of one reader. It is named when first used.
type lazyLink string

func (l *lazyLink) name(o *output) string {
	if *l == "" {
		*l = lazyLink(o.newLink())
	}
	return string(*l)
}

// stray accounts for a line that no format has read.
func (o *output) stray(number int, text []byte) {
	switch {
	case len(text) == 0:
	case isGap(text):
		o.gap = gap{number, markedGap}
	case looksLikeHex(text):
		o.skip(number)
	case text[0] != '#':
		o.prose = true
	}
}

// skip notes a line with bytes that were not read. Neighbouring lines share one remark.
func (o *output) skip(number int) {
	if number != o.skipped.last+1 {
		o.endSkipped()
	}
	if o.skipped.first == 0 {
		o.skipped.first = number
	}
	o.skipped.last = number
	o.skippedLines++
}

func (o *output) endSkipped() {
	first, last := o.skipped.first, o.skipped.last
	if first == 0 {
		return
	}
	o.skipped.first = 0
	subject := fmt.Sprintf("line %d looks like hex but is", first)
	if last > first {
		subject = fmt.Sprintf("lines %d to %d look like hex but are", first, last)
	}
	cause := "no known log format has such a line, and no unfinished one comes before it"
	if o.handWritten {
		cause = "expected > or < before the bytes, and before that only a time in seconds"
	}
	o.remark(place{line: first}, o.unread(subject+" skipped: "+cause))
}

// held is a record that waits to see whether a lower layer logs the same bytes.
type held struct {
	record  capture.Record
	waiting bool
}

func (h *held) hold(r capture.Record) {
	r.Data = append(h.record.Data[:0], r.Data...)
	h.record, h.waiting = r, true
}

// release queues the record if it still waits.
func (h *held) release(o *output) {
	if h.waiting {
		h.waiting = false
		o.add(&h.record)
	}
}
