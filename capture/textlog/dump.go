package textlog

import (
	"bytes"
	"math"

	"github.com/ccidscope/ccidscope/capture"
)

// lengthRule says how long the message that begins with data is: 0 if it cannot tell, or
// moreNeeded if it can only tell that data is not all.
type lengthRule func(data []byte) int

const moreNeeded = math.MaxInt32

func anyLength([]byte) int { return 0 }

func exactly(count int) lengthRule { return func([]byte) int { return count } }

// spelling is how freely a dump's bytes may be written.
type spelling uint8

const (
	// printed is a program's output: words of an even number of hex digits.
	printed spelling = iota
	// typed is every spelling of [ParseHex].
	typed
)

// dump is the bytes of an entry. They are valid until its next dump.
type dump struct {
	data []byte
	// want is the length rule's verdict, and missing is for Record.Missing.
	want, missing int
	// rest is the text after the bytes on their last row, which is at line.
	rest []byte
	line int
	// damaged is set if rest should have been bytes and is neither an elision nor a comment.
	damaged bool
	// columnCut is set if a table's last row lacks some of its text, which may be on the next line.
	columnCut bool
}

// whole reports whether the dump has all the bytes that its own length announces.
func (d *dump) whole() bool { return d.want > 0 && len(d.data) == d.want && !d.damaged }

// expectWhole is for bytes that cannot have been sent short: what lacks, the log has lost.
func (d *dump) expectWhole() {
	switch {
	case d.want == moreNeeded:
		d.missing = capture.UnknownLength
	case d.want > len(d.data):
		d.missing = d.want - len(d.data)
	}
}

// dump reads the bytes at an offset in the entry, and on through the rows that continue them.
func (e *entry) dump(at int, spelt spelling, length lengthRule) dump {
	i := e.rowAt(at)
	text := trimLeft(e.text[at:e.rows[i].end])
	wordSize := len(firstWord(text))
	d := dump{data: e.data[:0]}
	for {
		var next []byte
		carried := 0
		if text = trimWrapMark(text); i+1 < len(e.rows) {
			next = e.row(i + 1)
			carried = splitByte(text, next, wordSize)
		}
		d.data, d.rest = spelt.append(d.data, text[:len(text)-carried])
		d.want = length(d.data)
		stopped := len(d.rest) > 0 && (d.rest[0] != '#' || d.want <= len(d.data))
		if next == nil || stopped || carried == 0 && !e.continues(i+1, &d, spelt, wordSize) {
			break
		}
		if carried > 0 || d.want > len(d.data) {
			e.wrapWidth = max(e.wrapWidth, e.rows[i].width)
		}
		if carried > 0 {
			e.mended = append(append(e.mended[:0], text[len(text)-carried:]...), next...)
			next = e.mended
		}
		i, text = i+1, next
	}
	e.data, e.used, e.dumped, d.line = d.data, i+1, true, e.rows[i].line
	e.judgeEnd(&d, spelt)
	return d
}

// trimWrapMark takes off the backslash of GnuPG and of shells, and what quoted-printable leaves.
func trimWrapMark(text []byte) []byte {
	if n := len(text); n > 0 && (text[n-1] == '\\' || text[n-1] == '=') {
		return trimRight(text[:n-1])
	}
	return bytes.TrimSuffix(text, []byte("=20"))
}

func isWordByte(c byte) bool { return isHexDigit(c) || c|0x20 == 'x' || c|0x20 == 'h' }

func firstWord(text []byte) []byte {
	size := 0
	for size < len(text) && isWordByte(text[size]) {
		size++
	}
	return text[:size]
}

// splitByte returns how many characters at the end of text are the start of a byte that next ends.
func splitByte(text, next []byte, wordSize int) int {
	tail := 0
	for tail < len(text) && isWordByte(text[len(text)-1-tail]) {
		tail++
	}
	last, head := text[len(text)-tail:], firstWord(next)
	switch {
	case tail == 0 || len(head) == 0 || len(head) < len(next) && isLetter(next[len(head)]):
		return 0
	case wordSize <= len("0x00") && tail+len(head) == wordSize:
		return tail
	case tail%2 == 1 && hexRun(head) > 0 && !hasHexPrefix(head) && (hexRun(last) == tail || hasHexPrefix(last) && tail > 3):
		return 1
	}
	return 0
}

// minWrap is the narrowest width at which text is taken to have been wrapped.
const minWrap = 36

// continues reports whether row i holds more of d's bytes.
func (e *entry) continues(i int, d *dump, spelt spelling, wordSize int) bool {
	text, previous, this := trimWrapMark(e.row(i)), e.rows[i-1], e.rows[i]
	lacking := d.want > len(d.data)
	if isElision(text) {
		// On a line of its own it stands for whole lines, unless bytes lack or follow.
		return lacking || endsInPairs(text, 1) || i+1 < len(e.rows) && leadingPairs(e.row(i+1)) >= 2
	}
	if i+1 < len(e.rows) {
		text = text[:len(text)-splitByte(text, e.row(i+1), wordSize)]
	}
	// The bytes are decoded beyond the end of data, which is scratch space until they are taken.
	more, rest := spelt.append(d.data[len(d.data):], text)
	rest = bytes.TrimLeft(rest, " }>)")
	switch {
	case len(more) == 0:
		return len(text) == 1 && isHexDigit(text[0]) && lacking
	case len(rest) > 1 && len(more) == 1 && !isElision(rest) && !isComment(rest):
		return false // prose that begins with a number
	case lacking, len(d.data) == 0 && !this.afterBlank:
		return true
	case this.afterBlank, d.want > 0 && text[0] >= 'a' && len(more) > 1 && spellsWord(more):
		return false
	case spelt == printed && d.whole() && e.unended && i == len(e.rows)-1 && digitRun(text) == len(text):
		return false // the text stops in the time of its next line
	case spelt == printed && !mayBeWrapped(previous, text, rest, wordSize):
		return false
	case spelt == printed, len(more) == 1, len(bytes.Trim(more, "\x00")) == 0:
		return true
	}
	// A typed row may be a line that lost its arrow, so it must look wrapped.
	full := e.wrapWidth > 0 && previous.width+len(" 0x00,") > e.wrapWidth && previous.width <= e.wrapWidth+len(" 0x00,")
	return full || d.want != len(d.data) && (previous.width >= minWrap || this.indent > e.rows[0].indent || len(d.data)%16 == 0)
}

