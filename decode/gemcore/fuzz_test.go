package gemcore

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

// exercise calls everything on a conversation, and checks what holds for any input.
func exercise(t *testing.T, messages [][]byte) {
	var s session
	for pair := range slices.Chunk(messages, 2) {
		s.command, s.answer = pair[0], pair[len(pair)-1]
		before := s.reader
		if s.reader.Identify(s.command); s.reader != before {
			t.Error("Identify changed the state")
		}
		s.call = s.reader.Command(s.command, &s.found)
		s.reader.Answer(s.call, s.command, s.answer, &s.found)
		s.describe(t)
		// A Call outlives its messages, and a capture may keep only part of either.
		cut := session{call: s.call, command: s.command[:len(s.command)/2], answer: s.answer[:len(s.answer)/2]}
		cut.describe(t)
	}
	_, found := join(messages)
	decodetest.SoundFindings(t, found)
	decodetest.Printable(t, s.reader.String())
}

func (s *session) describe(t *testing.T) {
	s.trees(t)
	command, answer := s.summaries()
	version, _ := s.call.Version(s.answer)
	decodetest.Printable(t, command+answer+version)
	s.call.CommandPayload(s.command).In(s.command)
	s.call.PPSRequest(s.command)
	s.call.CardStatus(s.answer)
	if atr, _ := s.call.CardATR(s.answer); len(atr) > len(s.call.AnswerPayload(s.answer).In(s.answer)) {
		t.Error("the card's ATR is longer than the reader's")
	}
}

var separator = []byte("\xA5;")

func FuzzConversation(f *testing.F) {
	for _, test := range manualCommands {
		f.Add(bytes.Join(messagesOf(test.script), separator))
	}
	f.Fuzz(func(t *testing.T, data []byte) { exercise(t, bytes.Split(data, separator)) })
}

func TestDamagedExamples(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		var messages [][]byte
		for range 3 {
			messages = append(messages, messagesOf(manualCommands[random.IntN(len(manualCommands))].script)...)
		}
		for i, message := range messages {
			switch at := random.IntN(len(message)); random.IntN(6) {
			case 0:
				messages[i] = message[:at]
			case 1:
				message[at] = byte(random.Uint32())
			case 2:
				messages[i] = append(message, byte(random.Uint32()))
			}
		}
		exercise(t, messages)
	}
}

// commonTraffic returns a function that does to polls and exchanges all that a trace does.
func commonTraffic(describe bool) (run func(), messages int) {
	conversation := messagesOf("17 > 00 0E 02 13 00 20 45; 14 00 A4 00 00 02 3F 00 > E7 61 0A; 13 00 C0 00 00 01 > 00 01 90 00;" +
		"15 FF FF FF FF 01 01 > 00; 15 00 D6 00 00 FA" + filler(249) + "> 1B" + filler(254) + "; 15 FF FF FF FF FF > 00 90 00;" +
		"17 > 00 06 EF 7B 02 0D 04; 15 00 C1 01 FE 3E > 00 00 E1 01 FE 1E; 17 09 > 00; 13 00 B0 00 00 01 > 00 01 90 00")
	var (
		reader Reader
		joiner Joiner
		found  decode.Findings
		tree   decode.Tree
		text   []byte
	)
	return func() {
		for i := 0; i < len(conversation); i += 2 {
			command, answer := conversation[i], conversation[i+1]
			call := reader.Command(command, &found)
			joiner.Command(call, command)
			reader.Answer(call, command, answer, &found)
			joiner.Answer(call, answer, &found)
			sent := decode.Bytes{Data: command, Mask: call.CommandSecrets(command)}
			received := decode.Bytes{Data: answer, Mask: call.AnswerSecrets(answer)}
			text = call.AppendAnswer(call.AppendCommand(text[:0], sent), command, received)
			if describe {
				call.DescribeCommand(tree.Start(sent))
				call.DescribeAnswer(tree.Start(received), command)
			}
		}
	}, len(conversation)
}

func TestCommonTrafficDoesNotAllocate(t *testing.T) {
	run, _ := commonTraffic(true)
	if allocations := testing.AllocsPerRun(10, run); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func BenchmarkCommonTraffic(b *testing.B) {
	run, messages := commonTraffic(false)
	for b.Loop() {
		run()
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*messages), "ns/message")
}
