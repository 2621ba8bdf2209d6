package decode

import "strconv"

// Kind says which of a field's members holds its value, and how it prints.
type Kind uint8

const (
	// Group has no value: it heads the fields of a layer or a structure.
	Group Kind = iota
	// Code is a Number that is read in hex, such as an instruction or a status word.
	Code
	// Count is a Number that is read in decimal, such as a length or a single bit.
	Count
	// Octets is a byte string, in Bytes.
	Octets
	// Text is printable text, in Text.
	Text
)

// String returns the kind's name in lower case.
func (k Kind) String() string {
	names := [...]string{"group", "code", "count", "octets", "text"}
	if int(k) >= len(names) {
		return ""
	}
	return names[k]
}

// Field is one named part of a message.
type Field struct {
	// Name is layer.name, and is listed by [KnownFields].
	Name string
	// Meaning is the value in words, or "" if there is nothing to add.
	Meaning string
	Text    string
	Number  uint64
	// Bytes are the bytes that the value was read from. They alias the message.
	Bytes Bytes
	// Offset and Length place the field in its row's bytes. Length is 0 for a value that was
	// worked out, or that lies in another fragment of a reassembled message.
	Offset, Length int
	// Depth is 0 for a layer, and one more than its parent's for a child.
	Depth int
	Kind  Kind
	// Secret is set on a field that holds secret bytes, masked or not.
	Secret bool
}

// Masked reports whether some of the value is withheld. Number and Text are then zero.
func (f *Field) Masked() bool { return len(f.Bytes.Mask) > 0 }

// AppendValue appends the value as printable text.
func (f *Field) AppendValue(dst []byte, style HexStyle) []byte {
	switch {
	case f.Kind == Group:
		return dst
	case f.Kind == Octets || f.Masked():
		return f.Bytes.AppendHex(dst, style)
	case f.Kind == Count:
		return strconv.AppendUint(dst, f.Number, 10)
	case f.Kind == Text:
		return append(dst, f.Text...)
	}
	size := 1
	for size < 8 && (size < len(f.Bytes.Data) || f.Number>>(8*size) != 0) {
		size++
	}
	if style == LowerHex {
		return appendDigits(dst, f.Number, size, lowerDigits)
	}
	return AppendCode(dst, f.Number, size)
}

// Value returns the value as printable text, with hex in upper case.
func (f *Field) Value() string { return string(f.AppendValue(nil, UpperHex)) }
