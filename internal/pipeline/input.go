// Package pipeline runs inputs through the decoder: reading ahead on another core, several
// files at once, and always with results in the order of a plain sequential run.
package pipeline

import (
	"io"
	"os"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/input"
	"github.com/ccidscope/ccidscope/trace"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// smallFile is the size below which a second goroutine costs more than it saves.
const smallFile = 1 << 20

// Input is an open file or stream. It is a [capture.Source].
type Input struct {
	*input.Input
	// Live is set for a pipe or a device, whose records may be slow to come.
	Live bool
	// Idle, if set, is called on a live input whenever Next is about to wait for more.
	Idle func()

	ahead  *readAhead
	stream *os.File
}

// Open opens a path, or stdin for [Stdin]. Its errors do not name the path.
func Open(path string, stdin io.Reader) (*Input, error) {
	in := new(Input)
	if path != Stdin {
		if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() && !info.IsDir() {
			if in.stream, err = os.Open(path); err != nil {
				return nil, err
			}
			stdin = in.stream
		} else {
			return in.openFile(path)
		}
	}
	in.Live, in.ahead = true, newReadAhead()
	if file, ok := stdin.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			in.Live, in.Input = false, input.New(file)
			return in, nil
		}
	}
	in.Input = input.New(beforeRead{stdin, in.ahead.handOver})
	return in, nil
}

func (in *Input) openFile(path string) (_ *Input, err error) {
	if in.Input, err = input.Open(path); err != nil {
		return nil, err
	}
	if _, size := in.Progress(); size >= smallFile {
		in.ahead = newReadAhead()
	}
	return in, nil
}

// beforeRead lets the records parsed so far go on their way before a read that may block.
type beforeRead struct {
	io.Reader
	hook func()
}

func (r beforeRead) Read(p []byte) (int, error) {
	r.hook()
	return r.Reader.Read(p)
}

// Next implements [capture.Source].
func (in *Input) Next(r *capture.Record) error {
	a := in.ahead
	switch {
	case a == nil:
		return in.Input.Next(r)
	case a.taken == len(a.draining.records):
		if err := a.refill(in); err != nil {
			return err
		}
	}
	*r = a.draining.records[a.taken]
	a.taken++
	return nil
}

// Close stops the reading. It may be called once, from any goroutine.
func (in *Input) Close() error {
	if in.ahead != nil {
		close(in.ahead.stop)
	}
	if in.stream != nil {
		return in.stream.Close()
	}
	return in.Input.Close()
}

// Decode calls each with every event, until that fails. If the input is damaged or holds
// no traffic, the error comes after all that could be decoded.
func (in *Input) Decode(options trace.Options, each func(*trace.Event) error) (failure error) {
	// A range loop would write its state to the heap for every event, beside what other cores use.
	trace.Events(in, options)(func(e *trace.Event, err error) bool {
		if err == nil {
			err = each(e)
		}
		if err != nil {
			failure = err
		}
		return err == nil
	})
	return failure
}
