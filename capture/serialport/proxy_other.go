//go:build !((linux && !ppc64 && !ppc64le) || darwin || freebsd || openbsd)

package serialport

import (
	"fmt"
	"runtime"
)

// Proxy needs the pseudo-terminals of Unix, and on this system only returns an error.
func Proxy(name, link string, options Options) (*Sniffer, error) {
	return nil, fmt.Errorf("a proxy needs pseudo-terminals, which are not supported on %s/%s: tap the line with one or two serial ports instead",
		runtime.GOOS, runtime.GOARCH)
}
