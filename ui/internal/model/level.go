package model

import (
	"sort"

	"github.com/ccidscope/ccidscope/trace"
)

const (
	noRow = -1
	// exchangeReach is how far from its place in order an exchange is looked for. Exchanges come
	// as they end, so those of other slots and readers may lie between.
	exchangeReach = 256
)

// level is the rows of one level, and which of them are shown.
type level struct {
	rows
	// The rows from first up to end have been indexed.
	first, end int
	marks      marks
	// strays are recent marks whose exchange has not come yet. They sit on their carrier meanwhile.
	strays []stray
	folds  folds
	// filtering is nil while there is no filter. Polling is not folded under a filter.
	filtering *filtering
}

// filtering is how far a filter has got through a level.
type filtering struct {
	matches rowSet
	next    int
	// guest is a row that was jumped to although it does not match, or noRow.
	guest int
}

func (l *level) seek(from, step int) (int, bool) {
	row, ok := l.candidate(from, step)
	if f := l.filtering; f != nil && l.holds(f.guest) && (f.guest-from)*step >= 0 && (!ok || (row-f.guest)*step > 0) {
		return f.guest, true
	}
	r := l.closedRun(row)
	switch {
	case !ok || r == nil:
		return row, ok
	case step == backward || row == r.start:
		return r.start, true
	}
	return r.end, l.holds(r.end)
}

// candidate is seek without folds or guests.
func (l *level) candidate(row, step int) (int, bool) {
	switch {
	case l.filtering != nil:
		return l.filtering.matches.seek(row, step)
	case step == forward:
		row = max(row, l.first)
	default:
		row = min(row, l.end-1)
	}
	return row, l.holds(row)
}

func (l *level) holds(row int) bool { return row >= l.first && row < l.end }

// passes reports whether the filter, if there is one, lets a row through.
func (l *level) passes(row int) bool { return l.filtering == nil || l.filtering.matches.contains(row) }

// closedRun returns the fold that stands for row on the screen, or nil.
func (l *level) closedRun(row int) *run {
	if r := l.folds.around(row); r != nil && !r.open && l.filtering == nil {
		return r
	}
	return nil
}

// reveal makes sure that a row is shown.
func (l *level) reveal(row int) {
	if r := l.closedRun(row); r != nil {
		r.open = true
	}
	if !l.passes(row) {
		l.filtering.guest = row
	}
}

// update takes in the history's chunks, and forgets the rows that it has dropped.
func (l *level) update(chunks []*chunk) {
	l.chunks, l.recent = chunks, nil
	l.first, _ = l.span()
	l.end = max(l.end, l.first)
	l.marks = l.marks[l.marks.index(l.first):]
	l.folds.drop(l.first)
	if f := l.filtering; f != nil {
		f.matches, f.next = f.matches.from(l.first), max(f.next, l.first)
	}
}

// exchangeOf returns the row of the exchange that message is part of, or else the row nearest
// in time. The level must not be empty.
func (l *level) exchangeOf(message *trace.Event) int {
	var e trace.Event
	nearest := l.first + sort.Search(l.end-1-l.first, func(i int) bool {
		l.peek(l.first+i, &e)
		return e.Pair >= message.N
	})
	best, narrowest := nearest, -1
	for row := max(nearest-exchangeReach, l.first); row < min(nearest+exchangeReach, l.end); row++ {
		l.peek(row, &e)
		if width := e.Pair - e.N; covers(&e, message.N) && cardOf(&e) == cardOf(message) && (narrowest < 0 || width < narrowest) {
			best, narrowest = row, width
		}
	}
	return best
}

func covers(exchange *trace.Event, n int) bool { return exchange.N <= n && n <= exchange.Pair }
