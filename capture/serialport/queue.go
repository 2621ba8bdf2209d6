package serialport

import (
	"bytes"
	"sync"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// Limits on what may wait for [Sniffer.Next]: more than ten minutes of a full line at 115200 baud,
// or 20 seconds if its bytes come one at a time. Past either, Next skips chunks and says so
// in a remark. Forwarding and recording go on.
const (
	maxQueuedBytes  = 8 << 20
	maxQueuedChunks = 1 << 18
)

const linkName = "serial"

// chunk is what one read returned.
type chunk struct {
	data   []byte
	nanos  int64
	number int
	// skipped counts the bytes that found no room just before this chunk.
	skipped int
	dir     decode.Direction
}

func (c *chunk) record() capture.Record {
	return capture.Record{
		Kind: capture.Serial, Dir: c.dir, Link: linkName, Data: c.data,
		Packet: c.number, Time: capture.Time{Nanos: c.nanos, Clock: capture.Wall},
	}
}

// queue puts the chunks of all ports in one order, and holds them for the consumer.
type queue struct {
	recorder func(*capture.Record) error
	started  time.Time

	// arriving is held from stamping a chunk to queueing it, so that order and times agree.
	arriving sync.Mutex
	number   int

	mu      sync.Mutex
	changed sync.Cond
	chunks  []chunk
	bytes   int
	skipped int
	// err, once set, is what follows the last chunk.
	err error
}

func newQueue(recorder func(*capture.Record) error) *queue {
	q := &queue{recorder: recorder, started: time.Now()}
	q.changed.L = &q.mu
	return q
}

// now is the time of day, except that it never steps when the system's clock is set.
func (q *queue) now() int64 { return q.started.UnixNano() + int64(time.Since(q.started)) }

// put records and queues a copy of data. It never waits for the consumer.
func (q *queue) put(dir decode.Direction, data []byte) error {
	q.arriving.Lock()
	defer q.arriving.Unlock()
	if q.err != nil {
		return nil
	}
	q.number++
	c := chunk{data: bytes.Clone(data), nanos: q.now(), number: q.number, dir: dir}
	var err error
	if q.recorder != nil {
		r := c.record()
		err = q.recorder(&r)
	}

	q.mu.Lock()
	defer q.mu.Unlock()
	if q.bytes+len(data) > maxQueuedBytes || len(q.chunks) == maxQueuedChunks {
		q.skipped += len(data)
	} else {
		c.skipped, q.skipped = q.skipped, 0
		q.chunks, q.bytes = append(q.chunks, c), q.bytes+len(data)
	}
	// A recorder that has failed is not called again.
	q.err = err
	q.changed.Broadcast()
	return err
}

// end makes err follow the last chunk, unless something already does.
func (q *queue) end(err error) {
	q.arriving.Lock()
	defer q.arriving.Unlock()
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.err == nil {
		q.err = err
	}
	q.changed.Broadcast()
}

func (q *queue) take(r *capture.Record) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.chunks) == 0 && q.skipped == 0 && q.err == nil {
		q.changed.Wait()
	}
	switch {
	case len(q.chunks) > 0 && q.chunks[0].skipped > 0:
		*r = skipRemark(q.chunks[0].skipped, q.chunks[0].nanos)
		q.chunks[0].skipped = 0
	case len(q.chunks) > 0:
		*r = q.chunks[0].record()
		q.chunks[0] = chunk{}
		q.chunks, q.bytes = q.chunks[1:], q.bytes-len(r.Data)
	case q.skipped > 0:
		*r = skipRemark(q.skipped, q.now())
		q.skipped = 0
	default:
		return q.err
	}
	return nil
}

func skipRemark(skipped int, nanos int64) capture.Record {
	var found decode.Findings
	found.Add("capture.note", decode.Capture,
		"skipped %s here, since decoding fell behind the line by the limit of %d MiB or %d chunks",
		decode.AppendCount(nil, skipped, "byte"), maxQueuedBytes>>20, maxQueuedChunks)
	return capture.Record{
		Kind: capture.Remark, Link: linkName, Time: capture.Time{Nanos: nanos, Clock: capture.Wall},
		Details: &capture.Details{Finding: found[0]},
	}
}
