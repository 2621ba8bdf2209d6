package input

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// Limits on compressed input. Passing one is an error that names it.
const (
	// maxCompressionDepth is how many times over an input may be compressed.
	maxCompressionDepth = 3
	// Data that unpacks to maxIdleBytes without a record, and to maxIdleRatio times its size, is a compression bomb.
	maxIdleBytes, maxIdleRatio = 4 << 20, 100
	// maxZstdWindow is the most history, in bytes, that zstd data may need kept in memory.
	// Levels up to 19 need 8 MiB.
	maxZstdWindow = 32 << 20
)

const compressedBuffer = 32 << 10

// compression is a method that is undone on the fly.
type compression struct {
	name  string
	magic string
	open  func(*bufio.Reader) (io.Reader, error)
}

var compressions = [...]compression{
	{"gzip", "\x1F\x8B\x08", openGzip},
	{"zstd", "\x28\xB5\x2F\xFD", openZstd},
	// pzstd begins with a skippable frame.
	{"zstd", "\x50\x2A\x4D\x18", openZstd},
}

func findCompression(head []byte) (compression, bool) {
	for _, method := range compressions {
		if bytes.HasPrefix(head, []byte(method.magic)) {
			return method, true
		}
	}
	return compression{}, false
}

func openGzip(r *bufio.Reader) (io.Reader, error) { return gzip.NewReader(r) }

// openZstd makes a decoder that starts no goroutine, so it needs no closing and does not read ahead.
func openZstd(r *bufio.Reader) (io.Reader, error) {
	return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true),
		zstd.WithDecoderMaxWindow(maxZstdWindow), zstd.WithDecoderMaxMemory(maxZstdWindow))
}

// unpacker reads compressed data, and says where in it any damage is.
type unpacker struct {
	name     string
	packed   counter
	buffered *bufio.Reader
	plain    io.Reader
	err      error
}

func (c compression) newReader(r io.Reader) io.Reader {
	u := &unpacker{name: c.name, packed: counter{r: r}}
	u.buffered = bufio.NewReaderSize(&u.packed, compressedBuffer)
	var err error
	u.plain, err = c.open(u.buffered)
	u.err = u.explain(err)
	return u
}

func (u *unpacker) Read(p []byte) (n int, err error) {
	if u.err == nil {
		n, err = u.plain.Read(p)
		u.err = u.explain(err)
	}
	return n, u.err
}

// bombGuard reads the innermost unpacked data. A trace may pack very well, but then it also yields records.
type bombGuard struct {
	r  io.Reader
	in *Input
}

func (g bombGuard) Read(p []byte) (int, error) {
	idle := &g.in.idle
	if idle.unpacked == 0 {
		idle.packedAt = g.in.bytes.read.Load()
	}
	if idle.unpacked > maxIdleBytes && idle.unpacked > maxIdleRatio*(g.in.bytes.read.Load()-idle.packedAt) {
		return 0, fmt.Errorf("the data passes the limit of %d MiB unpacked without any traffic, at over %d times its packed size; if it is no compression bomb, unpack it first", maxIdleBytes>>20, maxIdleRatio)
	}
	n, err := g.r.Read(p)
	idle.unpacked += int64(n)
	return n, err
}

func (u *unpacker) explain(err error) error {
	offset := u.packed.read.Load() - int64(u.buffered.Buffered())
	switch {
	case err == nil || err == io.EOF:
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("the %s data is truncated: it ends at byte offset %d", u.name, offset)
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("the zstd data needs a window above the limit of %d MiB; unpack it with zstd -d --long=31", maxZstdWindow>>20)
	}
	return fmt.Errorf("the %s data cannot be read past byte offset %d: %w", u.name, offset, err)
}
