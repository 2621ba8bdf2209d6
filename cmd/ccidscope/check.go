package main

import (
	"bufio"
	"cmp"
	"io"

	"github.com/spf13/cobra"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/check"
	"github.com/ccidscope/ccidscope/internal/explain"
	"github.com/ccidscope/ccidscope/internal/junit"
	"github.com/ccidscope/ccidscope/internal/pipeline"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
)

type checkFlags struct {
	traceFlags
	failOn string
	format report.Format
	ignore []string
}

func (a *app) checkCommand() *cobra.Command {
	var flags checkFlags
	cmd := &cobra.Command{
		Use:   "check INPUT...",
		Short: "Say what went wrong in a trace, and whose fault it was",
		Long: `Report the faults in each input, with the message, the side at fault and the rule behind each.
The exit status is 1 if anything is found at or above --fail-on, and 2 if an input cannot be read.`,
		Example: `  ccidscope check capture.pcapng
  ccidscope check --fail-on error --ignore t0.unfetched pcscd.log
  ccidscope check --format junit captures/ > report.xml`,
		Args: needs("an input", 1, -1),
		RunE: func(_ *cobra.Command, args []string) error { return a.check(&flags, expand(args)) },
	}
	addChoice(cmd, cmd.Flags(), &flags.failOn, "fail-on", "the least severity that gives exit status 1", "warning", "note", "error")
	addChoice(cmd, cmd.Flags(), &flags.format, "format", "the output's format", report.Text, report.JSONL, report.JUnit)
	cmd.Flags().StringSliceVar(&flags.ignore, "ignore", nil, "silence the rule with this `id` (may be repeated)")
	_ = cmd.RegisterFlagCompletionFunc("ignore", completeRules)
	flags.register(cmd)
	return cmd
}

func completeRules(*cobra.Command, []string, string) (ids []cobra.Completion, _ cobra.ShellCompDirective) {
	for _, rule := range decode.Rules() {
		ids = append(ids, cobra.CompletionWithDesc(rule.ID, rule.Title))
	}
	return ids, cobra.ShellCompDirectiveNoFileComp
}

func (a *app) check(flags *checkFlags, inputs inputs) error {
	for _, id := range flags.ignore {
		if _, err := explain.Rule(id); err != nil {
			return err
		}
	}
	threshold := map[string]decode.Severity{"note": decode.Note, "warning": decode.Warning, "error": decode.Error}[flags.failOn]
	colors := a.colors()
	var suites []junit.Suite
	err := eachInput(a, inputs, func(path string, in *pipeline.Input, w io.Writer) (*check.Result, error) {
		result, out := &check.Result{Ignore: flags.ignore}, bufio.NewWriter(w)
		// The writer keeps its first error, which the last Flush returns.
		in.Idle = func() { _ = out.Flush() }
		var writeErr error
		err := in.Decode(flags.options(trace.BothLevels), func(e *trace.Event) error {
			if flags.format != report.JSONL || len(e.Findings) == 0 {
				result.Add(e, nil)
				return nil
			}
			result.Add(e, func(f *decode.Finding) {
				_, writeErr = out.Write(check.AppendJSON(out.AvailableBuffer(), f, e, inputs.rowName(path)))
			})
			return writeErr
		})
		if flags.format == report.Text {
			text := result.Text(inputName(path), err != nil, colors)
			if inputs.several && text != "" {
				text += "\n"
			}
			_, _ = out.WriteString(text)
		}
		return result, cmp.Or(out.Flush(), err)
	}, func(path string, result *check.Result, err error) {
		if result = cmp.Or(result, new(check.Result)); result.Fails(threshold) {
			a.found()
		}
		if flags.format == report.JUnit {
			suites = append(suites, result.Suite(inputName(path), threshold, err))
		}
	})
	if err != nil || flags.format != report.JUnit {
		return err
	}
	return junit.Write(pipeline.Output(a.stdout), "ccidscope check", suites)
}
