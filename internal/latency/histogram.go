// Package latency summarises any number of durations in bounded memory.
package latency

import (
	"math"
	"math/bits"
	"slices"
	"time"
)

const (
	// ExactCount is the number of samples up to which quantiles are exact.
	ExactCount = 1024
	// precisionBits gives 64 buckets to each power of two. The middle of a bucket is then
	// within 1/128, or 0.8%, of every duration in it.
	precisionBits = 6
	// bucketCount reaches the longest time.Duration, and makes a full histogram 29 KiB.
	bucketCount = (64 - precisionBits) << precisionBits
)

// Histogram collects durations. The zero Histogram is empty. It must not be copied once used.
type Histogram struct {
	// samples holds every duration until there are more than ExactCount, and buckets takes over.
	samples  []time.Duration
	buckets  *[bucketCount]int
	count    int
	min, max time.Duration
}

// Add records a duration. A negative one, from a clock that was set back, counts as 0.
func (h *Histogram) Add(d time.Duration) {
	d = max(d, 0)
	h.extend(1, d, d)
	if h.buckets == nil {
		h.samples = append(h.samples, d)
	} else {
		h.buckets[bucketOf(d)]++
	}
}

// Merge adds all that another histogram has recorded.
func (h *Histogram) Merge(other *Histogram) {
	if other.buckets == nil {
		for _, d := range other.samples {
			h.Add(d)
		}
		return
	}
	h.extend(other.count, other.min, other.max)
	for i, n := range other.buckets {
		h.buckets[i] += n
	}
}

// extend makes room for count more durations, from low to high.
func (h *Histogram) extend(count int, low, high time.Duration) {
	if h.count == 0 {
		h.min = low
	}
	h.count, h.min, h.max = h.count+count, min(h.min, low), max(h.max, high)
	if h.count > ExactCount && h.buckets == nil {
		h.buckets = new([bucketCount]int)
		for _, d := range h.samples {
			h.buckets[bucketOf(d)]++
		}
		h.samples = nil
	}
}

// Count returns the number of durations recorded.
func (h *Histogram) Count() int { return h.count }

// Quantile returns the least duration that a share q of them do not exceed (the nearest rank),
// or 0 if there are none. It is exact for q of 0 or 1 and up to [ExactCount] samples, and
// otherwise within 0.8%. It reorders the samples, so it is not for concurrent use.
func (h *Histogram) Quantile(q float64) time.Duration {
	// The margin keeps a product such as 0.07 * 100 from rounding up to the next rank.
	rank := int(math.Ceil(q*float64(h.count) - 1e-9))
	switch {
	case rank <= 1:
		return h.min
	case rank >= h.count:
		return h.max
	case h.buckets == nil:
		slices.Sort(h.samples)
		return h.samples[rank-1]
	}
	i := 0
	for ; rank > h.buckets[i]; i++ {
		rank -= h.buckets[i]
	}
	return min(max(middleOf(i), h.min), h.max)
}

func bucketOf(d time.Duration) int {
	shift := max(bits.Len64(uint64(d))-precisionBits-1, 0)
	return shift<<precisionBits + int(d>>shift)
}

func middleOf(bucket int) time.Duration {
	shift := max(bucket>>precisionBits-1, 0)
	return time.Duration(bucket-shift<<precisionBits)<<shift + 1<<shift/2
}
