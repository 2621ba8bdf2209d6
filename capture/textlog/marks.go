package textlog

import "bytes"

// omissions are the words with which people say that they took bytes or lines out.
var omissions = [...]string{
	"..", "snip", "cut", "redact", "remov", "hidden", "omit", "censor", "trunc", "skip", "mask", "delet", "elid",
	"secret", "private", "pin", "more",
}

// isElision reports whether text begins with a mark that stands for something left out or masked.
func isElision(text []byte) bool {
	if len(text) == 0 {
		return false
	}
	switch text[0] {
	case '*', '?':
		return true
	case '.':
		return hasPrefix(text, "..") || hasPrefix(text, ". .")
	case 'x', 'X', '_':
		return len(text) > 1 && text[1] == text[0]
	case '>', '$':
		return len(text) == 1 // where a pager or an editor cuts a long line
	case '[', '(', '<', '{':
		end := bytes.IndexAny(text[:min(len(text), 48)], "])>}")
		if end < 0 {
			return false
		}
		for word := range bytes.FieldsSeq(bytes.ToLower(text[1:end])) {
			for _, omission := range omissions {
				if hasPrefix(word, omission) {
					return true
				}
			}
		}
	}
	return false
}

// isGap reports whether a line says that other lines were taken out.
func isGap(text []byte) bool {
	switch text[0] {
	case '.':
		return len(text) >= 3 && len(text) <= 5 && len(bytes.Trim(text, ". ")) == 0
	case '[', '(', '<':
		return isElision(text) && bytes.IndexAny(text, "])>") == len(text)-1
	}
	return false
}

// isComment reports whether text, which follows a dump, is a remark on it.
func isComment(text []byte) bool {
	for _, mark := range [...]string{"#", "//", "<-", "<=", "<<", "--", "- ", "->", "=>", ":", ";", "[", "(", "}", ")"} {
		if hasPrefix(text, mark) {
			return true
		}
	}
	return string(text) == "." || string(text) == ","
}

// endsInPairs reports whether text ends in so many hex pairs, each after a space.
func endsInPairs(text []byte, count int) bool {
	for range count {
		n := len(text)
		if n < 3 || text[n-3] != ' ' || hexRun(text[n-2:]) < 2 {
			return false
		}
		text = text[:n-3]
	}
	return true
}

// startsWithBytes reports whether text begins like a row of a dump.
func startsWithBytes(text []byte) bool {
	digits := hexRun(text)
	return digits == len(text) && digits > 0 || digits >= 8 || leadingPairs(text) >= 2 || hasHexPrefix(text) ||
		digits == 1 && leadingPairs(trimLeft(text[1:])) > 0
}

// looksLikeHex reports whether a line that nothing has read may hold traffic: four bytes in a
// row, an arrow or a word for a direction and then bytes, or a long word of hex digits and little else.
func looksLikeHex(text []byte) bool {
	if text[0] == '#' {
		return false
	}
	run, afterArrow := 0, false
	for i := 0; i < len(text); i++ {
		if !isDigit(text[i]) && !isLetter(text[i]) {
			if text[i] != ' ' {
				afterArrow = text[i] == '<' || text[i] == '>' || afterArrow && (text[i] == '-' || text[i] == ':' || text[i] == ']')
			}
			if text[i] != ' ' && text[i] != ',' && text[i] != ':' {
				run = 0
			}
			continue
		}
		start := i
		for i+1 < len(text) && (isDigit(text[i+1]) || isLetter(text[i+1])) {
			i++
		}
		word := text[start : i+1]
		if hasHexPrefix(word) {
			word = word[2:]
		}
		digits := hexRun(word)
		ends := i+1 == len(text)
		switch {
		case digits == 2 && (len(word) == 2 || len(word) == 3 && word[2]|0x20 == 'h'):
			if run++; run >= 4 || afterArrow && (ends || run >= 2) || ends && run >= 2 && start < 3*run {
				return true
			}
		case digits == len(word) && digits%2 == 0 && (afterArrow && (digits >= 4 && ends || digits >= 10) || digits >= 10 && start == 0 && ends):
			return true
		default:
			run, afterArrow = 0, !ends && !isBlank(text[i+1]) && isDirection(word)
		}
	}
	return false
}

// directions are the labels that programs commonly put before an APDU.
var directions = [...]string{"send", "sent", "recv", "received", "command", "cmd", "resp", "response", "apdu", "capdu", "rapdu", "tx", "rx"}

func isDirection(word []byte) bool {
	for _, direction := range directions {
		if len(word) == len(direction) && bytes.EqualFold(word, []byte(direction)) {
			return true
		}
	}
	return false
}
