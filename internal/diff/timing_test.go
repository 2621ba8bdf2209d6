package diff

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/ccidscope/ccidscope/trace"
)

// timed compares count reads whose latencies, in milliseconds, come from two functions.
func timed(count int, old, new func(i int) float64) *Result {
	var sides [2]wire
	for k, took := range [...]func(int) float64{old, new} {
		for i := range count {
			sides[k].latency = time.Duration(took(i) * float64(time.Millisecond))
			sides[k].play(read)
		}
	}
	return compareRecords(sides[0].records, sides[1].records, Options{Level: trace.APDULevel, MaxSlowdown: 1.5})
}

func always(ms float64) func(int) float64 { return func(int) float64 { return ms } }

func TestSlowdown(t *testing.T) {
	for _, c := range []struct {
		name     string
		count    int
		old, new func(int) float64
		want     string
	}{
		{"twice as slow", MinSamples, always(10), always(20), "slowdown of READ BINARY: the median of 5 went from 10.0ms to 20.0ms"},
		{"work of many sizes", 8, func(i int) float64 { return float64(int(1) << i) }, func(i int) float64 { return float64(int(2) << i) }, "slowdown"},
		{"within the limit", 50, always(10), always(14), ""},
		{"faster", 50, always(20), always(10), ""},
		{"below the floor", 50, always(0.1), always(1.5), ""},
		{"a few outliers", 50, always(10), func(i int) float64 { return 10 + float64(i%10/9*500) }, ""},
		{"too few samples", MinSamples - 1, always(10), always(100), "slowdowns were not judged"},
		{"a coarse clock", 50, always(0), always(10), "slowdowns were not judged"},
	} {
		r := timed(c.count, c.old, c.new)
		got := strings.Join(r.TimingRemarks(), "\n")
		slow := c.want != "" && !strings.Contains(c.want, "not judged")
		if !strings.HasPrefix(got, c.want) || c.want == "" && got != "" || r.Fails() != slow {
			t.Errorf("%s: got %q, fails %t; want %q", c.name, got, r.Fails(), c.want)
		}
	}
}

func TestJitterIsNoSlowdown(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	jitter := func(int) float64 { return 10 * (0.7 + 0.6*r.Float64()) }
	for range 300 {
		if result := timed(MinSamples+r.IntN(20), jitter, jitter); result.Fails() {
			t.Fatal(textOf(t, result))
		}
	}
}
