package scan

import "bytes"

// EndsInPairs reports whether text ends in count hex pairs, each after a space.
func EndsInPairs(text []byte, count int) bool {
	for range count {
		n := len(text)
		if n < 3 || text[n-3] != ' ' || HexRun(text[n-2:]) < 2 {
			return false
		}
		text = text[:n-3]
	}
	return true
}

// StartsWithBytes reports whether text begins like a row of a dump.
func StartsWithBytes(text []byte) bool {
	digits := HexRun(text)
	return digits == len(text) && digits > 0 || digits >= 8 || LeadingPairs(text) >= 2 || HasHexPrefix(text) ||
		digits == 1 && LeadingPairs(TrimLeft(text[1:])) > 0
}

// LooksLikeHex reports whether a line, which must not be empty, may hold traffic: four bytes in a
// row, bytes after an arrow or a word for a direction, or little else than bytes.
func LooksLikeHex(text []byte) bool {
	if text[0] == '#' {
		return false
	}
	run := 0 // single bytes in a row
	afterArrow := false
	for i := 0; i < len(text); i++ {
		if !IsDigit(text[i]) && !IsLetter(text[i]) {
			if text[i] != ' ' {
				afterArrow = text[i] == '<' || text[i] == '>' || afterArrow && (text[i] == '-' || text[i] == ':' || text[i] == ']')
			}
			if text[i] != ' ' && text[i] != ',' && text[i] != ':' {
				run = 0
			}
			continue
		}
		start := i
		for i+1 < len(text) && (IsDigit(text[i+1]) || IsLetter(text[i+1])) {
			i++
		}
		word := text[start : i+1]
		if HasHexPrefix(word) {
			word = word[2:]
		}
		digits := HexRun(word)
		ends := i+1 == len(text)
		switch {
		case digits == 2 && (len(word) == 2 || len(word) == 3 && word[2]|0x20 == 'h'):
			run++
			if run >= 4 || afterArrow && (ends || run >= 2) || ends && run >= 2 && start < 3*run {
				return true
			}
		case digits == len(word) && digits%2 == 0 && (afterArrow && (digits >= 4 && ends || digits >= 10) || digits >= 10 && start == 0 && ends):
			return true
		default:
			run = 0
			afterArrow = !ends && !IsBlank(text[i+1]) && isDirection(word)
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

// IsMostlyHex reports whether text is typed bytes, perhaps with a mistake in them, and not prose.
// Lower-case words such as "a bad cafe" are prose.
func IsMostlyHex(text []byte) bool {
	var hex, others, notLower int
	for _, c := range text[:commentStart(text, true)] {
		switch {
		case IsHexDigit(c):
			hex++
			if c < 'a' {
				notLower++
			}
		case IsLetter(c) && !IsWordByte(c), c > '~':
			others++
		}
	}
	return hex >= 2 && notLower > 0 && others*4 <= hex
}
