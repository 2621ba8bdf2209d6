package textlog

import (
	"errors"
	"fmt"
	"unicode"
	"unicode/utf8"

	"github.com/ccidscope/ccidscope/decode"
)

// ParseHex reads bytes as people type them: in either case, with 0x or \x before or h after
// each, and with spaces, colons, commas, hyphens, brackets, quotes or nothing between them.
// An error names the position, counted in characters from 1, and the cause.
func ParseHex(text string) ([]byte, error) {
	raw := []byte(text)
	data, fault := appendTyped(nil, raw)
	if fault.cause != noFault {
		return nil, errors.New(fault.describe(raw))
	}
	if len(data) == 0 {
		return nil, errors.New("no hex digits")
	}
	return data, nil
}

const notHex = 0xFF

var nibbles = func() (table [256]byte) {
	for c := range table {
		switch {
		case '0' <= c && c <= '9':
			table[c] = byte(c - '0')
		case 'a' <= c|0x20 && c|0x20 <= 'f':
			table[c] = byte(c | 0x20 - 'a' + 10)
		default:
			table[c] = notHex
		}
	}
	return table
}()

func isHexDigit(c byte) bool { return nibbles[c] != notHex }

// hexRun counts the hex digits that text begins with.
func hexRun(text []byte) int {
	for i, c := range text {
		if !isHexDigit(c) {
			return i
		}
	}
	return len(text)
}

// appendDigits decodes pairs of hex digits. An odd last digit is ignored.
func appendDigits(dst, digits []byte) []byte {
	for i := 0; i+1 < len(digits); i += 2 {
		dst = append(dst, nibbles[digits[i]]<<4|nibbles[digits[i+1]])
	}
	return dst
}

// appendSpaced decodes the pairs, each followed by a space or the end, that text begins with.
// Nearly all of a log's bytes are written so.
func appendSpaced(dst, text []byte) (data, rest []byte) {
	i := 0
	for ; i+2 < len(text); i += 3 {
		high, low := nibbles[text[i]], nibbles[text[i+1]]
		if high|low == notHex || text[i+2] != ' ' {
			return dst, text[i:]
		}
		dst = append(dst, high<<4|low)
	}
	if text = text[i:]; len(text) == 2 && hexRun(text) == 2 {
		return appendDigits(dst, text), nil
	}
	return dst, text
}

type hexCause uint8

const (
	noFault hexCause = iota
	badCharacter
	oddDigits
	emptyPrefix
)

// hexFault is the place where typed hex stops making sense.
type hexFault struct {
	cause hexCause
	at    int
}

func (f hexFault) describe(text []byte) string {
	position := utf8.RuneCount(text[:f.at]) + 1
	switch f.cause {
	case oddDigits:
		return fmt.Sprintf("odd number of hex digits at position %d: a byte takes two", position)
	case emptyPrefix:
		return fmt.Sprintf("no hex digits after the prefix at position %d", position)
	}
	_, size := utf8.DecodeRune(text[f.at:])
	return fmt.Sprintf("'%s' at position %d is not a hex digit", decode.AppendText(nil, text[f.at:f.at+size]), position)
}

// appendTyped decodes the spellings of [ParseHex], up to the first word that is none of them.
func appendTyped(dst, text []byte) ([]byte, hexFault) {
	dst, rest := appendSpaced(dst, text)
	for len(rest) > 0 {
		if size := separatorSize(rest); size > 0 {
			rest = rest[size:]
			continue
		}
		at := len(text) - len(rest)
		word := rest
		marked := hasHexPrefix(word)
		if marked {
			word = word[2:]
		}
		count := hexRun(word)
		if count > 1 && hasHexPrefix(word[count-1:]) {
			count-- // 0x000xA4: the last zero begins the next prefix
		}
		digits := word[:count]
		rest = word[count:]
		suffixed := count > 0 && len(rest) > 0 && rest[0]|0x20 == 'h'
		if suffixed {
			rest = rest[1:]
		}
		ended := len(rest) == 0 || separatorSize(rest) > 0 || hasHexPrefix(rest) || suffixed && hexRun(rest) > 0
		switch {
		case !ended:
			return dst, hexFault{badCharacter, len(text) - len(rest)}
		case count == 0:
			return dst, hexFault{emptyPrefix, at}
		case count == 1 && (marked || suffixed):
			dst = append(dst, nibbles[digits[0]])
		case count == 3 && suffixed && digits[0] == '0':
			dst = appendDigits(dst, digits[1:]) // assemblers want a digit first: 0A4h
		case count%2 == 1:
			return dst, hexFault{oddDigits, at}
		default:
			dst = appendDigits(dst, digits)
		}
	}
	return dst, hexFault{}
}

func hasHexPrefix(text []byte) bool {
	return len(text) >= 2 && (text[0] == '0' || text[0] == '\\') && text[1]|0x20 == 'x'
}

// separatorSize returns the size of the separator that text begins with, or 0.
func separatorSize(text []byte) int {
	switch text[0] {
	case ' ', '\t', '\r', '\n', ':', ',', ';', '-', '_', '|', '{', '}', '[', ']', '"', '\'':
		return 1
	}
	if r, size := utf8.DecodeRune(text); unicode.IsSpace(r) || isInvisible(r) {
		return size
	}
	return 0
}

// isInvisible reports whether r is one of the zero-width characters that browsers and editors leave behind.
func isInvisible(r rune) bool {
	return r == 0xFEFF || r == 0xAD || r == 0x2060 || 0x200B <= r && r <= 0x200F || 0x202A <= r && r <= 0x202E
}
