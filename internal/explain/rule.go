package explain

import (
	"fmt"
	"strings"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/report"
)

const textWidth = 78

// Rule finds a rule. The error for an unknown id names the rules of the same layer.
func Rule(id string) (decode.Rule, error) {
	if rule, ok := decode.LookupRule(id); ok {
		return rule, nil
	}
	layer, _, _ := strings.Cut(id, ".")
	var kin []string
	for _, rule := range decode.Rules() {
		if strings.HasPrefix(rule.ID, layer+".") {
			kin = append(kin, rule.ID)
		}
	}
	if len(kin) > 0 {
		return decode.Rule{}, fmt.Errorf("no rule is called %q; those of %s are %s", id, layer, strings.Join(kin, ", "))
	}
	return decode.Rule{}, fmt.Errorf("no rule is called %q; `ccidscope explain rule` lists them", id)
}

// RuleText describes a rule in full.
func RuleText(rule decode.Rule, colors report.Colors) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s (%s): %s\n", colors.Paint(report.Bold, rule.ID), rule.Severity, rule.Title)
	column := textWidth
	for word := range strings.FieldsSeq(rule.Explanation) {
		if column += 1 + len(word); column > textWidth {
			b.WriteString("\n ")
			column = 2 + len(word)
		}
		b.WriteString(" " + word)
	}
	fmt.Fprintf(&b, "\n\n  Source: %s\n", rule.Source)
	return b.String()
}

// RuleLine describes a rule in one line of a list.
func RuleLine(rule decode.Rule) string {
	return fmt.Sprintf("%-22s %-8s %s\n", rule.ID, rule.Severity, rule.Title)
}

// RuleJSON describes a rule as a line of JSON, which has the keys of any other explanation too.
func RuleJSON(rule decode.Rule) string {
	line := []byte{'{'}
	for _, pair := range [...][2]string{
		{"id", rule.ID}, {"severity", rule.Severity.String()}, {"summary", rule.Title},
		{"explanation", rule.Explanation}, {"source", rule.Source},
	} {
		line = append(report.AppendJSONString(append(report.AppendJSONString(line, pair[0]), ':'), pair[1]), ',')
	}
	return string(line) + `"fields":[],"findings":[]}` + "\n"
}
