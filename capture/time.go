package capture

import "time"

// Clock says what a [Time] counts from.
type Clock uint8

const (
	// NoClock is for an input that has no times.
	NoClock Clock = iota
	// Relative times count from some moment near the start of the input.
	Relative
	// Wall times count from the Unix epoch.
	Wall
)

// Time is when a record was captured. The zero Time is unknown.
type Time struct {
	Nanos int64
	Clock Clock
}

// WallTime converts a time of day.
func WallTime(t time.Time) Time { return Time{t.UnixNano(), Wall} }

// Known reports whether the input gave a time.
func (t Time) Known() bool { return t.Clock != NoClock }

// Since returns the time from earlier to t, and whether both are known on one clock.
func (t Time) Since(earlier Time) (time.Duration, bool) {
	if !t.Known() || t.Clock != earlier.Clock {
		return 0, false
	}
	return time.Duration(t.Nanos - earlier.Nanos), true
}
