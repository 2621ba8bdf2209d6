package textlog

import "bytes"

// line is a cleaned line, split into what was put before it and what a program wrote.
type line struct {
	number int
	text   []byte
	// prefix runs from a log prefix's first word to its last, and tag is the program that it names.
	prefix, tag []byte
	stamp       stamp
	// quotes counts the marks of quotation. The last may really be a hex trace's arrow.
	quotes int
	// width is the length of the whole line, and indent that of the spaces before text.
	width, indent int
}

// split takes quoting, indentation and log prefixes off text. They come in any order: a quoted
// journal may hold a program's own time stamps.
func (l *line) split(number int, text []byte) {
	text = trimRight(text)
	*l = line{number: number, text: text, width: len(text)}
	const maxPrefixes = 3
	l.unquote()
	for i := 0; i < maxPrefixes && l.cutPrefix(); i++ {
		l.unquote()
	}
}

func (l *line) unquote() {
	for {
		rest := trimLeft(l.text)
		l.indent, l.text = len(l.text)-len(rest), rest
		if len(rest) == 0 || rest[0] != '>' {
			return
		}
		l.quotes++
		l.text = rest[1:]
	}
}

// cutPrefix takes off a time stamp with what comes before it, or a program's name with what
// comes before it, or both.
func (l *line) cutPrefix() bool {
	if deltaSize(l.text) > 0 || leadingPairs(l.text) >= 3 {
		return false
	}
	const maxWordsBeforeTime = 6
	var found stamp
	rest := l.text
	for i := 0; i < maxWordsBeforeTime && len(rest) > 0; i++ {
		word, after := cutWord(rest)
		switch {
		case isProcess(word):
			l.cutTag(word, after)
			return true
		case found.read(word):
			if !found.dated && (len(trimLeft(after)) == 0 || l.text[0] == '<') {
				return false // three bytes with colons between them
			}
			l.stamp = found
			l.cutAfterTime(after, i > 0 || found.dated)
			return true
		case word[0] == '#', i > 0 && arrowSize(word) > 0, word[len(word)-1] == ':' && len(word) > 1:
			return false
		}
		rest = trimLeft(after)
	}
	return false
}

// cutAfterTime goes on to the name of the program, if the prefix has one.
func (l *line) cutAfterTime(text []byte, dated bool) {
	// macOS puts a zone, thread, level, activity, process id and time to live before the name.
	const maxWordsBeforeTag = 7
	rest := trimLeft(text)
	for i := 0; i < maxWordsBeforeTag && len(rest) > 0 && deltaSize(rest) == 0; i++ {
		word, after := cutWord(rest)
		colon := bytes.IndexByte(word, ':')
		bareName := dated && colon == len(word)-1 && ('a' <= word[0] && word[0] <= 'z' || word[0] == '/')
		if hasPrefix(word, "com.apple.") || i <= 2 && (isProcess(word) || bareName) {
			l.cutTag(word, after)
			return
		}
		if colon >= 0 && isLetter(word[0]) || word[0] == '#' || arrowSize(word) > 0 {
			break
		}
		dated = dated && word[0] != '[' // OpenSC's [program] comes before a source file, not a name
		rest = trimLeft(after)
	}
	l.prefix, l.text = l.text[:len(l.text)-len(text)], text
}

// cutTag ends the prefix at a program's name, or at the level, library and subsystem after it.
func (l *line) cutTag(tag, text []byte) {
	for {
		word, after := cutWord(trimLeft(text))
		switch {
		case hasPrefix(word, "(") && bytes.HasSuffix(word, []byte(")")),
			hasPrefix(word, "[com.apple."), hasPrefix(word, "<com.apple."),
			hasPrefix(word, "<") && bytes.HasSuffix(word, []byte(">:")):
			text = after
		default:
			l.tag, l.prefix, l.text = tag, l.text[:len(l.text)-len(text)], text
			return
		}
	}
}

// isProcess reports whether word is name[pid], with or without a colon.
func isProcess(word []byte) bool {
	word = bytes.TrimSuffix(word, []byte{':'})
	if len(word) < 4 || word[len(word)-1] != ']' || !isLetter(word[0]) && word[0] != '/' {
		return false
	}
	open := bytes.IndexByte(word, '[')
	// A wrap may bring scdaemon's "octet[9]:" to the front of a line.
	return open > 0 && !hasPrefix(word, "octet[") && isDigit(word[open+1]) && bytes.IndexByte(word, ':') < 0
}

// from reports whether the line's prefix names the program.
func (l *line) from(program string) bool {
	return hasPrefix(l.tag[bytes.LastIndexByte(l.tag, '/')+1:], program)
}
