//go:build unix

package ui

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/input"
	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
)

// childMode makes the test binary run the UI on its standard input. Its value says what the end of that input does.
const childMode = "CCIDSCOPE_UI_TEST_CHILD"

func TestMain(m *testing.M) {
	mode := os.Getenv(childMode)
	if mode == "" {
		os.Exit(m.Run())
	}
	var source capture.Source = input.New(os.Stdin)
	switch mode {
	case "error":
		source = damaged{source}
	case "panic":
		source = panicking{source}
	}
	fmt.Println("returned", Run(Config{Source: source, Live: true}))
}

type panicking struct{ capture.Source }

func (p panicking) Next(r *capture.Record) error {
	if err := p.Source.Next(r); err != nil {
		panic("a decoder's bug")
	}
	return nil
}

// child is the UI in another process, with a pipe for its input and a pseudo-terminal for the rest.
type child struct {
	t       *testing.T
	process *os.Process
	pipe    io.WriteCloser
	master  *os.File
	output  chan string
	unread  string
	cooked  term.State
}

func startChild(t *testing.T, mode string) *child {
	master, slave, err := pty.Open()
	if err != nil {
		t.Skip("no pseudo-terminals:", err)
	}
	c := &child{t: t, master: master, output: make(chan string, 1000)}
	c.cooked = c.modes()
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), childMode+"="+mode, "TERM=xterm-256color", "LC_ALL=C.UTF-8")
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = slave, slave, &syscall.SysProcAttr{Setsid: true, Setctty: true, Ctty: 1}
	c.pipe, err = cmd.StdinPipe()
	if err = errors.Join(err, pty.Setsize(master, &pty.Winsize{Rows: 24, Cols: 80}), cmd.Start()); err != nil {
		t.Fatal(err)
	}
	c.process = cmd.Process
	t.Cleanup(func() {
		// The child has usually ended by itself.
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		slave.Close()
		master.Close()
	})
	go func() {
		for buffer := make([]byte, 4096); ; {
			n, err := master.Read(buffer)
			if err != nil {
				return
			}
			c.output <- string(buffer[:n])
		}
	}()
	return c
}

func (c *child) modes() term.State {
	state, err := term.GetState(int(c.master.Fd()))
	if err != nil {
		c.t.Fatal(err)
	}
	return *state
}

// await reads up to and including text.
func (c *child) await(text string) {
	c.t.Helper()
	for !strings.Contains(c.unread, text) {
		select {
		case more := <-c.output:
			c.unread += more
		case <-time.After(time.Minute):
			c.t.Fatalf("no %q in %q", text, c.unread)
		}
	}
	_, c.unread, _ = strings.Cut(c.unread, text)
}

func TestTerminalIsRestoredOnEveryWayOut(t *testing.T) {
	const enterScreen, leaveScreen = "\x1b[?1049h", "\x1b[?1049l"
	press := func(keys string) func(*child) {
		return func(c *child) { io.WriteString(c.master, keys) }
	}
	send := func(signal os.Signal) func(*child) {
		return func(c *child) { c.process.Signal(signal) }
	}
	for _, test := range []struct {
		name, mode string
		end        func(*child)
		lastWords  string
	}{
		{"q", "plain", press("q"), "returned <nil>"},
		{"Ctrl-C at a prompt", "plain", press("f\x03"), "returned <nil>"},
		{"SIGTERM", "plain", send(syscall.SIGTERM), "returned <nil>"},
		{"SIGHUP", "plain", send(syscall.SIGHUP), "returned <nil>"},
		{"SIGINT", "plain", send(os.Interrupt), "returned <nil>"},
		{"panic", "panic", func(c *child) { c.pipe.Close() }, "a decoder's bug"},
		{"load error", "error", func(c *child) {
			c.pipe.Close()
			c.await("short")
			press("q")(c)
		}, "returned " + errDamaged.Error()},
		{"Ctrl-Z and back", "plain", func(c *child) {
			// No shell controls the child's session, so it is not stopped and comes back by itself.
			press("\x1a")(c)
			c.await(leaveScreen)
			c.await(enterScreen)
			c.await("9000")
			press("q")(c)
		}, "returned <nil>"},
	} {
		t.Run(test.name, func(t *testing.T) {
			c := startChild(t, test.mode)
			io.WriteString(c.pipe, verify)
			c.await(enterScreen)
			c.await("9000")
			if c.modes() == c.cooked {
				t.Error("the terminal is not raw")
			}
			test.end(c)
			c.await(leaveScreen)
			if c.await(test.lastWords); c.modes() != c.cooked {
				t.Error("the terminal's modes were not restored")
			}
		})
	}
}

func TestNothingToShowNeedsNoTerminal(t *testing.T) {
	t.Setenv("TERM", "none")
	if _, ok := errors.AsType[*trace.NoTrafficError](Run(Config{Source: tracetest.Source(nil)})); !ok {
		t.Error("an empty input did not give its error")
	}
	if err := Run(Config{Source: tracetest.Source(nil), Filter: "sw =="}); err == nil || !strings.Contains(err.Error(), "column") {
		t.Errorf("a bad filter gave %v", err)
	}
}
