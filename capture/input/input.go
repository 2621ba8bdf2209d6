// Package input opens a trace of any kind. It tells the format from the bytes alone: gzip and
// zstd are undone, and what they hold is a pcap or pcapng capture, a text log or hex trace, or
// else a raw dump of a serial line.
package input

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync/atomic"

	"github.com/ccidscope/ccidscope/capture"
)

// source is a capture.Source that can describe its input.
type source interface {
	capture.Source
	Format() string
	Contents() string
}

// Input yields the records of one file or stream. Its errors leave it to the caller to name the input.
type Input struct {
	bytes counter
	file  *os.File
	size  int64

	source source
	// compression names the layers that were undone, outermost first.
	compression []string
	// idle measures what has been unpacked since the last record.
	idle struct{ unpacked, packedAt int64 }
	err  error
}

// Open opens a file, a named pipe or a device. A regular file that is empty, or in a format that
// cannot be read, is an error here; for anything else, that comes from the first call of Next.
func Open(path string) (*Input, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, withoutPath(err)
	}
	in := &Input{bytes: counter{r: file}, file: file}
	switch info, err := file.Stat(); {
	case err != nil:
		in.err = withoutPath(err)
	case info.IsDir():
		in.err = errors.New("is a directory, not a trace")
	case info.Mode().IsRegular():
		in.size = info.Size()
		in.err = in.detect()
	}
	if in.err != nil {
		file.Close()
		return nil, in.err
	}
	return in, nil
}

// New reads from a stream such as standard input. It reads nothing until Next is called, and then
// waits for no more bytes than the format and the next record need.
func New(r io.Reader) *Input {
	in := &Input{bytes: counter{r: r}}
	if file, ok := r.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			in.size = info.Size()
		}
	}
	return in
}

// Next implements [capture.Source].
func (in *Input) Next(r *capture.Record) error {
	if in.source == nil {
		if in.err == nil {
			in.err = in.detect()
		}
		if in.err != nil {
			return in.err
		}
	}
	if in.idle.unpacked != 0 {
		in.idle.unpacked = 0
	}
	return in.source.Next(r)
}

// Format names the input's format as far as it has been read, such as "pcapng" or "pcap, gzip".
func (in *Input) Format() string {
	if in.source == nil {
		return ""
	}
	format := in.source.Format()
	for i := len(in.compression) - 1; i >= 0; i-- {
		format += ", " + in.compression[i]
	}
	return format
}

// Contents describes what has been read so far, such as "4 Ethernet packets", for a message
// about an input with no smart-card traffic.
func (in *Input) Contents() string {
	if in.source == nil {
		return "nothing"
	}
	return in.source.Contents()
}

// Progress returns how many bytes have been read, before any decompression, and how many there
// are, or 0 if that is unknown. It may be called from any goroutine.
func (in *Input) Progress() (read, size int64) { return in.bytes.read.Load(), in.size }

// Close closes a file that [Open] opened, and never the reader given to [New]. It may be called
// from any goroutine.
func (in *Input) Close() error {
	if in.file == nil {
		return nil
	}
	return in.file.Close()
}

// counter counts the bytes read through it.
type counter struct {
	r    io.Reader
	read atomic.Int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.read.Add(int64(n))
	if err != nil {
		err = withoutPath(err)
	}
	return n, err
}

func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("cannot %s: %w", pathErr.Op, pathErr.Err)
	}
	return err
}
