package diff

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/filter"
)

// MaxIgnoreFile is the most bytes in an ignore file.
const MaxIgnoreFile = 1 << 20

// Ignore is what the user wants left out of a comparison. The zero Ignore leaves nothing out.
type Ignore struct {
	fields  []string
	paths   []tagPath
	filters []*filter.Filter
}

// tagPath names the data objects whose tag, with those of the templates around it, ends in tags.
type tagPath struct {
	name string
	tags []uint64
}

// Add takes a field's name, a tag path such as tlv.6F.84, or a filter expression.
func (g *Ignore) Add(rule string) error {
	rule = strings.TrimSpace(rule)
	if info, ok := decode.LookupField(rule); ok && info.Kind != decode.Group {
		g.fields = append(g.fields, rule)
		return nil
	}
	if tags, ok := parseTagPath(rule); ok {
		g.paths = append(g.paths, tagPath{rule, tags})
		return nil
	}
	if rule == "" {
		return errors.New("expected a field or a filter")
	}
	if isRowProperty(rule) {
		return fmt.Errorf("%s is not a field of a message, and as a filter it would hide nearly every row; "+
			"name a field such as apdu.response, or compare it with a value", rule)
	}
	compiled, err := filter.Compile(rule)
	if err == nil {
		g.filters = append(g.filters, compiled)
	}
	return err
}

// isRowProperty reports whether name is one such as "latency" or "response", which most rows have.
func isRowProperty(name string) bool {
	_, isField := decode.LookupField(name)
	return !isField && slices.ContainsFunc(filter.Names(), func(n filter.Name) bool { return n.Name == name && n.Kind != "flag" })
}

func parseTagPath(text string) (tags []uint64, ok bool) {
	if text, ok = strings.CutPrefix(text, "tlv."); !ok {
		return nil, false
	}
	for word := range strings.SplitSeq(text, ".") {
		tag, err := strconv.ParseUint(word, 16, 32)
		if err != nil || len(word)%2 != 0 {
			return nil, false
		}
		tags = append(tags, tag)
	}
	return tags, true
}

// Read adds the rules of an ignore file, one a line. Later releases must read what this one does.
func (g *Ignore) Read(r io.Reader) error {
	data, err := io.ReadAll(io.LimitReader(r, MaxIgnoreFile+1))
	if err != nil {
		return err
	}
	if len(data) > MaxIgnoreFile {
		return fmt.Errorf("the limit is %d bytes in an ignore file", MaxIgnoreFile)
	}
	if data, _, err = transform.Bytes(unicode.BOMOverride(unmarkedEncoding(data)), data); err != nil {
		return err
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00A0", " ").Replace(string(data))
	for i, line := range strings.Split(text, "\n") {
		if line = withoutComment(line); strings.TrimSpace(line) == "" {
			continue
		}
		if err := g.Add(line); err != nil {
			return fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return nil
}

// unmarkedEncoding tells UTF-16 without a byte-order mark by its first character, which is ASCII.
func unmarkedEncoding(data []byte) transform.Transformer {
	switch {
	case len(data) >= 2 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case len(data) >= 2 && data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	return transform.Nop
}

// withoutComment cuts a line at the first # that is not within quotes.
func withoutComment(line string) string {
	var quote byte
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case quote == 0 && c == '#':
			return line[:i]
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		case quote != 0 && c == '\\':
			i++
		case c == quote:
			quote = 0
		}
	}
	return line
}

func (g *Ignore) namesFields() bool { return len(g.fields)+len(g.paths) > 0 }

// pathRule returns the rule that names the object at the end of tags, or "".
func (g *Ignore) pathRule(tags []uint64) string {
	for _, p := range g.paths {
		if len(p.tags) <= len(tags) && slices.Equal(p.tags, tags[len(tags)-len(p.tags):]) {
			return p.name
		}
	}
	return ""
}
