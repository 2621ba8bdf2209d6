// Package textlog reads smart-card traffic from text: hex traces, and the logs of pcscd, OpenSC,
// GnuPG, GlobalPlatformPro, scriptor, usbmon, socat and a few others.
//
// It takes a log as people paste it: among prose, quoted, coloured, wrapped, elided, and in
// any common encoding. Where a log shows the same bytes at several layers, only the lowest
// becomes a record. A line that looks like hex and is not read becomes a remark.
package textlog

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// Source yields the records of a text. It implements [capture.Source].
type Source struct {
	input   io.Reader
	lines   lineReader
	cleaned []byte
	line    line
	out     output
	err     error

	formats []format
	// seen lists the formats that have had an entry, and active is the latest.
	seen   []format
	active format
	entry  entry
	// open is set while entry may get more rows, and quotes is how deeply it is quoted.
	open       bool
	quotes     int
	afterBlank bool
}

// NewSource reads r as far as is needed for each record. On a live pipe, a frame whose own
// length shows it to be whole is delivered without waiting for the next line.
func NewSource(r io.Reader) *Source {
	s := &Source{input: r}
	s.formats = newFormats(&s.out)
	return s
}

// Next overwrites r with the next record.
func (s *Source) Next(r *capture.Record) error {
	if s.lines.input == nil && s.err == nil {
		s.lines.input, s.err = narrow(s.input)
	}
	for !s.out.take(r) {
		if s.err != nil {
			return s.err
		}
		s.step()
	}
	return nil
}

// Format names the formats met so far, such as "pcscd log", or is "text".
func (s *Source) Format() string {
	var names []string
	for _, f := range s.seen {
		if name := f.name(); name != "" {
			names = append(names, name)
		}
	}
	if len(names) == 0 {
		return "text"
	}
	return strings.Join(names, " and ")
}

// Contents says what the text holds, for a message about an input without traffic, and how
// to get a log that has some. It is meant for after the last record.
func (s *Source) Contents() string {
	lines := string(decode.AppendCount(nil, s.lines.number, "line"))
	contents := lines + " of " + s.Format()
	if s.Format() == "text" {
		contents += " in no known log format"
	}
	if s.out.skippedLines > 0 {
		contents += fmt.Sprintf(", with hex on %s that could not be placed (a hex trace has > or < before its bytes)",
			decode.AppendCount(nil, s.out.skippedLines, "line"))
	}
	for _, f := range s.seen {
		if advice := f.advice(); advice != "" {
			contents += "; " + advice
		}
	}
	return contents
}

func (s *Source) step() {
	text, ok := s.lines.next()
	switch {
	case ok:
		s.takeLine(text)
	case s.lines.err != nil:
		s.entry.unended = s.open && s.lines.unended && s.entry.rows[len(s.entry.rows)-1].line == s.lines.number
		s.closeEntry()
		for _, f := range s.seen {
			f.finish()
		}
		s.out.endSkipped()
		s.err = s.lines.err
	case s.entryIsWhole():
		s.entry.early = true
		s.closeEntry()
	default:
		s.lines.fill()
	}
}

// entryIsWhole reports whether the open entry can be read without waiting for more input.
func (s *Source) entryIsWhole() bool {
	// Asking again after each row of a long entry would take quadratic time.
	const maxRowsAsked = 64
	if !s.open || len(s.entry.rows) > maxRowsAsked {
		return false
	}
	// If a row of bytes has begun to arrive, it may belong to the entry in spite of its length.
	next := bytes.TrimLeft(s.lines.partial()[:min(16, len(s.lines.partial()))], " ")
	if digits := hexRun(next); len(next) > 0 && digits <= 2 && digits > 0 && (digits == len(next) || next[digits] == ' ') {
		return false
	}
	whole := s.active.whole(&s.entry)
	s.entry.used = 1
	return whole
}

func (s *Source) takeLine(text []byte) {
	if needsCleaning(text) {
		s.cleaned = appendClean(s.cleaned[:0], text)
		text = s.cleaned
	}
	l := &s.line
	l.split(s.lines.number, text)
	if s.open && l.quotes == s.quotes+1 && bytes.HasSuffix(s.entry.text, []byte(" -")) {
		// A wrap fell inside an arrow, and its head passed for a mark of quotation.
		s.entry.text = append(s.entry.text, '>')
		s.entry.rows[len(s.entry.rows)-1].end++
		l.quotes--
	}
	if f, c := s.claimLine(l); c.strength == continued {
		l.text = l.text[c.at:]
	} else if f != nil {
		s.closeEntry()
		s.entry.start(l, c)
		if f != s.active && !slices.Contains(s.seen, f) {
			s.seen = append(s.seen, f)
		}
		s.active, s.open, s.quotes, s.afterBlank = f, true, l.quotes, false
		if c.arrow {
			s.quotes--
		}
		return
	}
	if len(l.text) == 0 {
		s.afterBlank = true
		// Mail programs quote the blank lines of a quotation less deeply than its text.
		if l.quotes == 0 {
			s.quotes = 0
		}
		return
	}
	s.addRow(l)
	s.afterBlank = false
}

// claimLine finds the format whose entry begins with l. That of the entry before is asked first.
func (s *Source) claimLine(l *line) (owner format, best claim) {
	if s.active != nil {
		if c := s.active.claim(l, context{true, s.quotes}); c.strength == sure {
			return s.active, c
		}
	}
	if leadingPairs(l.text) == 4 && l.quotes <= s.quotes {
		return nil, claim{}
	}
	for _, f := range s.formats {
		if c := f.claim(l, context{f == s.active, s.quotes}); c.strength > best.strength {
			if owner, best = f, c; c.strength == sure {
				break
			}
		}
	}
	return owner, best
}

// addRow gives an unclaimed line to the open entry, if it may belong there.
func (s *Source) addRow(l *line) {
	e := &s.entry
	switch {
	case !s.open:
	case s.afterBlank && !startsWithBytes(l.text) && leadingPairs(l.text) == 0:
		s.closeEntry()
	case len(e.rows) == maxRows || len(e.text)+len(l.text) > maxEntry:
		e.clipped = startsWithBytes(l.text)
		s.closeEntry()
		if e.clipped {
			s.out.remark(place{line: l.number}, s.out.unread(fmt.Sprintf(
				"the dump that begins on line %d passes the limit of %d lines or %d MiB", e.line(), maxRows, maxEntry>>20)))
		}
	default:
		e.add(l, l.text, s.afterBlank)
		return
	}
	s.quotes = min(s.quotes, l.quotes)
	if s.afterBlank && l.text[0] != '#' {
		s.out.paragraph = l.number
	}
	s.out.stray(l.number, l.text)
}

func (s *Source) closeEntry() {
	if !s.open {
		return
	}
	s.open = false
	e := &s.entry
	s.active.read(e)
	for i := e.used; i < len(e.rows); i++ {
		if !e.endsMessage(i) {
			s.out.stray(e.rows[i].line, e.row(i))
		}
	}
}
