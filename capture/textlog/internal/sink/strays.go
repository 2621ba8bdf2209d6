package sink

import (
	"cmp"
	"fmt"

	"github.com/ccidscope/ccidscope/capture/textlog/internal/entry"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/fault"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/scan"
	"github.com/ccidscope/ccidscope/decode"
)

// strays is what is known of the lines that no grammar has read.
type strays struct {
	// first and last are the run of skipped lines that has no remark yet. first is 0 if there is none.
	first, last int
	// skipped counts the lines of all runs.
	skipped int
	// prose is set once a line has been neither part of a log, hex nor a # comment.
	prose bool
	// syntax says what a line should look like if a person wrote the text, and is empty otherwise.
	syntax string
}

// Stray accounts for a line that no grammar has read: as a mark of a gap, skipped hex, or prose.
func (s *Sink) Stray(line int, text []byte) {
	switch {
	case len(text) == 0:
	case scan.IsGap(text):
		s.MarkGap(line, fmt.Sprintf("line %d stands for lines that were left out of the log", line))
	case scan.LooksLikeHex(text):
		s.Skip(line)
	case text[0] != '#':
		s.strays.prose = true
	}
}

// Skip notes a line with bytes that were not read. Neighbouring lines share one remark.
func (s *Sink) Skip(line int) {
	run := &s.strays
	if line != run.last+1 {
		s.ReportSkipped()
	}
	if run.first == 0 {
		run.first = line
	}
	run.last = line
	run.skipped++
}

// UnskipBefore withdraws the run of skipped lines that ends just before a line, if it has no remark yet.
func (s *Sink) UnskipBefore(line int) {
	if run := &s.strays; run.first > 0 && run.last == line-1 {
		run.skipped -= run.last - run.first + 1
		run.first = 0
	}
}

// ReportSkipped queues the remark on the latest run of skipped lines, if it has none yet.
// The next record does so too, so this is needed only at the end of the text.
func (s *Sink) ReportSkipped() {
	first, last := s.strays.first, s.strays.last
	if first == 0 {
		return
	}
	s.strays.first = 0
	subject := fmt.Sprintf("line %d looks like hex but is", first)
	if last > first {
		subject = fmt.Sprintf("lines %d to %d look like hex but are", first, last)
	}
	cause := cmp.Or(s.strays.syntax, "no known log format has such a line, and no unfinished one comes before it")
	s.Remark(Place{Line: first}, s.Unread(subject+" skipped: "+cause))
}

// SkippedLines counts the lines whose bytes were not read.
func (s *Sink) SkippedLines() int { return s.strays.skipped }

// HasProse reports whether any line so far was neither part of a log, hex nor a # comment.
func (s *Sink) HasProse() bool { return s.strays.prose }

// SetHandWritten says that a person wrote the text, and gives the words that tell them what a
// line should look like. Empty words say that a program wrote it.
func (s *Sink) SetHandWritten(syntax string) { s.strays.syntax = syntax }

// Unread returns the fault for bytes that were not read. In a hand-written text without prose
// that is a mistake of its writer, and so a warning.
func (s *Sink) Unread(message string) fault.Fault {
	f := fault.SkippedLine.New(message)
	if s.strays.syntax != "" && !s.strays.prose {
		f.Severity = decode.Warning
	}
	return f
}

// ReportDamage queues a remark, at the line concerned, if a dump is damaged.
func (s *Sink) ReportDamage(at Place, d *entry.Dump) {
	if d.Damaged {
		at.Line = d.Line
		s.Remark(at, s.Damage(d))
	}
}

// Damage returns the fault for a damaged dump. It quotes nothing: the bytes may be a PIN.
func (s *Sink) Damage(d *entry.Dump) fault.Fault {
	cause := "text that is not hex"
	if digits := scan.HexRun(d.Rest); digits%2 == 1 && (digits == len(d.Rest) || !scan.IsLetter(d.Rest[digits])) {
		cause = "an odd number of hex digits"
	}
	return s.Unread(fmt.Sprintf("line %d has %s after %s; the rest of it is skipped", d.Line, cause, decode.AppendCount(nil, len(d.Data), "byte")))
}
