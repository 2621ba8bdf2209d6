package scan

import (
	"bytes"
	"errors"
	"fmt"
	"unicode"
	"unicode/utf8"

	"github.com/ccidscope/ccidscope/decode"
)

// ParseHex reads a whole text as bytes that a person typed. An error names the position and the cause.
func ParseHex(text string) ([]byte, error) {
	raw := []byte(text)
	data, stop := appendWords(nil, raw)
	if stop.cause != allRead {
		return nil, errors.New(stop.describe(raw))
	}
	if len(data) == 0 {
		return nil, errors.New("no hex digits")
	}
	return data, nil
}

// AppendTyped decodes the bytes that text begins with, in any spelling of [ParseHex]. It returns
// the text after them.
func AppendTyped(dst, text []byte) (data, rest []byte) {
	before := len(dst)
	dst, text = appendSpaced(dst, text)
	text = TrimLeft(text)
	if len(text) == 0 {
		return dst, nil
	}
	end := commentStart(text, len(dst) == before)
	dst, stop := appendWords(dst, text[:end])
	if stop.cause == allRead {
		return dst, text[end:]
	}
	// Back up to the start of the bad word. Its digits still count if an elision ends it: 00A4XXXX.
	end = stop.at
	for end > 0 && IsWordByte(text[end-1]) {
		end--
	}
	if digits := HexRun(text[end:]) &^ 1; digits > 0 && IsElision(text[end+digits:]) {
		return AppendDigits(dst, text[end:end+digits]), text[end+digits:]
	}
	return dst, text[end:]
}

// commentStart returns where a comment begins, or the length of text. It is found beforehand
// because its marks are also separators of bytes. first is set if no bytes came before text.
func commentStart(text []byte, first bool) int {
	for i, c := range text {
		// A bracket at the very start may hold the bytes themselves, or be an empty list of them.
		bracket := c == '[' && (i > 0 || !first || HexRun(text[1:]) == 0 && !bytes.HasPrefix(text, []byte("[]")))
		// A colon that stands alone begins an explanation, unless it separates bytes: 90 : 00 : 01.
		colon := c == ':' && (i == 0 || text[i-1] == ' ') && (i+1 == len(text) || text[i+1] == ' ') &&
			!bytes.HasPrefix(text[min(i+4, len(text)):], []byte(" :"))
		if c == '#' || c == '(' || bracket || colon || bytes.HasPrefix(text[i:], []byte("--")) || bytes.HasPrefix(text[i:], []byte("__")) {
			return i
		}
	}
	return len(text)
}

type stopCause uint8

const (
	allRead stopCause = iota
	badCharacter
	oddDigits
	emptyPrefix
)

// hexStop says why and at what offset typed hex could be read no further.
type hexStop struct {
	cause stopCause
	at    int
}

func (s hexStop) describe(text []byte) string {
	position := utf8.RuneCount(text[:s.at]) + 1
	switch s.cause {
	case oddDigits:
		return fmt.Sprintf("odd number of hex digits at position %d: a byte takes two", position)
	case emptyPrefix:
		return fmt.Sprintf("no hex digits after the prefix at position %d", position)
	}
	_, size := utf8.DecodeRune(text[s.at:])
	return fmt.Sprintf("'%s' at position %d is not a hex digit", decode.AppendText(nil, text[s.at:s.at+size]), position)
}

// appendWords decodes the spellings of [ParseHex], up to the first word that is none of them.
func appendWords(dst, text []byte) ([]byte, hexStop) {
	dst, rest := appendSpaced(dst, text)
	for len(rest) > 0 {
		if size := separatorSize(rest); size > 0 {
			rest = rest[size:]
			continue
		}
		at := len(text) - len(rest)
		word := rest
		marked := HasHexPrefix(word)
		if marked {
			word = word[2:]
		}
		count := HexRun(word)
		if count > 1 && HasHexPrefix(word[count-1:]) {
			count-- // 0x000xA4: the last zero begins the next prefix
		}
		digits := word[:count]
		rest = word[count:]
		suffixed := count > 0 && len(rest) > 0 && rest[0]|0x20 == 'h'
		if suffixed {
			rest = rest[1:]
		}
		ended := len(rest) == 0 || separatorSize(rest) > 0 || HasHexPrefix(rest) || suffixed && HexRun(rest) > 0
		switch {
		case !ended:
			return dst, hexStop{badCharacter, len(text) - len(rest)}
		case count == 0:
			return dst, hexStop{emptyPrefix, at}
		case count == 1 && (marked || suffixed):
			dst = append(dst, nibbles[digits[0]])
		case count == 3 && suffixed && digits[0] == '0':
			dst = AppendDigits(dst, digits[1:]) // assemblers want a digit first: 0A4h
		case count%2 == 1:
			return dst, hexStop{oddDigits, at}
		default:
			dst = AppendDigits(dst, digits)
		}
	}
	return dst, hexStop{}
}

// HasHexPrefix reports whether text begins with 0x or \x.
func HasHexPrefix(text []byte) bool {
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

// IsWordByte reports whether c can be part of a typed byte, such as 0xA4 or A4h.
func IsWordByte(c byte) bool { return IsHexDigit(c) || c|0x20 == 'x' || c|0x20 == 'h' }

// FirstWord returns the characters at the start of text that [IsWordByte] accepts.
func FirstWord(text []byte) []byte {
	size := 0
	for size < len(text) && IsWordByte(text[size]) {
		size++
	}
	return text[:size]
}
