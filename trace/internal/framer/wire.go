package framer

import (
	"sort"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace/internal/msg"
)

// wire holds the bytes of one direction that have not been handed on.
type wire struct {
	dir    decode.Direction
	buf    []byte
	chunks []chunk
	// buf[:start] has been handed on, and buf[start:scanned] is noise.
	start, scanned int
	// lost is set from a byte of noise until the next frame.
	lost bool
	// reported is set once the first piece of the current run of noise has been handed on.
	reported bool
	// expected is what would explain noise now.
	expected Reason
}

// chunk says when the bytes of a wire up to end arrived.
type chunk struct {
	end int
	at  msg.Place
}

func (w *wire) add(data []byte, at *msg.Place) {
	w.buf = append(w.buf, data...)
	w.chunks = append(w.chunks, chunk{})
	added := &w.chunks[len(w.chunks)-1]
	added.end = len(w.buf)
	added.at = *at
}

func (w *wire) unscanned() []byte { return w.buf[w.scanned:] }

// latest is when the last of the bytes in buf arrived. There must be some.
func (w *wire) latest() capture.Time { return w.chunks[len(w.chunks)-1].at.Time }

// cut moves the bytes up to end from the wire to b.
func (w *wire) cut(b *Bytes, end int) {
	b.Wire = w.dir
	b.Data = w.buf[w.start:end]
	b.Missing = 0
	b.At = *w.placeOf(w.start)
	b.At.Time = w.placeOf(end - 1).Time
	w.start = end
	w.scanned = max(w.scanned, end)
}

func (w *wire) placeOf(index int) *msg.Place {
	at := sort.Search(len(w.chunks), func(i int) bool { return w.chunks[i].end > index })
	return &w.chunks[at].at
}

// compact drops what has been handed on.
func (w *wire) compact() {
	if w.start == 0 {
		return
	}
	kept := w.chunks[:0]
	for i := range w.chunks {
		if c := &w.chunks[i]; c.end > w.start {
			kept = append(kept, chunk{c.end - w.start, c.at})
		}
	}
	w.chunks = kept
	w.buf = append(w.buf[:0], w.buf[w.start:]...)
	w.scanned -= w.start
	w.start = 0
}
