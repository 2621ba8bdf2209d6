package diff

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/junit"
)

// MaxCases is the most differences of one comparison that get a JUnit case each. One more case counts the rest.
const MaxCases = 200

// Suite returns the result as a JUnit suite, with a failed case for each difference and each slowdown.
func (r *Result) Suite(name string) junit.Suite {
	suite := junit.Suite{Name: name}
	fail := func(title, kind, message, details string) {
		suite.Cases = append(suite.Cases, junit.Case{Name: title, Class: name, Failure: &junit.Problem{Message: message, Type: kind, Details: details}})
	}
	for l := range r.differences {
		if len(suite.Cases) == MaxCases {
			fail("further differences", "more", fmt.Sprintf("%d more, which --format jsonl lists", r.Differences()-MaxCases), "")
			break
		}
		e := cmp.Or(l.Old, l.New)
		message := string(e.AppendSummary(nil, r.options.ShowSecrets))
		if len(l.Fields) > 0 {
			message = l.Fields[len(l.Fields)-1].String()
		}
		fail(e.Name()+" "+r.heading(l), l.Change.String(), message, r.lineText(l, false))
	}
	for _, c := range r.slowdowns() {
		fail("latency of "+c.name, "slowdown", r.slowdownText(c), "")
	}
	var text strings.Builder
	r.writeSides(&text, false)
	r.writeBackground(&text, false)
	whole := junit.Case{Name: "compares", Class: name, Output: text.String() + "\nVerdict: " + r.Verdict() + "."}
	var reasons []string
	for _, side := range r.unread() {
		reasons = append(reasons, side.Name+": "+decode.Printable(side.Err.Error()))
	}
	if len(reasons) > 0 {
		whole.Error = &junit.Problem{Message: strings.Join(reasons, "; ")}
	}
	suite.Cases = append(suite.Cases, whole)
	return suite
}
