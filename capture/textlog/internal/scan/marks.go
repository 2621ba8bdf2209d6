package scan

import "bytes"

// omissions are the words with which people say that they took bytes or lines out.
var omissions = [...]string{
	"..", "snip", "cut", "redact", "remov", "hidden", "omit", "censor", "trunc", "skip", "mask", "delet", "elid",
	"secret", "private", "pin", "more",
}

// IsElision reports whether text begins with a mark that stands for something left out or masked.
func IsElision(text []byte) bool {
	if len(text) == 0 {
		return false
	}
	switch text[0] {
	case '*', '?':
		return true
	case '.':
		return bytes.HasPrefix(text, []byte("..")) || bytes.HasPrefix(text, []byte(". ."))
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
				if bytes.HasPrefix(word, []byte(omission)) {
					return true
				}
			}
		}
	}
	return false
}

// IsGap reports whether a line, which must not be empty, says that other lines were taken out.
func IsGap(text []byte) bool {
	switch text[0] {
	case '.':
		return len(text) >= 3 && len(text) <= 5 && len(bytes.Trim(text, ". ")) == 0
	case '[', '(', '<':
		return IsElision(text) && bytes.IndexAny(text, "])>") == len(text)-1
	}
	return false
}

// IsComment reports whether text, which follows a dump, is a comment on it.
func IsComment(text []byte) bool {
	for _, mark := range [...]string{"#", "//", "<-", "<=", "<<", "--", "- ", "->", "=>", ":", ";", "[", "(", "}", ")"} {
		if bytes.HasPrefix(text, []byte(mark)) {
			return true
		}
	}
	return string(text) == "." || string(text) == ","
}
