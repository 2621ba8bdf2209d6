package check

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/junit"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
)

// AppendJSON appends the row of a finding that came to light in e. file may be "".
func AppendJSON(dst []byte, f *decode.Finding, e *trace.Event, file string) []byte {
	dst = report.AppendFindingKeys(append(dst, '{'), f)
	if file != "" {
		dst = report.AppendJSONString(append(dst, `,"file":`...), file)
	}
	dst = report.AppendJSONString(append(dst, `,"link":`...), e.Link.Name)
	dst = strconv.AppendInt(append(dst, `,"slot":`...), int64(e.Slot), 10)
	return append(dst, "}\n"...)
}

// Text returns the report: the readers, the findings with repeats grouped, and the verdict.
// incomplete says that the input could not be read to its end.
func (r *Result) Text(name string, incomplete bool, colors report.Colors) string {
	if r.messages == 0 && len(r.groups) == 0 {
		return ""
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s, %s\n", colors.Paint(report.Bold, name), report.Plural(r.messages, "message"), report.Plural(r.apdus, "APDU"))
	for _, link := range r.links {
		if description := report.DescribeLink(link); description != "" {
			fmt.Fprintf(&b, "  %s: %s\n", link.Name, description)
		}
	}
	for _, g := range r.sorted() {
		fmt.Fprintf(&b, "\n%s\n%s", colors.Paint(report.SeverityStyle(g.Severity), g.heading()), g.details())
	}
	fmt.Fprintf(&b, "\n%s %s\n", colors.Paint(report.Bold, "Verdict:"), r.verdict(incomplete))
	return b.String()
}

func (g *group) heading() string {
	rule, _ := decode.LookupRule(g.ID)
	heading := fmt.Sprintf("%s %s (%s): %s", g.Severity, g.ID, g.Side, rule.Title)
	if g.count > 1 {
		heading += fmt.Sprintf(", %d times", g.count)
	}
	return heading
}

func (g *group) details() string {
	var b strings.Builder
	rest := g.count
	for _, w := range g.wordings {
		rest -= w.count
		if fmt.Fprintf(&b, "  message %d: %s\n", w.numbers[0], w.message); w.count == 1 {
			continue
		}
		fmt.Fprintf(&b, "    again at %s", strings.ReplaceAll(strings.Trim(fmt.Sprint(w.numbers[1:]), "[]"), " ", ", "))
		if more := w.count - len(w.numbers); more > 0 {
			fmt.Fprintf(&b, " and %d more", more)
		}
		b.WriteByte('\n')
	}
	if rest > 0 {
		fmt.Fprintf(&b, "  and %d more, which --format jsonl lists\n", rest)
	}
	rule, _ := decode.LookupRule(g.ID)
	fmt.Fprintf(&b, "  see %s\n", rule.Source)
	return b.String()
}

var suspects = [...]string{
	decode.UnknownSide: "the trace cannot tell whose fault that is",
	decode.Host:        "that is the host's fault",
	decode.Reader:      "that is the reader's fault",
	decode.Card:        "that points at the card",
	decode.Line:        "that points at the line or the contacts",
	decode.Capture:     "that is a fault of the capture",
}

// verdict says in a line or two where to look first, and whether the application was affected.
func (r *Result) verdict(incomplete bool) string {
	var counts []string
	for severity := decode.Error; severity >= decode.Note; severity-- {
		if n := r.count(func(g *group) bool { return g.Severity == severity }); n > 0 {
			counts = append(counts, report.Plural(n, severity.String()))
		}
	}
	if r.ignored > 0 {
		counts = append(counts, fmt.Sprintf("%d ignored", r.ignored))
	}
	tally, scope := strings.Join(counts, ", "), ""
	if incomplete {
		scope = " in what could be read"
	}
	if !r.Fails(decode.Warning) && r.messages == 0 {
		return "no traffic to judge."
	}
	if !r.Fails(decode.Warning) {
		verdict := "no fault found" + scope
		if tally != "" {
			verdict += " (" + tally + ")"
		}
		if n := r.count(func(g *group) bool { return g.ID == "apdu.refused" && g.Side == decode.Card }); n > 0 {
			return fmt.Sprintf("%s.\nThe card itself refused %s; the reader and the driver delivered its answers.", verdict, report.Plural(n, "command"))
		}
		return verdict + "."
	}
	first := r.sorted()[0]
	verdict := fmt.Sprintf("%s%s. Start at message %d (%s): %s.", tally, scope, first.N, first.ID, suspects[first.Side])
	switch {
	case r.unanswered > 0:
		return fmt.Sprintf("%s\n%d of %s got no response.", verdict, r.unanswered, report.Plural(r.apdus, "APDU"))
	case r.apdus > 0 && first.Severity == decode.Warning:
		return verdict + "\nEvery APDU got its response."
	}
	return verdict
}

// Suite returns the result as a JUnit suite with a case for each group of findings.
// Those at or above threshold fail. err is why the input could not be read to its end, or nil.
func (r *Result) Suite(name string, threshold decode.Severity, err error) junit.Suite {
	suite := junit.Suite{Name: name}
	for _, g := range r.sorted() {
		c := junit.Case{Name: fmt.Sprintf("%s (%s, %s)", g.ID, g.Severity, g.Side), Class: name}
		if g.Severity >= threshold {
			c.Failure = &junit.Problem{Message: fmt.Sprintf("message %d: %s", g.N, g.Message), Type: g.ID, Details: g.heading() + "\n" + g.details()}
		} else {
			c.Output = g.details()
		}
		suite.Cases = append(suite.Cases, c)
	}
	whole := junit.Case{Name: "decodes", Class: name}
	if err != nil {
		whole.Error = &junit.Problem{Message: decode.Printable(err.Error())}
	} else {
		whole.Output = r.verdict(false)
	}
	suite.Cases = append(suite.Cases, whole)
	return suite
}
