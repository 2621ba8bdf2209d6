//go:build (linux && !ppc64 && !ppc64le) || darwin || freebsd || openbsd

package serialport

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
)

// makeLink points link at a pseudo-terminal, and returns the function that removes it.
func makeLink(terminal, link string) (remove func() error, err error) {
	if isLeftOver(terminal, link) {
		err = os.Remove(link)
	}
	if err == nil {
		err = os.Symlink(terminal, link)
	}
	if errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("%s already exists and is left as it is: remove it if nothing uses it, or choose another path for the link", link)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot create the link %s (%w): choose a path in a directory that you can write to", link, errors.Unwrap(err))
	}
	return func() error {
		// Whatever someone else has put there since is theirs.
		if target, err := os.Readlink(link); err != nil || target != terminal {
			return nil
		}
		return os.Remove(link)
	}, nil
}

// isLeftOver reports whether link points at a pseudo-terminal that no longer exists, or whose
// name has since been given to terminal.
func isLeftOver(terminal, link string) bool {
	const digits = "0123456789"
	target, err := os.Readlink(link)
	if err != nil || strings.TrimRight(target, digits) != strings.TrimRight(terminal, digits) {
		return false
	}
	_, err = os.Stat(target)
	return target == terminal || errors.Is(err, fs.ErrNotExist)
}
