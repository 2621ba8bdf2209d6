package textlog

import (
	"github.com/ccidscope/ccidscope/capture/textlog/internal/scan"
)

// IsText reports whether an input that begins with head is text, in UTF-8, UTF-16, UTF-32 or
// a legacy code page. A few stray bytes are tolerated. A raw dump of a serial line is not
// text, even that of TLP224, which sends hex digits. Give it a few kilobytes if there are any.
func IsText(head []byte) bool { return scan.IsText(head) }

// ParseHex reads bytes as people type them: in either case, with 0x or \x before or h after
// each, and with spaces, colons, commas, hyphens, brackets, quotes or nothing between them.
// An error names the position, counted in characters from 1, and the cause.
func ParseHex(text string) ([]byte, error) { return scan.ParseHex(text) }
