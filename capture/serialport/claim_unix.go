//go:build unix && !aix && !solaris

package serialport

import (
	"errors"

	"golang.org/x/sys/unix"
)

// claim takes the advisory lock that terminal programs use. Exclusive mode does not stop root, and
// two programs on one port would each get half of the bytes. Any failure but another holder is
// left for the opening of the port to explain.
func claim(name string) (release func(), taken bool) {
	fd, err := unix.Open(name, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return func() {}, false
	}
	return func() { unix.Close(fd) }, errors.Is(unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}
