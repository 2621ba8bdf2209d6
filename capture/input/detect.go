package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/ccidscope/ccidscope/capture/pcapfile"
	"github.com/ccidscope/ccidscope/capture/textlog"
)

const (
	// headSize is the most that is looked at to tell a format.
	headSize = 4096
	// enoughBinary is how many bytes that are not text settle the matter by themselves.
	enoughBinary = 64
	// etx begins a serial CCID frame and ends a TLP224 one.
	etx = 0x03
)

// detect undoes any compression and chooses the source.
func (in *Input) detect() error {
	var r io.Reader = &in.bytes
	for {
		start := readHead(r)
		if len(start.head) == 0 {
			return emptyError(start.err, in.compression)
		}
		method, compressed := findCompression(start.head)
		if !compressed {
			if len(in.compression) > 0 {
				start.r = bombGuard{start.r, in}
			}
			var err error
			in.source, err = chooseSource(start)
			return err
		}
		if len(in.compression) == maxCompressionDepth {
			return fmt.Errorf("compressed more times than the limit of %d; unpack it first", maxCompressionDepth)
		}
		in.compression = append(in.compression, method.name)
		r = method.newReader(start)
	}
}

func emptyError(cause error, compression []string) error {
	switch {
	case cause != io.EOF:
		return cause
	case len(compression) > 0:
		return fmt.Errorf("no smart-card traffic: the %s data unpacks to nothing", compression[0])
	}
	return errors.New("no smart-card traffic: the input is empty")
}

func chooseSource(r *replay) (source, error) {
	if pcapfile.IsCapture(r.head) {
		return pcapfile.NewSource(r), nil
	}
	if format, ok := findForeign(r.head); ok {
		return nil, fmt.Errorf("%s cannot be read; %s", format.name, format.cure)
	}
	if textlog.IsText(r.head) {
		return textlog.NewSource(r), nil
	}
	return &dump{r: r}, nil
}

// tellsFormat reports whether no more bytes need be waited for.
func tellsFormat(head []byte) bool {
	if len(head) < pcapfile.MagicSize || mayBecomeForeign(head) {
		return false
	}
	_, compressed := findCompression(head)
	_, foreign := findForeign(head)
	if compressed || foreign || pcapfile.IsCapture(head) {
		return true
	}
	if textlog.IsText(head) {
		// Text makes no record before a line ends, and may yet turn out to be TLP224's hex digits.
		return bytes.ContainsAny(head, "\r\n")
	}
	// Half of a UTF-16 character is not yet a stray byte.
	if last := len(head) - 1; last%2 == 0 && head[last] != etx && textlog.IsText(head[:last]) {
		return false
	}
	// Every serial framing soon sends 00 or 03. Text that opens with a stray byte does not.
	return len(head) >= enoughBinary || bytes.IndexByte(head, 0) >= 0 || bytes.IndexByte(head, etx) >= 0
}

// replay is a reader whose first bytes have been looked at.
type replay struct {
	head []byte
	r    io.Reader
	// err is what ended r while the head was read.
	err error
}

func readHead(r io.Reader) *replay {
	start := &replay{head: make([]byte, 0, headSize), r: r}
	for start.err == nil && len(start.head) < headSize && !tellsFormat(start.head) {
		var n int
		n, start.err = io.ReadAtLeast(r, start.head[len(start.head):headSize], 1)
		start.head = start.head[:len(start.head)+n]
	}
	return start
}

func (p *replay) Read(dst []byte) (int, error) {
	if len(p.head) > 0 {
		n := copy(dst, p.head)
		p.head = p.head[n:]
		return n, nil
	}
	if p.err != nil {
		return 0, p.err
	}
	return p.r.Read(dst)
}
