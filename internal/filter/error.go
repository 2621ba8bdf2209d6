package filter

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ccidscope/ccidscope/decode"
)

// caretContext is how many characters [SyntaxError.Caret] shows on each side of the fault.
const caretContext = 60

// SyntaxError says what is wrong with an expression, and where.
type SyntaxError struct {
	// Text is the whole expression.
	Text string
	// Offset and Length place the fault in Text, in bytes.
	Offset, Length int
	Message        string
	// Suggestion is the nearest name or word to a misspelt one, or "".
	Suggestion string
}

// Column is the position of the fault in characters, from 1.
func (e *SyntaxError) Column() int { return utf8.RuneCountInString(e.Text[:e.Offset]) + 1 }

// Error returns one line with the position, the message and the suggestion.
func (e *SyntaxError) Error() string {
	line := fmt.Sprintf("column %d: %s", e.Column(), e.Message)
	if e.Suggestion != "" {
		line += "; did you mean " + e.Suggestion + "?"
	}
	return line
}

// Caret returns two lines: the expression, and carets under the fault.
func (e *SyntaxError) Caret() string {
	text := []rune(strings.Map(blankUnprintable, e.Text))
	at := e.Column() - 1
	from, to := max(at-caretContext, 0), min(at+caretContext, len(text))
	carets := min(utf8.RuneCountInString(e.Text[e.Offset:e.Offset+e.Length]), to-at)
	return string(text[from:to]) + "\n" + strings.Repeat(" ", at-from) + strings.Repeat("^", max(carets, 1))
}

func blankUnprintable(r rune) rune {
	if !unicode.IsPrint(r) {
		return ' '
	}
	return r
}

// fault returns an error at t. [Compile] fills in the text.
func (t token) fault(format string, args ...any) *SyntaxError {
	return &SyntaxError{Offset: t.at, Length: len(t.text), Message: decode.Printable(fmt.Sprintf(format, args...))}
}

func (e *SyntaxError) suggest(word string) *SyntaxError {
	e.Suggestion = word
	return e
}
