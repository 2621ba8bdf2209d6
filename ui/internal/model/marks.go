package model

import (
	"slices"
	"sort"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace"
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

func (m marks) without(removed mark) marks {
	start := m.index(removed.row)
	if i := slices.Index(m.on(removed.row), removed); i >= 0 {
		return slices.Delete(m, start+i, start+i+1)
	}
	return m
}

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

// stray is a mark about a message that no exchange so far holds.
type stray struct {
	mark
	card cardKey
}

// place adds a mark, and keeps its row from being folded away.
func (l *level) place(m mark) {
	l.marks = l.marks.with(m)
	l.folds.exempt(m.row)
}

// markMessages places the findings of message e, which is at row.
func (l *level) markMessages(row int, e *trace.Event) {
	for i := range e.Findings {
		m := mark{row, row, &e.Findings[i]}
		if about := m.finding.N - 1; l.holds(about) {
			m.row = about
		}
		l.place(m)
	}
}

// markExchanges places the findings of exchange e, which is at row, and takes over earlier ones that are about it.
// An unanswered command ends late, after the exchange that showed it to be unanswered.
func (l *level) markExchanges(row int, e *trace.Event) {
	l.strays = slices.DeleteFunc(l.strays, func(s stray) bool {
		if s.card != cardOf(e) || !covers(e, s.finding.N) {
			return s.row < row-exchangeReach
		}
		l.marks = l.marks.without(s.mark)
		l.place(mark{row, s.carrier, s.finding})
		return true
	})
	for i := range e.Findings {
		m, placed := mark{carrier: row, finding: &e.Findings[i]}, false
		if m.row, placed = l.exchangeAbout(m.finding.N, row, cardOf(e)); !placed && len(l.strays) < exchangeReach {
			l.strays = append(l.strays, stray{m, cardOf(e)})
		}
		l.place(m)
	}
}

// exchangeAbout returns the latest exchange up to row that holds a card's message n, or else row and false.
func (l *level) exchangeAbout(n, row int, card cardKey) (int, bool) {
	var e trace.Event
	for at := row; at >= max(row-exchangeReach, l.first); at-- {
		if l.peek(at, &e); covers(&e, n) && cardOf(&e) == card {
			return at, true
		}
	}
	return row, false
}
