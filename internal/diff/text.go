package diff

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
)

// maxShownFields is the most fields that text lists for one difference. JSON has them all.
const maxShownFields = 24

// WriteText writes the report: the readers, the differences, findings, latency, what was ignored, and the verdict.
func (r *Result) WriteText(w io.Writer, colors report.Colors) error {
	// The writer keeps its first error, which Flush returns.
	out := bufio.NewWriter(w)
	r.writeSides(out, colors)
	for l := range r.differences {
		_, _ = out.WriteString("\n" + r.lineText(l, colors))
	}
	r.writeBackground(out, colors)
	fmt.Fprintf(out, "\n%s %s.\n", colors.Paint(report.Bold, "Verdict:"), r.Verdict())
	return out.Flush()
}

func (r *Result) writeSides(w io.Writer, colors report.Colors) {
	for i, side := range [...]*Recording{r.old, r.new, r.again} {
		if side == nil {
			continue
		}
		fmt.Fprintf(w, "%s %s\n", [...]string{"old:", "new:", "baseline:"}[i], colors.Paint(report.Bold, side.Name))
		for _, rd := range side.readers {
			fmt.Fprintf(w, "  %s\n", rd.describe())
		}
	}
}

// lineText tells a difference: where it is, the row of each side, and the fields.
func (r *Result) lineText(l Line, colors report.Colors) string {
	var b strings.Builder
	fmt.Fprintln(&b, colors.Paint(report.Bold, r.heading(l)))
	for i, e := range [...]*trace.Event{l.Old, l.New} {
		if e != nil {
			text := [...]string{"- ", "+ "}[i]
			if e.Level == trace.FrameLevel {
				text += [...]string{"", "> ", "< "}[e.Dir]
			}
			text += string(e.AppendSummary(nil, r.options.ShowSecrets))
			fmt.Fprintf(&b, "  %s\n", colors.Paint([...]report.Style{report.Red, report.Green}[i], text))
		}
	}
	for i := range l.Fields[:min(len(l.Fields), maxShownFields)] {
		fmt.Fprintf(&b, "    %s\n", &l.Fields[i])
	}
	if more := len(l.Fields) - maxShownFields; more > 0 {
		fmt.Fprintf(&b, "    and %d more, which --format jsonl lists\n", more)
	}
	return b.String()
}

func (r *Result) heading(l Line) string {
	var places []string
	if l.Old != nil {
		places = append(places, "old "+r.old.placeOf(l.Old))
	}
	if l.New != nil {
		places = append(places, "new "+r.new.placeOf(l.New))
	}
	return fmt.Sprintf("%s at %s", l.Change, strings.Join(places, ", "))
}

func (r *Recording) placeOf(e *trace.Event) string {
	place := fmt.Sprintf("message %d", e.N)
	if len(r.readers) > 1 {
		place += " on " + e.Link.Name
	}
	if e.Slot != 0 {
		place += fmt.Sprintf(" in slot %d", e.Slot)
	}
	return place
}

// writeBackground writes what is reported beside the differences.
func (r *Result) writeBackground(w io.Writer, colors report.Colors) {
	if !r.Comparable() {
		return
	}
	if len(r.findings) > 0 {
		fmt.Fprintf(w, "\n%s\n", colors.Paint(report.Bold, "Findings"))
	}
	for _, c := range r.findings {
		f := &c.example
		kind := colors.Paint(report.SeverityStyle(f.Severity), fmt.Sprintf("%s %s (%s)", f.Severity, f.ID, f.Side))
		side := "new"
		if c.old > c.new {
			side = "old"
		}
		fmt.Fprintf(w, "  %-5s %s, %d → %d\n        %s message %d: %s\n", c.word(), kind, c.old, c.new, side, f.N, f.Message)
	}
	r.writeLatency(w, colors)
	if remarks := r.remarks(); len(remarks) > 0 {
		fmt.Fprintf(w, "\n%s\n", strings.Join(remarks, "\n"))
	}
}

func (r *Result) writeLatency(w io.Writer, colors report.Colors) {
	if len(r.times) == 0 {
		return
	}
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "Latency, old → new\tcount\t         median\t            p95\tfactor")
	for _, c := range r.times {
		both := func(q float64) string {
			return fmt.Sprintf("%6s → %6s", report.Latency(c.old.Quantile(q)), report.Latency(c.new.Quantile(q)))
		}
		factor := "-"
		if c.factor() > 0 {
			factor = fmt.Sprintf("%.2f", c.factor())
		}
		if c.exceeds(r.options.MaxSlowdown) {
			factor += " " + colors.Paint(report.Red, "too slow")
		}
		fmt.Fprintf(table, "  %s\t%5d\t%s\t%s\t%s\n", c.name, c.old.Count(), both(0.5), both(0.95), factor)
	}
	// Writing to memory does not fail.
	_ = table.Flush()
	heading, rows, _ := strings.Cut(text.String(), "\n")
	fmt.Fprintf(w, "\n%s\n%s", colors.Paint(report.Bold, heading), rows)
}

// remarks are the sentences on what was not compared, and on time.
func (r *Result) remarks() (remarks []string) {
	if len(r.ignored) > 0 {
		remarks = append(remarks, r.ignored.sentence())
	}
	if r.inPart > 0 {
		remarks = append(remarks, fmt.Sprintf("Compared in part: %s, as far as both captures hold their bytes.", report.Plural(r.inPart, "row")))
	}
	if r.Differences() > 0 && !r.options.CardOnly && r.old.commandSet() != r.new.commandSet() {
		remarks = append(remarks, "The two sides do not speak to the reader in the same protocol; --card-only compares their ATRs and APDUs alone.")
	}
	for _, remark := range r.TimingRemarks() {
		remarks = append(remarks, strings.ToUpper(remark[:1])+remark[1:]+".")
	}
	return remarks
}

// commandSet returns one transport for all those that carry the same commands to a reader.
func (r *Recording) commandSet() trace.Transport {
	if len(r.readers) == 0 {
		return trace.UnknownTransport
	}
	switch t := r.readers[0].link.Transport; t {
	case trace.SerialCCID:
		return trace.CCID
	case trace.TLP224, trace.GemPC430:
		return trace.GBP
	default:
		return t
	}
}
