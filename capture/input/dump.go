package input

import (
	"fmt"
	"io"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// dump reads the bytes of a serial line, both directions merged, with nothing around them.
type dump struct {
	r     io.Reader
	chunk [4096]byte
	read  int
}

func (d *dump) Next(r *capture.Record) error {
	n, err := io.ReadAtLeast(d.r, d.chunk[:], 1)
	if err == io.EOF {
		return err
	}
	if err != nil {
		return fmt.Errorf("reading at byte offset %d: %w", d.read, err)
	}
	d.read += n
	*r = capture.Record{Kind: capture.Serial, Link: "serial", Data: d.chunk[:n]}
	return nil
}

func (d *dump) Format() string { return "raw serial dump" }

func (d *dump) Contents() string {
	return string(decode.AppendCount(nil, d.read, "byte")) + " in no known format"
}
