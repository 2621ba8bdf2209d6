package textlog

import (
	"bytes"
	"fmt"
	"io"
)

// maxLine is the longest line read. The longest APDU takes 400 KB, spelt "0x00, ".
const maxLine = 1 << 20

// lineReader splits its input at LF, CR LF and CR. It reads only when told to, so that its
// caller can deliver what it has before a pipe makes it wait.
type lineReader struct {
	input io.Reader
	// buffer[start:] is unread, and holds no line end before scanned.
	buffer         []byte
	start, scanned int
	afterCR        bool
	// number is that of the line last returned, and unended is set if no line end followed it.
	number  int
	unended bool
	// err ends the input once the buffer is used up.
	err error
}

// next returns the next line if it has been read. The line is valid until fill is called.
func (l *lineReader) next() ([]byte, bool) {
	end := len(l.buffer)
	if i := bytes.IndexByte(l.buffer[l.scanned:], '\n'); i >= 0 {
		end = l.scanned + i
	} else if l.scanned = end; l.err == nil || l.start == end {
		return nil, false
	}
	text := l.buffer[l.start:end]
	l.number++
	l.unended = end == len(l.buffer)
	l.start = min(end+1, len(l.buffer))
	l.scanned = l.start
	return text, true
}

// partial returns as much of the next line as has been read.
func (l *lineReader) partial() []byte { return l.buffer[l.start:] }

// fill reads once.
func (l *lineReader) fill() {
	kept := l.partial()
	switch {
	case len(kept) > maxLine:
		l.err = fmt.Errorf("line %d is longer than the limit of %d MiB", l.number+1, maxLine>>20)
		kept = nil
	case len(kept) == cap(l.buffer):
		l.buffer = make([]byte, 0, min(max(64<<10, 2*len(kept)), maxLine+1))
	}
	if l.start > 0 || len(l.buffer) != len(kept) {
		l.buffer = append(l.buffer[:0], kept...)
	}
	l.start, l.scanned = 0, len(kept)
	if l.err != nil {
		return
	}
	room := l.buffer[len(kept):cap(l.buffer)]
	n, err := io.ReadAtLeast(l.input, room, 1)
	l.buffer = l.buffer[:len(kept)+l.unifyEnds(room[:n])]
	if l.err = err; err != nil && err != io.EOF {
		l.err = fmt.Errorf("after line %d: %w", l.number+bytes.Count(l.buffer, []byte{'\n'}), err)
	}
}

// unifyEnds turns each line end in chunk into LF, in place, and returns the new length.
func (l *lineReader) unifyEnds(chunk []byte) int {
	length := 0
	for rest := chunk; len(rest) > 0; {
		if l.afterCR && rest[0] == '\n' {
			rest = rest[1:]
		}
		var text []byte
		if text, rest, l.afterCR = bytes.Cut(rest, []byte{'\r'}); len(text) == len(chunk) {
			return len(chunk)
		}
		length += copy(chunk[length:], text)
		if l.afterCR {
			chunk[length] = '\n'
			length++
		}
	}
	return length
}
