package pcapfile

import "io"

const (
	// A window starts small, since most captures are, and doubles while reads keep filling it.
	firstWindow = 8 << 10
	fullWindow  = 256 << 10
	// maxEmptyReads ends the wait for a reader that returns neither bytes nor an error.
	maxEmptyReads = 100
)

// window is a read buffer that can show a whole record of any size. It grows only as bytes
// arrive, never because a length field says so, and never waits for more than was asked.
type window struct {
	r io.Reader
	// buf[start:] is unread, and begins at offset in the input.
	buf    []byte
	start  int
	offset int64
	err    error
}

// buffered returns the unread bytes that have arrived.
func (w *window) buffered() []byte { return w.buf[w.start:] }

// peek returns the next n bytes, valid until the next peek or skip. If there are fewer, it
// returns those with the input's error.
func (w *window) peek(n int) ([]byte, error) {
	for len(w.buf)-w.start < n {
		if w.err != nil {
			return w.buffered(), w.err
		}
		w.fill()
	}
	return w.buf[w.start : w.start+n], nil
}

// advance passes n bytes that have been peeked.
func (w *window) advance(n int) {
	w.start += n
	w.offset += int64(n)
}

// skip passes n bytes without keeping them.
func (w *window) skip(n int64) error {
	for n > 0 {
		if _, err := w.peek(1); err != nil {
			return err
		}
		step := min(n, int64(len(w.buffered())))
		w.advance(int(step))
		n -= step
	}
	return nil
}

func (w *window) fill() {
	unread, size := w.buffered(), cap(w.buf)
	if len(unread) == size || len(w.buf) == size && size < fullWindow {
		w.buf = append(make([]byte, 0, max(2*size, firstWindow)), unread...)
	} else if w.start > 0 {
		w.buf = append(w.buf[:0], unread...)
	}
	w.start = 0
	for range maxEmptyReads {
		n, err := w.r.Read(w.buf[len(w.buf):cap(w.buf)])
		w.buf, w.err = w.buf[:len(w.buf)+n], err
		if n > 0 || err != nil {
			return
		}
	}
	w.err = io.ErrNoProgress
}
