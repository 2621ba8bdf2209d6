package scan

import (
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const escape = 0x1B

// IsText reports whether an input that begins with head is text in an encoding that [Lines] reads.
func IsText(head []byte) bool {
	if wide := wideEncoding(head); wide != nil {
		head, _ = wide.NewDecoder().Bytes(head)
	}
	var plain, controls, etx, nonUTF8, breaks int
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
			nonUTF8++
		default:
			plain += size
		}
	}
	// Hex digits with ETX for their line ends are a serial protocol, TLP224.
	if etx > breaks {
		return false
	}
	// Random bytes are one tenth control characters; prose in a legacy code page has none.
	return plain > 0 && controls*16 <= plain && (controls == 0 && breaks > 0 || nonUTF8*4 <= plain)
}

// wideEncoding recognises UTF-16 and UTF-32, by the byte-order mark or else by the zero byte of
// each ASCII character. It returns nil for anything else.
func wideEncoding(head []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(head, []byte("\xFF\xFE\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xFE\xFF")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xFF\xFE")), bytes.HasPrefix(head, []byte("\xFE\xFF")), mostlyWideASCII(head, 0):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case mostlyWideASCII(head, 1):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// mostlyWideASCII reports whether head is mostly pairs of a character, at index low, and a zero.
func mostlyWideASCII(head []byte, low int) bool {
	pairs := min(len(head), 1024) / 2
	ascii := 0
	for i := range pairs {
		if c := head[2*i+low]; head[2*i+1-low] == 0 && (c >= ' ' && c < 0x7F || c == '\n' || c == '\r') {
			ascii++
		}
	}
	return pairs >= 2 && ascii*4 >= pairs*3
}

// decodeWide converts UTF-16 and UTF-32 to UTF-8, and passes other text through. It reads no more
// than r has ready, so that a live pipe is not held up.
func decodeWide(r io.Reader) (io.Reader, error) {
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
