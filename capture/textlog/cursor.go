package textlog

import (
	"bytes"

	"github.com/ccidscope/ccidscope/decode"
)

// maxMessage is how far a search goes into an entry. Messages are much shorter.
const maxMessage = 1024

// cursor reads the words of an entry. A wrap may have dropped a space or cut a word in two,
// and there is no telling which, so spaces and line ends count for nothing in a match.
type cursor struct {
	text []byte
	at   int
}

func isBlank(c byte) bool { return c == ' ' || c == '\n' }

// peek moves to the next word and returns its first byte, or 0 at the end.
func (c *cursor) peek() byte {
	for ; c.at < len(c.text); c.at++ {
		if !isBlank(c.text[c.at]) {
			return c.text[c.at]
		}
	}
	return 0
}

// take moves past words if they come next.
func (c *cursor) take(words string) bool {
	at := c.at
	for i := range len(words) {
		if words[i] == ' ' {
			continue
		}
		for at < len(c.text) && isBlank(c.text[at]) {
			at++
		}
		if at == len(c.text) || c.text[at] != words[i] {
			return false
		}
		at++
	}
	c.at = at
	return true
}

// seek moves past the next occurrence of words, if there is one.
func (c *cursor) seek(words string) bool {
	end := min(len(c.text), c.at+maxMessage)
	for probe := *c; ; probe.at++ {
		i := bytes.IndexByte(c.text[probe.at:end], words[0])
		if i < 0 {
			return false
		}
		if probe.at += i; probe.take(words) {
			*c = probe
			return true
		}
	}
}

// has reports whether words come later, without moving.
func (c cursor) has(words string) bool { return c.seek(words) }

// number reads up to so many digits in base 10 or 16.
func (c *cursor) number(base uint64, digits int) (value uint64, ok bool) {
	c.peek()
	for at := c.at; at < len(c.text) && digits > 0; at++ {
		if c.text[at] == '\n' {
			continue
		}
		digit := uint64(nibbles[c.text[at]])
		if digit >= base {
			break
		}
		value, ok = value*base+digit, true
		c.at = at + 1
		digits--
	}
	return value, ok
}

// count reads a decimal length or index.
func (c *cursor) count() (int, bool) {
	value, ok := c.number(10, 9)
	return int(value), ok
}

// usbIDs reads a vendor and a product id with the given words between them.
func (c *cursor) usbIDs(between string) (vendor, product uint16, ok bool) {
	v, ok := c.number(16, 4)
	if !ok || !c.take(between) {
		return 0, 0, false
	}
	p, ok := c.number(16, 4)
	return uint16(v), uint16(p), ok
}

// maxName is the length of a reader's name in PC/SC.
const maxName = 128

// name returns the text before the last occurrence of closing, or nil.
func (c cursor) name(closing string) []byte {
	c.peek()
	for end := min(len(c.text), c.at+2*maxName) - 1; end > c.at; end-- {
		if probe := (cursor{c.text, end}); c.text[end] == closing[0] && probe.take(closing) {
			return c.text[c.at:end]
		}
	}
	return nil
}

// printableName mends a name that may have been wrapped.
func printableName(name []byte) string {
	return string(decode.AppendText(nil, bytes.Join(bytes.Fields(name), []byte{' '})))
}
