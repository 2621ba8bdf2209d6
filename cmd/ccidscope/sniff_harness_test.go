//go:build linux

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// liveLimit only keeps a broken build from hanging the tests.
const liveLimit = 30 * time.Second

func orFatal(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func awaitLive(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(liveLimit); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// wire is a pseudo-terminal that stands in for a serial port. The test has the line's other end.
type wire struct {
	*os.File
	port *os.File
}

func newWire(t *testing.T) wire {
	t.Helper()
	far, port, err := pty.Open()
	orFatal(t, err)
	t.Cleanup(func() { far.Close(); port.Close() })
	_, err = term.MakeRaw(int(port.Fd()))
	orFatal(t, err)
	return wire{far, port}
}

func (w wire) speed() int {
	settings, err := unix.IoctlGetTermios(int(w.port.Fd()), unix.TCGETS2)
	if err != nil {
		return 0
	}
	return int(settings.Ospeed)
}

type liveText struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *liveText) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *liveText) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// running is the real command, in a directory of its own.
type running struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr liveText
}

func prepare(t *testing.T, name string, args ...string) *running {
	r := &running{Cmd: exec.Command(name, args...), t: t}
	r.Dir, r.Stdout, r.Stderr = t.TempDir(), &r.stdout, &r.stderr
	return r
}

func (r *running) start() *running {
	r.t.Helper()
	orFatal(r.t, r.Start())
	limit := time.AfterFunc(liveLimit, func() { r.Process.Kill() })
	r.t.Cleanup(func() { limit.Stop(); r.Process.Kill() })
	return r
}

func (r *running) listening() *running {
	r.t.Helper()
	return r.start().says("Ctrl-C stops")
}

func sniffing(t *testing.T, args ...string) *running {
	t.Helper()
	return prepare(t, "ccidscope", append([]string{"sniff"}, args...)...).listening()
}

func (r *running) says(text string) *running {
	r.t.Helper()
	awaitLive(r.t, text, func() bool { return strings.Contains(r.stderr.String(), text) })
	return r
}

func (r *running) exits(status int) *running {
	r.t.Helper()
	if r.Wait(); r.ProcessState.ExitCode() != status {
		r.t.Fatalf("%v, want status %d\n%s", r.ProcessState, status, &r.stderr)
	}
	return r
}

func (r *running) stop(signal syscall.Signal, status int) {
	r.t.Helper()
	orFatal(r.t, r.Process.Signal(signal))
	r.exits(status)
}

func (r *running) path(name string) string { return filepath.Join(r.Dir, name) }
