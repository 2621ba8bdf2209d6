package pipeline

import (
	"os"

	"github.com/ccidscope/ccidscope/capture"
)

const (
	chunkRecords = 2048
	chunkBytes   = 128 << 10
	// chunksAhead evens out the two sides' pace.
	chunksAhead = 4
)

// chunk is a run of records with their bytes, and the error that came after them, if any.
type chunk struct {
	records []capture.Record
	data    []byte
	err     error
}

// cacheLine keeps apart what two cores write for every record. Sharing a line doubles their work.
type cacheLine [128]byte

// readAhead parses records on its own goroutine.
type readAhead struct {
	full, empty chan chunk
	stop        chan struct{}

	_ cacheLine
	// filling belongs to the reading goroutine, which sets stopped once it has been told to stop.
	filling chunk
	stopped bool

	_ cacheLine
	// draining belongs to the consumer, which has taken that many of its records.
	draining chunk
	taken    int
	started  bool
	_        cacheLine
}

func newReadAhead() *readAhead {
	a := &readAhead{full: make(chan chunk, chunksAhead), empty: make(chan chunk, chunksAhead), stop: make(chan struct{})}
	for range chunksAhead - 1 {
		a.empty <- chunk{}
	}
	return a
}

func (a *readAhead) read(source capture.Source) {
	var apart struct {
		_      cacheLine
		record capture.Record
		_      cacheLine
	}
	for r, c := &apart.record, &a.filling; ; {
		err := source.Next(r)
		if a.stopped {
			return
		}
		if err != nil {
			c.err = err
			a.full <- *c
			return
		}
		// When data grows, earlier records keep the old array, which stays as it is.
		start := len(c.data)
		c.data = append(c.data, r.Data...)
		c.records = append(c.records, *r)
		c.records[len(c.records)-1].Data = c.data[start:len(c.data):len(c.data)]
		if len(c.records) >= chunkRecords || len(c.data) >= chunkBytes {
			a.handOver()
		}
	}
}

func (a *readAhead) handOver() {
	if a.stopped || len(a.filling.records) == 0 {
		return
	}
	a.full <- a.filling
	select {
	case used := <-a.empty:
		a.filling = chunk{records: used.records[:0], data: used.data[:0]}
	case <-a.stop:
		a.stopped = true
	}
}

// refill waits for the next records.
func (a *readAhead) refill(in *Input) error {
	for a.taken == len(a.draining.records) {
		switch {
		case !a.started:
			a.started = true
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
		case <-a.stop:
			a.draining = chunk{err: os.ErrClosed}
		}
		a.taken = 0
	}
	return nil
}
