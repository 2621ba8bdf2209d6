package textlog

import "bytes"

func isDigit(c byte) bool  { return c-'0' <= 9 }
func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }

func hasPrefix(text []byte, prefix string) bool {
	return len(text) >= len(prefix) && string(text[:len(prefix)]) == prefix
}

func trimLeft(text []byte) []byte {
	for len(text) > 0 && text[0] == ' ' {
		text = text[1:]
	}
	return text
}

func trimRight(text []byte) []byte {
	for len(text) > 0 && text[len(text)-1] == ' ' {
		text = text[:len(text)-1]
	}
	return text
}

// cutWord splits text before its first space.
func cutWord(text []byte) (word, rest []byte) {
	if i := bytes.IndexByte(text, ' '); i >= 0 {
		return text[:i], text[i:]
	}
	return text, nil
}

// digitRun counts the decimal digits that text begins with.
func digitRun(text []byte) int {
	for i, c := range text {
		if !isDigit(c) {
			return i
		}
	}
	return len(text)
}

// decimal converts a few decimal digits.
func decimal(digits []byte) (value int) {
	for _, c := range digits {
		value = value*10 + int(c-'0')
	}
	return value
}

// fits reports whether text begins with the pattern, in which 9 stands for any digit.
func fits(text []byte, pattern string) bool {
	if len(text) < len(pattern) {
		return false
	}
	for i := range len(pattern) {
		if text[i] != pattern[i] && (pattern[i] != '9' || !isDigit(text[i])) {
			return false
		}
	}
	return true
}

// leadingPairs counts the spaced hex pairs that text begins with, as far as four.
func leadingPairs(text []byte) (count int) {
	for count < 4 && len(text) >= 2 && isHexDigit(text[0]) && isHexDigit(text[1]) && (len(text) == 2 || text[2] == ' ') {
		count++
		text = trimLeft(text[2:])
	}
	return count
}

// arrowSize returns the size of the arrow that text begins with, or 0.
func arrowSize(text []byte) int {
	if len(text) == 0 || text[0] != '<' && text[0] != '>' && text[0] != '-' && text[0] != '=' {
		return 0
	}
	for _, arrow := range [...]string{">>>", "<<<", "-->", "<--", "==>", "<==", ">>", "<<", "->", "<-", "=>", "<=", ">", "<"} {
		if hasPrefix(text, arrow) {
			return len(arrow)
		}
	}
	return 0
}
