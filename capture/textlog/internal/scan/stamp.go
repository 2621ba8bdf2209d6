package scan

import (
	"bytes"
	"time"

	"github.com/ccidscope/ccidscope/capture"
)

// Stamp is the date and time in a line's prefix. The zero value is no stamp.
type Stamp struct {
	// Timed is set if there is a usable time of day.
	Timed bool
	// dated is set if year, month and day are valid.
	dated            bool
	year, month, day int
	// clock is the time of day in whole seconds, and zone its distance from UTC.
	clock, zone time.Duration
	// Fraction is the part of a second, and Digits the number of digits that it was written with.
	Fraction time.Duration
	Digits   int
}

const (
	wholeDay    = 24 * time.Hour
	nanosDigits = 9
)

// read takes a date, a time of day, or both from word, and reports whether it had the time.
// A date is kept either way, since the time may be the next word.
func (s *Stamp) read(word []byte, h *Hints) bool {
	word = bytes.TrimPrefix(word, []byte("["))
	if Fits(word, "9999-99-99") || Fits(word, "9999/99/99") {
		s.dated = true
		s.year, s.month, s.day = Decimal(word[:4]), Decimal(word[5:7]), Decimal(word[8:10])
		word = word[min(len("9999-99-99T"), len(word)):]
	}
	if !Fits(word, "99:99:99") {
		return false
	}
	hour, minute, second := Decimal(word[:2]), Decimal(word[3:5]), Decimal(word[6:8])
	rest := word[8:]
	moreBytes := len(rest) > 1 && rest[0] == ':' && !(h.ColonMillis && Fits(rest, ":999"))
	if hour > 23 || minute > 59 || second > 60 || moreBytes {
		return false
	}
	s.Timed = true
	s.clock = time.Duration((hour*60+minute)*60+second) * time.Second
	if len(rest) > 1 && (rest[0] == '.' || rest[0] == ',' || rest[0] == ':') {
		s.Digits = DigitRun(rest[1:])
		s.Fraction = Fraction(rest[1 : 1+s.Digits])
		// Logs go no finer than nanoseconds, so a longer number is a logger's mistake.
		s.Timed = s.Digits <= nanosDigits
		rest = rest[1+s.Digits:]
	}
	return s.readZone(rest)
}

// readZone reads what follows the time, and reports whether that can end a stamp.
func (s *Stamp) readZone(text []byte) bool {
	if len(text) == 0 || text[0] != '+' && text[0] != '-' {
		return len(text) == 0 || !IsHexDigit(text[0]) && text[0] != ')'
	}
	switch digits := text[1:]; {
	case Fits(digits, "9999"):
		s.zone = time.Duration(Decimal(digits[:2])*60+Decimal(digits[2:4])) * time.Minute
	case Fits(digits, "99:99"):
		s.zone = time.Duration(Decimal(digits[:2])*60+Decimal(digits[3:5])) * time.Minute
	case !Fits(digits, "99"):
		return false
	}
	if text[0] == '-' {
		s.zone = -s.zone
	}
	return true
}

// Fraction converts the digits after the point in a number of seconds.
func Fraction(digits []byte) time.Duration {
	var nanos time.Duration
	for i := range nanosDigits {
		nanos *= 10
		if i < len(digits) {
			nanos += time.Duration(digits[i] - '0')
		}
	}
	return nanos
}

// Since returns the time of day from earlier to s, allowing for a midnight between them.
// Stamps may be slightly out of order, so the result can be negative.
func (s Stamp) Since(earlier Stamp) time.Duration {
	d := s.clock + s.Fraction - earlier.clock - earlier.Fraction
	switch {
	case d < -wholeDay/2:
		return d + wholeDay
	case d > wholeDay-time.Hour:
		return d - wholeDay
	}
	return d
}

// Clock turns stamps into times. Those without a date count from the first of them.
type Clock struct {
	// last is the latest stamp without a date, and elapsed its distance from the first.
	last    Stamp
	elapsed time.Duration
}

// Time converts the next stamp. It returns the zero time for a stamp that has none.
func (c *Clock) Time(s Stamp) capture.Time {
	switch {
	case !s.Timed:
		return capture.Time{}
	case s.dated:
		midnight := time.Date(s.year, time.Month(s.month), s.day, 0, 0, 0, 0, time.UTC)
		return capture.WallTime(midnight.Add(s.clock + s.Fraction - s.zone))
	case c.last.Timed:
		c.elapsed += s.Since(c.last)
	}
	c.last = s
	return RelativeTime(c.elapsed)
}

// RelativeTime returns the time that is d after the start of the input.
func RelativeTime(d time.Duration) capture.Time {
	return capture.Time{Nanos: int64(d), Clock: capture.Relative}
}
