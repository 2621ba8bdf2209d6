package textlog

import (
	"bytes"
	"encoding/binary"
	"slices"
	"unicode"
	"unicode/utf8"
)

// isForeign reports whether c may need cleaning.
func isForeign(c byte) bool { return c < ' ' || c > '~' || c == '*' || c == '`' || c == '&' }

// needsCleaning is the test that lets nearly every line pass untouched. It is isForeign on
// eight bytes at a time: each term sets the top bit of some byte if any byte passes its test.
func needsCleaning(text []byte) bool {
	const ones, tops = 0x0101010101010101, 0x8080808080808080
	if len(text) < 8 {
		return slices.ContainsFunc(text, isForeign) || bytes.Contains(text, []byte("[0m"))
	}
	var foreign, bracket uint64
	for at := 0; at < len(text); at += 8 {
		w := binary.LittleEndian.Uint64(text[min(at, len(text)-8):])
		foreign |= w | (w + ones) | (w - ones*' ') | ((w ^ ones*'*') - ones) | ((w ^ ones*'`') - ones) | ((w ^ ones*'&') - ones)
		bracket |= (w ^ ones*'[') - ones
	}
	// Colours that lost their escape character still end in a reset.
	return foreign&tops != 0 || bracket&tops != 0 && bytes.Contains(text, []byte("[0m"))
}

// substitutes undoes what browsers, mail programs and word processors do to ASCII.
var substitutes = [...]struct{ from, to string }{
	{"&gt;", ">"}, {"&lt;", "<"}, {"&nbsp;", " "}, {"&quot;", `"`}, {"&#39;", "'"}, {"&amp;", "&"},
	{"…", "..."}, {"→", "->"}, {"←", "<-"}, {"–", "-"}, {"—", "-"}, {"‑", "-"}, {"−", "-"},
	{"‘", "'"}, {"’", "'"}, {"“", `"`}, {"”", `"`},
	{"\xA0", " "}, // the no-break space of the legacy code pages
	{"`", ""},
}

// appendClean appends text without its colours, Markdown emphasis, control characters and
// stray bytes, and with every kind of space made an ordinary one.
func appendClean(dst, text []byte) []byte {
	for i := 0; i < len(text); {
		c := text[i]
		if size := colourSize(text[i:]); size > 0 {
			i += size
			continue
		}
		switch {
		case !isForeign(c):
			dst = append(dst, c)
			i++
		case c == '*':
			stars := len(text[i:]) - len(bytes.TrimLeft(text[i:], "*"))
			// Two stars against a word are emphasis. Any others mask something.
			touches := i > 0 && text[i-1] != ' ' || i+stars < len(text) && text[i+stars] != ' '
			if stars != 2 || !touches {
				dst = append(dst, text[i:i+stars]...)
			}
			i += stars
		default:
			var size int
			dst, size = appendCharacter(dst, text[i:])
			i += size
		}
	}
	return dst
}

// appendCharacter appends the plain form of text's first character, and returns its size in text.
func appendCharacter(dst, text []byte) ([]byte, int) {
	for _, s := range substitutes {
		if hasPrefix(text, s.from) {
			return append(dst, s.to...), len(s.from)
		}
	}
	r, size := utf8.DecodeRune(text)
	switch {
	case unicode.IsSpace(r):
		dst = append(dst, ' ')
	case r != utf8.RuneError && !unicode.IsControl(r) && !isInvisible(r):
		dst = append(dst, text[:size]...)
	}
	return dst, size
}

// colourSize returns the size of the ECMA-48 control sequence that text begins with, or 0.
// Its escape character may be spelt out, as syslog and pagers do, or lost.
func colourSize(text []byte) int {
	start := 0
	switch text[0] {
	case escape:
		start = 1
	case '^', '#', 'E', '\\':
		for _, spelt := range [...]string{"^[", "#033", "ESC", `\033`, `\x1b`, `\e`} {
			if hasPrefix(text, spelt) {
				start = len(spelt)
			}
		}
	}
	if start >= len(text) || text[start] != '[' {
		return 0
	}
	end := start + 1
	for end < len(text) && (isDigit(text[end]) || text[end] == ';' || text[end] == '?') {
		end++
	}
	if end < len(text) && (text[end] == 'm' && end > start+1 || start > 0 && isLetter(text[end])) {
		return end + 1
	}
	return 0
}
