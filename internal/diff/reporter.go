package diff

import (
	"fmt"
	"io"
	"strings"

	"github.com/ccidscope/ccidscope/internal/junit"
	"github.com/ccidscope/ccidscope/internal/report"
)

// Reporter writes the comparison of two files, or those of all the files in two directories.
type Reporter struct {
	Out    io.Writer
	Format report.Format
	Colors report.Colors
	// Directories makes each row name its file, and text end with a summary.
	Directories bool

	suites []junit.Suite
	// verdicts has a line for each file.
	verdicts                 []string
	equal, differing, unread int
	ignored                  tally
}

// Add reports a comparison. file is printable text.
func (p *Reporter) Add(file string, r *Result) error {
	switch {
	case len(r.unread()) > 0:
		p.unread++
	case r.Fails():
		p.differing++
	default:
		p.equal++
	}
	p.verdicts = append(p.verdicts, file+": "+r.Verdict())
	if p.ignored == nil {
		p.ignored = tally{}
	}
	p.ignored.merge(r.ignored)
	switch {
	case p.Format == report.JUnit:
		p.suites = append(p.suites, r.Suite(file))
		return nil
	case p.Format == report.JSONL && p.Directories:
		return r.WriteJSON(p.Out, file)
	case p.Format == report.JSONL:
		return r.WriteJSON(p.Out, "")
	case !p.Directories:
		return r.WriteText(p.Out, p.Colors)
	case !r.Fails() && len(r.findings)+len(r.TimingRemarks()) == 0:
		// The summary says enough of a file with no news.
		return nil
	}
	err := r.WriteText(p.Out, p.Colors)
	if err == nil {
		_, err = io.WriteString(p.Out, "\n")
	}
	return err
}

// AddLone reports a file that only one directory holds, as [Added] or [Removed].
func (p *Reporter) AddLone(file string, change Change) (err error) {
	verdict := "only in the old directory"
	if change == Added {
		verdict = "only in the new directory"
	}
	p.differing++
	p.verdicts = append(p.verdicts, file+": "+verdict)
	switch p.Format {
	case report.JUnit:
		failure := &junit.Problem{Message: verdict, Type: change.String()}
		p.suites = append(p.suites, junit.Suite{Name: file, Cases: []junit.Case{{Name: "compares", Class: file, Failure: failure}}})
	case report.JSONL:
		_, err = p.Out.Write(appendJSON(nil, nil, Line{Change: change}, file))
	}
	return err
}

// Close writes what comes after the last file.
func (p *Reporter) Close() (err error) {
	switch {
	case p.Format == report.JUnit:
		return junit.Write(p.Out, "ccidscope diff", p.suites)
	case p.Format == report.Text && p.Directories:
		_, err = io.WriteString(p.Out, p.summary())
	}
	return err
}

func (p *Reporter) summary() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n  %s\n", p.Colors.Paint(report.Bold, "Summary"), strings.Join(p.verdicts, "\n  "))
	if len(p.ignored) > 0 {
		fmt.Fprintf(&b, "\n%s\n", p.ignored.sentence())
	}
	fmt.Fprintf(&b, "\n%s %s: %d equal, %d different", p.Colors.Paint(report.Bold, "Verdict:"), report.Plural(len(p.verdicts), "file"), p.equal, p.differing)
	if p.unread > 0 {
		fmt.Fprintf(&b, ", %d not read in full", p.unread)
	}
	return b.String() + ".\n"
}
