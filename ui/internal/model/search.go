package model

import (
	"math"

	"github.com/ccidscope/ccidscope/internal/filter"
)

// Outcome is how a jump or a search ended.
type Outcome uint8

const (
	// NoOutcome is for a search that has not ended.
	NoOutcome Outcome = iota
	Found
	// Wrapped means found after passing one end of the list.
	Wrapped
	NotFound
)

// search is a search through the rows that the filter lets through, folded or not.
type search struct {
	// matcher is nil unless the search is under way.
	matcher          *filter.Matcher
	start, row, step int
	wrapped          bool
	outcome          Outcome
}

// Search begins to look for the next row that matches f, going by step from the cursor.
func (t *Timeline) Search(f *filter.Filter, step int) {
	row, _ := t.Cursor.Row()
	t.search = search{matcher: f.Matcher(), start: row, row: row, step: step}
	t.search.matcher.ShowSecrets = t.showSecrets
}

// Searching reports whether a search is under way.
func (t *Timeline) Searching() bool { return t.search.matcher != nil }

// CancelSearch ends a search where it is.
func (t *Timeline) CancelSearch() { t.search = search{} }

// SearchOutcome returns how the last search ended, once.
func (t *Timeline) SearchOutcome() (outcome Outcome) {
	outcome, t.search.outcome = t.search.outcome, NoOutcome
	return outcome
}

func (t *Timeline) searchNext() bool {
	s, l := &t.search, t.level()
	if s.matcher == nil {
		return false
	}
	row, ok := l.candidate(s.row+s.step, s.step)
	switch {
	case !ok && !t.done && !t.history.limit.Rolling:
		// The rest of the file is on its way.
		return false
	case !ok && !s.wrapped:
		s.row, s.wrapped = farEnd(s.step), true
	case !ok || s.wrapped && (row-s.start)*s.step > 0:
		*s = search{outcome: NotFound}
	default:
		s.row = row
		if l.read(row, &t.scratch); s.matcher.Match(&t.scratch) {
			t.jump(row)
			*s = search{outcome: foundAfter(s.wrapped)}
		}
	}
	return true
}

// farEnd returns a place beyond all rows, from which step leads through them.
func farEnd(step int) int { return -step * (math.MaxInt - 1) }

func foundAfter(wrapping bool) Outcome {
	if wrapping {
		return Wrapped
	}
	return Found
}
