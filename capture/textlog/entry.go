package textlog

import (
	"bytes"

	"github.com/ccidscope/ccidscope/decode"
)

// The limits of one entry. The longest APDU takes 4,097 rows and 270 KB in an OpenSC log.
const (
	maxEntry = 2 << 20
	maxRows  = 1 << 15
)

// entry is a line that a format has claimed, with the unclaimed lines after it. Those may be
// its wrapped remainder, the rows of its dump, or prose; the format takes what is its own.
type entry struct {
	// text holds the rows, with a line end between them.
	text  []byte
	rows  []row
	stamp stamp
	// dir is the direction that the claim found, if any.
	dir decode.Direction
	// used counts the rows that are accounted for. The others are checked for lost bytes.
	used int
	// unended is set if the input stops within the last row, and clipped if a limit ends the entry.
	unended, clipped bool
	// dumped is set if bytes have been read from the entry, which is otherwise a message.
	dumped bool
	// early is set if the entry is read because it is whole, before the next line has come.
	early bool
	// wrapWidth is the width at which dumps have been seen to wrap, or 0.
	wrapWidth int
	// data and mended are reused by each dump.
	data, mended []byte
}

// row is one line of an entry.
type row struct {
	start, end          int
	line, width, indent int
	// afterBlank is set if a blank line came before it.
	afterBlank bool
}

// start begins an entry with the part of l that was claimed.
func (e *entry) start(l *line, c claim) {
	e.text, e.rows = e.text[:0], e.rows[:0]
	e.stamp, e.dir, e.used = l.stamp, c.dir, 1
	e.unended, e.clipped, e.dumped, e.early = false, false, false, false
	e.add(l, l.text[c.at:], false)
}

func (e *entry) add(l *line, text []byte, afterBlank bool) {
	if len(e.rows) > 0 {
		e.text = append(e.text, '\n')
	}
	start := len(e.text)
	e.text = append(e.text, text...)
	e.rows = append(e.rows, row{start, len(e.text), l.number, l.width, l.indent, afterBlank})
}

func (e *entry) line() int        { return e.rows[0].line }
func (e *entry) row(i int) []byte { return e.text[e.rows[i].start:e.rows[i].end] }
func (e *entry) cursor() cursor   { return cursor{text: e.text} }

// endsMessage reports whether row i only looks like hex because a wrap has cut it from its
// message: the "00 00" of a reader's name, a pointer, or a few numbers.
func (e *entry) endsMessage(i int) bool {
	if e.dumped || i == 0 || e.rows[i].afterBlank || e.rows[0].width < minWrap {
		return false
	}
	text := e.row(i)
	const pointerSize = len("0x7ffe74efcc71")
	word, rest := cutWord(text)
	return hexRun(text) > 0 && len(text) < len("00 00 00 00") ||
		len(rest) == 0 && len(word) <= pointerSize && len(firstWord(word)) == len(word) ||
		0 < bytes.Count(text, []byte("0x")) && bytes.Count(text, []byte("0x")) <= 4
}

// stopsIn reports whether the text ends in d with no line end, and nothing else says that d is cut.
func (e *entry) stopsIn(d *dump) bool { return e.unended && e.used == len(e.rows) && d.missing == 0 }

// rowAt returns the index of the row that holds an offset in text.
func (e *entry) rowAt(at int) (i int) {
	for e.rows[i].end < at {
		i++
	}
	return i
}
