package gemcore

import (
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

// filler stands for count data bytes in a script.
func filler(count int) string { return strings.Repeat(" 5A", count) }

// session is the outcome of a script: its findings, and its last exchange.
type session struct {
	reader          Reader
	found           decode.Findings
	call            Call
	command, answer []byte
}

// play runs exchanges written as "command > answer; command > answer". The answer may be left out.
func play(script string) *session {
	s := new(session)
	for exchange := range strings.SplitSeq(script, ";") {
		command, answer, answered := strings.Cut(exchange, ">")
		s.command, s.answer = decodetest.Hex(command), decodetest.Hex(answer)
		s.call = s.reader.Command(s.command, &s.found)
		if answered {
			s.reader.Answer(s.call, s.command, s.answer, &s.found)
		}
	}
	return s
}

func (s *session) maskedCommand() decode.Bytes {
	return decode.Bytes{Data: s.command, Mask: s.call.CommandSecrets(s.command)}
}

func (s *session) maskedAnswer() decode.Bytes {
	return decode.Bytes{Data: s.answer, Mask: s.call.AnswerSecrets(s.answer)}
}

func (s *session) summaries() (command, answer string) {
	return string(s.call.AppendCommand(nil, s.maskedCommand())), string(s.call.AppendAnswer(nil, s.command, s.maskedAnswer()))
}

// trees describes both messages, and checks that every byte has a field.
func (s *session) trees(t testing.TB) (command, answer *decode.Tree) {
	t.Helper()
	command = decodetest.Tree(t, s.maskedCommand(), s.call.DescribeCommand)
	answer = decodetest.Tree(t, s.maskedAnswer(), func(v decode.View) { s.call.DescribeAnswer(v, s.command) })
	decodetest.NoGaps(t, command)
	decodetest.NoGaps(t, answer)
	return command, answer
}
