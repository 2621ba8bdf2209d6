package iso7816

import (
	"iter"
	"math/bits"

	"github.com/ccidscope/ccidscope/decode"
)

// MaxTLVDepth is how many templates deep data objects are followed. A certificate nests about ten deep.
const MaxTLVDepth = 32

const (
	// ISO/IEC 7816-4 stops at tags of three bytes; four leaves room for cards that go further.
	maxTagSize    = 4
	maxLengthSize = 4
	// maxValueLength is far beyond any APDU, and keeps offsets within 32 bits.
	maxValueLength = 1 << 30
)

// Tag is the tag of a BER-TLV data object, with all its bytes: 5F2D is 0x5F2D.
type Tag uint32

// Size returns the number of bytes in the tag.
func (t Tag) Size() int { return max(1, (bits.Len32(uint32(t))+7)/8) }

// Constructed reports whether the tag says that its value is more data objects.
func (t Tag) Constructed() bool { return t>>(8*(t.Size()-1))&0x20 != 0 }

// ReadTag returns the tag at the start of data and its size, or a size of 0 if there is no whole tag.
func ReadTag(data []byte) (tag Tag, size int) {
	for i, b := range data[:min(len(data), maxTagSize)] {
		tag = tag<<8 | Tag(b)
		if i == 0 && b&0x1F != 0x1F || i > 0 && b&0x80 == 0 {
			return tag, i + 1
		}
	}
	return 0, 0
}

// TLVState says how much of a data object could be read.
type TLVState uint8

const (
	// Whole is a sound object.
	Whole TLVState = iota
	// ValueCut is an object whose value goes on past the end of the data.
	ValueCut
	// HeaderCut is data that ends within a tag or a length.
	HeaderCut
	// BadHeader is a tag or a length in a form that ISO/IEC 7816-4 does not allow.
	BadHeader
)

// TLV is one BER-TLV data object. With [HeaderCut] or [BadHeader], only Offset is valid.
type TLV struct {
	Tag   Tag
	State TLVState
	// Offset is where the tag begins, and ValueOffset where the value does.
	Offset, ValueOffset int
	// Length is what the length field says. Value is as much of that as there is.
	Length int
	Value  []byte
}

// End returns the offset just past what there is of the value.
func (o TLV) End() int { return o.ValueOffset + len(o.Value) }

// NextTLV reads the first object at or after offset, skipping padding. It reports false if there is none.
func NextTLV(data []byte, offset int) (TLV, bool) {
	for offset < len(data) && isPadding(data, offset) {
		offset++
	}
	if offset >= len(data) {
		return TLV{}, false
	}
	tag, size := ReadTag(data[offset:])
	at := offset + size
	switch {
	case size == 0 && len(data)-offset >= maxTagSize:
		return TLV{Offset: offset, State: BadHeader}, true
	case size == 0 || at == len(data):
		return TLV{Offset: offset, State: HeaderCut}, true
	}
	length, size, state := readLength(data[at:])
	if state != Whole {
		return TLV{Offset: offset, State: state}, true
	}
	at += size
	if length > len(data)-at {
		state = ValueCut
	}
	return TLV{tag, state, offset, at, length, data[at:min(at+length, len(data))]}, true
}

// isPadding takes 00 and FF for padding (ISO/IEC 7816-4:2005 clause 5.2.2), except where
// the data opens with a two-byte private tag, such as GlobalPlatform's FF21.
func isPadding(data []byte, at int) bool {
	opensWithTag := at == 0 && len(data) > 1 && data[1] >= 0x1F && data[1] < 0x80
	return data[at] == 0 || data[at] == 0xFF && !opensWithTag
}

func readLength(data []byte) (length, size int, state TLVState) {
	if data[0] < 0x80 {
		return int(data[0]), 1, Whole
	}
	count := int(data[0] & 0x7F)
	switch {
	case count == 0 || count > maxLengthSize:
		return 0, 0, BadHeader
	case count >= len(data):
		return 0, 0, HeaderCut
	}
	var long uint32
	for _, b := range data[1 : 1+count] {
		long = long<<8 | uint32(b)
	}
	if long > maxValueLength {
		return 0, 0, BadHeader
	}
	return int(long), 1 + count, Whole
}

// Objects yields the outermost objects of data. Only the last can be other than [Whole].
func Objects(data []byte) iter.Seq[TLV] {
	return func(yield func(TLV) bool) {
		for offset := 0; ; {
			o, ok := NextTLV(data, offset)
			if !ok || !yield(o) || o.State != Whole {
				return
			}
			offset = o.End()
		}
	}
}

// FindTLV follows a path of tags down through templates, and returns the whole value at its end.
func FindTLV(data []byte, path ...Tag) (value []byte, found bool) {
	for _, tag := range path {
		found = false
		for o := range Objects(data) {
			if o.Tag == tag && o.State == Whole {
				data, found = o.Value, true
				break
			}
		}
		if !found {
			return nil, false
		}
	}
	return data, found
}

// IsTLV reports whether data is one or more whole objects, with or without padding. It does not look inside them.
func IsTLV(data []byte) bool {
	whole := false
	for o := range Objects(data) {
		whole = o.State == Whole
	}
	return whole
}

// CheckTLV reports the first fault in data that should be BER-TLV throughout.
func CheckTLV(data []byte, found *decode.Findings) { checkObjects(data, 0, 0, found) }

// checkObjects reports whether the objects, which begin at base in the whole, are sound.
func checkObjects(data []byte, base, depth int, found *decode.Findings) bool {
	for o := range Objects(data) {
		switch at := base + o.Offset; {
		case o.State == BadHeader:
			found.Add("tlv.format", decode.UnknownSide, "expected a tag of up to %d bytes and a definite length of up to %d at offset %d, got another form",
				maxTagSize, maxValueLength, at)
		case o.State == HeaderCut:
			found.Add("tlv.length", decode.UnknownSide, "expected a whole tag and length at offset %d, got only %s", at, byteCount(len(data)-o.Offset))
		case o.State == ValueCut:
			found.Add("tlv.length", decode.UnknownSide, "expected %s in object %02X at offset %d, got %d", byteCount(o.Length), uint32(o.Tag), at, len(o.Value))
		case !interindustry.Lookup(0, o.Tag).Nests():
			continue
		case depth == MaxTLVDepth:
			found.Add("tlv.depth", decode.UnknownSide, "expected at most %d nested templates, got more at offset %d", MaxTLVDepth, at)
		case checkObjects(o.Value, base+o.ValueOffset, depth+1, found):
			continue
		}
		return false
	}
	return true
}
