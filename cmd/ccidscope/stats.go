package main

import (
	"encoding/json"
	"io"

	"github.com/spf13/cobra"

	"github.com/ccidscope/ccidscope/internal/pipeline"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/internal/stats"
	"github.com/ccidscope/ccidscope/trace"
)

// indentedJSON is the object of [report.JSONL], laid out for people.
const indentedJSON report.Format = "json"

type statsFlags struct {
	traceFlags
	filter filterFlag
	format report.Format
	join   bool
}

func (a *app) statsCommand() *cobra.Command {
	var flags statsFlags
	cmd := &cobra.Command{
		Use:   "stats INPUT...",
		Short: "Count readers, cards, commands, status words and retries, with latencies",
		Long: `Print one set of statistics for all the inputs together.
Messages, retries and findings are counted at frame level, and the rest at APDU level.
--filter applies to the rows of each level, as it does in decode.`,
		Example: `  ccidscope stats capture.pcapng
  ccidscope stats --filter 'link == usb1.5 && time > 10s' capture.pcapng
  ccidscope stats --format json captures/`,
		Args: needs("an input", 1, -1),
		RunE: func(_ *cobra.Command, args []string) error { return a.stats(&flags, expand(args)) },
	}
	addChoice(cmd, cmd.Flags(), &flags.format, "format", "the output's format", report.Text, indentedJSON, report.JSONL)
	cmd.Flags().BoolVar(&flags.join, "join", false, "count GET RESPONSE, 6Cxx retries and CLA chains as one APDU")
	flags.filter.register(cmd)
	flags.register(cmd)
	return cmd
}

func (a *app) stats(flags *statsFlags, inputs inputs) error {
	match, err := flags.filter.compile()
	if err != nil {
		return err
	}
	options := flags.options(trace.BothLevels)
	options.Join = flags.join
	sum := stats.NewSum()
	err = eachInput(a, inputs, func(_ string, in *pipeline.Input, _ io.Writer) (*stats.Collector, error) {
		collector, matcher, decoded := stats.NewCollector(), match.Matcher(), false
		matcher.ShowSecrets = flags.showSecrets
		err := in.Decode(options, func(e *trace.Event) error {
			if decoded = true; matcher.Match(e) {
				collector.Add(e)
			}
			return nil
		})
		if !decoded {
			return nil, err
		}
		return collector, err
	}, func(_ string, collector *stats.Collector, _ error) {
		if collector != nil {
			sum.Add(collector)
		}
	})
	result := sum.Report()
	switch {
	case err != nil || result.Inputs == 0:
		return err
	case flags.format == report.Text:
		return a.print(result.Text(a.colors()))
	}
	encoder := a.jsonEncoder()
	if flags.format == indentedJSON {
		encoder.SetIndent("", "  ")
	}
	return encoder.Encode(result)
}

// jsonEncoder writes to standard output, for results that are too small to need a fast path.
func (a *app) jsonEncoder() *json.Encoder {
	encoder := json.NewEncoder(pipeline.Output(a.stdout))
	encoder.SetEscapeHTML(false)
	return encoder
}
