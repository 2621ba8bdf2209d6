package sniff

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/term"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/pcapfile"
)

// privateMode is the mode of a saved capture, which holds PINs in the clear.
const privateMode = 0o600

// recording is the file that a capture is saved to. The nil recording saves nothing.
type recording struct {
	path             string
	file             *os.File
	created, regular bool
	writer           *pcapfile.Writer
	// size is where the last whole packet ends.
	size int64
	err  error
}

// reserve opens the file and leaves what it holds, so that a port that will not open costs nothing.
func reserve(path string, overwrite bool, ports ...string) (*recording, error) {
	r := &recording{path: path, created: true, regular: true}
	flags := os.O_WRONLY | os.O_CREATE | os.O_EXCL
	if info, err := os.Stat(path); err == nil {
		if err := checkExisting(path, info, overwrite, ports); err != nil {
			return nil, err
		}
		r.created, r.regular, flags = false, info.Mode().IsRegular(), os.O_WRONLY|syscall.O_NOCTTY|syscall.O_NONBLOCK
	}
	var err error
	if r.file, err = os.OpenFile(path, flags, privateMode); errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("%s is a link to nothing: remove it, or choose another name", path)
	} else if err != nil {
		return nil, fmt.Errorf("cannot write %s (%w): choose a path that you can write to", path, errors.Unwrap(err))
	}
	if term.IsTerminal(int(r.file.Fd())) {
		r.abandon()
		return nil, fmt.Errorf("%s is a terminal or a serial port: -w needs the name of a file", path)
	}
	return r, nil
}

func checkExisting(path string, info fs.FileInfo, overwrite bool, ports []string) error {
	for _, port := range ports {
		if other, err := os.Stat(port); err == nil && os.SameFile(info, other) {
			return fmt.Errorf("%s is the serial port itself: -w needs the name of a file", path)
		}
	}
	switch mode := info.Mode(); {
	case mode.IsRegular() && !overwrite:
		return fmt.Errorf("%s already exists: choose another name, or add --force to overwrite it", path)
	case mode&fs.ModeNamedPipe != 0:
		return fmt.Errorf("%s is a pipe, whose reader could hold up the line: save to a file, and follow that with tail -c +1 -f", path)
	case !mode.IsRegular() && mode&fs.ModeCharDevice == 0:
		return fmt.Errorf("%s is not a file: -w needs the name of one", path)
	}
	return nil
}

// begin empties the file and writes its header.
func (r *recording) begin() error {
	if r == nil {
		return nil
	}
	if r.regular && !r.created {
		if err := r.file.Chmod(privateMode); err != nil {
			r.err = fmt.Errorf("cannot make %s private (%w): choose another name", r.path, errors.Unwrap(err))
		} else if err := r.file.Truncate(0); err != nil {
			r.err = r.explain(err)
		}
	}
	if r.err == nil {
		r.writer, r.err = pcapfile.NewWriter(r)
	}
	return r.err
}

func (r *recording) write(record *capture.Record) error {
	if r == nil {
		return nil
	}
	if r.err == nil {
		r.err = r.writer.Write(record)
	}
	return r.err
}

// Write takes a whole packet. If that does not fit, the file is cut back so that it stays readable.
func (r *recording) Write(packet []byte) (int, error) {
	n, err := r.file.Write(packet)
	if err == nil {
		r.size += int64(n)
		return n, nil
	}
	err = r.explain(err)
	if r.regular && r.size > 0 && r.file.Truncate(r.size) == nil {
		err = fmt.Errorf("%w; the file holds all that came before", err)
	}
	return 0, err
}

func (r *recording) explain(err error) error {
	cause := errors.Unwrap(err)
	if errors.Is(err, syscall.ENOSPC) {
		return fmt.Errorf("cannot write %s: the disk is full (%w); free some space, or save to another disk", r.path, cause)
	}
	return fmt.Errorf("cannot write %s (%w): check the disk and its limits, or save to another", r.path, cause)
}

func (r *recording) close() error {
	if r == nil {
		return nil
	}
	if err := r.file.Close(); err != nil {
		return r.explain(err)
	}
	return nil
}

// abandon undoes reserve.
func (r *recording) abandon() {
	if r == nil {
		return
	}
	if r.file.Close(); r.created {
		os.Remove(r.path)
	}
}
