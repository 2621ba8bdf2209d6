package model

import (
	"slices"
	"sort"

	"github.com/klauspost/compress/s2"

	"github.com/ccidscope/ccidscope/trace"
)

// A chunk ends at whichever of these comes first.
const chunkRows, chunkBytes = 4096, 512 << 10

// chunk is a run of rows that never changes. Their bytes are kept apart and compressed:
// traffic repeats itself a good deal, and only the rows in view need theirs.
type chunk struct {
	first  int
	events *trace.Batch
	// packed holds the bytes of all the rows, and ends says where each row's end.
	packed []byte
	ends   []uint32
	// size is the number of bytes that the rows hold, and lastMessage is the highest N among them.
	size, lastMessage int
}

func (c *chunk) end() int { return c.first + len(c.ends) }

// chunkBuilder collects the rows of the next chunk.
type chunkBuilder struct {
	first, lastMessage int
	events             trace.Batch
	data, packed       []byte
	ends               []uint32
}

func (b *chunkBuilder) add(e *trace.Event) {
	data := e.Bytes.Data
	e.Bytes.Data = nil
	b.events.Append(e)
	e.Bytes.Data = data
	b.data = append(b.data, data...)
	b.ends, b.lastMessage = append(b.ends, uint32(len(b.data))), max(b.lastMessage, e.N, e.Pair)
}

func (b *chunkBuilder) size() int { return len(b.data) + b.events.Size() }

func (b *chunkBuilder) full() bool { return len(b.ends) == chunkRows || b.size() >= chunkBytes }

// chunk returns a copy of the rows so far.
func (b *chunkBuilder) chunk() *chunk {
	b.packed = s2.Encode(b.packed[:cap(b.packed)], b.data)
	return &chunk{b.first, b.events.Clone(), slices.Clone(b.packed), slices.Clone(b.ends), b.size(), b.lastMessage}
}

// next goes on to the following chunk.
func (b *chunkBuilder) next() {
	b.first += len(b.ends)
	b.events.Reset()
	b.data, b.ends = b.data[:0], b.ends[:0]
}

// rows are the events of one level, counted from 0 at the start of the input.
// At frame level, the row of message N is N-1.
type rows struct {
	chunks []*chunk
	// recent is the chunk that was read last. data holds the bytes of unpacked.
	recent, unpacked *chunk
	data             []byte
}

// span returns the oldest row that is kept, and one more than the newest.
func (r *rows) span() (first, end int) {
	if len(r.chunks) == 0 {
		return 0, 0
	}
	return r.chunks[0].first, r.chunks[len(r.chunks)-1].end()
}

// peek fills e with all of a row but its bytes.
func (r *rows) peek(row int, e *trace.Event) {
	if c := r.recent; c == nil || row < c.first || row >= c.end() {
		r.recent = r.chunks[sort.Search(len(r.chunks), func(i int) bool { return r.chunks[i].end() > row })]
	}
	r.recent.events.At(row-r.recent.first, e)
}

// read fills e with a row. Its bytes are valid until the next call.
func (r *rows) read(row int, e *trace.Event) {
	r.peek(row, e)
	c := r.recent
	if r.unpacked != c {
		// What s2.Encode made cannot fail to decode.
		r.data, _ = s2.Decode(r.data[:cap(r.data)], c.packed)
		r.unpacked = c
	}
	start, end := uint32(0), c.ends[row-c.first]
	if row > c.first {
		start = c.ends[row-c.first-1]
	}
	e.Bytes.Data = r.data[start:end:end]
}
