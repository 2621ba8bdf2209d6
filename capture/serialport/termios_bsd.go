//go:build darwin || freebsd || openbsd

package serialport

import "golang.org/x/sys/unix"

const (
	getTermios = unix.TIOCGETA
	setTermios = unix.TIOCSETA
)

func setSpeed(settings *unix.Termios, baud int) {
	assign(&settings.Ispeed, baud)
	assign(&settings.Ospeed, baud)
}

// assign sets a member whose type differs from system to system.
func assign[T int32 | uint32 | uint64](member *T, value int) { *member = T(value) }
