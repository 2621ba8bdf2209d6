package export

import (
	"io"

	"github.com/ccidscope/ccidscope/decode"
)

// text builds the lines of a text format, a few at a time.
type text struct {
	w       io.Writer
	pending []byte
}

func (t *text) words(words ...string) {
	for _, word := range words {
		t.pending = append(t.pending, word...)
	}
}

func (t *text) hex(b decode.Bytes) { t.pending = b.AppendHex(t.pending, decode.SpacedHex) }

func (t *text) flush() error {
	_, err := t.w.Write(t.pending)
	t.pending = t.pending[:0]
	return err
}
