package ui

import (
	"runtime"
	"runtime/metrics"
	"strings"
	"testing"
	"time"

	"github.com/ccidscope/ccidscope/ui/internal/model"
)

// BenchmarkLongCapture opens about half a million messages at 160x50, and uses every kind of key
// while they load and afterwards. A key's time includes its draw and the slice of work that it may wait behind.
func BenchmarkLongCapture(b *testing.B) {
	const keys = "j PgDn e p a G a g ] o o t Tab j Tab l Esc s s r e l G Esc f a p d u . s w = = 0 x 6 3 c 2 Enter j a a Esc / z z z Enter j Esc"
	defer saveMemory()()
	var firstScreen, loading, worstKey, filtering time.Duration
	var memory uint64
	for b.Loop() {
		config := Config{Source: looped(b, "pcaps/twin-t1-faults.usb-split.pcap", 1000)}
		runtime.GC()

		start := time.Now()
		history := model.NewHistory(config.limit())
		go history.Load(config.Source, config.Options)
		if err := history.AwaitTraffic(openingPatience); err != nil {
			b.Fatal(err)
		}
		v := viewHistory(b, history, config, 160, 50)
		firstScreen = max(firstScreen, time.Since(start))
		v.Want("descriptor", "loading")

		useKeys := func() {
			for key := range strings.FieldsSeq(keys) {
				pressed := time.Now()
				v.viewer.Work(pressed)
				v.Hit(key)
				worstKey, memory = max(worstKey, time.Since(pressed)), max(memory, memoryHeld())
			}
		}
		for !v.viewer.timeline.Loaded() {
			useKeys()
		}
		loading = max(loading, time.Since(start))
		useKeys()

		start = time.Now()
		v.answer("f", "apdu.sw == 0x63c2")
		filtering, memory = max(filtering, time.Since(start)), max(memory, memoryHeld())
		v.Want("1000 of 490000 rows")
	}
	b.ReportMetric(firstScreen.Seconds()*1e3, "first-screen-ms")
	b.ReportMetric(worstKey.Seconds()*1e3, "worst-key-ms")
	b.ReportMetric(loading.Seconds()*1e3, "load-ms")
	b.ReportMetric(filtering.Seconds()*1e3, "filter-ms")
	b.ReportMetric(float64(memory)/1e6, "peak-MB")
}

// memoryHeld is what the Go runtime has taken from the system and not given back.
func memoryHeld() uint64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64() - samples[1].Value.Uint64()
}
