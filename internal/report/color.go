package report

import "github.com/ccidscope/ccidscope/decode"

// Style is the escape sequence that starts a colour. Only the eight basic ones are used,
// which every theme, light or dark, keeps readable.
type Style string

// The styles.
const (
	Plain  Style = ""
	Bold   Style = "\x1b[1m"
	Dim    Style = "\x1b[2m"
	Red    Style = "\x1b[31m"
	Green  Style = "\x1b[32m"
	Yellow Style = "\x1b[33m"
	Cyan   Style = "\x1b[36m"

	reset = "\x1b[0m"
)

// Colors says whether styles are applied.
type Colors bool

// Start appends the start of a style.
func (c Colors) Start(dst []byte, s Style) []byte {
	if c {
		return append(dst, s...)
	}
	return dst
}

// End appends the end of a style.
func (c Colors) End(dst []byte, s Style) []byte {
	if c && s != Plain {
		return append(dst, reset...)
	}
	return dst
}

// Paint returns text in a style.
func (c Colors) Paint(s Style, text string) string {
	return string(c.End(append(c.Start(nil, s), text...), s))
}

// SeverityStyle returns the colour of a severity.
func SeverityStyle(s decode.Severity) Style { return [...]Style{Plain, Dim, Yellow, Red}[s] }
