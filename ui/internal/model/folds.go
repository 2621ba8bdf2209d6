package model

import (
	"slices"
	"sort"
)

// run is consecutive polling rows, from start up to end.
type run struct {
	start, end int
	open       bool
}

// folds are the runs of polling rows. A closed run of several rows shows as its first.
type folds struct {
	runs []run
	// open is how a new run begins.
	open bool
}

func (f *folds) add(row int) {
	if last := len(f.runs) - 1; last >= 0 && f.runs[last].end == row {
		f.runs[last].end++
		return
	}
	f.runs = append(f.runs, run{row, row + 1, f.open})
}

// after returns the index of the first run that ends after row.
func (f *folds) after(row int) int {
	return sort.Search(len(f.runs), func(i int) bool { return f.runs[i].end > row })
}

// around returns the run of several rows that holds row, or nil.
func (f *folds) around(row int) *run {
	if i := f.after(row); i < len(f.runs) && f.runs[i].start <= row && f.runs[i].end-f.runs[i].start > 1 {
		return &f.runs[i]
	}
	return nil
}

// exempt takes a row out of its run.
func (f *folds) exempt(row int) {
	if r := f.around(row); r != nil {
		i, rest := f.after(row), run{row + 1, r.end, r.open}
		r.end = row
		f.runs = slices.Insert(f.runs, i+1, rest)
	}
}

func (f *folds) setAll(open bool) {
	f.open = open
	for i := range f.runs {
		f.runs[i].open = open
	}
}

// drop forgets the rows before first.
func (f *folds) drop(first int) {
	if f.runs = f.runs[f.after(first):]; len(f.runs) > 0 {
		f.runs[0].start = max(f.runs[0].start, first)
	}
}
