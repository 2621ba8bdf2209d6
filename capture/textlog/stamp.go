package textlog

import (
	"time"

	"github.com/ccidscope/ccidscope/capture"
)

// stamp is the date and time in a line's prefix.
type stamp struct {
	timed, dated     bool
	year, month, day int
	// clock is the time of day in whole seconds, zone its distance from UTC, and fraction the
	// rest, which was written with so many digits.
	clock, zone, fraction time.Duration
	digits                int
}

const (
	wholeDay    = 24 * time.Hour
	nanosDigits = 9
)

// read takes a date, a time of day, or both from word, and reports whether it had the time.
func (s *stamp) read(word []byte) bool {
	if hasPrefix(word, "[") {
		word = word[1:]
	}
	if fits(word, "9999-99-99") || fits(word, "9999/99/99") {
		s.dated = true
		s.year, s.month, s.day = decimal(word[:4]), decimal(word[5:7]), decimal(word[8:10])
		word = word[min(len("9999-99-99T"), len(word)):]
	}
	if !fits(word, "99:99:99") {
		return false
	}
	hour, minute, second := decimal(word[:2]), decimal(word[3:5]), decimal(word[6:8])
	rest := word[8:]
	// FreeRDP puts a colon before its milliseconds. Any other makes the word a run of bytes.
	if hour > 23 || minute > 59 || second > 60 || len(rest) > 1 && rest[0] == ':' && !fits(rest, ":999") {
		return false
	}
	s.timed, s.clock = true, time.Duration((hour*60+minute)*60+second)*time.Second
	if len(rest) > 1 && (rest[0] == '.' || rest[0] == ',' || rest[0] == ':') {
		s.digits = digitRun(rest[1:])
		s.fraction = fraction(rest[1 : 1+s.digits])
		// Some builds of OpenSC print an uninitialised number there.
		s.timed = s.digits <= nanosDigits
		rest = rest[1+s.digits:]
	}
	return s.readZone(rest)
}

// readZone reads what follows the time, and reports whether that can end a stamp.
func (s *stamp) readZone(text []byte) bool {
	if len(text) == 0 || text[0] != '+' && text[0] != '-' {
		return len(text) == 0 || !isHexDigit(text[0]) && text[0] != ')'
	}
	switch digits := text[1:]; {
	case fits(digits, "9999"):
		s.zone = time.Duration(decimal(digits[:2])*60+decimal(digits[2:4])) * time.Minute
	case fits(digits, "99:99"):
		s.zone = time.Duration(decimal(digits[:2])*60+decimal(digits[3:5])) * time.Minute
	case !fits(digits, "99"):
		return false
	}
	if text[0] == '-' {
		s.zone = -s.zone
	}
	return true
}

// fraction converts the digits after the point in a number of seconds.
func fraction(digits []byte) time.Duration {
	var nanos time.Duration
	for i := range nanosDigits {
		nanos *= 10
		if i < len(digits) {
			nanos += time.Duration(digits[i] - '0')
		}
	}
	return nanos
}

// since returns the time of day from earlier to s, taking the shorter way round midnight.
func (s stamp) since(earlier stamp) time.Duration {
	d := s.clock + s.fraction - earlier.clock - earlier.fraction
	switch {
	case d < -wholeDay/2:
		return d + wholeDay
	case d > wholeDay-time.Hour:
		return d - wholeDay
	}
	return d
}

// stampClock turns stamps into times. Those without a year count from the first of them.
type stampClock struct {
	last    stamp
	elapsed time.Duration
}

func (c *stampClock) time(s stamp) capture.Time {
	switch {
	case !s.timed:
		return capture.Time{}
	case s.dated:
		midnight := time.Date(s.year, time.Month(s.month), s.day, 0, 0, 0, 0, time.UTC)
		return capture.WallTime(midnight.Add(s.clock + s.fraction - s.zone))
	case c.last.timed:
		c.elapsed += s.since(c.last)
	}
	c.last = s
	return relativeTime(c.elapsed)
}

func relativeTime(d time.Duration) capture.Time {
	return capture.Time{Nanos: int64(d), Clock: capture.Relative}
}
