package decode

import "iter"

// Tree holds the fields of one row in reading order: each field is followed by its
// children. Reusing a Tree for row after row avoids allocation.
type Tree struct {
	// ShowSecrets leaves secret fields unmasked.
	ShowSecrets bool
	Fields      []Field

	row    Bytes
	layers []layer
}

// layer is a byte string that fields are read from. Its bytes from start to end
// lie in the row at offset, each taking up scale bytes there.
type layer struct {
	mask       Mask
	start, end int
	offset     int
	scale      int
}

// Start empties the tree and returns a view of a new row's bytes.
func (t *Tree) Start(row Bytes) View {
	t.Fields, t.row = t.Fields[:0], row
	t.layers = append(t.layers[:0], layer{mask: row.Mask, end: len(row.Data), scale: 1})
	return View{tree: t, data: row.Data}
}

// Finish adds a field named "gap" for each run of the row's bytes that no field claimed.
func (t *Tree) Finish() {
	// A trailer that is described before what it wraps takes another pass.
	for end, passes := 0, 0; passes < 3; passes++ {
		if end = t.claimedFrom(end); end == len(t.row.Data) {
			return
		}
	}
	claimed := make([]bool, len(t.row.Data))
	for i := range t.Fields {
		if f := &t.Fields[i]; f.Kind != Group {
			for at := f.Offset; at < f.Offset+f.Length; at++ {
				claimed[at] = true
			}
		}
	}
	row := View{tree: t, data: t.row.Data}
	for at := 0; at < len(claimed); at++ {
		start := at
		for at < len(claimed) && !claimed[at] {
			at++
		}
		row.Octets("gap", start, at-start, "not part of any field")
	}
}

// claimedFrom returns how far the fields, in their order, carry on an unbroken run of claimed bytes.
func (t *Tree) claimedFrom(end int) int {
	for i := range t.Fields {
		if f := &t.Fields[i]; f.Kind != Group && f.Offset <= end {
			end = max(end, f.Offset+f.Length)
		}
	}
	return end
}

// Find returns the first field of that name, or nil.
func (t *Tree) Find(name string) *Field {
	for i := range t.Fields {
		if t.Fields[i].Name == name {
			return &t.Fields[i]
		}
	}
	return nil
}

// Children yields the indexes of the children of Fields[parent]. A parent of -1 yields the layers.
func (t *Tree) Children(parent int) iter.Seq[int] {
	return func(yield func(int) bool) {
		depth := 0
		if parent >= 0 {
			depth = t.Fields[parent].Depth + 1
		}
		for i := parent + 1; i < len(t.Fields) && t.Fields[i].Depth >= depth; i++ {
			if t.Fields[i].Depth == depth && !yield(i) {
				return
			}
		}
	}
}
