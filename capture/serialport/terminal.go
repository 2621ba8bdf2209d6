//go:build (linux && !ppc64 && !ppc64le) || darwin || freebsd || openbsd

package serialport

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

// driverWait is how long the reader's bytes wait for room in the pseudo-terminal. After that no
// driver is taken to be listening, and they are lost to it as they would be on a real port.
const driverWait = 500 * time.Millisecond

// terminal is the pseudo-terminal that stands in for the reader's port.
type terminal struct {
	// The driver's end is held open here too, so that its closing does not hang up the other.
	near, far     *os.File
	nearFD, farFD int
	// deaf says that the last write timed out.
	deaf bool
}

func openTerminal(line Line) (*terminal, error) {
	near, far, err := pty.Open()
	if err != nil {
		return nil, fmt.Errorf("cannot create a pseudo-terminal: %w", err)
	}
	t := &terminal{near: near, far: far, nearFD: int(near.Fd()), farFD: int(far.Fd())}
	if err := t.prepare(line); err != nil {
		t.close()
		return nil, fmt.Errorf("cannot set up a pseudo-terminal: %w", err)
	}
	return t, nil
}

// prepare makes the terminal pass every byte as it is, and never echo, until a driver sets it up.
func (t *terminal) prepare(line Line) error {
	if t.nearFD >= unix.FD_SETSIZE {
		return unix.EMFILE
	}
	settings, err := unix.IoctlGetTermios(t.farFD, getTermios)
	if err != nil {
		return err
	}
	settings.Iflag, settings.Oflag, settings.Lflag = 0, 0, 0
	settings.Cflag = unix.CS8 | unix.CREAD | unix.CLOCAL
	if line.StopBits == 2 {
		settings.Cflag |= unix.CSTOPB
	}
	settings.Cc[unix.VMIN], settings.Cc[unix.VTIME] = 1, 0
	setSpeed(settings, line.Baud)
	if err := unix.IoctlSetTermios(t.farFD, setTermios, settings); err != nil {
		return err
	}
	return unix.SetNonblock(t.nearFD, true)
}

func (t *terminal) name() string { return t.far.Name() }

// settings returns line with the driver's speed and stop bits.
func (t *terminal) settings(line Line) (Line, error) {
	settings, err := unix.IoctlGetTermios(t.farFD, getTermios)
	if err != nil {
		return line, t.failed(err)
	}
	// A driver's claim to exclusive use would outlast it, and lock it out when it came back.
	if err := unix.IoctlSetInt(t.farFD, unix.TIOCNXCL, 0); err != nil {
		return line, t.failed(err)
	}
	// A speed of 0 asks to hang up, which the reader's port is spared.
	if settings.Ospeed > 0 {
		line.Baud = int(settings.Ospeed)
	}
	line.StopBits = 1
	if settings.Cflag&unix.CSTOPB != 0 {
		line.StopBits = 2
	}
	return line, nil
}

// awaitData returns when the driver has written something, or after a time.
func (t *terminal) awaitData(limit time.Duration) error { return t.await(limit, false) }

// await uses select, since poll does not work on a terminal on macOS.
func (t *terminal) await(limit time.Duration, room bool) error {
	var readable, writable unix.FdSet
	if room {
		writable.Set(t.nearFD)
	} else {
		readable.Set(t.nearFD)
	}
	timeout := unix.NsecToTimeval(int64(limit))
	_, err := unix.Select(t.nearFD+1, &readable, &writable, nil, &timeout)
	return t.failed(err)
}

// read returns what the driver has written, without waiting.
func (t *terminal) read(buf []byte) (int, error) {
	n, err := unix.Read(t.nearFD, buf)
	return max(n, 0), t.failed(err)
}

func (t *terminal) write(data []byte) error {
	deadline := time.Now().Add(driverWait)
	for len(data) > 0 {
		n, err := unix.Write(t.nearFD, data)
		if n > 0 {
			data, t.deaf, deadline = data[n:], false, time.Now().Add(driverWait)
			continue
		}
		left := time.Until(deadline)
		if err := t.failed(err); err != nil || t.deaf || left <= 0 {
			t.deaf = true
			return err
		}
		if err := t.await(left, true); err != nil {
			return err
		}
	}
	return nil
}

// failed describes an error, unless it only means to try again.
func (t *terminal) failed(err error) error {
	if err == nil || errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EINTR) {
		return nil
	}
	return fmt.Errorf("pseudo-terminal %s failed: %w", t.name(), err)
}

func (t *terminal) close() {
	t.near.Close()
	t.far.Close()
}
