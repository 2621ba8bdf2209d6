//go:build !ppc64 && !ppc64le

package serialport

import "golang.org/x/sys/unix"

// These forms of the requests give the speed as a number, standard or not.
const (
	getTermios = unix.TCGETS2
	setTermios = unix.TCSETS2
)

func setSpeed(settings *unix.Termios, baud int) {
	settings.Cflag = settings.Cflag&^unix.CBAUD | unix.BOTHER
	settings.Ispeed, settings.Ospeed = uint32(baud), uint32(baud)
}
