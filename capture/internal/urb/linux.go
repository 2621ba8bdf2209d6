package urb

import "github.com/ccidscope/ccidscope/capture"

// The errno values that Linux ends a request with (Documentation/driver-api/usb/error-codes.rst).
// They are spelt out because a capture is read on other systems too.
const (
	enoent     = 2
	enodev     = 19
	epipe      = 32
	eproto     = 71
	eoverflow  = 75
	econnreset = 104
	eshutdown  = 108
	eremoteio  = 121
)

// LinuxInProgress is the status that usbmon gives every submission.
const LinuxInProgress = -115

// LinuxStatus converts the status of a usbmon event: 0, or a negated errno.
func LinuxStatus(status int32) capture.Status {
	switch status {
	// EREMOTEIO is an ordinary short read, by a driver that asked to be told of those.
	case 0, -eremoteio, LinuxInProgress:
		return capture.OK
	case -enoent, -econnreset:
		return capture.Cancelled
	case -epipe:
		return capture.Stalled
	case -enodev, -eshutdown:
		return capture.Gone
	case -eoverflow:
		return capture.Overflow
	}
	return capture.BusError
}

// LinuxErrno returns a usbmon status that [LinuxStatus] converts to s.
func LinuxErrno(s capture.Status) int32 {
	switch s {
	case capture.OK:
		return 0
	case capture.Cancelled:
		return -enoent
	case capture.Stalled:
		return -epipe
	case capture.Gone:
		return -eshutdown
	case capture.Overflow:
		return -eoverflow
	}
	return -eproto
}
