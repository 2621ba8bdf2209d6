package pipeline

import (
	"os"

	"github.com/ccidscope/ccidscope/capture"
)

const (
	chunkRecords = 2048
	chunkBytes   = 128 << 10
	// chunksAhead evens out the two sides' pace, and is small enough to stay in cache.
	chunksAhead = 4
)

// chunk is a run of records with their bytes, and the error that came after them, if any.
type chunk struct {
	records []capture.Record
	data    []byte
	err     error
}

// readAhead parses records on its own goroutine.
type readAhead struct {
	full, empty chan *chunk
	stop        chan struct{}

	// filling belongs to the reading goroutine. It is nil once that has been told to stop.
	filling *chunk

	// draining and ready, its records that are left, belong to the consumer.
	draining *chunk
	ready    []capture.Record
}

func newReadAhead() *readAhead {
	a := &readAhead{
		full: make(chan *chunk, chunksAhead), empty: make(chan *chunk, chunksAhead),
		stop: make(chan struct{}), filling: new(chunk),
	}
	for range chunksAhead - 1 {
		a.empty <- new(chunk)
	}
	return a
}

func (a *readAhead) read(source capture.Source) {
	var r capture.Record
	for {
		err := source.Next(&r)
		c := a.filling
		if c == nil {
			return
		}
		if err != nil {
			c.err = err
			a.full <- c
			return
		}
		// When data grows, earlier records keep the old array, which stays as it is.
		start := len(c.data)
		c.data = append(c.data, r.Data...)
		c.records = append(c.records, r)
		c.records[len(c.records)-1].Data = c.data[start:len(c.data):len(c.data)]
		if len(c.records) >= chunkRecords || len(c.data) >= chunkBytes {
			a.handOver()
		}
	}
}

func (a *readAhead) handOver() {
	if a.filling == nil || len(a.filling.records) == 0 {
		return
	}
	a.full <- a.filling
	select {
	case a.filling = <-a.empty:
		a.filling.records, a.filling.data = a.filling.records[:0], a.filling.data[:0]
	case <-a.stop:
		a.filling = nil
	}
}

// refill waits for the next records.
func (a *readAhead) refill(in *Input) error {
	for len(a.ready) == 0 {
		switch {
		case a.draining == nil:
			go a.read(in.Input)
		case a.draining.err != nil:
			return a.draining.err
		default:
			a.empty <- a.draining
		}
		if in.Live && in.Idle != nil && len(a.full) == 0 {
			in.Idle()
		}
		select {
		case a.draining = <-a.full:
			a.ready = a.draining.records
		case <-a.stop:
			a.draining = &chunk{err: os.ErrClosed}
		}
	}
	return nil
}
