package simple

import (
	"bytes"
	"strconv"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/entry"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/grammar"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/scan"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/sink"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/gbp"
)

// socat reads what socat -x prints of a serial line, with or without -v:
//
//	> 2024/05/06 10:29:50.821548  length=7 from=0 to=6
//	 42 00 03 01 00 01 41
type socat struct {
	grammar.Defaults
	out *sink.Sink
	// hostArrow is the arrow before the host's bytes: FromHost for >, FromReader for <, and
	// NoDirection until there have been bytes. It depends on the order of socat's arguments.
	hostArrow decode.Direction
	// nanoseconds is set once a time stamp has shown that all nine digits of its fraction are in use.
	nanoseconds bool
}

// Socat returns the grammar for socat's dumps.
func Socat(out *sink.Sink) grammar.Grammar { return &socat{out: out} }

func (s *socat) Name() string { return "socat dump" }

func (s *socat) Advice() string { return "socat prints bytes as hex with -x" }

func (s *socat) Claim(l *scan.Line, _ grammar.Context) grammar.Claim {
	switch {
	case !l.Stamp.Timed || !bytes.HasPrefix(l.Text, []byte("length=")):
	case bytes.HasPrefix(l.Prefix, []byte("<")):
		return grammar.Claim{Strength: grammar.Sure, Dir: decode.FromReader}
	case l.Quotes > 0:
		return grammar.Claim{Strength: grammar.Sure, Dir: decode.FromHost, Arrow: true}
	}
	return grammar.Claim{}
}

func (s *socat) Whole(e *entry.Entry) bool {
	d := readSocatDump(e)
	return d.Whole()
}

func (s *socat) Read(e *entry.Entry) {
	d := readSocatDump(e)
	if len(d.Data) == 0 {
		return
	}
	if s.hostArrow == decode.NoDirection {
		// The host speaks first, unless the first bytes are plainly a reader's.
		s.hostArrow = e.Dir
		if beginsAnswer(d.Data) {
			s.hostArrow = e.Dir.Opposite()
		}
	}
	dir := decode.FromReader
	if e.Dir == s.hostArrow {
		dir = decode.FromHost
	}
	s.out.Send(sink.Place{Line: e.Line(), Time: s.time(e.Stamp), Link: "serial"}, capture.Serial, dir, &d)
}

// time converts a stamp. socat 1.7.4 pads its microseconds to nine digits with leading zeros.
func (s *socat) time(stamp scan.Stamp) capture.Time {
	const nanosDigits = 9
	if stamp.Digits == nanosDigits {
		s.nanoseconds = s.nanoseconds || stamp.Fraction >= time.Millisecond
		if !s.nanoseconds {
			stamp.Fraction *= 1000
		}
	}
	return s.out.Time(stamp)
}

// beginsAnswer reports whether data, which must not be empty, begins like a reader's GBP block or
// serial CCID frame.
func beginsAnswer(data []byte) bool {
	message := ccid.SerialMessage(data)
	return gbp.Sender(data[0]) == decode.FromReader || len(message) > 0 && ccid.Type(message[0]).IsAnswer()
}

func readSocatDump(e *entry.Entry) entry.Dump {
	c := e.Cursor()
	c.Take("length=")
	count, _ := c.Count()
	c.Take("from=")
	from, _ := c.Count()
	// The last number is matched and not read, because the bytes after it may begin with digits.
	c.Take("to=")
	c.Take(strconv.Itoa(from + count - 1))
	heading, end := e.RowAt(c.At)
	if heading+1 < e.Rows() && !bytes.Contains(e.Row(heading+1), []byte("  ")) {
		// Without -v the bytes are one line, with no text column.
		d := e.PrintedHex(end, entry.Exactly(count))
		if d.Whole() || entry.TableWidth < len(d.Data) && len(d.Data) < count {
			d.ExpectWhole()
			return d
		}
	}
	return e.Table(end, count, true)
}
