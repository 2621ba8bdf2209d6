package model

import (
	"slices"
	"sort"
)

// rowSet is a sequence of rows in rising order.
type rowSet []int

func (s rowSet) seek(row, step int) (int, bool) {
	i, found := slices.BinarySearch(s, row)
	if !found && step == backward {
		i--
	}
	if i < 0 || i == len(s) {
		return 0, false
	}
	return s[i], true
}

func (s rowSet) contains(row int) bool {
	_, found := slices.BinarySearch(s, row)
	return found
}

// from returns the set without the rows before first.
func (s rowSet) from(first int) rowSet {
	i, _ := slices.BinarySearch(s, first)
	return s[i:]
}

// denseSet is a sequence of rows that mostly follow one another, as the blocks of a conversation do.
type denseSet []stretch

// stretch is the rows from start up to end. before counts all that were added earlier.
type stretch struct{ start, end, before int }

// with adds a row that is later than all the others.
func (s denseSet) with(row int) denseSet {
	if len(s) == 0 {
		return denseSet{{row, row + 1, 0}}
	}
	last := &s[len(s)-1]
	if last.end == row {
		last.end++
		return s
	}
	return append(s, stretch{row, row + 1, last.before + last.end - last.start})
}

// after returns the index of the first stretch that ends after row.
func (s denseSet) after(row int) int {
	return sort.Search(len(s), func(i int) bool { return s[i].end > row })
}

func (s denseSet) seek(row, step int) (int, bool) {
	switch i := s.after(row); {
	case i < len(s) && (s[i].start <= row || step == forward):
		return max(row, s[i].start), true
	case i > 0 && step == backward:
		return s[i-1].end - 1, true
	}
	return 0, false
}

// number returns the place of one of the rows, counting from 1.
func (s denseSet) number(row int) int {
	at := s[s.after(row)]
	return at.before - s[0].before + row - at.start + 1
}

func (s denseSet) count() int {
	if len(s) == 0 {
		return 0
	}
	return s.number(s[len(s)-1].end - 1)
}

// from returns the set without the rows before first.
func (s denseSet) from(first int) denseSet {
	if s = s[s.after(first):]; len(s) > 0 && s[0].start < first {
		s[0].start, s[0].before = first, s[0].before+first-s[0].start
	}
	return s
}
