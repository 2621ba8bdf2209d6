package scan

import (
	"bytes"

	"github.com/ccidscope/ccidscope/decode"
)

// maxMessage is how far a search goes, so that a long dump costs no more. Messages are much shorter.
const maxMessage = 1024

// Cursor reads the words of a message. A wrap may have dropped a space or cut a word in two,
// and there is no telling which, so spaces and line ends count for nothing in a match.
// A copy of a cursor looks ahead without moving the original.
type Cursor struct {
	// Text may hold several lines, with LF between them.
	Text []byte
	// At is the offset of the next byte to read.
	At int
}

// Peek moves to the next word and returns its first byte, or 0 at the end.
func (c *Cursor) Peek() byte {
	for ; c.At < len(c.Text); c.At++ {
		if !IsBlank(c.Text[c.At]) {
			return c.Text[c.At]
		}
	}
	return 0
}

// Take moves past words if they come next, and reports whether they did.
func (c *Cursor) Take(words string) bool {
	at := c.At
	for i := range len(words) {
		if words[i] == ' ' {
			continue
		}
		for at < len(c.Text) && IsBlank(c.Text[at]) {
			at++
		}
		if at == len(c.Text) || c.Text[at] != words[i] {
			return false
		}
		at++
	}
	c.At = at
	return true
}

// TakeAny is [Cursor.Take] for the first of the choices that comes next.
func (c *Cursor) TakeAny(choices ...string) bool {
	for _, words := range choices {
		if c.Take(words) {
			return true
		}
	}
	return false
}

// Seek moves past the next occurrence of words, if there is one.
func (c *Cursor) Seek(words string) bool {
	end := min(len(c.Text), c.At+maxMessage)
	for probe := *c; ; probe.At++ {
		i := bytes.IndexByte(c.Text[probe.At:end], words[0])
		if i < 0 {
			return false
		}
		probe.At += i
		if probe.Take(words) {
			*c = probe
			return true
		}
	}
}

// Has reports whether words come later, without moving.
func (c Cursor) Has(words string) bool { return c.Seek(words) }

// Number reads a number of at most the given digits, in base 10 or 16. A wrap may fall inside it.
func (c *Cursor) Number(base uint64, digits int) (value uint64, ok bool) {
	c.Peek()
	for at := c.At; at < len(c.Text) && digits > 0; at++ {
		if c.Text[at] == '\n' {
			continue
		}
		digit := uint64(nibbles[c.Text[at]])
		if digit >= base {
			break
		}
		value = value*base + digit
		ok = true
		c.At = at + 1
		digits--
	}
	return value, ok
}

// Count reads a decimal length or index.
func (c *Cursor) Count() (int, bool) {
	value, ok := c.Number(10, 9)
	return int(value), ok
}

// USBIDs reads a vendor and a product id with the given words between them.
func (c *Cursor) USBIDs(between string) (vendor, product uint16, ok bool) {
	v, ok := c.Number(16, 4)
	if !ok || !c.Take(between) {
		return 0, 0, false
	}
	p, ok := c.Number(16, 4)
	return uint16(v), uint16(p), ok
}

// maxName is the length of a reader's name in PC/SC.
const maxName = 128

// Name returns a reader's name: the text before the last occurrence of closing, or nil.
func (c Cursor) Name(closing string) []byte {
	c.Peek()
	for end := min(len(c.Text), c.At+2*maxName) - 1; end > c.At; end-- {
		if probe := (Cursor{Text: c.Text, At: end}); c.Text[end] == closing[0] && probe.Take(closing) {
			return c.Text[c.At:end]
		}
	}
	return nil
}

// PrintableName returns a name that may have been wrapped as one line of printable text.
func PrintableName(name []byte) string {
	return string(decode.AppendText(nil, bytes.Join(bytes.Fields(name), []byte{' '})))
}
