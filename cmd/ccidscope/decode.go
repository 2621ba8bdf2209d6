package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ccidscope/ccidscope/internal/filter"
	"github.com/ccidscope/ccidscope/internal/ladder"
	"github.com/ccidscope/ccidscope/internal/pipeline"
	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
)

// timelineFlags are the flags of the commands that print a timeline.
type timelineFlags struct {
	traceFlags
	level              levelFlag
	filter             filterFlag
	format             report.Format
	join, verbose, all bool
}

func (f *timelineFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	addChoice(cmd, flags, &f.level, "level", "a row for each message, or for each whole exchange", frameLevel, apduLevel)
	flags.BoolVar(&f.join, "join", false, "fold GET RESPONSE, 6Cxx retries and CLA chains into one APDU (implies --level apdu)")
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "show every field")
	flags.BoolVar(&f.all, "all", false, "do not fold status polling in text")
	f.filter.register(cmd)
	addChoice(cmd, flags, &f.format, "format", "the output's format", report.Text, report.JSONL, report.CSV)
	f.traceFlags.register(cmd)
}

// timelinePlan is what the flags ask for, checked.
type timelinePlan struct {
	trace  trace.Options
	report report.Options
	filter *filter.Filter
	all    bool
}

func (f *timelineFlags) plan(a *app, cmd *cobra.Command) (plan timelinePlan, err error) {
	plan.trace, plan.all = f.options(f.level.level()), f.all
	if f.join {
		if cmd.Flags().Changed("level") && f.level == frameLevel {
			return plan, usageError(cmd, errors.New("--join folds APDUs, so it does not go with --level frame"))
		}
		plan.trace.Level, plan.trace.Join = trace.APDULevel, true
	}
	plan.report = report.Options{Format: f.format, Verbose: f.verbose, ShowSecrets: f.showSecrets, Colors: a.colors()}
	plan.filter, err = f.filter.compile()
	return plan, err
}

// header returns what is printed once, before the first timeline.
func (p timelinePlan) header(withFile bool) string {
	if p.report.Format != report.CSV {
		return ""
	}
	return report.CSVHeader(p.trace.Level, withFile, p.report.Verbose)
}

// timeline starts the timeline of one input. file is "" unless rows must name it.
func (p timelinePlan) timeline(out io.Writer, file string) *report.Timeline {
	p.report.File = file
	return report.NewTimeline(out, p.report, p.filter, p.all)
}

func (a *app) decodeCommand() *cobra.Command {
	var flags timelineFlags
	var asLadder bool
	cmd := &cobra.Command{
		Use:   "decode INPUT...",
		Short: "Print the timeline of captures and logs",
		Long: `Print the timeline of each input: a file, a directory, or - for standard input.
The format, the reader, the transport and the card's protocol are worked out from the bytes.`,
		Example: `  ccidscope decode capture.pcapng
  ccidscope decode --level apdu --filter 'apdu.sw != 0x9000' pcscd.log
  ccidscope decode -v --format jsonl captures/
  ccidscope decode --ladder capture.pcapng
  tcpdump -i usbmon1 -U -w - | ccidscope decode -`,
		Args: needs("an input", 1, -1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if asLadder {
				return a.ladder(cmd, &flags, args)
			}
			return a.decode(cmd, &flags, args)
		},
	}
	flags.register(cmd)
	cmd.Flags().BoolVar(&asLadder, "ladder", false, "draw the T=1 and GBP blocks as a ladder diagram")
	return cmd
}

func (a *app) decode(cmd *cobra.Command, flags *timelineFlags, args []string) error {
	plan, err := flags.plan(a, cmd)
	if err != nil {
		return err
	}
	inputs := expand(args)
	if header := plan.header(inputs.several); header != "" {
		if err := a.print(header); err != nil {
			return err
		}
	}
	return eachInput(a, inputs, func(path string, in *pipeline.Input, out io.Writer) (struct{}, error) {
		timeline := plan.timeline(out, inputs.rowName(path))
		in.Idle = timeline.Flush
		err := in.Decode(plan.trace, timeline.Add)
		return struct{}{}, cmp.Or(timeline.Close(), err)
	}, nil)
}

func (a *app) ladder(cmd *cobra.Command, flags *timelineFlags, args []string) error {
	plan, err := flags.plan(a, cmd)
	if err != nil {
		return err
	}
	if flags.format != report.Text || plan.trace.Level != trace.FrameLevel || flags.verbose {
		return usageError(cmd, errors.New("--ladder draws blocks as text, so it does not go with --format, --level apdu, --join or -v"))
	}
	inputs := expand(args)
	return eachInput(a, inputs, func(path string, in *pipeline.Input, out io.Writer) (struct{}, error) {
		if inputs.several {
			// A failure here comes again from the ladder's own writes.
			fmt.Fprintln(out, "==", inputs.rowName(path))
		}
		drawing, matcher := ladder.NewWriter(out, flags.showSecrets), plan.filter.Matcher()
		matcher.ShowSecrets = flags.showSecrets
		err := in.Decode(plan.trace, func(e *trace.Event) error {
			if matcher.Match(e) {
				drawing.Add(e)
			}
			return nil
		})
		return struct{}{}, cmp.Or(drawing.Close(), err)
	}, nil)
}
