package ui

import (
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// garbageRoom is how much garbage may pile up, and leastGCPercent takes over from it on a very large heap.
	garbageRoom, leastGCPercent = 4 << 20, 2
	retuneInterval              = 50 * time.Millisecond
)

// saveMemory keeps memory close to what the rows need, until restore is called. By default
// the heap may double, though the rows never become garbage and hold few pointers to scan.
func saveMemory() (restore func()) {
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		percent := 100
		defer debug.SetGCPercent(debug.SetGCPercent(percent))
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		for {
			select {
			case <-stop:
				return
			case <-time.After(retuneInterval):
			}
			metrics.Read(live)
			if wanted := max(int(100*garbageRoom/max(live[0].Value.Uint64(), garbageRoom)), leastGCPercent); wanted != percent {
				percent = wanted
				debug.SetGCPercent(percent)
			}
		}
	}()
	return func() {
		close(stop)
		<-stopped
	}
}
