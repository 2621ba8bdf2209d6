package filter

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	// wordToken is a name, a keyword or a bare value. What it means depends on where it stands.
	wordToken
	quotedToken
	// sliceToken is all from [ to ].
	sliceToken
	symbolToken
)

type token struct {
	kind tokenKind
	text string
	at   int
}

// symbols has each symbol before those that it begins with.
var symbols = [...]string{"==", "!=", "<=", ">=", "&&", "||", "..", "<", ">", "&", "!", "~", "(", ")", "{", "}", ","}

// operator returns the symbol or keyword that t spells, in its usual form, or "".
func (t token) operator() string {
	switch t.kind {
	case symbolToken:
		if t.text == "~" {
			return "matches"
		}
		return t.text
	case wordToken:
		return keyword(strings.ToLower(t.text))
	}
	return ""
}

func keyword(word string) string {
	switch word {
	case "and":
		return "&&"
	case "or":
		return "||"
	case "not":
		return "!"
	case "eq":
		return "=="
	case "ne":
		return "!="
	case "lt":
		return "<"
	case "le":
		return "<="
	case "gt":
		return ">"
	case "ge":
		return ">="
	case "contains", "matches", "in":
		return word
	}
	return ""
}

// String shows the token in a message.
func (t token) String() string {
	const longest = 40
	switch {
	case t.kind == endToken:
		return "the end"
	case len(t.text) > longest:
		return strings.ToValidUTF8(t.text[:longest], "") + "…"
	}
	return t.text
}

// inside returns a quoted string or a slice without its delimiters.
func (t token) inside() string { return t.text[1 : len(t.text)-1] }

// lex splits text into tokens, of which the last is an endToken.
func lex(text string) ([]token, *SyntaxError) {
	var tokens []token
	for rest := text; ; {
		rest = strings.TrimLeftFunc(rest, unicode.IsSpace)
		t, err := firstToken(rest, len(text)-len(rest))
		if err != nil {
			return nil, err
		}
		if tokens = append(tokens, t); t.kind == endToken {
			return tokens, nil
		}
		rest = rest[len(t.text):]
	}
}

func firstToken(rest string, at int) (token, *SyntaxError) {
	if rest == "" {
		return token{endToken, "", at}, nil
	}
	for _, symbol := range symbols {
		if strings.HasPrefix(rest, symbol) {
			return token{symbolToken, symbol, at}, nil
		}
	}
	if size := wordSize(rest); size > 0 {
		return token{wordToken, rest[:size], at}, nil
	}
	_, size := utf8.DecodeRuneInString(rest)
	stray := token{symbolToken, rest[:size], at}
	switch rest[0] {
	case '"', '\'':
		for i := 1; i < len(rest); i++ {
			if rest[i] == rest[0] {
				return token{quotedToken, rest[:i+1], at}, nil
			} else if rest[i] == '\\' {
				i++
			}
		}
		return stray, stray.fault("this quote is never closed")
	case '[':
		if end := strings.IndexByte(rest, ']'); end > 0 {
			return token{sliceToken, rest[:end+1], at}, nil
		}
		return stray, stray.fault("this [ is never closed")
	case '=', '|':
		return stray, stray.fault("%s is not an operator", stray).suggest(stray.text + stray.text)
	}
	return stray, stray.fault("unexpected %s", stray)
}

func wordSize(text string) int {
	for i, r := range text {
		// The names T=0 and T=1 need no quotes.
		protocol := r == '=' && strings.EqualFold(text[:i], "T")
		if !inWord(r) && !protocol || strings.HasPrefix(text[i:], "..") {
			return i
		}
	}
	return len(text)
}

func inWord(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_.:-/", r)
}
