package report

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace"
)

// Options say how events are printed.
type Options struct {
	Format Format
	// Verbose adds the field tree.
	Verbose     bool
	ShowSecrets bool
	Colors      Colors
	// File, printable text, names the input in each row. It is for runs with several.
	File string
}

// Printer prints single events. It keeps buffers, so each goroutine needs its own.
type Printer struct {
	Options
	// Untimed leaves the columns of time and latency out of text.
	Untimed bool

	tree    decode.Tree
	scratch []byte
}

// Append appends an event in the printer's format, with its newline.
func (p *Printer) Append(dst []byte, e *trace.Event) []byte {
	switch p.Format {
	case JSONL:
		return append(p.AppendJSON(dst, e), '\n')
	case CSV:
		return p.appendCSV(dst, e)
	}
	return p.appendText(dst, e)
}

func (p *Printer) describe(e *trace.Event) *decode.Tree {
	p.tree.ShowSecrets = p.ShowSecrets
	e.Describe(&p.tree)
	return &p.tree
}

func (p *Printer) shown(b decode.Bytes) decode.Bytes {
	if p.ShowSecrets {
		b.Mask = nil
	}
	return b
}
