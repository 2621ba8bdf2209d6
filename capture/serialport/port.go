package serialport

import (
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"slices"
	"sync"
	"syscall"

	"go.bug.st/serial"
)

// List returns the names of the machine's serial ports, sorted.
func List() ([]string, error) {
	names, err := serial.GetPortsList()
	if err != nil {
		return nil, fmt.Errorf("cannot list the serial ports: %w", err)
	}
	slices.Sort(names)
	return names, nil
}

// port is an open serial port whose errors name their cause and cure.
type port struct {
	name    string
	device  serial.Port
	release func()
	// mu keeps a write or a change of settings from meeting a descriptor that has been closed,
	// which the library guards against only for reads.
	mu     sync.Mutex
	closed bool
}

func openPort(name string, line Line) (*port, error) {
	mode, err := line.mode()
	if err != nil {
		return nil, err
	}
	release, taken := claim(name)
	if taken {
		release()
		return nil, busyError(name)
	}
	device, err := serial.Open(name, mode)
	if err != nil {
		release()
		return nil, explainOpen(name, line, err)
	}
	return &port{name: name, device: device, release: release}, nil
}

func busyError(name string) error {
	return fmt.Errorf("serial port %s is busy: stop the program that has it open, such as pcscd, ModemManager or a terminal", name)
}

func explainOpen(name string, line Line, err error) error {
	hasCode := func(code serial.PortErrorCode) bool {
		portErr, ok := errors.AsType[*serial.PortError](err)
		return ok && portErr.Code() == code
	}
	switch {
	case hasCode(serial.PortNotFound), errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENXIO), errors.Is(err, syscall.ENODEV):
		return fmt.Errorf("there is no serial port %s: plug the adapter in, or find its name with ccidscope sniff --list", name)
	case hasCode(serial.PortBusy):
		return busyError(name)
	case hasCode(serial.PermissionDenied), errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("no permission to open serial port %s: %s", name, permissionCure())
	}
	return fmt.Errorf("cannot open %s as a serial port at %v (%w): check the name with ccidscope sniff --list, and that the adapter has that speed", name, line, err)
}

func permissionCure() string {
	if runtime.GOOS == "linux" {
		return "join the group that owns it (sudo usermod -aG dialout $USER; uucp on some systems) and log in again"
	}
	return "run as a user who may read and write it"
}

// gone explains a failure of a port that was working.
func (p *port) gone(err error) error {
	// The library reports a hang-up as if the port had been closed here.
	if portErr, ok := errors.AsType[*serial.PortError](err); ok && portErr.Code() == serial.PortClosed {
		err = errors.New("hung up")
	}
	return fmt.Errorf("serial port %s is gone (%w): the adapter was probably unplugged; plug it in and start again", p.name, err)
}

func (p *port) read(buf []byte) (int, error) {
	n, err := p.device.Read(buf)
	if err != nil {
		return n, p.gone(err)
	}
	return n, nil
}

func (p *port) write(data []byte) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(data) > 0 && !p.closed {
		n, err := p.device.Write(data)
		if err != nil && !errors.Is(err, syscall.EINTR) {
			return p.gone(err)
		}
		data = data[n:]
	}
	return nil
}

// setLine changes the settings, after what has been written has left at the old ones.
func (p *port) setLine(line Line) error {
	mode, err := line.mode()
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil
	}
	err = p.device.Drain()
	for errors.Is(err, syscall.EINTR) {
		err = p.device.Drain()
	}
	if err != nil {
		return p.gone(err)
	}
	if err := p.device.SetMode(mode); err != nil {
		return fmt.Errorf("serial port %s cannot be set to %v (%w): use an adapter that can", p.name, line, err)
	}
	return nil
}

func (p *port) close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return
	}
	p.closed = true
	// Nothing is left to lose, and an unplugged port fails to close.
	_ = p.device.Close()
	p.release()
}