// mayBeWrapped reports whether a row can be the rest of a program's line when no length calls for
// more. It is not if the line was short, if its pairs turn into longer words, or if prose follows them.
func mayBeWrapped(previous row, text, rest []byte, wordSize int) bool {
	prose := len(rest) > 0 && isLetter(rest[0]) && !isElision(rest) && !endsInPairs(rest, 1)
	return previous.width >= minWrap && !prose && (wordSize != 2 || hexRun(text) <= 2)
}

// append decodes the bytes that text begins with, and returns the text after them.
func (s spelling) append(dst, text []byte) (data, rest []byte) {
	before := len(dst)
	dst, text = appendSpaced(dst, text)
	if text = trimLeft(text); len(text) == 0 {
		return dst, nil
	}
	if s == printed {
		return appendPrinted(dst, text)
	}
	end := typedEnd(text, len(dst) == before)
	dst, fault := appendTyped(dst, text[:end])
	if fault.cause != noFault {
		for end = fault.at; end > 0 && isWordByte(text[end-1]); {
			end--
		}
		if digits := hexRun(text[end:]) &^ 1; digits > 0 && isElision(text[end+digits:]) {
			return appendDigits(dst, text[end:end+digits]), text[end+digits:]
		}
	}
	return dst, text[end:]
}

// typedEnd finds where a remark begins that might itself read as hex.
func typedEnd(text []byte, first bool) int {
	for i, c := range text {
		// Brackets may hold the bytes themselves, or as pyscard prints them, none.
		opening := c == '[' && (i > 0 || !first || hexRun(text[1:]) == 0 && !hasPrefix(text, "[]"))
		meaning := c == ':' && (i == 0 || text[i-1] == ' ') && !hasPrefix(text[min(i+4, len(text)):], " :") &&
			(i+1 == len(text) || text[i+1] == ' ')
		if c == '#' || c == '(' || opening || meaning || hasPrefix(text[i:], "--") || hasPrefix(text[i:], "__") {
			return i
		}
	}
	return len(text)
}

func appendPrinted(dst, text []byte) (data, rest []byte) {
	for len(text) > 0 {
		digits := hexRun(text)
		ended := digits == len(text) || !isLetter(text[digits])
		// A long word is bytes even if it ends badly. A short one may be prose.
		if digits == 0 || digits < 8 && (!ended || digits%2 == 1) || runsIntoLine(text) {
			break
		}
		dst, text = appendDigits(dst, text[:digits]), text[digits&^1:]
		if len(text) > 0 && text[0] != ' ' {
			break
		}
		text = trimLeft(text)
	}
	return dst, text
}

// runsIntoLine reports whether text is the next line of a pcscd log whose line ends were lost.
func runsIntoLine(text []byte) bool {
	size := deltaSize(text)
	rest := trimLeft(text[size:])
	return size > 0 && (arrowSize(rest) > 1 || fits(rest, "[9") || locationSize(rest) > 0 || readLabel(&cursor{text: rest}).what != noLabel)
}

// judgeEnd works out from the text after a dump whether it stands for bytes that are missing.
func (e *entry) judgeEnd(d *dump, spelt spelling) {
	rest := d.rest
	if len(rest) == 0 && !(e.clipped && e.used == len(e.rows)) {
		return
	}
	if excess := len(d.data) - d.want; d.want > 0 && 0 < excess && excess <= 2 && len(rest) > 0 && isLetter(rest[0]) && spellsWord(d.data[d.want:]) {
		d.data = d.data[:d.want] // "be careful"
	}
	enough, bytesFollow := d.want > 0 && len(d.data) >= d.want, endsInPairs(rest, 1)
	switch {
	case len(rest) == 0:
	case runsIntoLine(rest):
		d.damaged = true
		return
	case isElision(rest):
		if enough && !bytesFollow {
			return
		}
	case isComment(rest):
		// A remark in brackets may stand in place of bytes.
		if bracketed := rest[0] == '[' || rest[0] == '('; !bracketed || !bytesFollow && d.want <= len(d.data) {
			return
		}
	case enough && !bytesFollow && hexRun(rest) < len(rest):
		d.damaged = spelt == typed
		return
	default:
		d.damaged = true
	}
	d.missing = capture.UnknownLength
	d.expectWhole()
	for e.used < len(e.rows) && !e.rows[e.used].afterBlank && startsWithBytes(e.row(e.used)) {
		e.used++
	}
}

// spellsWord reports whether the hex digits of data are all letters.
func spellsWord(data []byte) bool {
	for _, b := range data {
		if b>>4 < 10 || b&15 < 10 {
			return false
		}
	}
	return true
}
