package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ccidscope/ccidscope/internal/filter"
	"github.com/ccidscope/ccidscope/internal/report"
)

// mostValuesShown keeps a long list of values, such as the rules' ids, out of a line of text.
const mostValuesShown = 20

func (a *app) fieldsCommand() *cobra.Command {
	var format report.Format
	cmd := &cobra.Command{
		Use:   "fields [PREFIX]",
		Short: "List the names that a filter can use",
		Long: `List the names that a filter can use, or those that begin with PREFIX, each with its kind.
The kind says how a value is written:

    code      in hex, as it is printed: apdu.sw == 6A82, ccid.bStatus & 0x40
    count     in decimal, or in hex after 0x: t1.len > 32
    octets    bytes in hex, or quoted text: bytes contains 3f:00, command[1] == A4
    text      a word or quoted text, in any case: t1.type == R, summary matches "^select"
    duration  with a unit: latency > 50ms
    severity  note, warning or error: finding.severity >= warning
    flag      alone: !polling
    group     alone, for a row that has it: atr || pps

Tests combine with &&, || and !. A test on a field that a row lacks is false.`,
		Example: `  ccidscope fields
  ccidscope fields t1.
  ccidscope fields --format jsonl apdu`,
		Args:              needs("at most one prefix", 0, 1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(_ *cobra.Command, args []string) error { return a.fields(strings.Join(args, ""), format) },
	}
	addChoice(cmd, cmd.Flags(), &format, "format", "the output's format", report.Text, report.JSONL)
	return cmd
}

func (a *app) fields(prefix string, format report.Format) error {
	names := slices.DeleteFunc(filter.Names(), func(n filter.Name) bool {
		return !strings.HasPrefix(strings.ToLower(n.Name), strings.ToLower(prefix))
	})
	if len(names) == 0 {
		if nearest := filter.NearestName(prefix); nearest != "" {
			return fmt.Errorf("no field's name begins with %q; did you mean %s?", prefix, nearest)
		}
		return fmt.Errorf("no field's name begins with %q", prefix)
	}
	if format == report.Text {
		return a.print(fieldTable(names))
	}
	encoder := a.jsonEncoder()
	for _, name := range names {
		if err := encoder.Encode(name); err != nil {
			return err
		}
	}
	return nil
}

func fieldTable(names []filter.Name) string {
	width := 0
	for _, n := range names {
		width = max(width, len(n.Name))
	}
	var text strings.Builder
	for _, n := range names {
		fmt.Fprintf(&text, "%-*s  %-8s  %s", width, n.Name, n.Kind, n.Description)
		if len(n.Values) > 0 && len(n.Values) <= mostValuesShown {
			fmt.Fprintf(&text, " {%s}", strings.Join(n.Values, " "))
		}
		text.WriteByte('\n')
	}
	return text.String()
}
