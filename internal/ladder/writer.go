package ladder

import (
	"bufio"
	"fmt"
	"io"

	"github.com/ccidscope/ccidscope/internal/layers"
	"github.com/ccidscope/ccidscope/trace"
)

// The first conversation is written as it comes, and the others wait for its end so that each reads
// as one piece. Past either limit, all that waits is written and the conversations begin anew.
const (
	maxConversations = 256
	maxWaitingBytes  = 4 << 20
)

const noBlocks = "No T=1 or GBP blocks to draw. A T=0 card has none, and a reader that exchanges whole APDUs keeps them from the host.\n"

// place tells conversations apart. GBP has one for all the slots of a reader.
type place struct {
	link     string
	slot     int
	protocol Protocol
}

type conversation struct {
	place place
	// reset is the line of the latest ATR, which is drawn only if a block follows it.
	reset []byte
	// text is what has not been written yet.
	text []byte
	// link is the latest knowledge of the reader. It is nil before the first block.
	link *trace.Link
}

// Writer draws the ladders of one input as text.
type Writer struct {
	out         *bufio.Writer
	showSecrets bool
	// open holds the conversations by place, and drawn those with a block, in the order of their first.
	open    map[place]*conversation
	drawn   []*conversation
	waiting int
	started bool
}

// NewWriter returns a writer to w. Nothing is sure to be written before [Writer.Close].
func NewWriter(w io.Writer, showSecrets bool) *Writer {
	return &Writer{out: bufio.NewWriter(w), showSecrets: showSecrets, open: map[place]*conversation{}}
}

// Add draws a frame-level event if it is a block or an ATR, and ignores any other.
func (w *Writer) Add(e *trace.Event) {
	if e.Level != trace.FrameLevel {
		return
	}
	for _, protocol := range [...]Protocol{GBP, T1} {
		if step, ok := StepOf(e, protocol); ok {
			w.draw(w.conversation(e, protocol), e, step)
		}
	}
	if layers.Of(e).ResetsCard() {
		c := w.conversation(e, T1)
		c.reset = appendReset(c.reset[:0], e)
	}
	if len(w.open) > maxConversations || w.waiting > maxWaitingBytes {
		w.writeWaiting()
	}
}

// Close writes what remains, or says that there was no block. It returns the first error in writing.
func (w *Writer) Close() error {
	if w.writeWaiting(); !w.started {
		w.out.WriteString(noBlocks)
	}
	return w.out.Flush()
}

func (w *Writer) conversation(e *trace.Event, protocol Protocol) *conversation {
	at := place{link: e.Link.Name, protocol: protocol}
	if protocol == T1 {
		at.slot = e.Slot
	}
	c := w.open[at]
	if c == nil {
		c = &conversation{place: at}
		w.open[at] = c
	}
	return c
}

func (w *Writer) draw(c *conversation, e *trace.Event, step Step) {
	isNew := c.link == nil
	if c.link = e.Link; isNew {
		w.drawn = append(w.drawn, c)
	}
	before := len(c.text)
	c.text = appendRung(append(c.text, c.reset...), e, step, w.showSecrets)
	c.reset = c.reset[:0]
	if c != w.drawn[0] {
		w.waiting += len(c.text) - before
		return
	}
	if isNew {
		w.writeHeading(c)
	}
	w.out.Write(c.text)
	c.text = c.text[:0]
}

func (w *Writer) writeWaiting() {
	for _, c := range w.drawn {
		if len(c.text) > 0 {
			w.writeHeading(c)
			w.out.Write(c.text)
		}
	}
	clear(w.open)
	w.drawn, w.waiting = nil, 0
}

func (w *Writer) writeHeading(c *conversation) {
	if w.started {
		w.out.WriteByte('\n')
	}
	w.started = true
	fmt.Fprintf(w.out, "%s on %s", c.place.protocol, c.place.link)
	if c.place.protocol == T1 {
		fmt.Fprintf(w.out, ", slot %d", c.place.slot)
	}
	if c.link.Reader != "" {
		fmt.Fprintf(w.out, " (%s)", c.link.Reader)
	}
	fmt.Fprintf(w.out, "\n"+marginFormat+"%s\n", "n", "time", Heading(c.place.protocol, Width))
}
