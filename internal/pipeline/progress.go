package pipeline

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/ccidscope/ccidscope/decode"
)

const (
	// progressDelay keeps a quick run from showing anything.
	progressDelay    = 700 * time.Millisecond
	progressInterval = 200 * time.Millisecond
	eraseLine        = "\r\x1b[K"
)

// Progress shows on a terminal how far a long run has come. A nil Progress shows nothing.
type Progress struct {
	mu          sync.Mutex
	terminal    io.Writer
	timer       *time.Timer
	open        []watched
	done, files int
	shown       bool
}

type watched struct {
	path string
	in   *Input
}

// NewProgress starts to watch a run over that many files.
func NewProgress(terminal io.Writer, files int) *Progress {
	p := &Progress{terminal: terminal, files: files}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.timer = time.AfterFunc(progressDelay, p.draw)
	return p
}

// Watch includes an input until the function that it returns is called.
func (p *Progress) Watch(path string, in *Input) (done func()) {
	if p == nil {
		return func() {}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.open = append(p.open, watched{path, in})
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.open = slices.DeleteFunc(p.open, func(w watched) bool { return w.in == in })
		p.done++
	}
}

func (p *Progress) draw() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.timer == nil {
		return
	}
	p.timer.Reset(progressInterval)
	if len(p.open) == 0 || p.open[0].in.Live {
		return
	}
	read, size := p.open[0].in.Progress()
	line := fmt.Sprintf("%.40s: %d%%", decode.Printable(filepath.Base(p.open[0].path)), 100*read/max(size, read, 1))
	if p.files > 1 {
		line = fmt.Sprintf("file %d of %d, %s", p.done+1, p.files, line)
	}
	fmt.Fprint(p.terminal, eraseLine, line)
	p.shown = true
}

// clear makes room for other output.
func (p *Progress) clear() {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.erase()
}

func (p *Progress) erase() {
	if p.shown {
		fmt.Fprint(p.terminal, eraseLine)
		p.shown = false
	}
}

// Around returns a writer to the same terminal that erases the progress line before it writes.
func (p *Progress) Around(w io.Writer) io.Writer {
	if p == nil {
		return w
	}
	return erasingWriter{p, w}
}

type erasingWriter struct {
	p *Progress
	w io.Writer
}

func (e erasingWriter) Write(data []byte) (int, error) {
	e.p.mu.Lock()
	defer e.p.mu.Unlock()
	e.p.erase()
	return e.w.Write(data)
}

// Stop erases the progress line for good.
func (p *Progress) Stop() {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.timer.Stop()
	p.timer = nil
	p.erase()
}
