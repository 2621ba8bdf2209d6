// Ccidscope is a protocol analyzer for smart-card readers. Run it with --help for its commands.
package main

import (
	"os"
	"runtime/debug"
)

// streamingGCPercent suits a heap of a few megabytes, where a collection costs more in scanning globals than it frees.
const streamingGCPercent = 200

func main() {
	tuneGC(streamingGCPercent)
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// tuneGC sets the collector's pace, unless the user has.
func tuneGC(percent int) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(percent)
	}
}
