package decode

import "math/bits"

// View is a decoder's window on a [Tree]: some bytes, and the place where their fields go.
//
// The methods that add a field take an offset and a size within the view. They add nothing
// if the bytes are not all there, so a decoder can read like its specification's table and
// still be safe on a short message. They return a view of the field's bytes, whose fields
// become its children and must be added before its next sibling.
//
// A field that is wholly secret loses its meaning and its children, since both would give it away.
type View struct {
	// tree is nil in the view of a field that was not added or is masked.
	tree *Tree
	data []byte
	// at is where data begins in its layer.
	at           int32
	layer, depth int16
	// number is the value of the field that this view came from, for Bits.
	number uint64
}

// Data returns the view's bytes, secrets included.
func (v View) Data() []byte { return v.data }

// Len returns the number of bytes in the view.
func (v View) Len() int { return len(v.data) }

// Slice narrows the view to the bytes from start to end, both clamped to what is there.
func (v View) Slice(start, end int) View {
	start, end = clamp(start, end, len(v.data))
	v.data, v.at = v.data[start:end], v.at+int32(start)
	return v
}

// From narrows the view to the bytes from start on.
func (v View) From(start int) View { return v.Slice(start, len(v.data)) }

// Reassembled returns a view of a whole message, of which v holds the fragment that begins at
// index start. Its fields keep their values, and their byte ranges are cut to that fragment.
func (v View) Reassembled(whole Bytes, start int) View {
	return v.derive(whole, start, len(v.data), 1)
}

// Unhexed returns a view of the bytes that v spells in ASCII hex, two characters to a byte.
func (v View) Unhexed(decoded Bytes) View { return v.derive(decoded, 0, len(v.data)/2, 2) }

func (v View) derive(b Bytes, start, size, scale int) View {
	if v.tree == nil {
		return View{data: b.Data}
	}
	outer := &v.tree.layers[v.layer]
	offset, length := outer.place(int(v.at), size*scale)
	scale *= outer.scale
	v.tree.layers = append(v.tree.layers, layer{b.Mask, start, start + length/scale, offset, scale})
	return View{tree: v.tree, data: b.Data, layer: int16(len(v.tree.layers) - 1), depth: v.depth}
}

// place turns a range of the layer into a range of the row.
func (l *layer) place(at, size int) (offset, length int) {
	from, to := min(max(at, l.start), l.end), max(min(at+size, l.end), l.start)
	return l.offset + (from-l.start)*l.scale, max(to-from, 0) * l.scale
}

// Group adds a heading over all the view's bytes. Its meaning must not depend on a secret.
func (v View) Group(name, meaning string) View {
	if v.tree != nil {
		offset, length := v.tree.layers[v.layer].place(int(v.at), len(v.data))
		f := v.next(name, Group, meaning)
		f.Offset, f.Length = offset, length
		v.depth++
	}
	return v
}

// Code adds a big-endian number that is read in hex.
func (v View) Code(name string, at, size int, meaning string) View {
	return v.add(name, Code, at, size, v.Uint(at, size), "", meaning)
}

// CodeLE adds a little-endian number that is read in hex.
func (v View) CodeLE(name string, at, size int, meaning string) View {
	return v.add(name, Code, at, size, v.UintLE(at, size), "", meaning)
}

// Count adds a big-endian number that is read in decimal.
func (v View) Count(name string, at, size int, meaning string) View {
	return v.add(name, Count, at, size, v.Uint(at, size), "", meaning)
}

// CountLE adds a little-endian number that is read in decimal.
func (v View) CountLE(name string, at, size int, meaning string) View {
	return v.add(name, Count, at, size, v.UintLE(at, size), "", meaning)
}

// Octets adds a byte string, unless it is empty.
func (v View) Octets(name string, at, size int, meaning string) View {
	return v.add(name, Octets, at, size, 0, "", meaning)
}

// Rest adds the bytes from at to the end as a byte string, if there are any.
func (v View) Rest(name string, at int, meaning string) View {
	return v.Octets(name, at, len(v.data)-at, meaning)
}

// Text adds bytes that are text, made printable.
func (v View) Text(name string, at, size int, meaning string) View {
	return v.add(name, Text, at, size, 0, string(AppendText(nil, v.Slice(at, at+size).data)), meaning)
}

// Bits adds the bits under mask of the number that this view came from, shifted down, as a [Count].
func (v View) Bits(name string, mask uint64, meaning string) View {
	return v.Number(name, v.number&mask>>bits.TrailingZeros64(mask), meaning)
}

// Number adds a [Count] that was worked out from the view's bytes, which may be none.
func (v View) Number(name string, value uint64, meaning string) View {
	return v.put(name, Count, value, "", meaning)
}

// Word adds printable [Text] that was worked out from the view's bytes, which may be none.
func (v View) Word(name, value, meaning string) View { return v.put(name, Text, 0, value, meaning) }

// Uint reads a big-endian number, or 0 if its bytes are not all there.
func (v View) Uint(at, size int) (value uint64) {
	if v.holds(at, size) {
		for _, c := range v.data[at : at+size] {
			value = value<<8 | uint64(c)
		}
	}
	return value
}

// UintLE reads a little-endian number, or 0 if its bytes are not all there.
func (v View) UintLE(at, size int) (value uint64) {
	if v.holds(at, size) {
		for i, c := range v.data[at : at+size] {
			value |= uint64(c) << (8 * i)
		}
	}
	return value
}

// Byte reads one byte, or 0 if it is not there.
func (v View) Byte(at int) byte {
	if uint(at) < uint(len(v.data)) {
		return v.data[at]
	}
	return 0
}

func (v View) holds(at, size int) bool { return at >= 0 && size > 0 && size <= len(v.data)-at }

func (v View) add(name string, kind Kind, at, size int, number uint64, text, meaning string) View {
	if !v.holds(at, size) {
		return View{}
	}
	v.data, v.at = v.data[at:at+size], v.at+int32(at)
	return v.put(name, kind, number, text, meaning)
}

// put adds a field over all the view's bytes.
func (v View) put(name string, kind Kind, number uint64, text, meaning string) View {
	if v.tree == nil {
		return v
	}
	l, start := &v.tree.layers[v.layer], int(v.at)
	f := v.next(name, kind, meaning)
	f.Number, f.Text, f.Bytes.Data = number, text, v.data
	f.Offset, f.Length = l.place(start, len(v.data))
	v.depth, v.number = v.depth+1, number

	end := start + len(v.data)
	if f.Secret = l.mask.Overlaps(start, end); !f.Secret || v.tree.ShowSecrets {
		return v
	}
	if kind == Octets && !l.mask.Covers(start, end) {
		f.Bytes.Mask = l.mask.Move(start, end, 0)
		return v
	}
	f.Number, f.Text, f.Meaning, f.Bytes.Mask = 0, "", "secret, masked", Mask{{0, len(v.data)}}
	return View{data: v.data}
}

func (v View) next(name string, kind Kind, meaning string) *Field {
	v.tree.Fields = append(v.tree.Fields, Field{})
	f := &v.tree.Fields[len(v.tree.Fields)-1]
	f.Name, f.Kind, f.Meaning, f.Depth = name, kind, meaning, int(v.depth)
	return f
}
