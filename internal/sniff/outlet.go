package sniff

import (
	"bytes"
	"errors"
	"io"
	"sync"
	"time"
)

const (
	// outletPatience is how long a write may block once the capture is over.
	outletPatience = time.Second
	// outletPiece is small enough that a slow terminal takes it within that time.
	outletPiece = 4096
)

// ErrStalled is the error of an [Outlet] that has given up.
var ErrStalled = errors.New("nothing is reading it")

// An Outlet is an output that cannot keep the program from ending: once stop is closed, it gives
// up on a write that is blocked. Its first failure is final.
type Outlet struct {
	w      io.Writer
	stop   <-chan struct{}
	failed func(error)

	mu  sync.Mutex
	err error
}

// NewOutlet returns an outlet to w that calls failed with its first error.
func NewOutlet(w io.Writer, stop <-chan struct{}, failed func(error)) *Outlet {
	return &Outlet{w: w, stop: stop, failed: failed}
}

func (o *Outlet) Write(p []byte) (n int, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.err == nil && n < len(p) {
		// A write that is given up on outlives p.
		piece := bytes.Clone(p[n:min(n+outletPiece, len(p))])
		if o.err = o.write(piece); o.err != nil {
			o.failed(o.err)
		} else {
			n += len(piece)
		}
	}
	return n, o.err
}

func (o *Outlet) write(piece []byte) error {
	done := make(chan error, 1)
	go func() {
		_, err := o.w.Write(piece)
		done <- err
	}()
	select {
	case err := <-done:
		return err
	case <-o.stop:
	}
	select {
	case err := <-done:
		return err
	case <-time.After(outletPatience):
		return ErrStalled
	}
}
