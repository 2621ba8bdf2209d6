package export

import (
	"bytes"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace"
)

// script writes the commands to the card as a script for scriptor, of pcsc-tools.
type script struct {
	*job
	text
	started bool
}

func (s *script) add(e *trace.Event) error {
	if e.Level != trace.APDULevel || !s.matches(e) || !isCardTraffic(e) || e.Kind == trace.PPS || !s.links.claimCard(e) {
		return nil
	}
	if !s.started {
		s.started = true
		s.words("# A script for scriptor, exported by ccidscope. It sends these commands to a real card,\n",
			"# where a replayed authentication can use up a retry. Read it before you run it.\n")
	}
	s.words("\n")
	s.comment(e)
	switch command := e.Command(); {
	case e.Kind == trace.ATR:
		s.Rows++
		s.words("reset\n")
	case e.Kind == trace.Secure:
		s.omitted[keypadEntry]++
		s.words("# not sent: the PIN was typed on the reader's keypad\n")
	case e.Kind == trace.Partial || len(command.Data) == 0:
		s.omitted[cutExchange]++
		s.words("# not sent: the input holds only part of this exchange\n")
	case s.lacksSecret(e):
		s.omitted[secretCommand]++
		s.words("# not sent: ")
		s.hex(command)
		s.words("\n")
	default:
		s.Rows++
		s.hex(decode.Bytes{Data: command.Data})
		s.words("\n")
	}
	return s.flush()
}

// lacksSecret reports whether the command has a secret that is not to be written, or that an
// earlier export has overwritten already.
func (s *script) lacksSecret(e *trace.Event) bool {
	command := e.Command()
	if !command.Mask.Overlaps(0, len(command.Data)) {
		return false
	}
	overwritten := *e
	overwritten.Bytes.Data = e.Redacted()
	return !s.ShowSecrets || bytes.Equal(overwritten.Command().Data, command.Data)
}

// comment writes the summary. scriptor stops at any line with "exit" in it, even a comment.
func (s *script) comment(e *trace.Event) {
	const fatal = "exit"
	s.words("# ")
	at := len(s.pending)
	s.pending = e.AppendSummary(s.pending, s.ShowSecrets)
	for ; at+len(fatal) <= len(s.pending); at++ {
		if word := s.pending[at : at+len(fatal)]; bytes.EqualFold(word, []byte(fatal)) {
			word[2] = '_'
		}
	}
	s.words("\n")
}

func (s *script) close() error { return nil }
