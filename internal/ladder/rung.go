package ladder

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/trace"
)

const (
	// marginFormat lays out the number and the time, to the left of the ladder.
	marginFormat = "%7s %9s  "
	// reasonWidth is where a reason is wrapped, to the right of the ladder.
	reasonWidth = 64
)

func appendMargin(dst []byte, e *trace.Event) []byte {
	var seconds string
	if e.Time.Known() {
		seconds = strconv.FormatFloat(e.Elapsed.Seconds(), 'f', 3, 64)
	}
	return fmt.Appendf(dst, marginFormat, strconv.Itoa(e.N), seconds)
}

// appendReset appends the break that an ATR makes in a T=1 conversation.
func appendReset(dst []byte, e *trace.Event) []byte {
	const caption = " card reset "
	side := strings.Repeat("#", (Width-len(caption))/2)
	dst = append(appendMargin(dst, e), side+caption+side+"  "...)
	return append(e.AppendSummary(dst, false), '\n')
}

// appendRung appends a block's arrow with its meaning, and under it whatever is wrong.
func appendRung(dst []byte, e *trace.Event, step Step, showSecrets bool) []byte {
	dst = append(appendMargin(dst, e), step.Arrow(Width)...)
	if meaning := meaningOf(e, step, showSecrets); meaning != "" {
		dst = append(append(dst, "  "...), meaning...)
	}
	dst = append(dst, '\n')

	var sentence string
	if step.Faulty() || step.AcceptsDamaged {
		sentence = step.Sentence()
	}
	for _, f := range e.Findings {
		message := f.Message
		if strings.Contains(sentence, message) {
			message, sentence = sentence, ""
		}
		dst = appendReason(dst, fmt.Sprintf("%s %s: %s", f.Severity, f.ID, message))
	}
	return appendReason(dst, sentence)
}

// meaningOf is the event's summary, less what the arrow says already.
func meaningOf(e *trace.Event, step Step, showSecrets bool) string {
	meaning := string(e.AppendSummary(nil, showSecrets))
	if step.Protocol == GBP && e.T1.Action != 0 {
		// The label is that of the T=1 block inside.
		return "T=1 " + meaning
	}
	meaning = strings.TrimPrefix(meaning, step.Label())
	if step.Action == iso7816.T1Damaged {
		meaning = strings.TrimPrefix(meaning, " damaged")
	}
	return strings.TrimLeft(meaning, ": ")
}

// appendReason appends text beside the bare lifelines, wrapped between words.
func appendReason(dst []byte, text string) []byte {
	mark := '^'
	for words := strings.Fields(text); len(words) > 0; mark = ' ' {
		line := words[0]
		for words = words[1:]; len(words) > 0 && len(line)+1+len(words[0]) <= reasonWidth; words = words[1:] {
			line += " " + words[0]
		}
		dst = fmt.Appendf(dst, marginFormat+"|%*s|  %c %s\n", "", "", Width-2, "", mark, line)
	}
	return dst
}
