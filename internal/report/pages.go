package report

import (
	"io"
	"runtime"
	"sync"

	"github.com/ccidscope/ccidscope/internal/filter"
	"github.com/ccidscope/ccidscope/trace"
)

const (
	// pageEvents and pageBytes size a page so that it and its output stay in the processor's cache.
	pageEvents, verbosePageEvents = 1024, 128
	pageBytes                     = 64 << 10
	// maxPages bounds the pages under way, and so the memory, on machines with many cores.
	maxPages = 8
)

// pages prints runs of events concurrently, and writes them in order.
type pages struct {
	w       io.Writer
	options Options
	match   *filter.Filter
	untimed bool

	filling *page
	// printing holds the pages under way, oldest first. Each writes itself once the one before it has.
	printing []*page
	err      error
}

type page struct {
	events trace.Batch
	// inserts are lines that go between the rows.
	inserts []insert
	printer Printer
	matcher *filter.Matcher
	out     []byte

	// written is closed once the page has been written, or has failed with err.
	written chan struct{}
	err     error
}

type insert struct {
	before int
	text   []byte
}

// spare keeps pages and their buffers from one input to the next.
var spare = sync.Pool{New: func() any { return new(page) }}

func (p *pages) current() *page {
	if p.filling != nil {
		return p.filling
	}
	if len(p.printing) >= min(runtime.GOMAXPROCS(0)+2, maxPages) {
		p.filling = p.awaitOldest()
	} else {
		p.filling = spare.Get().(*page)
		p.filling.matcher = nil
	}
	g := p.filling
	g.events.Reset()
	g.inserts = g.inserts[:0]
	if p.match != nil && g.matcher == nil {
		g.matcher = p.match.Matcher()
		g.matcher.ShowSecrets = p.options.ShowSecrets
	}
	return g
}

func (p *pages) awaitOldest() *page {
	g := p.printing[0]
	<-g.written
	if p.printing = append(p.printing[:0], p.printing[1:]...); p.err == nil {
		p.err = g.err
	}
	return g
}

func (p *pages) insert(text []byte) {
	g := p.current()
	g.inserts = append(g.inserts, insert{g.events.Len(), text})
}

func (p *pages) add(e *trace.Event) error {
	g := p.current()
	g.events.Append(e)
	if n := g.events.Len(); n >= pageEvents || p.options.Verbose && n >= verbosePageEvents || g.events.Size() >= pageBytes {
		p.send()
	}
	return p.err
}

// send starts to print the page that is being filled.
func (p *pages) send() {
	g := p.filling
	if g == nil {
		return
	}
	var turn <-chan struct{}
	if len(p.printing) > 0 {
		turn = p.printing[len(p.printing)-1].written
	}
	g.printer.Options, g.printer.Untimed = p.options, p.untimed
	g.written, g.err = make(chan struct{}), nil
	p.filling, p.printing = nil, append(p.printing, g)
	go func() {
		defer close(g.written)
		if g.print(); turn != nil {
			<-turn
		}
		if len(g.out) > 0 {
			_, g.err = p.w.Write(g.out)
		}
	}()
}

func (g *page) print() {
	out, inserts := g.out[:0], g.inserts
	var e trace.Event
	for i := 0; ; i++ {
		for ; len(inserts) > 0 && inserts[0].before == i; inserts = inserts[1:] {
			out = append(out, inserts[0].text...)
		}
		if i == g.events.Len() {
			g.out = out
			return
		}
		if g.events.At(i, &e); g.matcher == nil || g.matcher.Match(&e) {
			out = g.printer.Append(out, &e)
		}
	}
}

// Flush has what was added so far printed without waiting for more, as a live input needs.
func (p *pages) Flush() { p.send() }

func (p *pages) close() error {
	for p.send(); len(p.printing) > 0; {
		spare.Put(p.awaitOldest())
	}
	return p.err
}
