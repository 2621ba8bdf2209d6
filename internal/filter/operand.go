package filter

import (
	"strconv"
	"strings"

	"github.com/ccidscope/ccidscope/decode"
)

// value is one occurrence of a field. Its kind says which member counts.
type value struct {
	number uint64
	// bytes is a byte string, or text.
	bytes decode.Bytes
	// masked is set if the value is withheld as a whole.
	masked bool
}

// operand is the left side of a test: a field, perhaps sliced, measured or masked.
type operand struct {
	field *field
	// token spans the operand in the expression.
	token token
	kind  kind
	// size is the number of bytes that the value always has, or 0 if that varies or is unknown.
	size  int
	slice *slice
	// measured is for len(), and numeric for a short byte string that is read as a big-endian code.
	measured, numeric bool
	// mask is the right side of &, or 0.
	mask uint64
}

// values returns the operand's occurrences in the matcher's event. They are valid until the next call.
func (o *operand) values(m *Matcher) []value {
	m.values, m.text = m.values[:0], m.text[:0]
	o.field.read(m)
	if o.slice == nil && !o.measured && o.mask == 0 {
		return m.values
	}
	kept := m.values[:0]
	for _, v := range m.values {
		if o.derive(&v) {
			kept = append(kept, v)
		}
	}
	return kept
}

// derive turns a field's value into the operand's, and reports whether there is one.
func (o *operand) derive(v *value) bool {
	if o.slice != nil {
		start, end, ok := o.slice.within(len(v.bytes.Data))
		if !ok {
			return false
		}
		*v = bytesValue(v.bytes.Slice(start, end))
	}
	switch {
	case o.measured:
		// A mask hides the bytes and shows how many they are.
		*v = value{number: uint64(len(v.bytes.Data))}
	case o.numeric:
		v.number, v.masked = bigEndian(v.bytes.Data), len(v.bytes.Mask) > 0
	}
	if o.mask != 0 {
		v.number &= o.mask
	}
	return true
}

func bytesValue(b decode.Bytes) value {
	return value{bytes: b, masked: len(b.Mask) > 0 && b.Mask.Covers(0, len(b.Data))}
}

// readAsCode makes a slice of up to eight bytes a number, for & and for ordering.
func (o *operand) readAsCode() {
	if o.kind == octetsKind && o.size > 0 && o.size <= 8 {
		o.kind, o.numeric = codeKind, true
	}
}

func bigEndian(data []byte) (n uint64) {
	for _, c := range data {
		n = n<<8 | uint64(c)
	}
	return n
}

// slice is a part of a byte string. A negative start counts from the end; a length of 0 runs to the end.
type slice struct{ start, length int }

func (s *slice) within(size int) (start, end int, ok bool) {
	start, end = s.start, size
	if start < 0 {
		start += size
	}
	if s.length > 0 {
		end = start + s.length
	}
	return start, end, start >= 0 && start < end && end <= size
}

// size returns the number of bytes in the slice, or 0 if that depends on the whole.
func (s *slice) size() int {
	if s.length == 0 {
		return max(-s.start, 0)
	}
	return s.length
}

// parseSlice reads Wireshark's forms: [at], [at:length], [first-last], [:length] and [at:].
func parseSlice(t token) (*slice, *SyntaxError) {
	valid := true
	index := func(text string) int {
		n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 24)
		valid = valid && err == nil
		return int(n)
	}
	var s slice
	text := strings.TrimSpace(t.inside())
	at, length, hasLength := strings.Cut(text, ":")
	switch dash := strings.LastIndexByte(text, '-'); {
	case hasLength:
		if at != "" {
			s.start = index(at)
		}
		if length != "" {
			s.length = index(length)
			valid = valid && s.length > 0
		}
	case dash > 0:
		s.start = index(text[:dash])
		s.length = index(text[dash+1:]) - s.start + 1
		valid = valid && s.start >= 0 && s.length > 0
	default:
		s = slice{index(text), 1}
	}
	if !valid {
		return nil, t.fault("a slice is [offset], [offset:length] or [first-last], in decimal, and holds a byte or more")
	}
	if s.start < 0 && s.start+s.length > 0 {
		return nil, t.fault("this slice runs past the end")
	}
	return &s, nil
}
