package ccidlink

import (
	"fmt"
	"time"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/layers"
	"github.com/ccidscope/ccidscope/trace/internal/cause"
	"github.com/ccidscope/ccidscope/trace/internal/msg"
)

const (
	// endlessExtensions is more time extensions than the slowest key generation asks for.
	endlessExtensions = 1000
	// transferAllowance covers a full block each way at the slowest bit rate, and the host's own delays.
	transferAllowance = 800 * time.Millisecond
)

// checkWaitingTime reports a block that came far later than the BWT that was in force.
// Only a packet capture's clock is good enough for that.
func (s *slot) checkWaitingTime(e *msg.Event, allowed time.Duration) {
	intact := e.T1.Action != 0 && e.T1.Action != iso7816.T1Damaged && e.T1.Action != iso7816.T1Lost
	if !intact || e.Latency <= allowed+allowed/4+transferAllowance || e.Time.Clock != capture.Wall || e.Packet == 0 {
		return
	}
	const bBWI = 7
	if s.kind == ccid.XfrBlock && s.extensions == 0 && e.Request[bBWI] <= 1 {
		e.Findings.Add("t1.bwt", decode.UnknownSide, "the block waiting time is %v, and the block came after %v with no request for more time", msg.Round(allowed), msg.Round(e.Latency))
	}
}

func (s *slot) takeTimeExtension(e *msg.Event) {
	s.extensions++
	if s.extensions == endlessExtensions {
		e.Findings.Add("ccid.time-extension", decode.UnknownSide, "%d time extensions for one %s, and still no answer", endlessExtensions, s.kind)
	}
}

// giveUp closes the open command, which has got no answer. sequel says what happened instead.
func (s *slot) giveUp(e *msg.Event, sequel string) {
	if !s.history.Explains(cause.Silence) {
		s.reportSilence(e, sequel)
	}
	s.dropCommand(msg.NoAnswer)
	switch {
	case !s.isTransfer():
	case s.sent == layers.BlockContent:
		s.card.MissBlock()
	default:
		s.card.Abandon(msg.NoAnswer)
	}
}

// dropCommand closes the open command. One for the reader itself is shown with the reason in place of its answer.
func (s *slot) dropCommand(reason string) {
	s.command.Open = false
	s.chain = noChain
	if s.isTransfer() {
		return
	}
	if x := s.card.Queue(layers.ReaderCommand, s.command.Mark, s.command.Mark, s.command.Bytes, decode.Bytes{}); x != nil {
		x.Body = layers.CCIDBody
		x.Text = reason
	}
}

// reportSilence blames the reader for a missing answer, unless the host did not wait long enough.
func (s *slot) reportSilence(e *msg.Event, sequel string) {
	waited, timed := e.Time.Since(s.command.Time)
	if s.readCancelled {
		waited = s.cancelledAfter
		sequel = "the host cancelled its read"
	}
	side, detail := decode.Reader, ""
	if timed {
		detail = fmt.Sprintf(" after %v", msg.Round(waited))
	}
	if s.extensions > 0 {
		detail += fmt.Sprintf(" and %s", decode.AppendCount(nil, s.extensions, "time extension"))
	}
	switch slowest, allowed := *s.slowestOfKind(), s.card.WaitingTime(); {
	case !timed:
	case waited < slowest:
		side = decode.Host
		detail += fmt.Sprintf("; that is too early, as an earlier one took %v", msg.Round(slowest))
	case waited < allowed && s.kind == ccid.XfrBlock:
		side = decode.Host
		detail += fmt.Sprintf("; that is too early, as the card may take %v", msg.Round(allowed))
	case slowest > 0:
		detail += fmt.Sprintf("; earlier ones took at most %v", msg.Round(slowest))
	}
	e.Findings.Add("ccid.no-response", side, "%s (bSeq %d) got no answer: %s%s", s.kind, s.seq, sequel, detail)
	e.Attribute(s.command.N)
}
