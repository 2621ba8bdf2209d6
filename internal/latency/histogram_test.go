package latency

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func histogramOf(samples ...time.Duration) *Histogram {
	var h Histogram
	for _, d := range samples {
		h.Add(d)
	}
	return &h
}

func TestNearestRank(t *testing.T) {
	h := histogramOf(40, 15, 50, 20, 35)
	for q, want := range map[float64]time.Duration{0: 15, 0.05: 15, 0.3: 20, 0.4: 20, 0.5: 35, 0.95: 50, 1: 50} {
		if got := h.Quantile(q); got != want {
			t.Errorf("quantile %v is %d, want %d", q, got, want)
		}
	}
	if got := histogramOf().Quantile(0.5); got != 0 {
		t.Errorf("the median of nothing is %d", got)
	}
	if got := histogramOf(-5, 3).Quantile(0); got != 0 {
		t.Errorf("a negative duration counts as %d", got)
	}
}

func TestMergedQuantilesKeepTheirPrecision(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, sizes := range [][2]int{{0, 100}, {500, 500}, {1000, 1000}, {100, 5000}, {5000, 100}, {0, 5000}, {5000, 5000}} {
		samples := make([]time.Duration, sizes[0]+sizes[1])
		for i := range samples {
			samples[i] = time.Duration(random.Int64() >> random.IntN(63))
		}
		samples[0], samples[1] = 0, math.MaxInt64
		h := histogramOf(samples[:sizes[0]]...)
		h.Merge(histogramOf(samples[sizes[0]:]...))
		if h.Count() != len(samples) {
			t.Fatalf("%v: count is %d", sizes, h.Count())
		}
		slices.Sort(samples)
		for percent := 1; percent <= 100; percent++ {
			got, want := h.Quantile(float64(percent)/100), samples[percent*len(samples)/100-1]
			if got != want && len(samples) <= ExactCount || (got-want).Abs() > want/128 {
				t.Errorf("%v: p%d is %d, want %d", sizes, percent, got, want)
			}
		}
	}
}

func TestAddDoesNotAllocateOnceBucketed(t *testing.T) {
	h := histogramOf(make([]time.Duration, ExactCount+1)...)
	if n := testing.AllocsPerRun(100, func() { h.Add(time.Second) }); n != 0 {
		t.Errorf("Add allocates %v times", n)
	}
}
