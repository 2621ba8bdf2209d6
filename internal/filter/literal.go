package filter

import (
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ccidscope/ccidscope/capture/textlog"
	"github.com/ccidscope/ccidscope/decode"
)

const (
	decimalDigits = "0123456789"
	hexDigits     = decimalDigits + "abcdefABCDEF"
)

func madeOf(text, digits string) bool { return text != "" && strings.Trim(text, digits) == "" }

func cutHexPrefix(text string) (string, bool) {
	if len(text) > 2 && strings.EqualFold(text[:2], "0x") {
		return text[2:], true
	}
	return text, false
}

// parseHex reads bytes in any usual spelling. A leading hyphen is a sign here, and no separator.
func parseHex(text string) ([]byte, bool) {
	data, err := textlog.ParseHex(text)
	return data, err == nil && !strings.HasPrefix(text, "-")
}

// byteString reads hex, or quoted text for its bytes.
func byteString(t token) ([]byte, *SyntaxError) {
	if t.kind != quotedToken {
		data, ok := parseHex(t.text)
		if !ok {
			return nil, t.fault("expected bytes in hex, two digits each as in 3f:00, or quoted text; found %s", t)
		}
		return data, nil
	}
	text := t.inside()
	if data, ok := parseHex(text); ok && !strings.Contains(text, `\`) {
		return nil, t.fault("%s could be hex or text: write %s for those bytes, or %s for the characters",
			t, colonHex(data), colonHex([]byte(text)))
	}
	var data []byte
	for text != "" {
		r, isRune, rest, err := strconv.UnquoteChar(text, t.text[0])
		switch {
		case err != nil:
			return nil, t.fault(`unknown escape in %s: write \\ for a backslash, or \x3F for a byte`, t)
		case isRune:
			data = append(data, string(r)...)
		default:
			data = append(data, byte(r))
		}
		text = rest
	}
	if len(data) == 0 {
		return nil, t.fault("a field without bytes is absent: test for that with ! before its name")
	}
	return data, nil
}

func colonHex(data []byte) token {
	spaced := decode.Bytes{Data: data}.AppendHex(nil, decode.SpacedHex)
	return token{kind: wordToken, text: strings.ReplaceAll(string(spaced), " ", ":")}
}

// word returns a literal's text. Only a backslash and the quote are escapes, so \d reaches a regular expression.
func (t token) word() string {
	if t.kind != quotedToken {
		return t.text
	}
	quote := t.text[:1]
	return strings.NewReplacer(`\\`, `\`, `\`+quote, quote).Replace(t.inside())
}

func (o *operand) text(t token) (string, *SyntaxError) {
	if t.kind == wordToken && o.field.choices == nil && strings.Contains(t.text, ".") && lookup(t.text) != nil {
		return "", t.fault("a field cannot be compared with another: put %s in quotes if it is text", t)
	}
	return t.word(), nil
}

func (o *operand) notAChoice(t token, text string) *SyntaxError {
	const mostListed = 20
	choices := o.field.choices
	if len(choices) > mostListed {
		return t.fault("%s is never %s", o.token, t).suggest(nearest(text, choices))
	}
	return t.fault("%s is never %s, but one of %s", o.token, t, strings.Join(choices, ", ")).suggest(nearest(text, choices))
}

// number reads a literal of any kind that is compared as a number.
func (o *operand) number(t token) (uint64, *SyntaxError) {
	switch o.kind {
	case codeKind:
		return o.code(t)
	case countKind:
		return o.count(t)
	case durationKind:
		return duration(t)
	}
	word := strings.ToLower(t.word())
	if o.kind == flagKind && (word == "0" || word == "1") {
		return uint64(word[0] - '0'), nil
	}
	i := slices.Index(o.field.choices, word)
	if i < 0 {
		return 0, o.notAChoice(t, word)
	}
	return uint64(i), nil
}

func parseNumber(t token, digits string, base int) (uint64, *SyntaxError) {
	n, err := strconv.ParseUint(digits, base, 64)
	if err != nil {
		return 0, t.fault("%s does not fit in 64 bits", t)
	}
	return n, nil
}

// count reads a number in decimal, as a count is printed, or in hex after 0x.
func (o *operand) count(t token) (uint64, *SyntaxError) {
	digits, prefixed := cutHexPrefix(t.word())
	switch {
	case !madeOf(digits, hexDigits):
		return 0, t.fault("expected a whole number for %s, found %s", o.token, t)
	case prefixed:
		return parseNumber(t, digits, 16)
	case !madeOf(digits, decimalDigits), digits[0] == '0' && len(strings.TrimLeft(digits, "0")) > 1:
		return 0, t.fault("%s is read in decimal, and %s looks like hex", o.token, t).suggest("0x" + digits)
	}
	return parseNumber(t, digits, 10)
}

// code reads a number in hex, as a code is printed: in whole bytes, or in any form after 0x.
func (o *operand) code(t token) (uint64, *SyntaxError) {
	digits, prefixed := cutHexPrefix(t.word())
	if o.numeric && t.kind == quotedToken || o.size > 0 && !madeOf(digits, hexDigits) {
		// Bytes make a number only where their order is sure: some codes are little-endian on the wire.
		data, err := byteString(t)
		if err != nil && o.numeric {
			return 0, err
		}
		if o.numeric || t.kind == wordToken {
			digits = hex.EncodeToString(data)
		}
	}
	if !madeOf(digits, hexDigits) {
		return 0, t.fault("expected a hex number for %s, found %s", o.token, t)
	}
	n, err := parseNumber(t, digits, 16)
	size := (len(digits) + 1) / 2
	switch {
	case err != nil:
		return 0, err
	case !prefixed && len(digits) > 1 && len(digits)%2 == 1:
		err = t.fault("%s is read in hex, two digits to a byte, and %s has %d", o.token, t, len(digits))
		if decimal, bad := strconv.ParseUint(digits, 10, 64); bad == nil {
			err.suggest("0x" + strings.ToUpper(strconv.FormatUint(decimal, 16)))
		}
		return 0, err
	case o.size > 0 && size != o.size && n != 0 && !(prefixed && o.mask != 0):
		return 0, o.wrongSize(t, size)
	}
	return n, nil
}

// maskValue reads the right side of &.
func (o *operand) maskValue(t token) (n uint64, err *SyntaxError) {
	word := t.word()
	if madeOf(word, decimalDigits) && len(word) > 1 && word[0] != '0' && o.kind == codeKind {
		// People write masks in either base, as 64 or as 40.
		return 0, t.fault("the mask %s could be decimal or hex: write it in hex after 0x", t)
	}
	if _, prefixed := cutHexPrefix(word); prefixed || len(word) == 1 {
		// A mask may be narrower than its field.
		loose := *o
		loose.size = 0
		n, err = loose.number(t)
	} else {
		n, err = o.number(t)
	}
	if err == nil && (n == 0 || o.size > 0 && o.size < 8 && n>>(8*o.size) != 0) {
		err = t.fault("the mask %s must have a bit set, and none outside %s", t, o.token)
	}
	return n, err
}

func (o *operand) wrongSize(t token, size int) *SyntaxError {
	hint := ""
	if o.slice != nil && o.slice.start > 0 && o.size > 1 {
		hint = " (a slice is [offset:length])"
	}
	return t.fault("%s has %s and %s has %d%s", o.token, decode.AppendCount(nil, o.size, "byte"), t, size, hint)
}

func duration(t token) (uint64, *SyntaxError) {
	d, err := time.ParseDuration(t.word())
	if err != nil || d < 0 {
		return 0, t.fault("expected a duration with its unit, such as 500us, 50ms or 1.5s; found %s", t)
	}
	return uint64(d), nil
}
