package filter

import (
	"slices"
	"strings"
)

// Complete returns text with its last word completed, in each way that it can be: as a field name,
// an operator, or one of a field's fixed values, according to what comes before it.
func Complete(text string) []string {
	stem := strings.TrimRightFunc(text, inWord)
	before, err := lex(stem)
	if err != nil {
		return nil
	}
	var completions []string
	word := strings.ToLower(text[len(stem):])
	for _, candidate := range candidatesAfter(before[:len(before)-1]) {
		if strings.HasPrefix(strings.ToLower(candidate), word) {
			completions = append(completions, stem+candidate)
		}
	}
	return completions
}

func candidatesAfter(tokens []token) []string {
	if len(tokens) == 0 {
		return fieldNames()
	}
	last := len(tokens) - 1
	for i := last; i > 1 && tokens[i].operator() != "}"; i-- {
		if tokens[i].operator() == "{" {
			last = i - 1
			break
		}
	}
	switch tokens[last].operator() {
	case "&&", "||", "!", "(":
		return fieldNames()
	case "", ")", "}":
		return []string{"and", "contains", "in", "matches", "or"}
	}
	for _, t := range slices.Backward(tokens[:last]) {
		if f := lookup(t.text); f != nil {
			return f.choices
		}
	}
	return nil
}

func fieldNames() []string {
	names := make([]string, len(allFields()))
	for i, f := range allFields() {
		names[i] = f.name
	}
	return names
}

// NearestName returns the field that word most likely stands for, or "". It allows for typos,
// and for a layer that is missing or another, as in sw or iso7816.apdu.ins.
func NearestName(word string) string {
	names := fieldNames()
	if name := nearestWithin(word, names, min(len(word)/4, 1)); name != "" {
		return name
	}
	word = strings.ToLower(word)
	ending := word[strings.LastIndexByte(word, '.')+1:]
	var alike []string
	for _, name := range names {
		if lower := strings.ToLower(name); strings.HasSuffix(lower, "."+ending) || len(word) > 2 && strings.HasPrefix(lower, word) {
			alike = append(alike, name)
		}
	}
	if name := nearest(word, names); name != "" && (len(alike) == 0 || strings.Contains(word, ".")) {
		return name
	}
	return nearestWithin(word, alike, longestTypo)
}

// longestTypo keeps the search quick: no name is nearly this long.
const longestTypo = 64

// nearest returns the candidate that word is most likely a misspelling of, or "".
func nearest(word string, candidates []string) string {
	return nearestWithin(word, candidates, len(word)/3)
}

func nearestWithin(word string, candidates []string, edits int) (best string) {
	if len(word) > longestTypo {
		return ""
	}
	for _, candidate := range candidates {
		if d := distance(strings.ToLower(word), strings.ToLower(candidate)); d <= edits {
			best, edits = candidate, d-1
		}
	}
	return best
}

// distance counts the insertions, deletions, replacements and swaps of neighbours that turn a into b.
func distance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			row[j+1] = min(old[j+1], row[j], old[j]) + 1
			if a[i] == b[j] {
				row[j+1] = old[j]
			} else if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
