package decode

// Span is the range of bytes from Start up to, but not including, End.
type Span struct{ Start, End int }

// Mask lists the spans of a byte string that are secret. Spans may overlap,
// come in any order, and reach past the end. The nil Mask hides nothing.
type Mask []Span

// With returns m with the bytes from start to end added. It leaves m's own spans untouched.
func (m Mask) With(start, end int) Mask {
	if start >= end {
		return m
	}
	return append(m[:len(m):len(m)], Span{start, end})
}

// Overlaps reports whether any byte from start to end is secret.
func (m Mask) Overlaps(start, end int) bool {
	for _, s := range m {
		if max(s.Start, start) < min(s.End, end) {
			return true
		}
	}
	return false
}

// Hides reports whether the byte at index i is secret.
func (m Mask) Hides(i int) bool { return m.Overlaps(i, i+1) }

// Covers reports whether every byte from start to end is secret.
func (m Mask) Covers(start, end int) bool {
	for advanced := true; advanced && start < end; {
		advanced = false
		for _, s := range m {
			if s.Start <= start && start < s.End {
				start, advanced = s.End, true
			}
		}
	}
	return start >= end
}

// Move returns the part of m from start to end, placed so that start lands on index to.
// It carries a mask between a layer and the one around or inside it.
func (m Mask) Move(start, end, to int) Mask {
	var moved Mask
	for _, s := range m {
		if from, until := max(s.Start, start), min(s.End, end); from < until {
			moved = append(moved, Span{from - start + to, until - start + to})
		}
	}
	return moved
}
