package main

import (
	"bufio"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/ccidscope/ccidscope/capture/textlog"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/explain"
	"github.com/ccidscope/ccidscope/internal/pipeline"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
)

const (
	ruleKind = "rule"
	// maxValueLine is the longest line of `explain KIND -`.
	maxValueLine = 1 << 20
)

type explainFlags struct {
	traceFlags
	format report.Format
	answer bool
}

func (a *app) explainCommand() *cobra.Command {
	var flags explainFlags
	var kinds []string
	var list strings.Builder
	for _, kind := range explain.Kinds {
		kinds = append(kinds, kind.Name)
		fmt.Fprintf(&list, "    %-11s %s\n", kind.Name, kind.Description)
	}
	kinds = append(kinds, ruleKind)
	cmd := &cobra.Command{
		Use:   "explain KIND HEX",
		Short: "Decode one value, or describe a rule",
		Long: "Decode one value, typed in hex. A HEX of - reads one value a line from standard input.\nKIND is one of:\n\n" + list.String() +
			"    rule        the rule with the id that follows, or all rules",
		Example: `  ccidscope explain atr 3B:F5:13:00:00:81:31:20:45:4C:41:42:30:31:7D
  ccidscope explain apdu 00 A4 04 00 02 3F 00
  ccidscope explain sw 6A82
  ccidscope explain rule t1.sequence`,
		Args: needs("a kind and a value", 1, -1),
		ValidArgsFunction: func(cmd *cobra.Command, args []string, word string) ([]cobra.Completion, cobra.ShellCompDirective) {
			if len(args) == 0 {
				return kinds, cobra.ShellCompDirectiveNoFileComp
			} else if args[0] == ruleKind {
				return completeRules(cmd, args, word)
			}
			return nil, cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			switch at := slices.Index(kinds, strings.ToLower(args[0])); {
			case at < 0:
				return usageError(cmd, fmt.Errorf("cannot explain %q: the kinds are %s", args[0], strings.Join(kinds, ", ")))
			case kinds[at] == ruleKind:
				return a.explainRules(args[1:], flags.format)
			case len(args) == 1:
				return usageError(cmd, errors.New("explain needs a value in hex after the kind, or - to read values from standard input"))
			case len(args) == 2 && args[1] == pipeline.Stdin:
				return a.explainLines(explain.Kinds[at], &flags)
			default:
				text, err := a.explainValue(explain.Kinds[at], strings.Join(args[1:], " "), &flags)
				if err != nil {
					return err
				}
				return a.print(text)
			}
		},
	}
	addChoice(cmd, cmd.Flags(), &flags.format, "format", "the output's format", report.Text, report.JSONL)
	cmd.Flags().BoolVar(&flags.answer, "answer", false, "the value came from the card or the reader")
	flags.register(cmd)
	return cmd
}

func (a *app) explainValue(kind explain.Kind, text string, flags *explainFlags) (string, error) {
	data, err := textlog.ParseHex(text)
	if err != nil {
		return "", err
	}
	if len(data) == 0 {
		return "", errors.New("the value holds no bytes")
	}
	result, err := kind.Explain(data, explain.Options{Trace: flags.options(trace.FrameLevel), ShowSecrets: flags.showSecrets, Answer: flags.answer})
	switch {
	case err != nil:
		return "", err
	case flags.format == report.JSONL:
		return string(result.AppendJSON(nil)), nil
	}
	return string(result.AppendText(nil, a.colors())), nil
}

// explainLines explains a value a line. A bad line does not stop the rest.
func (a *app) explainLines(kind explain.Kind, flags *explainFlags) error {
	lines := bufio.NewScanner(transform.NewReader(a.stdin, unicode.BOMOverride(transform.Nop)))
	lines.Buffer(nil, maxValueLine)
	number, separator := 1, ""
	for ; lines.Scan(); number++ {
		value, _, _ := strings.Cut(lines.Text(), "#")
		if strings.TrimSpace(value) == "" {
			continue
		}
		text, err := a.explainValue(kind, value, flags)
		if err != nil {
			if a.fail(pipeline.Stdin, fmt.Errorf("line %d: %w", number, err)); flags.format == report.JSONL {
				text = string(explain.AppendErrorJSON(nil, err))
			}
		} else if flags.format == report.Text {
			text, separator = separator+text, "\n"
		}
		if err := a.print(text); err != nil {
			return err
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d is longer than the limit of %d bytes", number, maxValueLine)
	}
	return lines.Err()
}

func (a *app) explainRules(ids []string, format report.Format) error {
	var rules []decode.Rule
	for _, id := range ids {
		rule, err := explain.Rule(id)
		if err != nil {
			return err
		}
		rules = append(rules, rule)
	}
	if len(ids) == 0 {
		rules = decode.Rules()
	}
	var text strings.Builder
	for _, rule := range rules {
		switch {
		case format == report.JSONL:
			text.WriteString(explain.RuleJSON(rule))
		case len(ids) == 0:
			text.WriteString(explain.RuleLine(rule))
		default:
			text.WriteString(explain.RuleText(rule, a.colors()))
		}
	}
	return a.print(text.String())
}
