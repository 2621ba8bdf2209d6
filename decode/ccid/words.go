package ccid

import (
	"bytes"
	"strconv"
	"strings"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

const (
	reserved = "reserved"
	// previewSize is how many bytes of unknown data a summary shows.
	previewSize = 12
)

// flag is one bit of a bit map: its field, and what it says when it is set.
type flag struct {
	mask       uint64
	name, text string
}

// flagList words the bits that are set.
func flagList(value uint64, flags []flag) string {
	var set []string
	for _, f := range flags {
		if value&f.mask != 0 {
			set = append(set, f.text)
		}
	}
	if set == nil {
		return "none"
	}
	return strings.Join(set, ", ")
}

// describeFlags adds a little-endian bit map, with a child for each bit.
func describeFlags(v decode.View, name string, at, size int, flags []flag) {
	value := v.UintLE(at, size)
	describeBits(v.CodeLE(name, at, size, flagList(value, flags)), value, flags)
}

func describeBits(field decode.View, value uint64, flags []flag) {
	for _, f := range flags {
		field.Bits(f.name, f.mask, dissect.Either(value&f.mask != 0, f.text, ""))
	}
}

func counted(count int, unit string) string { return string(decode.AppendCount(nil, count, unit)) }

// quoted shows a reader's text without the padding that ends it.
func quoted(text []byte) string { return `"` + unpadded(text) + `"` }

func unpadded(text []byte) string {
	return string(decode.AppendText(nil, bytes.TrimRight(text, " \x00")))
}

func megahertz(kilohertz uint64) string {
	return strconv.FormatFloat(float64(kilohertz)/1000, 'f', -1, 64) + " MHz"
}

func bitRate(rate uint64) string { return strconv.FormatUint(rate, 10) + " bit/s" }

func allZero(data []byte) bool { return bytes.Count(data, []byte{0}) == len(data) }

// littleEndian reads a number, or 0 if its bytes are not all there.
func littleEndian(data []byte, at, size int) uint64 { return detached(data).UintLE(at, size) }

// detached returns a view that reads data and adds its fields nowhere.
func detached(data []byte) decode.View { return decode.View{}.Reassembled(decode.Bytes{Data: data}, 0) }

// from returns the bytes from an index on, if there are any.
func from(data []byte, at int) []byte { return data[min(at, len(data)):] }

// appendPreview appends the start of some undecoded bytes after a space, if there are any.
func appendPreview(dst []byte, data decode.Bytes) []byte {
	if len(data.Data) == 0 {
		return dst
	}
	return data.AppendPreview(append(dst, ' '), previewSize)
}
