package model

import (
	"slices"
	"sort"

	"github.com/ccidscope/ccidscope/decode"
)

// mark places a finding on the row that it is about.
type mark struct {
	// carrier is the row where the finding became known, and the one that a filter finds it on.
	row, carrier int
	finding      *decode.Finding
}

// marks are sorted by row.
type marks []mark

// index returns the position of the first mark on row or later.
func (m marks) index(row int) int {
	return sort.Search(len(m), func(i int) bool { return m[i].row >= row })
}

func (m marks) with(added mark) marks { return slices.Insert(m, m.index(added.row+1), added) }

func (m marks) on(row int) marks { return m[m.index(row):m.index(row+1)] }

func (m marks) worst() (severity decode.Severity) {
	for _, k := range m {
		severity = max(severity, k.finding.Severity)
	}
	return severity
}

// next returns the nearest row beyond row, going by step, that has a wanted mark.
func (m marks) next(row, step int, wanted func(mark) bool) (int, bool) {
	i := m.index(row + 1)
	if step == backward {
		i = m.index(row) - 1
	}
	for ; i >= 0 && i < len(m); i += step {
		if wanted(m[i]) {
			return m[i].row, true
		}
	}
	return 0, false
}
