package model

import (
	"bytes"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

func loaded(history *History) *Timeline {
	t := NewTimeline(history, trace.FrameLevel, false)
	t.Refresh()
	t.Work(func() bool { return true })
	return t
}

func eachSample(t *testing.T, check func(t *testing.T, timeline *Timeline, events [2][]trace.Event)) {
	for _, path := range slices.Concat(tracetest.Glob(t, "faults/*.hex"), tracetest.Glob(t, "pcaps/*.pcap"), tracetest.Glob(t, "logs/*.log.gz")) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			records := tracetest.Records(t, path)
			if len(records) > 500 {
				// Long enough for several chunks.
				records = slices.Repeat(records, 10)
			}
			history := NewHistory(FileLimit())
			history.Load(tracetest.Source(records), trace.Options{})
			var events [2][]trace.Event
			for _, e := range tracetest.Decode(records, trace.Options{Level: trace.BothLevels}) {
				events[e.Level] = append(events[e.Level], e)
			}
			check(t, loaded(history), events)
		})
	}
}

func TestRowsComeBackAsTheyWereDecoded(t *testing.T) {
	eachSample(t, func(t *testing.T, timeline *Timeline, events [2][]trace.Event) {
		for level, want := range events {
			l := &timeline.levels[level]
			if l.end != len(want) {
				t.Fatalf("level %d has %d rows, want %d", level, l.end, len(want))
			}
			var got trace.Event
			for row, e := range slices.Backward(want) {
				l.read(row, &got)
				if !bytes.Equal(got.Bytes.Data, e.Bytes.Data) || !reflect.DeepEqual(got.Bytes.Mask, e.Bytes.Mask) ||
					!slices.Equal(got.Findings, e.Findings) || got.Summary() != e.Summary() {
					t.Fatalf("level %d, row %d is %s, want %s", level, row, got.Summary(), e.Summary())
				}
				if e.Level == trace.FrameLevel && e.N != row+1 {
					t.Fatalf("row %d is message %d", row, e.N)
				}
			}
		}
	})
}

func TestEveryFindingIsReachedOnceAtBothLevels(t *testing.T) {
	eachSample(t, func(t *testing.T, timeline *Timeline, _ [2][]trace.Event) {
		totals := timeline.Totals().Findings
		for range 2 {
			var reached [len(totals)]int
			seen := map[int]bool{}
			for timeline.JumpToFinding(forward, decode.Note) != NotFound {
				s := timeline.Selected()
				if seen[s.Row] {
					break
				}
				seen[s.Row] = true
				for _, m := range timeline.level().marks.on(s.Row) {
					if reached[m.finding.Severity]++; s.Event.Level == trace.FrameLevel && m.finding.N != s.Event.N {
						t.Errorf("%s about %d is on %d", m.finding.ID, m.finding.N, s.Event.N)
					}
				}
			}
			if reached != totals {
				t.Errorf("at level %d reached %v, want %v", timeline.Level(), reached, totals)
			}
			timeline.ToggleLevel()
		}
	})
}

func TestWindow(t *testing.T) {
	rows := rowSet{10, 20, 30, 40, 50, 60, 70, 80, 90}
	c := Cursor{rows: rows}
	for _, step := range []struct {
		name string
		do   func()
		row  int
		want []int
	}{
		{"at first", func() {}, 10, rows[:4]},
		{"within the window", func() { c.Move(2) }, 30, rows[:4]},
		{"into the margin", func() { c.Move(1) }, 40, rows[1:5]},
		{"scrolling", func() { c.Scroll(2) }, 60, rows[3:7]},
		{"a jump in view", func() { c.Jump(50) }, 50, rows[3:7]},
		{"past the end", func() { c.Move(99) }, 90, rows[5:]},
		{"to a row that is not shown", func() { c.Jump(35) }, 40, rows[1:5]},
	} {
		step.do()
		window := c.Window(4)
		if row, _ := c.Row(); row != step.row || !slices.Equal(window, step.want) {
			t.Errorf("%s: row %d in %v, want %d in %v", step.name, row, window, step.row, step.want)
		}
	}
}

func TestDenseSetAgreesWithAPlainOne(t *testing.T) {
	plain := rowSet{2, 3, 4, 7, 9, 10, 11, 15}
	var dense denseSet
	for _, row := range plain {
		dense = dense.with(row)
	}
	for first := range 17 {
		if plain, dense = plain.from(first), dense.from(first); dense.count() != len(plain) {
			t.Fatalf("from %d: %d rows, want %d", first, dense.count(), len(plain))
		}
		for row := range 17 {
			for _, step := range []int{forward, backward} {
				got, found := dense.seek(row, step)
				if want, ok := plain.seek(row, step); got != want || found != ok || ok && plain[dense.number(got)-1] != got {
					t.Fatalf("from %d: seek(%d, %d) = %d, %v; want %d, %v", first, row, step, got, found, want, ok)
				}
			}
		}
	}
}
