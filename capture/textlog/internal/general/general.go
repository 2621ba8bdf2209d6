// Package general reads the logs that need no grammar of their own, because their traffic is only
// a label for each direction and then the bytes. Each program is one row of a table.
package general

import (
	"bytes"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/entry"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/framing"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/grammar"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/scan"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/sink"
	"github.com/ccidscope/ccidscope/decode"
)

// program is how one program labels its traffic.
type program struct {
	name string
	// mark is somewhere in each line of traffic. The label follows it or, if it is empty, begins the line.
	mark string
	// command and response are the labels for each direction.
	command, response string
	// repeats label the same traffic in another form, which is passed over.
	repeats []string
	// kind is capture.APDU or capture.Frame.
	kind capture.Kind
	// colonMillis is set if its time stamps have a colon before their milliseconds.
	colonMillis bool
}

var programs = [...]program{
	// GPShell prints each APDU with and without its secure messaging. The card sees the former.
	{name: "GPShell log", command: "Wrapped command -->", response: "Response <--",
		repeats: []string{"Command -->", "Unwrapped response <--"}, kind: capture.APDU},
	// libnfc's ACR122 driver sends CCID messages. Its other drivers do not.
	{name: "libnfc log", mark: "libnfc.driver.acr122_usb", command: "TX:", response: "RX:", kind: capture.Frame},
	{name: "OpenCT log", mark: "gbp_xcv:", command: "sending", response: "received", kind: capture.Frame},
	{name: "FreeRDP log", mark: "pb", command: "SendBuffer:", response: "RecvBuffer:", kind: capture.APDU, colonMillis: true},
}

// labelled is the grammar for one program.
type labelled struct {
	grammar.Defaults
	program
	out    *sink.Sink
	reader sink.Reader
}

// New returns a grammar for each program.
func New(out *sink.Sink) []grammar.Grammar {
	var grammars []grammar.Grammar
	for _, p := range programs {
		grammars = append(grammars, &labelled{program: p, out: out})
	}
	return grammars
}

func (g *labelled) Name() string { return g.name }

func (g *labelled) AddHints(h *scan.Hints) { h.ColonMillis = h.ColonMillis || g.colonMillis }

func (g *labelled) Claim(l *scan.Line, _ grammar.Context) grammar.Claim {
	c := scan.Cursor{Text: l.Text}
	// A mark that ends in a colon may have been taken off with the prefix, as a program's name.
	if !bytes.HasSuffix(l.Tag, []byte(g.mark)) {
		at := bytes.LastIndex(l.Text, []byte(g.mark))
		if at < 0 {
			return grammar.Claim{}
		}
		c.At = at + len(g.mark)
	}
	dir := decode.NoDirection
	switch {
	case c.Take(g.command):
		dir = decode.FromHost
	case c.Take(g.response):
		dir = decode.FromReader
	case !c.TakeAny(g.repeats...):
		return grammar.Claim{}
	}
	return grammar.Claim{Strength: grammar.Sure, At: c.At, Dir: dir}
}

func (g *labelled) Whole(e *entry.Entry) bool {
	d := g.dump(e)
	return d.Whole() || bytes.HasPrefix(d.Rest, []byte("}"))
}

func (g *labelled) Read(e *entry.Entry) {
	d := g.dump(e)
	if e.Dir == decode.NoDirection {
		return // a repeat
	}
	if bytes.HasPrefix(d.Rest, []byte("null")) {
		d = entry.Dump{}
	}
	g.out.Send(g.out.EntryPlace(&g.reader, e), g.kind, e.Dir, &d)
}

// dump reads the bytes after the label, which may be in braces.
func (g *labelled) dump(e *entry.Entry) entry.Dump {
	c := e.Cursor()
	c.Take("{")
	if g.kind == capture.APDU {
		return e.PrintedHex(c.At, entry.AnyLength)
	}
	d := e.PrintedHex(c.At, framing.FrameLength(e.Dir))
	if e.Dir == decode.FromHost {
		d.ExpectWhole()
	}
	return d
}
