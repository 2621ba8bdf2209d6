package cardapp

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"

	"github.com/ccidscope/ccidscope/decode"
)

// maxCardListSize is about twenty times the size of the list. A larger file is not read.
const maxCardListSize = 16 << 20

// cardList is smartcard_list.txt of pcsc-tools: a line with a regular expression over an ATR
// in spaced hex, then lines that begin with a tab and describe the card. The list is under
// the GPL, so it is read where it is installed and never built in.
type cardList []cardEntry

type cardEntry struct {
	pattern, descriptions []byte
	// expression is set for the few patterns that have more than digits and dots.
	expression func() *regexp.Regexp
}

var installedCards = sync.OnceValue(readCardList)

func readCardList() cardList {
	for _, name := range cardListPaths() {
		if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() || info.Size() > maxCardListSize {
			continue
		}
		if text, err := os.ReadFile(name); err == nil {
			return parseCardList(text)
		}
	}
	return nil
}

// cardListPaths begins with the copy that pcsc-tools downloads, which is newer than the installed one.
func cardListPaths() []string {
	const name = "smartcard_list.txt"
	var paths []string
	if cache := os.Getenv("XDG_CACHE_HOME"); cache != "" {
		paths = append(paths, filepath.Join(cache, name))
	}
	if home, err := os.UserHomeDir(); err == nil {
		paths = append(paths, filepath.Join(home, ".cache", name), filepath.Join(home, "."+name))
	}
	for _, prefix := range []string{"/usr/local", "/opt/homebrew", "/usr"} {
		paths = append(paths, filepath.Join(prefix, "share", "pcsc", name))
	}
	return paths
}

// CardNames returns what the list of pcsc-tools says of the cards that have this ATR, a printable
// line each. It returns nil if the list is not installed or has no such card. The first call reads the list.
func CardNames(atr []byte) []string { return installedCards().names(atr) }

func parseCardList(text []byte) cardList {
	var list cardList
	offset, descriptionsAt := 0, 0
	for line := range bytes.Lines(text) {
		offset += len(line)
		switch pattern := bytes.TrimSpace(line); {
		case len(pattern) == 0 || line[0] == '#':
		case line[0] != '\t':
			list, descriptionsAt = append(list, newCardEntry(pattern)), offset
		case len(list) > 0:
			list[len(list)-1].descriptions = text[descriptionsAt:offset]
		}
	}
	return list
}

func newCardEntry(pattern []byte) cardEntry {
	entry := cardEntry{pattern: pattern}
	if bytes.ContainsAny(pattern, `[(*+?{|\`) {
		entry.expression = sync.OnceValue(func() *regexp.Regexp {
			// A pattern that does not compile matches nothing.
			expression, _ := regexp.Compile("(?i)^(?:" + string(pattern) + ")$")
			return expression
		})
	}
	return entry
}

func (e *cardEntry) matches(atr []byte) bool {
	if e.expression != nil {
		expression := e.expression()
		return expression != nil && expression.Match(atr)
	}
	// Setting bit 20 folds the case of a hex digit.
	return slices.EqualFunc(e.pattern, atr, func(want, got byte) bool { return want == '.' || want|0x20 == got|0x20 })
}

func (l cardList) names(atr []byte) []string {
	spelled := decode.Bytes{Data: atr}.AppendHex(nil, decode.SpacedHex)
	var names []string
	for i := range l {
		if !l[i].matches(spelled) {
			continue
		}
		for line := range bytes.Lines(l[i].descriptions) {
			name := string(decode.AppendText(nil, bytes.TrimSpace(line)))
			if line[0] == '\t' && name != "" && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}
