package textlog

import (
	"bytes"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// pcscd reads the log of pcsc-lite's daemon and of the drivers in it: libccid, its forks, and
// ifd-gempc. A line is [delta] [[thread]] and then a message with its source location, or a
// label with bytes.
type pcscd struct {
	out *output
	// elapsed sums the deltas. outer is the prefix's stamp at the latest, if there has been one.
	elapsed  time.Duration
	hasDelta bool
	outer    stamp

	// threadID is 0 where the log does not show threads.
	threadID uint64
	threads  map[uint64]*thread
	slots    []*slot
	calls    callList
	// driverLogs is set once a driver has said which reader an APDU was for.
	driverLogs bool
	// private is set if macOS has hidden the bytes.
	private bool
}

func (p *pcscd) name() string { return "pcscd log" }

func (p *pcscd) advice() string {
	if p.private {
		return "macOS has replaced the bytes with <private>"
	}
	return "for a log with the bytes, stop the pcscd service and run: sudo LIBCCID_ifdLogLevel=0x000F pcscd --foreground --debug --apdu"
}

// deltaSize returns the size of the count of microseconds that text begins with, or 0.
// It has eight digits, or seven where copying has lost the first.
func deltaSize(text []byte) int {
	size := digitRun(text[:min(9, len(text))])
	if (size == 8 || size == 7) && (size == len(text) || text[size] == ' ') {
		return size
	}
	return 0
}

func (p *pcscd) claim(l *line, in context) claim {
	expected := in.active || l.from("pcscd")
	if size := deltaSize(l.text); size > 0 {
		// What follows may be cut by a wrap, but must not be more of a dump.
		rest := trimLeft(l.text[size:])
		digits := hexRun(rest)
		if expected && (digits < len(rest) && rest[digits] != ' ' || digits < 4 && len(l.prefix) > 0) || fits(rest, "[999999") {
			return claim{strength: sure}
		}
	}
	// A prefix that is not known may still be in front.
	const maxPrefixWords = 12
	rest, afterWord := l.text, false
	for i := 0; i < maxPrefixWords && len(rest) > 0 && rest[0] != '#'; i++ {
		if p.beginsLine(rest, afterWord, i == 0, expected) {
			return claim{strength: sure, at: len(l.text) - len(rest)}
		}
		word, after := cutWord(rest)
		rest, afterWord = trimLeft(after), isLetter(word[len(word)-1])
	}
	return claim{}
}

// beginsLine reports whether a line of the log begins with text. The less that is known of its
// surroundings, the more it takes.
func (p *pcscd) beginsLine(text []byte, afterWord, first, expected bool) bool {
	c := cursor{text: text}
	c.at = deltaSize(text)
	hasDelta := c.at > 0
	if hasDelta {
		readThread(&c)
	}
	c.peek()
	if size := locationSize(text[c.at:]); size > 0 {
		word, _ := cutWord(text[c.at+size:])
		return hasDelta || first && expected || bytes.HasSuffix(word, []byte("()"))
	}
	switch l := readLabel(&c); {
	case l.what == noLabel:
		return false
	case hasDelta:
		return true
	case l.what == frameLabel || l.apple:
		return !afterWord
	case first:
		// Other programs use the same labels, mostly before lower-case or unspaced hex.
		body := trimLeft(text[c.at:])
		upper := leadingPairs(body) >= 2 && !bytes.ContainsAny(body[:min(len(body), 24)], "abcdef")
		return expected && (len(body) == 0 || leadingPairs(body) > 0) || upper && (l.what == apduLabel || hasPrefix(text, "Card ATR"))
	}
	return false
}

// locationSize returns the size of the "path:line:" that text begins with, or 0.
func locationSize(text []byte) int {
	at := 0
	for at < len(text) && text[at] != ':' && text[at] != ' ' {
		at++
	}
	if at < 3 || at == len(text) || text[at] != ':' {
		return 0
	}
	if path := text[:at]; path[at-2] != '.' && !bytes.HasSuffix(path, []byte(".cpp")) {
		return 0
	}
	number := trimLeft(text[at+1:])
	digits := digitRun(number)
	if digits == 0 {
		return 0
	}
	return min(len(text), len(text)-len(number)+digits+1)
}

// readThread reads "[id]", if it comes next, and returns a number that stands for the id.
func readThread(c *cursor) (id uint64) {
	if c.peek() != '[' {
		return 0
	}
	const maxID = 24
	for at := c.at + 1; at < min(len(c.text), c.at+maxID); at++ {
		switch b := c.text[at]; {
		case b == ']':
			c.at = at + 1
			return id
		case !isBlank(b):
			id = id*31 + uint64(b)
		}
	}
	return 0
}

func (p *pcscd) whole(e *entry) bool {
	c := cursor{e.text, deltaSize(e.row(0))}
	readThread(&c)
	l := readLabel(&c)
	if l.what == interruptLabel {
		return len(e.dump(c.at, printed, anyLength).data) >= 2
	}
	if l.what != frameLabel {
		return false
	}
	d := e.dump(c.at, printed, frameLength(l.dir))
	return d.whole()
}

func (p *pcscd) read(e *entry) {
	c := cursor{e.text, deltaSize(e.row(0))}
	if c.at > 0 {
		p.advance(time.Duration(decimal(e.text[:c.at]))*time.Microsecond, e.stamp)
		// A wrap before the message leaves it without a delta, and it keeps this thread.
		p.threadID = readThread(&c)
	}
	if beginsLabel[c.peek()] {
		if l := readLabel(&c); l.what != noLabel {
			p.readDump(e, c, l)
			return
		}
	}
	p.readMessage(e, c)
}

// advance adds a delta. It counts from the line before, which may have been removed, and stops
// at 100 s, so a stamp in the prefix that is clearly further on is believed instead.
func (p *pcscd) advance(delta time.Duration, outer stamp) {
	const slack = 2 * time.Second
	if outer.timed {
		if p.outer.timed && outer.since(p.outer) > delta+slack {
			delta = outer.since(p.outer)
		}
		p.outer = outer
	}
	if p.hasDelta {
		p.elapsed += delta
	}
	p.hasDelta = true
}

func (p *pcscd) time(e *entry) capture.Time {
	if p.hasDelta {
		return relativeTime(p.elapsed)
	}
	return p.out.clock.time(e.stamp)
}

// labelKind is what the bytes after a label are.
type labelKind uint8

const (
	noLabel labelKind = iota
	frameLabel
	interruptLabel
	controlLabel
	blockLabel
	ppsLabel
	apduLabel
	readerControlLabel
	atrLabel
	// repeatLabel is for bytes that the driver has just logged in another form.
	repeatLabel
)

type label struct {
	words string
	what  labelKind
	dir   decode.Direction
	// apple is set for the lines of macOS's own daemon.
	apple bool
}

var labels = [...]label{
	{words: "APDU:", what: apduLabel, dir: decode.FromHost},
	{words: "SW:", what: apduLabel, dir: decode.FromReader},
	{words: "sending:", what: blockLabel, dir: decode.FromHost},
	{words: "received:", what: blockLabel, dir: decode.FromReader},
	{words: "frame:", what: repeatLabel},
	{words: "Data Block:", what: repeatLabel},
	{words: "PPS: Sending request:", what: ppsLabel, dir: decode.FromHost},
	{words: "PPS: Receiving confirm:", what: ppsLabel, dir: decode.FromReader},
	{words: "Card ATR:", what: atrLabel, dir: decode.FromReader},
	{words: "ATR:", what: atrLabel, dir: decode.FromReader},
	{words: "Control TxBuffer:", what: readerControlLabel, dir: decode.FromHost},
	{words: "Control RxBuffer:", what: readerControlLabel, dir: decode.FromReader},
	{words: "NotifySlotChange:", what: interruptLabel, dir: decode.FromReader},
	{words: "HardwareError:", what: interruptLabel, dir: decode.FromReader},
	{words: "Unrecognized notification:", what: interruptLabel, dir: decode.FromReader},
	{words: "send:", what: controlLabel, dir: decode.FromHost},
	{words: "receive:", what: controlLabel, dir: decode.FromReader},
	{words: "-> IFDHTransmitICC(", what: apduLabel, dir: decode.FromHost, apple: true},
	{words: "<- IFDHTransmitICC(", what: apduLabel, dir: decode.FromReader, apple: true},
	{words: "<- IFDHPowerICC(", what: atrLabel, dir: decode.FromReader, apple: true},
}

// beginsLabel spares most messages the search for a label.
var beginsLabel = func() (table [256]bool) {
	for _, l := range labels {
		table[l.words[0]] = true
	}
	return table
}()

// foundLabel is a label with, for a frame, the driver's name for the reader.
type foundLabel struct {
	label
	// address is the reader index or, with byLun, the Lun that libccid prints from 1.8.0.
	address int
	byLun   bool
}

// readLabel moves past a label if one comes next.
func readLabel(c *cursor) (found foundLabel) {
	first := c.peek()
	if first == '-' || first == '<' {
		if found = readFrameLabel(c); found.what != noLabel {
			return found
		}
	}
	for i := range labels {
		if labels[i].words[0] == first && c.take(labels[i].words) {
			return foundLabel{label: labels[i]}
		}
	}
	return foundLabel{}
}

func readFrameLabel(c *cursor) (found foundLabel) {
	probe := *c
	switch {
	case probe.take("->"):
		found.dir = decode.FromHost
	case probe.take("<-"):
		found.dir = decode.FromReader
	default:
		return foundLabel{}
	}
	var address uint64
	var ok bool
	if found.byLun = probe.take("lun:"); found.byLun {
		address, ok = probe.number(16, 7)
		ok = ok && probe.take(",")
	} else {
		// The index has six digits, and a driver has far fewer than 256 readers.
		probe.peek()
		start := probe.at
		address, _ = probe.number(16, 6)
		digits := probe.at - start - bytes.Count(probe.text[start:probe.at], []byte{'\n'})
		ok = digits == 6 && address <= 0xFF && (probe.at == len(probe.text) || isBlank(probe.text[probe.at]))
	}
	if !ok {
		return foundLabel{}
	}
	*c, found.what, found.address = probe, frameLabel, int(address)
	return found
}
