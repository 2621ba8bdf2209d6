package decode

import (
	"strconv"
	"unicode"
	"unicode/utf8"
)

// AppendText appends text from a trace so that it stays text: each byte of a control
// character, of an invisible one, or of invalid UTF-8 becomes \xNN.
func AppendText(dst, text []byte) []byte {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if unicode.IsPrint(r) && (r != utf8.RuneError || size > 1) {
			dst = append(dst, text[:size]...)
		} else {
			for _, c := range text[:size] {
				dst = AppendCode(append(dst, `\x`...), uint64(c), 1)
			}
		}
		text = text[size:]
	}
	return dst
}

// Printable is [AppendText] for strings.
func Printable(text string) string { return string(AppendText(nil, []byte(text))) }

// AppendCode appends a number of size bytes in upper-case hex, with leading zeros.
func AppendCode(dst []byte, value uint64, size int) []byte {
	return appendDigits(dst, value, size, upperDigits)
}

// AppendCount appends "1 byte" or "2 bytes", for a unit whose plural ends in s.
func AppendCount(dst []byte, count int, unit string) []byte {
	dst = append(append(strconv.AppendInt(dst, int64(count), 10), ' '), unit...)
	if count != 1 {
		dst = append(dst, 's')
	}
	return dst
}

func appendDigits(dst []byte, value uint64, size int, digits string) []byte {
	for shift := size*8 - 4; shift >= 0; shift -= 4 {
		dst = append(dst, digits[value>>shift&15])
	}
	return dst
}
