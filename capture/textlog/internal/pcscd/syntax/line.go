// Package syntax recognises the lines of a pcscd log, and splits them into their parts:
//
//	[delta] [[thread]] path:line:Function() text
//	[delta] [[thread]] label bytes
//
// It keeps no state. What a line means is for package pcscd.
package syntax

import (
	"bytes"

	"github.com/ccidscope/ccidscope/capture/textlog/internal/scan"
)

// DeltaSize returns the size of the delta that text begins with, or 0. A delta is the microseconds
// since the line before. It has eight digits, or seven where copying has lost the first.
func DeltaSize(text []byte) int {
	size := scan.DigitRun(text[:min(9, len(text))])
	if (size == 8 || size == 7) && (size == len(text) || text[size] == ' ') {
		return size
	}
	return 0
}

// ReadThread moves past "[id]" if it comes next, and returns a hash of the id, or else 0.
// The id may be decimal, negative or a pointer.
func ReadThread(c *scan.Cursor) (id uint64) {
	if c.Peek() != '[' {
		return 0
	}
	const maxID = 24
	for at := c.At + 1; at < min(len(c.Text), c.At+maxID); at++ {
		switch b := c.Text[at]; {
		case b == ']':
			c.At = at + 1
			return id
		case !scan.IsBlank(b):
			id = id*31 + uint64(b)
		}
	}
	return 0
}

// ReadFunction moves past a source location, and returns the function's name, or nothing without
// a location. It reports whether "()" follows the name. If not, the cursor is left before the
// name, whose end a wrap may hide. A name that may be wrapped is put together in buffer, whose
// capacity is the longest name read.
func ReadFunction(c *scan.Cursor, buffer []byte, wrapped bool) (name []byte, parentheses bool) {
	colon := bytes.IndexByte(c.Text[c.At:], ':')
	if colon < 0 {
		return nil, false
	}
	c.At += colon + 1
	_, hasLine := c.Count()
	if !hasLine || c.At == len(c.Text) || !c.Take(":") && !scan.IsLetter(c.Peek()) {
		return nil, false
	}
	c.Peek()
	rest := c.Text[c.At:min(len(c.Text), c.At+cap(buffer))]
	if size := bytes.IndexByte(rest, '('); size > 0 && bytes.HasPrefix(rest[size:], []byte("()")) && !wrapped {
		c.At += size + len("()")
		return rest[:size], true
	}
	name = buffer[:0]
	for at := c.At; at < len(c.Text) && len(name) < cap(name) && c.Text[at] != ' '; at++ {
		switch b := c.Text[at]; b {
		case '(':
			c.At = at
			return name, c.Take("()")
		case '\n':
		default:
			name = append(name, b)
		}
	}
	return name, false
}

// Find returns the offset at which a line of the log begins in l's text, and whether there is one.
// expected says that the line before or the prefix is pcscd's, so that less evidence is needed.
func Find(l *scan.Line, expected bool) (at int, ok bool) {
	if size := DeltaSize(l.Text); size > 0 {
		// A wrap may have cut what follows the delta. It will do unless it could be more of a dump.
		rest := scan.TrimLeft(l.Text[size:])
		digits := scan.HexRun(rest)
		notDump := digits < len(rest) && rest[digits] != ' ' || digits < 4 && len(l.Prefix) > 0
		if expected && notDump || scan.Fits(rest, "[999999") {
			return 0, true
		}
	}
	// An unknown logger's prefix may still be in front.
	const maxPrefixWords = 12
	rest := l.Text
	afterWord := false
	for i := 0; i < maxPrefixWords && len(rest) > 0 && rest[0] != '#'; i++ {
		if beginsLine(rest, afterWord, i == 0, expected) {
			return len(l.Text) - len(rest), true
		}
		word, after := scan.CutWord(rest)
		rest = scan.TrimLeft(after)
		afterWord = scan.IsLetter(word[len(word)-1])
	}
	return 0, false
}

// beginsLine reports whether a line of the log begins with text. first says that nothing comes
// before text, and afterWord that a word of letters does, as in prose.
func beginsLine(text []byte, afterWord, first, expected bool) bool {
	c := scan.Cursor{Text: text, At: DeltaSize(text)}
	hasDelta := c.At > 0
	if hasDelta {
		ReadThread(&c)
	}
	c.Peek()
	if size := scan.LocationSize(text[c.At:]); size > 0 {
		word, _ := scan.CutWord(text[c.At+size:])
		return hasDelta || first && expected || bytes.HasSuffix(word, []byte("()"))
	}
	label := ReadLabel(&c)
	switch {
	case label.Content == NoLabel:
		return false
	case hasDelta:
		return true
	case label.Content == Frame || label.Form == Apple:
		return !afterWord
	case first:
		// Other programs use the same labels, mostly before lower-case or unspaced hex.
		body := scan.TrimLeft(text[c.At:])
		upper := scan.LeadingPairs(body) >= 2 && !bytes.ContainsAny(body[:min(len(body), 24)], "abcdef")
		return expected && (len(body) == 0 || scan.LeadingPairs(body) > 0) || upper && (label.Content == APDU || bytes.HasPrefix(text, []byte("Card ATR")))
	}
	return false
}

// FollowsBytes reports whether text, which comes straight after a dump's bytes, is the next line
// of a log that has lost its line ends. Its delta would otherwise read as four more bytes.
func FollowsBytes(text []byte) bool {
	size := DeltaSize(text)
	rest := scan.TrimLeft(text[size:])
	return size > 0 && (scan.ArrowSize(rest) > 1 || scan.Fits(rest, "[9") || scan.LocationSize(rest) > 0 ||
		ReadLabel(&scan.Cursor{Text: rest}).Content != NoLabel)
}
