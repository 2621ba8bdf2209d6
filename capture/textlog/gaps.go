package textlog

import (
	"fmt"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

// gap is a place where the text leaves out part of the conversation.
type gap struct {
	line int
	// message is one of those below, and takes the line's number.
	message string
}

const (
	markedGap  = "line %d stands for lines that were left out of the log"
	excerptGap = "bSeq jumps across the prose at line %d, so what follows is taken for another excerpt"
	restartGap = "pcscd starts again at line %d"
	answerGap  = "the driver sends again at line %d without an answer or an error, so the log has lost a line"
)

// lastCommand is the latest CCID command, as far as is needed to tell whether the next follows on.
type lastCommand struct {
	link string
	seq  byte
	seen bool
}

// reportGap queues the remark on a gap that comes before r, if there is one.
func (o *output) reportGap(r *capture.Record) {
	if r.Kind == capture.Frame && r.Dir == decode.FromHost {
		o.followCommand(r)
	}
	found := o.gap
	if found.line == 0 {
		return
	}
	if o.gap = (gap{}); o.traffic {
		o.remark(place{line: found.line, link: r.Link},
			fault{id: "capture.gap", side: decode.Capture, message: fmt.Sprintf(found.message, found.line)})
	}
}

// followCommand finds the seam between two excerpts. Neither sign is enough by itself: people
// comment on whole logs, and drivers hide their polls. Some hosts never change bSeq.
func (o *output) followCommand(r *capture.Record) {
	command := ccidCommand(r.Data)
	if command == nil {
		return
	}
	last, seq := o.command, command[6]
	if o.paragraph > 0 && o.gap.line == 0 && last.seen && last.link == r.Link && seq-last.seq > 1 {
		o.gap = gap{o.paragraph, excerptGap}
	}
	o.paragraph, o.command = 0, lastCommand{r.Link, seq, true}
}
