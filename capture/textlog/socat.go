package textlog

import (
	"bytes"
	"strconv"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// socat reads what socat -x prints of a serial line, with or without -v:
//
//	> 2024/05/06 10:29:50.821548  length=7 from=0 to=6
//	 42 00 03 01 00 01 41
type socat struct {
	out *output
	// hostArrow is the direction, taking > for the host's, in which the host really sends.
	hostArrow decode.Direction
	// nanoseconds is set once a time stamp has shown that its nine digits are all in use.
	nanoseconds bool
}

func (s *socat) name() string   { return "socat dump" }
func (s *socat) advice() string { return "socat prints bytes as hex with -x" }
func (s *socat) finish()        {}

func (s *socat) claim(l *line, _ context) claim {
	switch {
	case !l.stamp.timed || !hasPrefix(l.text, "length="):
		return claim{}
	case hasPrefix(l.prefix, "<"):
		return claim{strength: sure, dir: decode.FromReader}
	case l.quotes > 0:
		return claim{strength: sure, dir: decode.FromHost, arrow: true}
	}
	return claim{}
}

func (s *socat) dump(e *entry) dump {
	c := cursor{e.text, len("length=")}
	count, _ := c.count()
	c.take("from=")
	from, _ := c.count()
	// The last number is matched and not read, because the bytes may begin with digits.
	c.take("to=")
	c.take(strconv.Itoa(from + count - 1))
	heading := e.rowAt(c.at)
	at := e.rows[heading].end
	if heading+1 < len(e.rows) && !bytes.Contains(e.row(heading+1), []byte("  ")) {
		// Without -v there is one row and no text column.
		if d := e.dump(at, printed, exactly(count)); d.whole() || tableWidth < len(d.data) && len(d.data) < count {
			d.expectWhole()
			return d
		}
	}
	return e.table(at, count, true)
}

func (s *socat) whole(e *entry) bool {
	d := s.dump(e)
	return d.whole()
}

func (s *socat) read(e *entry) {
	d := s.dump(e)
	if len(d.data) == 0 {
		return
	}
	if s.hostArrow == decode.NoDirection {
		// The host speaks first, unless the first bytes are plainly a reader's.
		s.hostArrow = e.dir
		if hasPrefix(d.data, "\x24") || len(d.data) > 2 && hasPrefix(d.data, serialSync) && isCCIDType(d.data[2], decode.FromReader) {
			s.hostArrow = e.dir.Opposite()
		}
	}
	dir := decode.FromReader
	if e.dir == s.hostArrow {
		dir = decode.FromHost
	}
	// socat 1.7.4 pads its microseconds to nine digits.
	if e.stamp.digits == nanosDigits {
		if s.nanoseconds = s.nanoseconds || e.stamp.fraction >= time.Millisecond; !s.nanoseconds {
			e.stamp.fraction *= 1000
		}
	}
	s.out.send(s.out.place(e, "serial"), capture.Serial, dir, &d)
}
