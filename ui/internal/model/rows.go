package model

import (
	"encoding/binary"
	"slices"
	"sort"
	"unique"

	"github.com/klauspost/compress/s2"

	"github.com/ccidscope/ccidscope/trace"
)

// A chunk ends at whichever of these comes first.
const chunkRows, chunkBytes = 4096, 512 << 10

// chunk is a run of rows that never changes. Their bytes are kept outside the batch,
// where they can take less room: traffic repeats itself a good deal, so it compresses well.
type chunk struct {
	first  int
	events *trace.Batch
	// packed is the bytes of all the rows, each behind its length, compressed.
	packed []byte
	// size is the number of bytes that the rows hold, and lastMessage is the highest N among them.
	size, lastMessage int
}

func (c *chunk) end() int { return c.first + c.events.Len() }

// chunkBuilder collects the rows of the next chunk.
type chunkBuilder struct {
	first, lastMessage int
	events             trace.Batch
	data, packed       []byte
}

func (b *chunkBuilder) add(e *trace.Event) {
	for i := range e.Findings {
		// A message that comes again and again is kept once.
		e.Findings[i].Message = unique.Make(e.Findings[i].Message).Value()
	}
	data := e.Bytes.Data
	e.Bytes.Data = nil
	b.events.Append(e)
	e.Bytes.Data = data
	b.data = append(binary.AppendUvarint(b.data, uint64(len(data))), data...)
	b.lastMessage = max(b.lastMessage, e.N, e.Pair)
}

func (b *chunkBuilder) size() int { return len(b.data) + b.events.Size() }

func (b *chunkBuilder) full() bool { return b.events.Len() == chunkRows || b.size() >= chunkBytes }

// chunk returns a copy of the rows so far.
func (b *chunkBuilder) chunk() *chunk {
	b.packed = s2.Encode(slices.Grow(b.packed[:0], s2.MaxEncodedLen(len(b.data))), b.data)
	return &chunk{b.first, b.events.Clone(), slices.Clone(b.packed), b.size(), b.lastMessage}
}

// next goes on to the following chunk.
func (b *chunkBuilder) next() {
	b.first += b.events.Len()
	b.events.Reset()
	b.data = b.data[:0]
}

// rows are the events of one level, counted from 0 at the start of the input.
// At frame level, the row of message N is N-1.
type rows struct {
	chunks []*chunk
	// recent is the chunk that was read last. bytes are those of each row of unpacked, and lie in data.
	recent, unpacked *chunk
	data             []byte
	bytes            [][]byte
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
	if r.peek(row, e); r.unpacked != r.recent {
		r.unpack(r.recent)
	}
	e.Bytes.Data = r.bytes[row-r.recent.first]
}

func (r *rows) unpack(c *chunk) {
	// What s2.Encode made cannot fail to decode.
	r.data, _ = s2.Decode(r.data[:cap(r.data)], c.packed)
	r.unpacked, r.bytes = c, r.bytes[:0]
	for rest := r.data; len(rest) > 0; {
		length, prefix := binary.Uvarint(rest)
		end := prefix + int(length)
		r.bytes, rest = append(r.bytes, rest[prefix:end:end]), rest[end:]
	}
}
