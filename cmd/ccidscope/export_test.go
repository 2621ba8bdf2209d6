//go:build linux

package main

import (
	"bytes"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/ccidscope/ccidscope/internal/tracetest"
)

func TestExportInterruptedLeavesTheOldFile(t *testing.T) {
	r := prepare(t, "ccidscope", "export", "-", "-o", "out.hex")
	orFatal(t, os.WriteFile(r.path("out.hex"), []byte("old"), 0o644))
	stdin, err := r.StdinPipe()
	orFatal(t, err)
	r.start()
	send(t, stdin, []byte("0.1 > 42 00 01 17 54\n0.2 < 24 00 02 00 04 22\n0.3 > 42 40 01 17 14\n"))
	temporary := func() []string {
		paths, _ := filepath.Glob(r.path(".*"))
		return paths
	}
	awaitLive(t, "the temporary file", func() bool { return len(temporary()) > 0 })
	r.stop(syscall.SIGINT, statusError)
	r.says("Nothing was written to out.hex")
	if kept, _ := os.ReadFile(r.path("out.hex")); string(kept) != "old" || len(temporary()) > 0 {
		t.Errorf("the file holds %q, beside %v", kept, temporary())
	}
}

func TestExportNeverAppendsToItsInput(t *testing.T) {
	r := prepare(t, "sh", "-c", "echo '0.1 > 42 00 01 17 54' > in; ccidscope export in --format hex -o - >> in")
	r.start().exits(statusError).says("the output is the input")
	r = prepare(t, "sh", "-c", "echo '0.1 > 42 00 01 17 54' > in.hex; ccidscope export - -o in.hex < in.hex")
	r.start().exits(statusError).says("the output is the input")
}

func TestExportWithSecretsIsPrivate(t *testing.T) {
	out := filepath.Join(t.TempDir(), "out.pcapng")
	orFatal(t, os.WriteFile(out, nil, 0o644))
	status := run([]string{"export", tracetest.Path(twinSample), "--show-secrets", "-o", out}, nil, io.Discard, io.Discard)
	if info, err := os.Stat(out); status != statusDone || err != nil || info.Mode() != 0o600 {
		t.Errorf("status %d, file %v, %v", status, info, err)
	}
}

func TestExportWritesIntoAPipe(t *testing.T) {
	r := prepare(t, "ccidscope", "export", tracetest.Path(twinSample), "-o", "pipe.hex")
	orFatal(t, syscall.Mkfifo(r.path("pipe.hex"), 0o600))
	r.start()
	text, err := os.ReadFile(r.path("pipe.hex"))
	orFatal(t, err)
	r.exits(statusDone)
	if info, err := os.Stat(r.path("pipe.hex")); err != nil || info.Mode()&fs.ModeNamedPipe == 0 || !bytes.Contains(text, []byte("> 03 06")) {
		t.Errorf("the pipe is now %v, %v, and gave %.80q", info, err, text)
	}
}

func TestExportOfADamagedInputKeepsWhatDecodes(t *testing.T) {
	whole, err := os.ReadFile(tracetest.Path(twinSample))
	orFatal(t, err)
	r := prepare(t, "ccidscope", "export", "cut.pcap", "-o", "out.pcapng")
	orFatal(t, os.WriteFile(r.path("cut.pcap"), whole[:len(whole)-3], 0o644))
	r.start().exits(statusError).says("before the damage went to out.pcapng")
	var want, got bytes.Buffer
	run([]string{"decode", r.path("cut.pcap")}, nil, &want, io.Discard)
	if status := run([]string{"decode", r.path("out.pcapng")}, nil, &got, io.Discard); status != statusDone || got.String() != want.String() {
		t.Errorf("status %d, timeline\n%s\nwant\n%s", status, &got, &want)
	}
}
