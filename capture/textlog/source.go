// Package textlog reads smart-card traffic from logs and from hex traces.
package textlog

import (
	"bufio"
	"bytes"
	"io"
	"strconv"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// Source yields the records of a text. It implements [capture.Source].
type Source struct {
	input io.Reader
	lines *bufio.Scanner
	line  int
	data  []byte
}

// NewSource reads r as it is needed.
func NewSource(r io.Reader) *Source { return &Source{input: r} }

// Format names the format of what has been read so far.
func (s *Source) Format() string { return "hex trace" }

// Contents says what the text holds, for a message about an input without traffic.
func (s *Source) Contents() string { return "text in no known log format" }

// Next overwrites r with the next record.
func (s *Source) Next(r *capture.Record) error {
	if s.lines == nil {
		input, err := narrow(s.input)
		if err != nil {
			return err
		}
		s.lines = bufio.NewScanner(input)
		s.lines.Buffer(nil, 1<<20)
	}
	for s.lines.Scan() {
		s.line++
		text, _, _ := bytes.Cut(s.lines.Bytes(), []byte("#"))
		at := bytes.IndexAny(text, "<>")
		if at < 0 {
			continue
		}
		s.data, _ = appendTyped(s.data[:0], text[at+1:])
		*r = capture.Record{Kind: capture.Frame, Dir: decode.FromHost, Line: s.line, Data: s.data}
		if text[at] == '<' {
			r.Dir = decode.FromReader
		}
		if seconds, err := strconv.ParseFloat(string(bytes.TrimSpace(text[:at])), 64); err == nil {
			r.Time = capture.Time{Nanos: int64(seconds*1e9 + 0.5), Clock: capture.Relative}
		}
		return nil
	}
	if err := s.lines.Err(); err != nil {
		return err
	}
	return io.EOF
}
