package sniff

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/serialport"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/gemcore"
	"github.com/ccidscope/ccidscope/internal/layers"
	"github.com/ccidscope/ccidscope/trace"
)

const (
	// watchBacklog is how many chunks may wait to be watched. Any more go unwatched.
	watchBacklog = 4096
	// burstPause ends a burst of bytes. It is well above the 100 ms that may pass inside a frame.
	burstPause = 250 * time.Millisecond

	// A line is taken to be misread after more bytes without a frame than the longest frame has
	// (517, in TLP224), or after some bursts without one. If it has never framed, one burst will do
	// that is more than the glitch of plugging in.
	misreadBytes, misreadBursts, glitchBytes = 600, 3, 3
)

// line is the part of a [serialport.Sniffer] that a watch steers.
type line interface {
	Line() serialport.Line
	SetLine(serialport.Line) error
	Close() error
}

// watch makes a tap follow the host's changes of speed, and says so when nothing frames.
// It decodes for itself, since the timeline may be held up by its output.
type watch struct {
	proxy           bool
	notify, advise  func(text string)
	decoder         *trace.Decoder
	line            line
	chunks          chan capture.Record
	done            chan struct{}
	err             atomic.Pointer[error]
	framed, advised bool
	// bytes and bursts count what has come since the last frame.
	bytes, bursts int
}

func newWatch(config *Config, remark func(text string)) *watch {
	w := &watch{
		proxy: config.Proxy != "", notify: config.Notices, advise: config.Notices,
		chunks: make(chan capture.Record, watchBacklog), done: make(chan struct{}),
	}
	if config.Notices == nil {
		w.notify, w.advise = func(string) {}, remark
	}
	w.decoder = trace.NewDecoder(trace.Options{Transport: config.Transport}, w.event)
	return w
}

// offer never waits.
func (w *watch) offer(r *capture.Record) {
	chunk := *r
	chunk.Data = slices.Clone(r.Data)
	select {
	case w.chunks <- chunk:
	default:
	}
}

func (w *watch) run(line line) {
	defer close(w.done)
	w.line = line
	var pause <-chan time.Time
	for {
		select {
		case chunk, more := <-w.chunks:
			if !more {
				w.endBurst()
				return
			}
			w.feed(&chunk)
			pause = time.After(burstPause)
		case <-pause:
			w.endBurst()
		}
	}
}

// finish waits for the last word on what has been offered.
func (w *watch) finish() {
	close(w.chunks)
	<-w.done
}

// failure returns why the watch has stopped the capture, or nil.
func (w *watch) failure() error {
	if err := w.err.Load(); err != nil {
		return *err
	}
	return nil
}

func (w *watch) feed(chunk *capture.Record) {
	w.bytes += len(chunk.Data)
	if w.decoder.Feed(chunk); w.bytes > misreadBytes {
		w.misread()
	}
}

func (w *watch) endBurst() {
	if w.bytes <= glitchBytes {
		return
	}
	if w.bursts++; !w.framed || w.bursts >= misreadBursts {
		w.misread()
	}
}

func (w *watch) event(e *trace.Event) {
	// Garbage can pass for a damaged frame, of which nothing but the transport is read.
	detail := layers.Of(e)
	if e.Kind != trace.Message && e.Kind != trace.Echo || detail.Body == layers.NoBody && !detail.IsSerialSignal() {
		return
	}
	w.framed, w.advised, w.bytes, w.bursts = true, false, 0, 0
	if w.proxy || e.Dir != decode.FromHost || e.Link.Transport == trace.SerialCCID {
		return
	}
	if asked, ok := gemcore.LineAfter(e.Unframed().Data); ok {
		w.follow(asked)
	}
}

func (w *watch) follow(asked gemcore.Line) {
	before := w.line.Line()
	after := serialport.Line{Baud: asked.Baud, DataBits: asked.DataBits, StopBits: before.StopBits}
	if asked.EvenParity {
		after.Parity = serialport.EvenParity
	}
	if after == before {
		return
	}
	if err := w.line.SetLine(after); err != nil {
		w.err.CompareAndSwap(nil, &err)
		// A tap has no link to remove, which is all that closing can fail at.
		_ = w.line.Close()
		return
	}
	w.notify(fmt.Sprintf("the host has changed the line to %v, and the tap follows", after))
}

// usualSpeeds are those that readers and their drivers use unless told otherwise.
var usualSpeeds = [...]struct {
	baud int
	use  string
}{{9600, "GemCore after power-on"}, {38400, "GemCore under a driver"}, {115200, "serial CCID"}}

func (w *watch) misread() {
	if w.advised {
		return
	}
	w.advised = true
	now := w.line.Line()
	seen := fmt.Sprintf("no frame in %s at %v", decode.AppendCount(nil, w.bytes, "byte"), now)
	if w.proxy {
		w.advise(seen + ": the speed is probably wrong; the driver sets it, so check that the driver suits the reader, and --parity")
		return
	}
	var others []string
	for _, speed := range usualSpeeds {
		if speed.baud != now.Baud {
			others = append(others, fmt.Sprintf("--baud %d (%s)", speed.baud, speed.use))
		}
	}
	w.advise(seen + ": the speed is probably wrong; try " + strings.Join(others, " or "))
}
