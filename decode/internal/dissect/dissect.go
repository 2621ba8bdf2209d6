// Package dissect holds the small steps that the dissectors share, and that are no part of the public API.
package dissect

// Pick returns the name at an index, or other if the list has none there.
func Pick[T ~uint8 | ~uint16 | ~uint64](index T, other string, names ...string) string {
	if uint64(index) < uint64(len(names)) && names[index] != "" {
		return names[index]
	}
	return other
}

// Either words a single bit.
func Either(set bool, yes, no string) string {
	if set {
		return yes
	}
	return no
}

// AppendDetail appends text after a colon, unless it is empty.
func AppendDetail(dst []byte, text string) []byte {
	if text == "" {
		return dst
	}
	return append(append(dst, ": "...), text...)
}

// ByteAt reads one byte, or 0 if a short message lacks it.
func ByteAt(data []byte, at int) byte {
	if at < len(data) {
		return data[at]
	}
	return 0
}
