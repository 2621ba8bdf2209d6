package diff

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/ccidscope/ccidscope/decode"
)

// shownBytes is the most bytes of a value that are spelt out.
const shownBytes = 16

// Field is a field that differs between two rows. All its text is printable, with secrets masked.
type Field struct {
	// Name is the field's, or for a data object its tag path, such as tlv.6F.84.
	Name string
	// Within names the byte string that the field lies in, such as apdu.response, or is "".
	Within string
	// Old and New are the values. A side that lacks the field has "".
	Old, New string
	// Detail says more, or is "".
	Detail string

	inAnswer bool
	// differing spans the bytes that differ, unless the value is resized.
	differing decode.Span
	resized   bool
	isNumber  bool
}

// String returns the name, the two values and the detail.
func (f *Field) String() string {
	text := fmt.Sprintf("%s %s → %s", f.Name, cmp.Or(f.Old, "none"), cmp.Or(f.New, "none"))
	if f.Detail != "" {
		text += "  (" + f.Detail + ")"
	}
	return text
}

// pathTo extends a tag path by the object at index i.
func (s *side) pathTo(i int, path string) string {
	return cmp.Or(path, "tlv") + "." + s.tagOf(i).Value()
}

// report adds a field to the verdict.
func (j *judge) report(t twins, at place) {
	var values [2]*decode.Field
	f := Field{Within: at.within}
	for k, i := range t {
		if i == absent {
			continue
		}
		s := &j.sides[k]
		values[k] = s.valueOf(i)
		field := &s.tree.Fields[i]
		switch f.Name, f.isNumber = field.Name, isNumber(field); field.Name {
		case "tlv":
			f.Name, f.Detail = s.pathTo(i, at.path), field.Meaning
		case "tlv.value":
			f.Name, f.Detail = cmp.Or(at.path, f.Name), s.meaningAbove(i)
		}
	}
	if t[0] != absent && t[1] != absent && f.isNumber {
		f.Detail = j.numberDetail(t)
	}
	a, b := &j.sides[0], &j.sides[1]
	j.add(f, values, a.kept(a.span(t[0])), b.kept(b.span(t[1])))
}

// reportBytes is the last resort for halves whose fields are the same and whose bytes are not.
func (j *judge) reportBytes() {
	a, b := &j.sides[0], &j.sides[1]
	j.add(Field{Name: "bytes"}, [2]*decode.Field{a.octets(a.half), b.octets(b.half)}, a.kept(a.half), b.kept(b.half))
}

func (j *judge) add(f Field, values [2]*decode.Field, old, new []byte) {
	f.inAnswer = j.inAnswer
	if f.resized = len(old) != len(new); !f.resized {
		f.differing = differingSpan(old, new)
	}
	if !j.inAnswer && j.sides[0].event.IsExchange() && !strings.HasPrefix(f.Name, "apdu.") {
		f.Detail = joinDetails(f.Detail, "in the command")
	}
	from := 0
	if a, b := values[0], values[1]; a != nil && b != nil && (a.Masked() || b.Masked()) {
		// Even where a secret begins to differ would tell something about it.
		f.Detail = joinDetails(f.Detail, "masked, and differs")
	} else if a != nil && b != nil && a.Kind == decode.Octets && max(len(a.Bytes.Data), len(b.Bytes.Data)) > shownBytes {
		if from = differingSpan(a.Bytes.Data, b.Bytes.Data).Start; from > 0 {
			f.Detail = joinDetails(f.Detail, "from byte "+strconv.Itoa(from))
		}
	}
	f.Old, f.New = spell(values[0], from), spell(values[1], from)
	j.fields = append(j.fields, f)
}

// differingSpan runs from the first byte that differs to the last, as far as both go.
func differingSpan(a, b []byte) decode.Span {
	span := decode.Span{End: min(len(a), len(b))}
	for span.Start < span.End && a[span.Start] == b[span.Start] {
		span.Start++
	}
	for span.Start < span.End && a[span.End-1] == b[span.End-1] {
		span.End--
	}
	return span
}

// valueOf returns what to show for field i: a group's bytes, and the text of a value that is text.
func (s *side) valueOf(i int) *decode.Field {
	fields := s.tree.Fields
	switch {
	case fields[i].Kind == decode.Group:
		return s.octets(s.span(i))
	case i+1 < len(fields) && fields[i+1].Name == "tlv.text" && fields[i+1].Depth > fields[i].Depth:
		return &fields[i+1]
	}
	return &fields[i]
}

func (s *side) octets(span decode.Span) *decode.Field {
	f := &decode.Field{Kind: decode.Octets, Bytes: s.event.Bytes.Slice(span.Start, span.End)}
	if s.tree.ShowSecrets {
		f.Bytes.Mask = nil
	}
	return f
}

// meaningAbove returns the meaning of the parent of field i.
func (s *side) meaningAbove(i int) string {
	for depth := s.tree.Fields[i].Depth; i >= 0; i-- {
		if s.tree.Fields[i].Depth < depth {
			return s.tree.Fields[i].Meaning
		}
	}
	return ""
}

// numberDetail lists the parts of a number that differ, or else its two meanings.
func (j *judge) numberDetail(t twins) string {
	var parts []string
	for _, p := range j.differingParts(t) {
		parts = append(parts, fmt.Sprintf("%s %s → %s", p[0].Name, p[0].Value(), p[1].Value()))
	}
	old, new := &j.sides[0].tree.Fields[t[0]], &j.sides[1].tree.Fields[t[1]]
	if len(parts) == 0 && old.Meaning != new.Meaning && old.Meaning != "" && new.Meaning != "" {
		return old.Meaning + " → " + new.Meaning
	}
	return strings.Join(parts, ", ")
}

func joinDetails(first, second string) string {
	if first == "" {
		return second
	}
	return first + "; " + second
}

// spell returns a value, or "" for nil. A long byte string is shown from the byte at from, with its size.
func spell(f *decode.Field, from int) string {
	switch {
	case f == nil:
		return ""
	case f.Kind == decode.Text && !f.Masked():
		return `"` + f.Text + `"`
	case f.Kind != decode.Octets || from == 0 && len(f.Bytes.Data) <= shownBytes:
		return f.Value()
	}
	var text []byte
	if from > 0 {
		text = append(text, "…"...)
	}
	text = f.Bytes.Slice(from, len(f.Bytes.Data)).AppendPreview(text, shownBytes)
	return string(append(decode.AppendCount(append(text, " ["...), len(f.Bytes.Data), "byte"), ']'))
}
