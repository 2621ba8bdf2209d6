package pcscd

import (
	"time"

	"github.com/ccidscope/ccidscope/capture/textlog/internal/scan"
)

// deltaClock sums the deltas that begin the log's lines.
type deltaClock struct {
	// started is set once a line has had a delta, and elapsed is the time since that line.
	started bool
	elapsed time.Duration
	// stamp is the latest time in a prefix before a delta, if there has been one.
	stamp scan.Stamp
}

// advance adds a delta. A delta counts from the line before, which may have been removed, and
// stops at 100 s. So a time stamp in the prefix is believed instead if it is clearly further on.
func (c *deltaClock) advance(delta time.Duration, stamp scan.Stamp) {
	const slack = 2 * time.Second
	if stamp.Timed {
		if c.stamp.Timed && stamp.Since(c.stamp) > delta+slack {
			delta = stamp.Since(c.stamp)
		}
		c.stamp = stamp
	}
	if c.started {
		c.elapsed += delta
	}
	c.started = true
}
