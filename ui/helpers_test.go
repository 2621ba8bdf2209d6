package ui

import (
	"io"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/internal/filter"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/ui/internal/model"
	"github.com/ccidscope/ccidscope/ui/internal/screentest"
)

const (
	usbSample    = "pcaps/usb-twin-t1-faults.pcap"
	serialSample = "pcaps/twin-t1-faults.pcap"
)

// viewing is a viewer on a simulated terminal.
type viewing struct {
	*screentest.Session
	t      testing.TB
	viewer *viewer
}

// viewSample shows a file of testdata.
func viewSample(t testing.TB, name string, width, height int) viewing {
	t.Helper()
	return viewLoaded(t, Config{Title: filepath.Base(name), Source: sampleSource(t, name)}, width, height)
}

func sampleSource(t testing.TB, name string) capture.Source {
	return tracetest.Source(tracetest.Records(t, tracetest.Path(name)))
}

// viewText shows a hex trace at 80x24.
func viewText(t testing.TB, text string) viewing {
	t.Helper()
	return viewLoaded(t, Config{Source: tracetest.Source(tracetest.Text(t, text))}, 80, 24)
}

func viewLoaded(t testing.TB, config Config, width, height int) viewing {
	t.Helper()
	history := model.NewHistory(config.limit())
	history.Load(config.Source, config.Options)
	v := viewHistory(t, history, config, width, height)
	v.Settle()
	return v
}

func viewHistory(t testing.TB, history *model.History, config Config, width, height int) viewing {
	t.Helper()
	match, err := filter.Compile(config.Filter)
	if err != nil {
		t.Fatal(err)
	}
	session := screentest.Open(t, width, height, config.NoColor)
	v := viewing{session, t, newViewer(session.Terminal, history, config, match)}
	session.Show(v.viewer)
	return v
}

// answer opens a prompt with a key, and enters text in place of what it holds.
func (v viewing) answer(key, text string) {
	v.Press(key + " Ctrl-U")
	v.Type(text)
	v.Press("Enter")
}

func (v viewing) goTo(n int) { v.answer(":", strconv.Itoa(n)) }

// wantCursor checks what is under the cursor of the pane that has the focus.
func (v viewing) wantCursor(text string) {
	v.t.Helper()
	v.WantStyled(v.Terminal.Theme.Selected, text)
}

// tap is a live source that yields as many records as the test lets through.
type tap struct {
	source capture.Source
	// Next asks on allowance whenever it has none left, and takes a closed channel for the end.
	allowance chan int
	left      int
}

func (p *tap) Next(r *capture.Record) error {
	for open := true; p.left == 0; {
		if p.left, open = <-p.allowance; !open {
			return io.EOF
		}
	}
	p.left--
	return p.source.Next(r)
}

// let returns once that many more records have been decoded.
func (p *tap) let(records int) {
	p.allowance <- records
	p.allowance <- 0
}

// viewTapped shows a source that is still being read.
func viewTapped(t *testing.T, config Config, limit model.Limit) (viewing, *tap) {
	t.Helper()
	source, history := &tap{source: config.Source, allowance: make(chan int)}, model.NewHistory(limit)
	go history.Load(source, config.Options)
	t.Cleanup(func() { close(source.allowance) })
	return viewHistory(t, history, config, 80, 24), source
}

// loop plays records over and over, with time going on.
type loop struct {
	records     []capture.Record
	next, total int
}

func looped(t testing.TB, name string, times int) *loop {
	records := tracetest.Records(t, tracetest.Path(name))
	return &loop{records: records, total: times * len(records)}
}

func (l *loop) Next(r *capture.Record) error {
	if l.next == l.total {
		return io.EOF
	}
	count := len(l.records)
	*r = l.records[l.next%count]
	r.Time.Nanos += int64(l.next/count) * (l.records[count-1].Time.Nanos - l.records[0].Time.Nanos)
	l.next++
	return nil
}
