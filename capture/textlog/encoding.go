package textlog

import (
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// IsText reports whether an input that begins with head is text, in UTF-8, UTF-16, UTF-32 or
// a legacy code page. A few stray bytes are tolerated. A raw dump of a serial line is not
// text, even that of TLP224, which sends hex digits. Give it a few kilobytes if there are any.
func IsText(head []byte) bool {
	if wide := wideEncoding(head); wide != nil {
		head, _ = wide.NewDecoder().Bytes(head)
	}
	var plain, controls, etx, foreign, breaks int
	for i := 0; i < len(head); {
		r, size := utf8.DecodeRune(head[i:])
		i += size
		switch {
		case r == '\n' || r == '\r' || r == ' ':
			breaks++
			plain++
		case r == 0x03:
			etx++
			controls++
		case r < ' ' && r != '\t' && r != '\f' && r != escape:
			controls++
		case r == utf8.RuneError:
			foreign++
		default:
			plain += size
		}
	}
	if etx > breaks {
		return false
	}
	// Random bytes are one tenth control characters; prose in a legacy code page has none.
	return plain > 0 && controls*16 <= plain && (controls == 0 && breaks > 0 || foreign*4 <= plain)
}

const escape = 0x1B

// wideEncoding recognises UTF-16 and UTF-32, by the byte-order mark or else by the zero half of
// each ASCII character. It returns nil for anything else.
func wideEncoding(head []byte) encoding.Encoding {
	switch {
	case hasPrefix(head, "\xFF\xFE\x00\x00"), hasPrefix(head, "\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case hasPrefix(head, "\xFF\xFE"), hasPrefix(head, "\xFE\xFF"), mostlyWideASCII(head, 0):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case mostlyWideASCII(head, 1):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// mostlyWideASCII reports whether head is mostly pairs of a character, at index low, and a zero.
func mostlyWideASCII(head []byte, low int) bool {
	pairs, ascii := min(len(head), 1024)/2, 0
	for i := range pairs {
		if c := head[2*i+low]; head[2*i+1-low] == 0 && (c >= ' ' && c < 0x7F || c == '\n' || c == '\r') {
			ascii++
		}
	}
	return pairs >= 2 && ascii*4 >= pairs*3
}

// narrow returns r as UTF-8 or a legacy code page. It reads no more than r has ready, so that
// a live pipe is not held up.
func narrow(r io.Reader) (io.Reader, error) {
	head := make([]byte, 1024)
	n, err := io.ReadAtLeast(r, head, 4)
	if err != nil && err != io.EOF && err != io.ErrUnexpectedEOF {
		return nil, err
	}
	whole := io.MultiReader(bytes.NewReader(head[:n]), r)
	if wide := wideEncoding(head[:n]); wide != nil {
		return transform.NewReader(whole, wide.NewDecoder()), nil
	}
	return whole, nil
}
