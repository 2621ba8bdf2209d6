package diff

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
)

// Result is the outcome of a comparison. It is for one goroutine.
type Result struct {
	*comparison
	// again is the baseline's recording, or nil.
	again    *Recording
	findings []findingChange
	times    []*commandTimes

	events [2]trace.Event
}

// Compare compares two recordings. again is a second run of the old firmware, or nil.
func Compare(old, new, again *Recording) *Result {
	var learnt *baseline
	if again != nil {
		learnt = learn(old, again)
	}
	r := &Result{comparison: compare(old, new, learnt), again: again, times: pairTimings(old.timings, new.timings)}
	if r.Comparable() {
		r.findings = changedFindings(old.findings, new.findings)
	}
	return r
}

// Comparable is false if nothing at all could be read of a side.
func (r *Result) Comparable() bool {
	return !slices.ContainsFunc([]*Recording{r.old, r.new}, func(s *Recording) bool { return s.Err != nil && len(s.readers) == 0 })
}

// Line is a row of each side, set next to each other.
type Line struct {
	Change Change
	// Old or New is nil if that side has no row here.
	Old, New *trace.Event
	// Fields are those that differ in a changed row.
	Fields []Field
}

// Len returns the number of lines. They go reader by reader and slot by slot, and leave out the rows that are ignored.
func (r *Result) Len() int { return len(r.steps) }

// Differing returns the indexes of the lines that differ.
func (r *Result) Differing() (lines []int) {
	for i, s := range r.steps {
		if s.change != Same {
			lines = append(lines, i)
		}
	}
	return lines
}

// Line returns line i, which is valid until the next call.
func (r *Result) Line(i int) Line {
	s := r.steps[i]
	l := Line{Change: s.change}
	if s.old != nil {
		l.Old = &r.events[0]
		r.old.load(s.old, l.Old)
	}
	if s.new != nil {
		l.New = &r.events[1]
		r.new.load(s.new, l.New)
	}
	if s.change == Changed {
		l.Fields = r.examine(s).fields
	}
	return l
}

// differences yields the lines that differ.
func (r *Result) differences(yield func(Line) bool) {
	for _, i := range r.Differing() {
		if !yield(r.Line(i)) {
			return
		}
	}
}

// Differences returns the number of lines that differ.
func (r *Result) Differences() int { return len(r.steps) - r.counts[Same] }

// Fails reports whether there is a difference or a slowdown.
func (r *Result) Fails() bool { return r.Differences() > 0 || len(r.slowdowns()) > 0 }

// unread returns the inputs that could not be read to their end.
func (r *Result) unread() []*Recording {
	return slices.DeleteFunc([]*Recording{r.old, r.new, r.again}, func(s *Recording) bool { return s == nil || s.Err == nil })
}

// slowdowns returns the commands that are beyond the limit. The total is among them only if no single one is.
func (r *Result) slowdowns() (slow []*commandTimes) {
	for _, c := range r.times {
		if c.exceeds(r.options.MaxSlowdown) && (c.name != allCommands || len(slow) == 0) {
			slow = append(slow, c)
		}
	}
	return slow
}

// TimingRemarks has a sentence for each slowdown, or one if there is a limit and nothing to judge it by.
func (r *Result) TimingRemarks() (remarks []string) {
	if r.options.MaxSlowdown > 0 && r.Comparable() && !slices.ContainsFunc(r.times, (*commandTimes).canBeJudged) {
		return []string{fmt.Sprintf("slowdowns were not judged: that needs %d commands that both sides sent and timed", MinSamples)}
	}
	for _, c := range r.slowdowns() {
		remarks = append(remarks, r.slowdownText(c))
	}
	return remarks
}

func (r *Result) slowdownText(c *commandTimes) string {
	old, new := c.medians()
	return fmt.Sprintf("slowdown of %s: the median of %d went from %s to %s, which is %.2f times, and the limit is %g",
		c.name, c.old.Count(), report.Latency(old), report.Latency(new), c.factor(), r.options.MaxSlowdown)
}

// Verdict says in one line what was found, without a full stop.
func (r *Result) Verdict() string {
	if !r.Comparable() {
		return "nothing could be compared"
	}
	unit := "exchange"
	if r.options.Level == trace.FrameLevel {
		unit = "message"
	}
	verdict := "no difference in " + report.Plural(r.Len(), unit)
	if r.Differences() > 0 {
		var parts []string
		for change := Changed; change <= Removed; change++ {
			if r.counts[change] > 0 {
				parts = append(parts, fmt.Sprintf("%d %s", r.counts[change], change))
			}
		}
		verdict = fmt.Sprintf("%s (%s) in %s", report.Plural(r.Differences(), "difference"), strings.Join(parts, ", "), report.Plural(r.Len(), unit))
	}
	if slow := len(r.slowdowns()); slow > 0 {
		verdict += ", and " + report.Plural(slow, "slowdown")
	}
	if len(r.unread()) > 0 {
		verdict += ", as far as the inputs could be read"
	}
	return verdict
}

// Titles names the old side and the new, each with its firmware version if it has just one.
func (r *Result) Titles() (titles [2]string) {
	for i, side := range [...]*Recording{r.old, r.new} {
		if titles[i] = filepath.Base(side.Name); len(side.readers) == 1 && side.readers[0].firmware() != "" {
			titles[i] += ", " + side.readers[0].firmware()
		}
	}
	return titles
}

// firmware returns the reader's version, or "". Most readers give it only in bcdDevice.
func (rd *reader) firmware() string {
	if link := &rd.link; link.Firmware == "" && link.Release != 0 {
		return fmt.Sprintf("release %X.%02X", link.Release>>8, link.Release&0xFF)
	}
	return rd.link.Firmware
}

func (rd *reader) describe() string {
	link := rd.link
	link.Firmware = rd.firmware()
	return link.Name + ": " + cmp.Or(report.DescribeLink(&link), "unknown reader")
}
