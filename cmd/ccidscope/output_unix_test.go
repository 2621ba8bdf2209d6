//go:build unix

package main

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/internal/tracetest"
)

func TestAClosedPipeEndsQuietly(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	r.Close()
	defer w.Close()
	var stderr strings.Builder
	cmd := exec.Command("ccidscope", "decode", "-v", tracetest.Path("pcaps/twin-t1-faults.pcap"))
	cmd.Stdout, cmd.Stderr = w, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil || cmd.ProcessState.ExitCode() > 0 || stderr.Len() > 0 {
		t.Errorf("%v: %s", err, &stderr)
	}
}

func TestAFullDiskIsAnError(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip("this system has no /dev/full")
	}
	defer full.Close()
	sample := tracetest.Path("pcaps/twin-t1.pcap")
	for _, args := range [][]string{
		{"decode", sample}, {"decode", "--ladder", sample}, {"check", sample}, {"check", "--format", "junit", sample},
		{"stats", sample}, {"diff", sample, sample}, {"explain", "sw", "9000"}, {"fields"},
	} {
		var stderr strings.Builder
		if status := run(args, nil, full, &stderr); status != statusError || !strings.Contains(stderr.String(), "cannot write the output") {
			t.Errorf("%v: status %d and %q", args, status, &stderr)
		}
	}
}
