package filter

import "strings"

// Search returns a filter for the rows that show text, in any case, in their summary or in a
// finding. If text is hex in any usual spelling, rows that hold those bytes match too.
// Blank text matches every row.
func Search(text string) *Filter {
	wanted := strings.TrimSpace(text)
	if wanted == "" {
		return &Filter{}
	}
	var places []condition
	look := func(name string, p predicate) {
		places = append(places, &test{operand: operand{field: lookup(name)}, predicate: p})
	}
	for _, name := range [...]string{"summary", "finding.id", "finding.message"} {
		look(name, unmasked(textContaining(wanted)))
	}
	if data, ok := parseHex(wanted); ok {
		look("bytes", bytesContaining(data))
	}
	return &Filter{text, join(places, true)}
}
