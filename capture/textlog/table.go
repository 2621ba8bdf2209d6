package textlog

import "github.com/ccidscope/ccidscope/capture"

// tableWidth is the number of bytes in a full row of a table.
const tableWidth = 16

// table reads count bytes from the rows after an offset in the entry. Each row has up to 16 bytes
// and then the same as text, which can look like hex, so the count decides where the bytes end.
// With breakAtLF, a row also ends after 0A.
func (e *entry) table(at, count int, breakAtLF bool) dump {
	d := dump{data: e.data[:0], want: count, line: e.line()}
	rowStart := 0
	var half []byte
	i := e.rowAt(at) + 1
	for ; i < len(e.rows) && len(d.data) < count; i++ {
		text := e.row(i)
		if len(half) > 0 {
			e.mended = append(append(e.mended[:0], half...), text...)
			text, half = e.mended, nil
		}
		full, before := false, len(d.data)
		for !full && leadingPairs(text[:min(3, len(text))]) > 0 {
			d.data, text = appendDigits(d.data, text[:2]), trimLeft(text[2:])
			n := len(d.data)
			full = n == count || n-rowStart == tableWidth || breakAtLF && d.data[n-1] == '\n'
		}
		switch {
		case full:
			var buffer [tableWidth]byte
			column := appendColumn(buffer[:0], d.data[rowStart:])
			if d.columnCut = inked(text) < len(column); d.columnCut && i+1 < len(e.rows) && endsColumn(column, text, e.row(i+1)) {
				d.columnCut = false
				i++
			}
			rowStart = len(d.data)
		case len(text) == 1 && isHexDigit(text[0]):
			half = text
		case len(text) > 0:
			// The rest is masked or elided, and later rows cannot be placed.
			d.damaged, d.rest, d.line = len(d.data) > before && !isElision(text), text, e.rows[i].line
			for i < len(e.rows) && (startsWithBytes(e.row(i)) || isElision(e.row(i))) {
				i++
			}
			return e.endTable(d, i)
		}
	}
	return e.endTable(d, i)
}

func (e *entry) endTable(d dump, rows int) dump {
	e.data, e.used = d.data, rows
	d.expectWhole()
	return d
}

// uncountedTable reads a table whose length is not given: a row's bytes end where the rest is their text.
func (e *entry) uncountedTable(at int) dump {
	d := dump{data: e.data[:0], line: e.line()}
	i := e.rowAt(at) + 1
	for ; i < len(e.rows) && leadingPairs(e.row(i)) > 0 && d.missing == 0; i++ {
		text, start := e.row(i), len(d.data)
		var buffer [tableWidth]byte
		for len(d.data)-start < tableWidth && leadingPairs(text[:min(3, len(text))]) > 0 {
			d.data, text = appendDigits(d.data, text[:2]), trimLeft(text[2:])
			if inked(text) == len(appendColumn(buffer[:0], d.data[start:])) && leadingPairs(text) < 2 {
				break
			}
		}
		if len(text) > 0 && inked(text) != len(appendColumn(buffer[:0], d.data[start:])) && len(d.data)-start < tableWidth {
			d.missing = capture.UnknownLength
		}
	}
	e.data, e.used = d.data, i
	return d
}

// endsColumn reports whether next is the wrapped end of a text column that begins with text.
func endsColumn(column, text, next []byte) bool {
	size := inked(next)
	if size > len(column)-inked(text) {
		return false
	}
	c := cursor{text: next}
	return leadingPairs(next) == 0 || c.take(string(column[len(column)-size:]))
}

// appendColumn appends data as a text column shows it, without its spaces.
func appendColumn(dst, data []byte) []byte {
	for _, b := range data {
		switch {
		case b < ' ' || b > '~':
			dst = append(dst, '.')
		case b != ' ':
			dst = append(dst, b)
		}
	}
	return dst
}

// inked counts the characters of text that are not spaces.
func inked(text []byte) (count int) {
	for _, c := range text {
		if c != ' ' {
			count++
		}
	}
	return count
}
