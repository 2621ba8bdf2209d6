package export

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// A Destination is a file that is written whole or not at all: the bytes go to a temporary file
// beside it, which takes its name at the end. A device or a pipe is written directly.
type Destination struct {
	file *os.File
	// path is the name that the user gave, and target the file that it leads to, or "" for a device or a pipe.
	path, target string
}

// Create prepares to write path. A private file gets mode 0600, and no file becomes
// more widely readable than the one that it replaces.
func Create(path string, private bool) (*Destination, error) {
	d, mode := &Destination{path: path, target: path}, fs.FileMode(0o666)
	if private {
		mode = 0o600
	}
	if info, err := os.Stat(path); err == nil {
		// This also holds a file to its permissions, which a rename would not.
		if d.file, err = os.OpenFile(path, os.O_WRONLY|syscall.O_NOCTTY, 0); err != nil {
			return nil, d.explain(err)
		}
		if !info.Mode().IsRegular() {
			d.target = ""
			return d, nil
		}
		d.file.Close()
		if d.target, err = filepath.EvalSymlinks(path); err != nil {
			return nil, d.explain(err)
		}
		if !private {
			mode &= info.Mode()
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, d.explain(err)
	}
	var err error
	temporary := filepath.Join(filepath.Dir(d.target), ".ccidscope-"+rand.Text()[:8])
	if d.file, err = os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode); err != nil {
		return nil, d.explain(err)
	}
	return d, nil
}

// IsFile reports whether a failure leaves the destination as it was.
func (d *Destination) IsFile() bool { return d.target != "" }

func (d *Destination) Write(p []byte) (int, error) {
	n, err := d.file.Write(p)
	return n, d.explain(err)
}

// Commit puts the file in place.
func (d *Destination) Commit() error {
	if !d.IsFile() {
		return d.explain(d.file.Close())
	}
	err := cmp.Or(d.file.Sync(), d.file.Close())
	if err == nil {
		err = os.Rename(d.file.Name(), d.target)
	}
	return d.explain(err)
}

// Discard removes the temporary file if it is still there. It may be called while another goroutine writes.
func (d *Destination) Discard() {
	if d.IsFile() {
		d.file.Close()
		os.Remove(d.file.Name())
	}
}

// explain names the user's path in place of the temporary one.
func (d *Destination) explain(err error) error {
	switch cause := cmp.Or(errors.Unwrap(err), err); {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ENOSPC):
		return fmt.Errorf("cannot write %s: the disk is full (%w); free some space, or export to another disk", d.path, cause)
	default:
		return fmt.Errorf("cannot write %s: %w", d.path, cause)
	}
}
